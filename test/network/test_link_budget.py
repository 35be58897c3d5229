import numpy as np
import pytest
from scipy.stats import norm
from support.builders import PERFECT_RADIO, base, scenario, sensor

from rnp_ros.network.ieee802154 import airtime, frame_success
from rnp_ros.network.link_budget import LinkBudget, find_signals
from rnp_ros.network.radio import Radio

FADES = norm.ppf((np.arange(2000) + 0.5) / 2000)


def channel_snr(distance):
    return 3 - 35 * np.log10(distance / 10)


def radio_on_channel(fading):
    """The curve that one would measure on a log-distance channel with this much fading."""
    distances = np.linspace(1, 25, 49)
    deliveries = [frame_success(channel_snr(d) + fading * FADES, 64).mean() for d in distances]
    return Radio(range=10, delivery_by_distance=tuple(zip(distances, deliveries, strict=True)))


def test_the_longest_frame_takes_the_standards_4256_microseconds():
    assert airtime(116) == pytest.approx(4256e-6)


def test_short_frames_first_get_through_at_about_the_noise_floor():
    lost, safe = frame_success(np.array([-4.0, 1.0]), payload_bytes=9)
    assert lost < 0.01
    assert safe > 0.99


@pytest.mark.parametrize("fading", [2, 4, 6])
def test_the_channel_is_recovered_from_its_delivery_curve(fading):
    budget = LinkBudget(radio_on_channel(fading))
    distances = np.array([2, 5, 10, 14, 30])
    assert budget.fading == pytest.approx(fading, abs=0.2)
    assert budget.snr_at(distances) == pytest.approx(channel_snr(distances), abs=0.5)


def test_a_curve_with_a_cliff_has_no_fading():
    assert LinkBudget(PERFECT_RADIO).fading == 0


@pytest.mark.parametrize(
    "curve",
    [
        ((0, 1),),
        ((5, 0.9),),
        ((0, 0), (10, 0)),
        ((0, 1), (10, 1)),
        ((0, 1), (10, 0.5)),
        ((0, 0.6), (5, 0.9), (12, 0)),
        ((0, 1), (1e6, 0.99)),
    ],
)
def test_any_curve_gives_a_channel_that_delivers_what_it_states(curve):
    radio = Radio(range=10, delivery_by_distance=curve)
    budget, distances = LinkBudget(radio), np.array([0.0, 1, 4, 8, 10])
    strengths = budget.snr_at(distances)[:, None] + budget.fading * FADES
    delivery = frame_success(strengths, 64).mean(axis=1)
    assert delivery == pytest.approx(radio.delivery(distances), abs=0.011)
    assert 0 < budget.reach < np.inf


def test_a_measurement_overrides_the_curve_in_its_own_direction():
    network = scenario(sensor("s", 2), base("b", 0), radio=Radio(10), measured={("s", "b"): 0.5})
    budget = LinkBudget(network.radio)
    signals = find_signals(network, network.nodes, budget)
    assert signals.sender.tolist() == [0, 1]
    assert signals.snr[0] == pytest.approx(budget.snr_for(np.array([0.5]))[0])
    assert signals.snr[1] == pytest.approx(budget.snr_at(np.array([2.0]))[0])


def test_nodes_well_past_the_range_still_disturb_each_other():
    network = scenario(sensor("s", 0), sensor("t", 25), base("far", 500), radio=Radio(10))
    signals = find_signals(network, network.nodes, LinkBudget(network.radio))
    assert signals.receiver.tolist() == [1, 0]
