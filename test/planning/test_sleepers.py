"""A sensor that sleeps is a leaf in every plan."""

from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor, site

from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.scenario import Model, Relays
from rnp_ros.planning import baselines, check
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings

SLEEPER = replace(sensor("sleeper", 8), sleeps=True)
LINE = base("b", 0), SLEEPER, sensor("far", 16)
CASE = scenario(*LINE, relays=Relays(1, sites=(site("p", 8, 5),)))
THROUGH_THE_SLEEPER = Plan((), (Route("far", "sleeper", 64), Route("sleeper", "b", 128)))
PLANNERS = {
    "delivery": make_plan,
    "rnp-pe": lambda case: make_plan(case, Goal.RNP_PE),
    "exact": lambda case: make_plan(case, Goal.RNP_PE, Settings(60, gap=0, exact=True)),
    "from an earlier plan": lambda case: make_plan(case, start=THROUGH_THE_SLEEPER),
    "etx": lambda case: baselines.etx_plan(case, case.relays.sites),
    "random": lambda case: baselines.random_plan(case, Settings()),
}


@pytest.mark.parametrize("name", PLANNERS)
def test_traffic_goes_round_it_or_is_unserved(name):
    hops = {route[:2] for route in PLANNERS[name](CASE).routes}
    assert hops == {("sleeper", "b"), ("far", "p"), ("p", "b")}
    assert PLANNERS[name](scenario(*LINE)).unserved == {"far": 64}


def test_the_spanning_tree_does_not_rest_on_it():
    assert [relay.position.x for relay in baselines.spanning_tree_relays(CASE)] == [8]


def test_a_route_through_it_is_a_fault_and_delivers_nothing():
    assert "'sleeper' sleeps, but is sent to" in check.faults(CASE, THROUGH_THE_SLEEPER)
    predicted = predict(CASE, THROUGH_THE_SLEEPER).by_sensor
    assert predicted == pytest.approx({"sleeper": 1, "far": 0}, abs=0.02)


def test_it_can_be_congested_like_any_sensor():
    case = replace(CASE, model=Model(max_local_flow=100))
    plan = make_plan(case, Goal.RNP_PE)
    assert plan.objective > make_plan(CASE, Goal.RNP_PE).objective
    assert plan.bound == pytest.approx(plan.objective)
