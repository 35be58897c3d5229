"""Routes for the time in which robots drive."""

from support.builders import base, scenario, sensor, site

from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.interim import InterimPlanner
from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Mode, Phase, RobotStatus
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.network.plan import Route, tables_of
from rnp_ros.network.radio import Radio

SITE = site("p", 0, 5)
FIELD = scenario(base("b", 0), sensor("near", 5), sensor("edge", 4, 8.5), radio=Radio(range=10))


def plan_with(first, second):
    routes = Route(first, second, 64), Route(second, "b", 128)
    return FleetPlan(1, assignments={"r": SITE}, routes=routes)


def job(planner, plan, phase=Phase.MOVING):
    fleet = FleetStatus(Mode.RUNNING, 1, 0, False, (RobotStatus("r", 9, phase, True, site=SITE),))
    return planner.next_job(FIELD, Estimate(), plan, fleet)


def test_a_detour_that_does_not_pay_without_the_relay_is_dropped():
    interim = job(InterimPlanner(ReplanTuning()), plan_with("near", "edge")).solve()
    assert tables_of(interim.routes)["near"] == {"b": 1}


def test_routes_that_cannot_be_bettered_are_left_alone():
    assert job(InterimPlanner(ReplanTuning()), plan_with("edge", "near")).solve().routes == ()


def test_they_are_planned_once_for_each_stage_and_only_while_a_robot_drives():
    planner, plan = InterimPlanner(ReplanTuning()), plan_with("edge", "near")
    assert job(planner, plan, Phase.HOLDING) is None
    assert job(planner, plan) is not None
    assert job(planner, plan) is None
