"""Faults on the real ROS graph. The tests share one deployment, and each leaves it serving."""

import json
import math
import random
import signal

import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rnp_ros.msg import Mote, WsnState
from std_srvs.srv import Trigger
from support.deployment import Deployment
from support.graph import Graph
from support.nav2_robot import Nav2Robot

from rnp_ros.ros.common.runtime import LATCHED
from rnp_ros.ros.startup.bringup import PRODUCTION_NODES


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    # Half of the frames cross the gap, and a link that was learnt so must not stand in for a relay.
    radio = {"range": 10, "min_delivery": 0.7}
    folder = tmp_path_factory.mktemp("faults")
    with Graph(folder) as graph, Deployment(graph, radio=radio) as deployment:
        yield deployment


@pytest.fixture
def site(running):
    running.wait_until_serving(lambda: all(r.available for r in running.fleets[-1].robots))
    yield running
    for robot in running.robots.values():
        robot.fault, robot.faulty_goals = None, math.inf
        robot.report_charge(0.9)


def recall(site):
    """Bring all robots home, which also lifts their suspensions."""
    site.order("dispatcher/recall")
    site.wait_until_settled(lambda: site.fleets[-1].mode == "recalled")


def goals_sent(site):
    return sum(len(robot.goals) for robot in site.robots.values())


def test_the_log_gives_each_plan_goal_and_install_a_reason(site):
    reasons = {entry["event"]: entry["reason"] for entry in reversed(site.log())}
    assert reasons["plan"].startswith("first plan: 1 robot to move")
    assert reasons["goal"].startswith("r1 takes site")
    assert reasons["install"] == "start"
    assert {entry["format"] for entry in site.log()} == {1}


def test_a_robot_that_stands_quiet_is_not_lost(site):
    holder, goals = site.holder, goals_sent(site)
    site.fleets.clear()
    site.let_pass(40)
    assert all(robot.available for fleet in site.fleets for robot in fleet.robots)
    assert (site.holder, goals_sent(site)) == (holder, goals)


@pytest.mark.parametrize(
    ("fault", "cause", "goals"),
    [("rejects", "goal rejected", 6), ("mute", "goal never answered", 3)],
)
def test_a_robot_whose_nav2_takes_no_goal_is_replaced(site, fault, cause, goals):
    faulty = site.holder
    recall(site)
    faulty.fault, faulty.goals = fault, []
    site.order("dispatcher/resume")
    site.wait_for_diagnosis(f"dispatcher: {faulty.name}", f"suspended: {cause}")
    site.wait_until_serving(lambda: site.holder is not faulty)
    assert len(faulty.goals) == goals
    faulty.fault = None
    recall(site)
    site.order("dispatcher/resume")


@pytest.mark.parametrize(
    ("fault", "cause"), [("aborts", "goal aborted (no path)"), ("lies", "at the wrong place")]
)
def test_a_site_that_nav2_cannot_reach_is_replaced(site, fault, cause):
    robot = site.holder
    blocked = robot.position
    recall(site)
    robot.fault, robot.faulty_goals, robot.goals = fault, 3, []
    site.order("dispatcher/resume")
    site.wait_for_diagnosis("dispatcher: incidents", cause)
    site.wait_until_serving()
    assert robot.goals[:3] == [blocked] * 3
    assert site.holder.position != blocked


def test_a_silent_robot_is_replaced_and_welcomed_back(site):
    lost = site.holder
    lost.stop_server()
    site.wait_for_diagnosis("dispatcher: incidents", f"{lost.name} went silent")
    site.wait_until_serving(lambda: site.holder is not lost)
    assert site.holder.position != lost.position
    lost.start_server()
    site.wait_for_diagnosis(f"dispatcher: {lost.name}", "idle")


def test_a_robot_with_a_low_battery_hands_over_and_goes_home(site):
    recall(site)
    site.order("dispatcher/resume")
    site.wait_until_serving()
    flat, seen = site.holder, len(site.log())
    flat.report_charge(0.1)
    site.wait_for_diagnosis(f"dispatcher: {flat.name}", "battery low")
    site.wait_until_serving(lambda: site.holder is not flat)
    assert flat.position[0] < 0
    story = [(e["event"], e.get("robot")) for e in site.log()[seen:]]
    assert story.index(("arrival", site.holder.name)) < story.index(("goal", flat.name))
    assert ("gap", flat.name) not in story


def test_a_gateway_that_goes_away_is_routed_round_until_it_returns(site):
    site.cable.plugged = False
    site.wait_for_diagnosis("route_broadcaster: gateway b1", "disconnected")
    site.wait_until_serving(lambda: "b1" in site.plans[-1].dead)
    assert all(route.receiver != "b1" for route in site.plans[-1].routes)
    site.cable.plugged = True
    site.wait_until_serving(lambda: not site.plans[-1].dead)


def test_garbage_from_a_gateway_is_reported_and_harms_nothing(site):
    goals = goals_sent(site)
    site.cable.noise = random.Random(1).randbytes(20000)
    site.wait_for_diagnosis("route_broadcaster: gateway b1", "garbage")
    site.wait_until_serving()
    assert goals_sent(site) == goals and not site.plans[-1].dead


