import pytest
from support.builders import base, scenario, sensor, site

from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Grid, Relays
from rnp_ros.planning import baselines
from rnp_ros.planning.settings import Settings


def test_the_etx_tree_takes_two_good_hops_over_one_that_needs_five_tries():
    radio = Radio(range=10, delivery_by_distance=((0, 1), (5, 1), (10, 0.2)))
    nodes = base("b", 0), sensor("mid", 5), sensor("far", 10), sensor("lost", 40)
    plan = baselines.etx_plan(scenario(*nodes, radio=radio))
    assert set(plan.routes) == {("far", "mid", 64), ("mid", "b", 128)}
    assert plan.unserved == {"lost": 64}


def test_spanning_tree_relays_stand_evenly_on_long_edges_but_not_between_base_stations():
    case = scenario(base("b", 0), base("c", -100), sensor("s", 27), sensor("t", 37))
    plan = baselines.spanning_tree_plan(case, Settings())
    assert sorted(relay.position.x for relay in plan.relays) == pytest.approx([9, 18])
    assert (plan.unserved, plan.bound) == ({}, None)


def test_random_relays_follow_the_seed():
    nodes = base("b", 0), sensor("s", 12, 1), sensor("t", 0, 12)
    case = scenario(*nodes, relays=Relays(2, Grid(2)))
    drawn = [baselines.random_plan(case, Settings(seed=seed)).relays for seed in (1, 1, 2, 3)]
    assert drawn[0] == drawn[1]
    assert len(set(drawn)) > 1


def test_greedy_placement_lays_a_chain_and_uses_every_relay():
    sites = site("aside", 5, 30), site("second", 18), site("first", 9)
    case = scenario(base("b", 0), sensor("s", 27), relays=Relays(2, sites=sites))
    relays = baselines.greedy_relays(case)
    assert {relay.id for relay in relays} == {"first", "second"}
    assert baselines.etx_plan(case, relays).unserved == {}
