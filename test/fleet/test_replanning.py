"""When a plan is made, and whether it moves a robot."""

import random
from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor, site
from support.fault_schedule import random_site
from support.loop import Loop

from rnp_ros.fleet.decision import Decider
from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Mode, Phase, RobotStatus
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.replanner import Replanner
from rnp_ros.fleet.triggers import TrafficWatch
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.plan import Route, Status
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Model, Relays, Robot
from rnp_ros.network.state import Liveness, MoteState, NetworkState

AMPLE = ReplanTuning(time_limit=600)  # so that no result depends on the clock
# Both sensors reach the base over a poor link, which the relay can mend for one of them.
WEST, EAST = site("west", -5), site("east", 5)
TWO_SIDES = scenario(
    base("b", 0),
    sensor("w", -10, rate=128),
    sensor("e", 10, rate=768),
    radio=Radio(range=10),
    relays=Relays(1, sites=(WEST, EAST)),
    robots=(Robot("r", Point(0, 1)),),
)


def fleet(held=None, plan=1, available=True, suspended=()):
    phase, at = (Phase.HOLDING, held.position) if held else (Phase.IDLE, Point(0, 1))
    robot = RobotStatus("r", 9, phase, available, "" if available else "silent", at, held)
    return FleetStatus(Mode.RUNNING, plan, 0, True, (robot,), suspended)


def replanner_with(status, network=TWO_SIDES, memory=None):
    replanner = Replanner(network, AMPLE, memory)
    replanner.estimator.update(NetworkState(), 0, 0)
    replanner.fleet = status
    return replanner


def decide(status, network=TWO_SIDES, **tuning):
    job = replanner_with(status, network).next_job(0)
    return Decider(network, replace(AMPLE, **tuning)).decide(job)


def planned():
    routes = Route("e", "r", 768), Route("r", "b", 768), Route("w", "b", 128)
    replanner = replanner_with(fleet(EAST))
    replanner.finish(replanner.next_job(0), FleetPlan(assignments={"r": EAST}, routes=routes))
    return replanner


def test_a_robot_moves_for_a_gain_that_is_worth_the_trip():
    assert decide(fleet(WEST)).assignments == {"r": EAST}


@pytest.mark.parametrize("price", [{"min_gain": 0.5}, {"gain_per_metre": 0.05}])
def test_routes_alone_are_preferred_where_the_gain_is_not(price):
    plan = decide(fleet(WEST), **price)
    assert plan.assignments == {"r": WEST}
    assert "new routes only, as 10 m of driving would gain" in plan.reason


def test_a_cut_off_sensor_is_worth_any_trip():
    apart = replace(TWO_SIDES, nodes=(*TWO_SIDES.nodes[:2], sensor("e", 14, rate=8)))
    assert decide(fleet(WEST), apart, min_gain=1.0).assignments == {"r": EAST}


def test_no_plan_uses_a_suspended_site_or_an_unavailable_robot():
    assert decide(fleet(plan=0, suspended=(EAST.position,))).assignments == {"r": WEST}
    assert decide(fleet(EAST, available=False)).assignments == {}


def test_nothing_is_planned_before_the_state_and_the_fleet_are_known():
    replanner = Replanner(TWO_SIDES, AMPLE)
    replanner.fleet = fleet()
    assert replanner.next_job(0) is None
    assert replanner_with(replace(fleet(), mode=Mode.STARTING)).next_job(0) is None
    assert replanner_with(fleet()).next_job(0).reason == "first plan"


@pytest.mark.parametrize(
    ("status", "reason"),
    [
        (fleet(EAST, available=False), "r is out (silent)"),
        (fleet(EAST, suspended=(EAST.position,)), "site east is suspended"),
        (fleet(EAST, suspended=(WEST.position,)), None),
    ],
)
def test_a_change_in_the_fleet_calls_for_a_plan_if_it_touches_this_one(status, reason):
    replanner = planned()
    replanner.fleet = status
    job = replanner.next_job(1)
    assert (job and job.reason) == reason


def test_a_death_calls_for_a_plan_at_once_but_none_is_made_without_a_base():
    for name, reason in (("w", "w is dead"), ("b", None)):
        replanner = planned()
        state = NetworkState((MoteState(name, Role.SENSOR, Liveness.DEAD, 0, 0),))
        replanner.estimator.update(state, 1, 1)
        job = replanner.next_job(1)
        assert (job and job.reason) == reason


def test_a_restarted_planner_has_nothing_to_do():
    assert replanner_with(fleet(EAST), memory=planned().memory).next_job(1) is None


