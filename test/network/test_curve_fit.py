import numpy as np
import pytest

from rnp_ros.network.curve_fit import Samples, fit_quality, fitted_radio
from rnp_ros.network.radio import Radio


def survey(delivery, farthest=40, noise=0.0):
    rng = np.random.default_rng(1)
    distance = rng.uniform(0, farthest, 1000)
    return Samples(distance, np.clip(delivery(distance) + rng.normal(0, noise, 1000), 0, 1))


def fading(distance):
    return 0.8 / (1 + (distance / 12) ** 4)


def test_the_curve_is_recovered_from_a_noisy_survey_and_the_noise_is_reported():
    samples = survey(fading, noise=0.05)
    radio = fitted_radio(Radio(min_delivery=0.4), samples)
    distances = np.linspace(0, 40, 81)
    assert radio.delivery(distances) == pytest.approx(fading(distances), abs=0.03)
    assert radio.range == pytest.approx(12, abs=0.3)
    quality = fit_quality(radio, samples)
    assert quality.rms_error == pytest.approx(0.045, abs=0.01)
    assert quality.explained > 0.95


@pytest.mark.parametrize("edge", [3, 30])
def test_a_sharp_edge_is_found_wherever_it_is(edge):
    radio = fitted_radio(Radio(), survey(lambda distance: 1.0 * (distance < edge)))
    assert radio.range == pytest.approx(edge, rel=0.05)


def test_the_range_is_never_longer_than_a_link_that_was_measured():
    radio = fitted_radio(Radio(), survey(np.ones_like, farthest=7))
    assert radio.range == pytest.approx(7, abs=0.02)


def test_what_the_user_stated_is_kept():
    samples, curve = survey(fading), ((0, 1), (10, 0))
    assert fitted_radio(Radio(25), samples).range == 25
    assert fitted_radio(Radio(delivery_by_distance=curve), samples) == Radio(5, 64, curve)


def test_too_few_or_silent_measurements_give_no_curve():
    few = Samples(np.arange(9.0), np.ones(9))
    assert fitted_radio(Radio(), few) == fitted_radio(Radio(), survey(np.zeros_like)) == Radio()


def test_a_survey_that_distance_does_not_explain_fits_poorly():
    samples = survey(lambda distance: 0.5, noise=0.3)
    assert fit_quality(fitted_radio(Radio(), samples), samples).is_poor
