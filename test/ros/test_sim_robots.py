import math

import pytest
from action_msgs.msg import GoalStatus
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from support.floors import gap_to_walls, two_rooms, write_scenario
from support.navigation import RobotClient, assert_fails_as_nav2_does

SITE = two_rooms()
ROBOTS = {"ada": (2, 1), "bob": (1, 3)}


class SimulatedTime:
    """A clock that runs at up to 20 times real time, in steps of 0.4 s, as far as `until`."""

    def __init__(self, graph, until=math.inf):
        self.now, self.until = 0.0, until
        self._publisher = graph.node.create_publisher(Clock, "/clock", 1)
        graph.node.create_timer(0.02, self._tick)

    def _tick(self):
        self.now = min(self.now + 0.4, self.until)
        self._publisher.publish(Clock(clock=Time(seconds=self.now).to_msg()))


def start(graph, more="", **parameters):
    scenario = write_scenario(graph.folder, SITE, ROBOTS, more)
    return graph.start("sim_robots", scenario=scenario, use_sim_time=True, **parameters)


def test_a_robot_drives_round_the_wall_and_reports_as_nav2_does(graph):
    start(graph, battery_range=50, robots=["ada"])
    SimulatedTime(graph)
    truth = graph.listen(Odometry, "ada/ground_truth")
    battery = graph.listen(BatteryState, "ada/battery_state")
    ada = RobotClient(graph, "ada")
    assert ada.position == (2, 1)
    graph.wait(lambda: len(truth) > 3, "ground truth from a robot that stands")
    assert len(ada.poses) == 1

    assert ada.outcome(ada.send(8, 1)) == (GoalStatus.STATUS_SUCCEEDED, 0)
    graph.wait(lambda: ada.position == (8, 1), "the last pose")
    track = [(m.pose.pose.position.x, m.pose.pose.position.y) for m in truth]
    assert gap_to_walls(SITE, track) > 0.3
    remaining = [message.distance_remaining for message in ada.feedback]
    assert remaining[0] == 0  # there is no path yet
    assert remaining[1:] and remaining[1:] == sorted(remaining[1:], reverse=True)
    graph.wait(lambda: battery and 0.75 < battery[-1].percentage < 0.85, "a used battery")
    assert graph.node.count_publishers("bob/amcl_pose") == 0

    assert not ada.send(math.nan, 1).accepted  # it would crash Nav2's planner
    assert_fails_as_nav2_does(ada, obstacle=(5, 1))


def test_it_is_inactive_at_first_and_a_restart_forgets_the_goal(graph):
    start(graph, activation_delay=5, costmap_size=8, robots=["ada"], speed=0.01)
    clock = SimulatedTime(graph, until=1)
    ada = RobotClient(graph, "ada")
    assert ada.state == "inactive" and not ada.send(3, 1).accepted
    assert not ada.change_state("configure")
    clock.until = math.inf
    graph.wait(lambda: ada.state == "active", "it to activate itself")
    assert ada.outcome(ada.send(6.1, 1)) == (GoalStatus.STATUS_ABORTED, 204)

    trip = ada.send(5.9, 1)
    assert ada.change_state("deactivate")
    assert ada.outcome(trip) == (GoalStatus.STATUS_ABORTED, 0)
    assert not ada.send(3, 1).accepted
    assert ada.change_state("cleanup") and ada.state == "unconfigured"
    graph.wait(lambda: not ada.action.server_is_ready(), "the action to go")
    assert ada.change_state("configure") and ada.change_state("activate")
    graph.wait(ada.action.server_is_ready, "the action to be back")
    assert ada.outcome(trip) == (GoalStatus.STATUS_UNKNOWN, 0)
    assert ada.send(3, 1).accepted


def test_goals_are_preempted_and_cancelled_and_a_failed_robot_vanishes(graph):
    process = start(graph, "events: [{at: 30, fail_robot: ada}]", speed=0.2)
    clock = SimulatedTime(graph, until=2)
    ada, bob = RobotClient(graph, "ada"), RobotClient(graph, "bob")
    truth = graph.listen(Odometry, "ada/ground_truth")
    graph.wait(lambda: truth and truth[-1].header.stamp.sec == 2, "the clock to have stopped")
    first, second = ada.send(8, 1), ada.send(2, 5)
    assert ada.outcome(first) == (GoalStatus.STATUS_ABORTED, 0)
    clock.until = 10
    graph.wait(lambda: ada.position[1] > 1.2, "headway to the second goal")
    assert ada.position[0] == pytest.approx(2)
    assert ada.cancel(second).goals_canceling
    clock.until = 20
    assert ada.outcome(second) == (GoalStatus.STATUS_CANCELED, 0)

    doomed = ada.send(8, 1).get_result_async()
    clock.until = math.inf
    graph.wait(lambda: not ada.action.server_is_ready(), "the server to vanish")
    assert clock.now >= 30
    assert bob.outcome(bob.send(1, 4)) == (GoalStatus.STATUS_SUCCEEDED, 0)
    assert not doomed.done()
    assert graph.node.count_publishers("ada/ground_truth") == 0
    process.terminate()
    assert process.wait(60) == 0


def test_an_unknown_robot_is_refused(graph, capfd):
    assert start(graph, robots=["adda"]).wait(60) == 2
    assert "did you mean 'ada'" in capfd.readouterr().err
