"""The radio's model, on counts drawn from radios that are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from support.builders import scenario, sensor, site

from rnp_ros.estimation.radio_model import Counts, RadioModel, stated_margins, with_survey
from rnp_ros.estimation.tallies import Tallies, Tally
from rnp_ros.network.links import pairs_within
from rnp_ros.network.nodes import coordinates
from rnp_ros.network.radio import Radio

POINTS = np.random.default_rng(1).uniform(0, 30, (40, 2))
FIELD = scenario(*(sensor(f"s{k}", *at) for k, at in enumerate(POINTS)), radio=Radio(range=10))
SITES = tuple(site(f"p{x}_{y}", x, y) for x in range(3, 30, 6) for y in range(3, 30, 6))
NODES = FIELD.nodes + SITES
SENDER, RECEIVER, DISTANCE = pairs_within(FIELD, NODES, 18)
AMONG_MOTES = np.maximum(SENDER, RECEIVER) < len(POINTS)
TO_SITES = (len(POINTS) > SENDER) & (len(POINTS) <= RECEIVER)
STATED = stated_margins(FIELD.radio, DISTANCE)


def fitted(margins):
    """To 200 frames on each of those among the motes."""
    heard = np.random.default_rng(2).binomial(200, ndtr(margins[AMONG_MOTES])).astype(float)
    frames = np.full(len(heard), 200.0)
    counts = Counts(SENDER[AMONG_MOTES], RECEIVER[AMONG_MOTES], heard, frames, frames)
    return RadioModel(FIELD, FIELD.nodes, counts)


def forecast(margins):
    return fitted(margins).margins(NODES, SENDER, RECEIVER)


def error(delivery, margins, links=TO_SITES):
    return np.sqrt(np.mean((delivery - ndtr(margins))[links] ** 2))


def test_a_range_that_was_too_hopeful_is_refitted_for_links_that_nobody_has_used():
    true = stated_margins(Radio(range=7), DISTANCE)
    assert error(ndtr(STATED), true) > 0.25
    assert error(forecast(true).delivery, true) < 0.03


def test_the_radio_takes_the_fitted_curve_only_where_the_stated_one_is_far_off():
    short, distances = Radio(range=6), np.array([4.0, 7.0, 10.0])
    learnt = fitted(stated_margins(short, DISTANCE)).radio
    assert learnt.delivery(distances) == pytest.approx(short.delivery(distances), abs=0.08)
    assert fitted(stated_margins(Radio(range=9.5), DISTANCE)).radio == FIELD.radio


def test_a_short_link_that_loses_a_little_more_than_collisions_explain_is_still_perfect():
    pair = scenario(sensor("a", 0), sensor("b", 4), radio=Radio(range=10))
    counts = Tallies({("a", "b"): Tally(885, 1000, 900)}, {}).evidence({"a": 0, "b": 1})
    assert RadioModel(pair, pair.nodes, counts).measured.median[0] > 0.999


def test_a_weak_transmitter_is_expected_to_be_weak_at_every_site():
    true = STATED - 1.5 * (SENDER == 7)
    its_links = TO_SITES & (SENDER == 7)
    assert (
        error(forecast(true).delivery, true, its_links) < error(ndtr(STATED), true, its_links) / 2
    )


def test_a_fade_round_some_motes_is_expected_at_the_sites_among_them():
    x, y, _ = coordinates(NODES).T
    wave = np.sin((x[SENDER] + x[RECEIVER]) / 5) * np.cos((y[SENDER] + y[RECEIVER]) / 5)
    true = STATED + 2 * wave
    assert error(forecast(true).delivery, true) < 0.6 * error(ndtr(STATED), true)


def test_the_stated_uncertainty_covers_the_truth_whether_a_link_was_measured_or_not():
    size = len(NODES)
    loss = np.random.default_rng(3).normal(0, 1, (size, size))
    true = STATED + (loss + loss.T)[SENDER, RECEIVER] / np.sqrt(2)
    mean, variance = forecast(true)
    covered = np.abs(mean - true) < 2 * np.sqrt(variance)
    for links in (AMONG_MOTES, TO_SITES):
        assert 0.88 < covered[links].mean() < 0.995
    assert np.median(variance[AMONG_MOTES]) < np.median(variance[TO_SITES]) / 10


@pytest.mark.parametrize(("frames", "believed"), [(0.1, 0.3), (100, 0.9)])
def test_a_survey_is_believed_until_frames_overrule_it(frames, believed):
    pair = scenario(sensor("a", 0), sensor("b", 8), radio=Radio(range=10))
    surveyed = replace(pair, measured={("a", "b"): 0.3})
    counts = Counts(*np.array([[0], [1]]), *frames * np.array([[0.9], [1], [1]]))
    model = RadioModel(surveyed, *with_survey(surveyed, pair.nodes, counts))
    assert model.measured.delivery[0] == pytest.approx(believed, abs=0.05)


def test_counts_add_up_until_the_link_is_clearly_another():
    old = Tally(900, 1000, 1000)
    assert old.plus(Tally(40, 50, 50)) == (940, 1050, 1050)
    assert old.plus(Tally(15, 50, 50)) == (15, 50, 50)


def test_acknowledgements_measure_a_link_whose_receiver_counts_too_little():
    heard = {("a", "b"): Tally(10, 10, 10), ("b", "a"): Tally(80, 100, 100)}
    counts = Tallies(heard, {("a", "b"): Tally(200, 500, 500)}).evidence({"a": 0, "b": 1})
    assert counts.heard[0] / counts.frames[0] == pytest.approx(0.5, abs=0.01)