@pytest.mark.parametrize("how", ["restart", "reload"])
@pytest.mark.parametrize(
    ("edit", "is_kept"),
    [
        ({"nodes": (*TWO_SIDES.nodes, sensor("new", 0, 5))}, True),
        ({"nodes": (*TWO_SIDES.nodes[:2], sensor("e", 11, rate=768))}, True),
        ({"nodes": (*TWO_SIDES.nodes[:2], sensor("e", 10, rate=64))}, True),
        ({"radio": Radio(range=12)}, True),
        ({"measured": {("w", "b"): 0.6}}, True),
        ({"nodes": TWO_SIDES.nodes[:2]}, False),
        ({"relays": Relays(1, sites=(WEST,))}, False),
        ({"relays": Relays(1, sites=(WEST, site("east", 7)))}, False),
    ],
)
def test_an_edit_brings_a_plan_and_withdraws_one_that_no_longer_fits(how, edit, is_kept):
    replanner, edited = planned(), replace(TWO_SIDES, **edit)
    if how == "restart":
        replanner = replanner_with(fleet(EAST, plan=0), edited, replanner.memory)
    else:
        replanner.adopt(edited)
    assert (replanner.plan is not None) is is_kept
    job = replanner.next_job(1)
    assert job.reason == "the scenario changed"
    replanner.finish(job, FleetPlan())
    assert replanner.plan.number == 3


def test_an_edit_that_cannot_change_a_plan_brings_none():
    replanner = planned()
    replanner.adopt(replace(TWO_SIDES, name="other", nodes=TWO_SIDES.nodes[::-1]))
    assert replanner.next_job(1) is None


def test_a_plan_made_for_the_scenario_before_a_reload_is_dropped():
    replanner = replanner_with(fleet(plan=0))
    job = replanner.next_job(0)
    replanner.adopt(replace(TWO_SIDES, relays=Relays(1, sites=(WEST,))))
    replanner.finish(job, FleetPlan(assignments={"r": EAST}))
    assert replanner.plan is None
    assert replanner.next_job(1).scenario.relays.sites == (WEST,)


def test_a_restored_plan_for_an_unlisted_robot_waits_to_hear_that_it_is_enrolled():
    replanner = Replanner(replace(TWO_SIDES, robots=()), AMPLE, planned().memory)
    assert replanner.plan is None
    replanner.fleet = replace(fleet(), robots=())
    assert replanner.plan is None
    replanner.fleet = fleet(EAST)
    assert replanner.plan.assignments == {"r": EAST}


def test_the_last_per_cent_is_worth_a_trip():
    retrying = replace(TWO_SIDES, radio=Radio(range=10, retries=2), model=Model(relay_cost=0))
    staying, moving = (decide(fleet(WEST), retrying, min_gain=gain) for gain in (1.0, 0.01))
    assert (staying.assignments, moving.assignments) == ({"r": WEST}, {"r": EAST})
    assert moving.predicted_delivery - staying.predicted_delivery < 0.01


def test_a_plan_on_the_held_sites_alone_is_not_called_optimal():
    fussy = replace(TWO_SIDES, model=Model(relay_cost=0, link_quality_weight=10))
    staying, moving = (decide(fleet(WEST), fussy, goal="rnp-pe", min_gain=g) for g in (1.0, 0.0))
    assert moving.objective < staying.objective
    assert (staying.status, moving.status) == (Status.FEASIBLE, Status.OPTIMAL)


def test_a_planner_that_lost_its_state_numbers_on_from_the_dispatchers_plan():
    replanner = replanner_with(fleet(EAST, plan=7))
    replanner.finish(replanner.next_job(0), FleetPlan())
    assert replanner.plan.number == 8


def test_a_ramp_of_estimates_is_one_change_reported_at_its_top():
    watch, planned_for = TrafficWatch(0.05), {"a": 100.0, "b": 100.0}
    ramp = [100, 110, 200, 300, 400, 400, 400, 400]
    said = [watch.change(planned_for, {"a": rate, "b": 100.0}, t) for t, rate in enumerate(ramp)]
    assert said == [""] * 7 + ["traffic changed at 1 of 2 sensors"]


def test_an_hour_of_steady_traffic_moves_no_robot():
    loop = Loop(random_site(random.Random(3)), replanning=AMPLE)
    loop.settle()
    goals = [list(robot.goals) for robot in loop.robots.values()]
    assert any(goals)
    draw = random.Random(1)
    for _ in range(120):  # on top of the motes' jitter and the radio's losses
        for node in loop.scenario.sensors:
            loop.network.set_rate(node.id, node.rate * draw.uniform(0.85, 1.15))
        loop.run(30)
    assert [robot.goals for robot in loop.robots.values()] == goals
