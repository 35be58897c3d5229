"""Instances solved by hand, one for each rule. A rate of 64 is one packet a second."""

from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor, site

from rnp_ros.network.nodes import Node, Role
from rnp_ros.network.plan import Status
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Grid, Model, Relays, Scenario
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings

# Frames cross 5 m for certain, and 10 m one time in five.
FADING = Radio(range=10, delivery_by_distance=((0, 1), (5, 1), (10, 0.2)))


@pytest.fixture(params=["search", "exact"])
def solve(request):
    settings = Settings(time_limit=120, gap=0, exact=request.param == "exact")
    return lambda case: make_plan(case, Goal.RNP_PE, settings)


def flows(plan):
    return {route.sender + ">" + route.receiver: route.rate for route in plan.routes}


def test_a_sensor_adds_its_own_rate_to_what_it_forwards(solve):
    plan = solve(scenario(base("b", 0), sensor("near", 10), sensor("far", 20, rate=128)))
    assert flows(plan) == {"far>near": 128, "near>b": 192}
    assert (plan.status, plan.objective, plan.bound) == (Status.OPTIMAL, 5, pytest.approx(5))


def test_any_base_station_absorbs(solve):
    plan = solve(scenario(base("w", 0), sensor("s", 10), sensor("t", 20), base("e", 30)))
    assert flows(plan) == {"s>w": 64, "t>e": 64}


@pytest.mark.parametrize(
    ("weight", "routes", "objective"),
    [(1, {"far>b": 64}, 1.8), (2, {"far>mid": 64, "mid>b": 64}, 2)],
)
def test_link_quality_is_weighed_against_hops(solve, weight, routes, objective):
    nodes = base("b", 0), sensor("mid", 5, rate=0), sensor("far", 10)
    plan = solve(scenario(*nodes, radio=FADING, model=Model(link_quality_weight=weight)))
    assert flows(plan) == routes
    assert plan.objective == pytest.approx(objective)


@pytest.mark.parametrize(("relay_cost", "placed", "objective"), [(5, 1, 25), (7, 0, 26)])
def test_a_relay_must_save_more_than_it_costs(solve, relay_cost, placed, objective):
    """Ten packets cost 2.6 each on the poor link, and 2 through the relay."""
    case = scenario(
        base("b", 0),
        sensor("s", 10, rate=640),
        radio=FADING,
        relays=Relays(1, sites=(site("p", 5),)),
        model=Model(relay_cost=relay_cost, link_quality_weight=2),
    )
    plan = solve(case)
    assert (len(plan.relays), plan.objective) == (placed, pytest.approx(objective))


def test_too_few_relays_go_where_they_connect_the_most(solve):
    """Two relays reach either both of the small sensors, or the large one by a chain."""
    case = scenario(
        base("b", 0),
        sensor("west", -20),
        sensor("north", 0, 20),
        sensor("east", 30, rate=192),
        relays=Relays(2, sites=(site("w", -10), site("n", 0, 10), site("e", 10), site("f", 20))),
    )
    plan = solve(case)
    assert flows(plan) == {"east>f": 192, "f>e": 192, "e>b": 192}
    assert (plan.status, plan.unserved) == (Status.PARTIAL, {"west": 64, "north": 64})
    assert plan.objective == 3 * 3 + 2


def test_capacity_counts_in_plus_out_and_splits_a_flow(solve):
    """`busy` can forward (256 - 128) / 2, and `idle`, which has the longer way, the rest."""
    case = scenario(
        base("b", 0),
        base("c", 20, 20),
        sensor("busy", 10, rate=128),
        sensor("idle", 20, 10, rate=0),
        sensor("source", 20, rate=192),
        model=Model(capacity=256),
    )
    plan = solve(case)
    assert flows(plan) == pytest.approx(
        {"source>busy": 64, "source>idle": 128, "busy>b": 192, "idle>c": 128}
    )


def test_a_full_base_station_leaves_the_dearest_traffic_unserved(solve):
    nodes = base("b", 0), sensor("near", -10), sensor("hop", 10, rate=0), sensor("far", 20)
    plan = solve(scenario(*nodes, model=Model(capacity=96)))
    assert plan.status is Status.PARTIAL
    assert plan.unserved == pytest.approx({"far": 32})
    assert plan.objective == pytest.approx(2)