@pytest.mark.parametrize("node", PRODUCTION_NODES)
def test_a_node_that_is_killed_picks_up_the_deployment(site, node):
    holder, goals, version = site.holder, goals_sent(site), site.installs[-1].version
    site.kill(node)
    site.let_pass(1)
    site.installs.clear()
    site.start(node)
    site.wait_for_diagnosis(node, "")
    site.let_pass(20)
    site.wait_until_serving()
    assert (site.holder, goals_sent(site)) == (holder, goals)

    recall(site)  # new tables must still be taken
    site.order("dispatcher/resume")
    site.wait_until_serving()
    versions = [version, *(install.version for install in site.installs)]
    assert versions == sorted(versions)
    assert versions[-1] > version


@pytest.mark.parametrize(
    ("motes", "age", "cause"),
    [
        ([Mote(id="far", status=Mote.HEARD, rate=math.nan)], 0, "the rate of 'far' is nan"),
        ([Mote(id="far", status=Mote.DEAD)] * 2, 0, "it lists 'far' 2 times"),
        ([Mote(id="far", status=Mote.DEAD)], 100, "s old"),
    ],
)
def test_a_bad_state_is_refused_and_the_plan_stays(site, motes, age, cause):
    site.let_pass(max(age - site.now, 0))
    seen, goals = len(site.plans), goals_sent(site)
    publisher = site.graph.node.create_publisher(WsnState, "wsn_state", LATCHED)

    def publish():  # again and again, since the monitor's next state may take its place
        state = WsnState(motes=motes)
        state.header.stamp.sec = int(site.now - age)
        publisher.publish(state)

    timer = site.graph.node.create_timer(1.3, publish)
    site.wait_for_diagnosis("planner: wsn_state", cause)
    site.graph.node.destroy_timer(timer)
    site.graph.node.destroy_publisher(publisher)
    site.wait_until_serving()
    assert goals_sent(site) == goals
    # A plan may come for another reason, such as links that were measured.
    assert not any(plan.dead or "traffic" in plan.reason for plan in site.plans[seen:])


def test_the_operator_can_recall_pause_and_resume(site):
    robot = site.holder
    assert site.rnp("recall").stdout == "the fleet is recalled\n"
    site.wait_until_settled(lambda: robot.position[0] < 0)
    robot.fault, robot.cancelled = "dawdles", 0
    assert site.rnp("resume").returncode == 0
    site.graph.wait(lambda: robot.running, "a goal")
    assert site.rnp("pause").returncode == 0
    site.graph.wait(lambda: robot.cancelled and not robot.running, "the goal to be cancelled")
    status = json.loads(site.rnp("status", "--json").stdout)
    assert (status["mode"], status["health"]["dispatcher"]["level"]) == ("paused", "warning")
    robot.fault = None
    site.order("dispatcher/resume")


def test_the_operator_can_ask_for_a_plan_and_hold_it_for_approval(site):
    def require_approval(value):
        change = Parameter("require_approval", value=value).to_parameter_msg()
        request = SetParameters.Request(parameters=[change])
        assert (
            site.graph.call(SetParameters, "dispatcher/set_parameters", request)
            .results[0]
            .successful
        )

    require_approval(True)
    assert site.rnp("replan").returncode == 0
    number = site.graph.wait(lambda: site.fleets[-1].awaiting_approval, "a plan to approve")
    assert site.fleets[-1].plan < number
    assert "(waits for `rnp approve`)" in site.rnp("status").stdout
    assert site.rnp("approve").returncode == 0
    site.wait_until_settled(lambda: site.fleets[-1].plan >= number)
    require_approval(False)
    assert not site.graph.call(Trigger, "dispatcher/approve").success


def test_a_robot_can_join_with_a_late_nav2_and_leave(site):
    guest = Nav2Robot(site.graph.node, "guest", -3, 6)
    guest.stop_server()
    refused = site.rnp("join", "guest")
    assert (refused.returncode, "radio address" in refused.stderr) == (2, True)
    assert site.rnp("join", "guest", "--address", "77").returncode == 0
    guest.report_charge(1.0)
    site.wait_for_diagnosis("dispatcher: guest", "silent")
    guest.start_server()
    site.wait_until_settled(lambda: "guest is available" in site.plans[-1].reason)
    assert site.rnp("leave", "guest").returncode == 0
    site.wait_until_serving(lambda: len(site.fleets[-1].robots) == 2)
    guest.stop_server()


def test_stopping_the_dispatcher_cancels_its_goals(site):
    robot = site.holder
    recall(site)
    robot.fault, robot.cancelled = "dawdles", 0
    site.order("dispatcher/resume")
    site.graph.wait(lambda: robot.running, "a goal")
    dispatcher = site.graph.processes["dispatcher"]
    dispatcher.send_signal(signal.SIGINT)
    site.graph.wait(lambda: robot.cancelled and dispatcher.poll() == 0, "a cancel and a clean exit")
    robot.fault = None
    site.start("dispatcher")
    site.wait_until_serving()
