from dataclasses import replace

import numpy as np
import pytest
from support.builders import base, scenario, sensor, site

from rnp_ros.network.nodes import Point
from rnp_ros.network.radio import Radio, Shadowing
from rnp_ros.network.scenario import Relays
from rnp_ros.sim.radio.propagation import Propagation, ShadowingField

STARTS = np.random.default_rng(0).uniform(0, 1000, (4000, 3))


def by_pair(signals):
    return {(a, b): snr for a, b, snr in zip(*(part.tolist() for part in signals), strict=True)}


@pytest.mark.parametrize("length", [0.5, 10])
def test_shadowing_has_the_stated_deviation_and_is_the_same_both_ways(length):
    field, ends = ShadowingField(Shadowing(5)), np.add(STARTS, [length, 0, 0])
    loss = field.loss(STARTS, ends)
    assert (loss.mean(), loss.std()) == pytest.approx((0, 5), abs=0.4)
    assert field.loss(ends, STARTS) == pytest.approx(loss)


@pytest.mark.parametrize(("step", "correlation"), [(0.2, 1), (2, 0.61), (8, 0)])
def test_shadowing_changes_over_the_stated_distance(step, correlation):
    field, ends = ShadowingField(Shadowing(5, distance=2)), np.add(STARTS, [10, 0, 0])
    here, there = field.loss(STARTS, ends), field.loss(STARTS, np.add(ends, [0, step, 0]))
    assert np.corrcoef(here, there)[0, 1] == pytest.approx(correlation, abs=0.12)


def test_a_relay_finds_the_same_shadow_however_it_came_there_and_measurements_have_none():
    def propagation(x, seed=1):
        nodes = base("b", 0), sensor("s", 9), site("r", x, 5)
        radio = Radio(range=10, shadowing=Shadowing(8, seed=seed))
        return Propagation(scenario(*nodes[:2], radio=radio, measured={("s", "b"): 0.7}), nodes)

    driven, placed = propagation(50), by_pair(propagation(4).initial_signals())
    driven.move(2, Point(4, 5))
    assert by_pair(driven.signals_of([0, 2])) == pytest.approx(placed)
    other = by_pair(propagation(4, seed=2).initial_signals())
    assert [pair for pair in placed if placed[pair] == other[pair]] == [(1, 0)]


@pytest.mark.parametrize("radio", [Radio(), Radio(range=1)])
def test_a_relay_has_a_listed_sites_measurements_while_it_stands_there(radio):
    sites = site("p", 20), site("q", 40)
    measured = {("p", "b"): 0.9, ("b", "p"): 0.4, ("p", "q"): 0.7}
    network = scenario(base("b", 0), radio=radio, measured=measured)
    nodes = (*network.nodes, site("r1", 20.3), site("r2", 90))
    propagation = Propagation(replace(network, relays=Relays(sites=sites)), nodes)
    up, down, across = propagation.budget.snr_for(np.array([0.9, 0.4, 0.7]))
    assert by_pair(propagation.initial_signals()) == {(1, 0): up, (0, 1): down}
    propagation.move(2, Point(40, 0.4))
    assert by_pair(propagation.signals_of([2])) == {(1, 2): across}
    propagation.move(1, Point(25, 0))
    assert by_pair(propagation.signals_of([1])) == {}