@pytest.mark.parametrize(("in_degree", "objective"), [(2, 5), (1, 6)])
def test_in_degree_makes_senders_form_a_chain(solve, in_degree, objective):
    nodes = base("b", 0), sensor("hub", 10), sensor("s", 18, 2), sensor("t", 18, -2)
    assert solve(scenario(*nodes, model=Model(max_in_degree=in_degree))).objective == objective


def test_in_degree_binds_neither_relays_nor_base_stations(solve):
    nodes = base("b", 0), sensor("u", -5), sensor("s", 18, 2), sensor("t", 18, -2)
    relays = Relays(1, sites=(site("p", 10),))
    plan = solve(scenario(*nodes, relays=relays, model=Model(max_in_degree=1)))
    assert flows(plan) == {"s>p": 64, "t>p": 64, "p>b": 128, "u>b": 64}


@pytest.mark.parametrize(("limit", "congested"), [(128, 0), (127, 1), (63, 2)])
def test_a_sensor_is_congested_by_what_its_neighbours_send(solve, limit, congested):
    """`far` hears 128 and `near` 64. F is (1 + 2) hops times the dearest link's 2."""
    nodes = base("b", 0), sensor("near", 10), sensor("far", 20)
    plan = solve(scenario(*nodes, model=Model(max_local_flow=limit)))
    assert plan.objective == pytest.approx(3 + 0.1 * 6 * congested)


@pytest.mark.parametrize(("weight", "via"), [(0.01, "north"), (1, "south")])
def test_a_relay_is_worth_placing_to_lead_traffic_round_a_sensor(solve, weight, via):
    """`listener` hears `north` and no other. F is 2 packets times 1.5 hops times 2."""
    case = scenario(
        base("b", 0),
        sensor("s", 15, rate=128),
        sensor("north", 7.5, 6, rate=0),
        sensor("listener", 7.5, 15, rate=0),
        relays=Relays(1, sites=(site("south", 7.5, -6),)),
        model=Model(max_local_flow=100, congestion_weight=weight, relay_cost=2),
    )
    plan = solve(case)
    assert "s>" + via in flows(plan)
    # `s` and `north` hear 128 either way.
    always = 2 * weight * 6
    assert plan.objective == pytest.approx(4 + always + (weight * 6 if via == "north" else 2))


def test_a_grid_bridges_nodes_that_stand_in_a_line(solve):
    plan = solve(scenario(base("b", 0, 1), sensor("s", 27, 1), relays=Relays(3, Grid(2))))
    assert (len(plan.relays), plan.objective, plan.status) == (2, 5, Status.OPTIMAL)


def test_a_measurement_overrides_the_curve_in_its_own_direction(solve):
    case = scenario(base("b", 0), sensor("mid", 5), sensor("far", 10))
    assert "far>b" in flows(solve(replace(case, measured={("b", "far"): 0.0})))
    assert "far>mid" in flows(solve(replace(case, measured={("far", "b"): 0.4})))


def test_a_survey_without_positions_is_planned_on_its_listed_sites(solve):
    case = Scenario(
        (Node("b", Role.BASE), Node("s", rate=64.0)),
        Radio(),
        Relays(1, sites=(Node("poor", Role.RELAY), Node("good", Role.RELAY))),
        measured={("s", "poor"): 0.6, ("poor", "b"): 1, ("s", "good"): 0.9, ("good", "b"): 1},
    )
    plan = solve(case)
    assert ([relay.id for relay in plan.relays], plan.objective) == (["good"], pytest.approx(3.1))


def test_nothing_in_reach_is_a_partial_plan_and_no_error(solve):
    plan = solve(scenario(base("b", 0), sensor("s", 50)))
    assert (plan.status, plan.routes, plan.unserved) == (Status.PARTIAL, (), {"s": 64})


def test_no_traffic_needs_no_routes(solve):
    plan = solve(scenario(base("b", 0), sensor("s", 5, rate=0), relays=Relays(1, Grid(2))))
    assert (plan.status, plan.routes, plan.relays) == (Status.OPTIMAL, (), ())
