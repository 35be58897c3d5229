import os
from unittest.mock import patch

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from support.bases import BEAMS, RADIUS, roll, scan
from support.floors import floor, gap_to_walls, write_scenario
from support.navigation import RobotClient

from rnp_ros.ros.simulation.navigation_server import pose_message
from rnp_ros.ros.startup.bringup import NodeSpec
from rnp_ros.ros.startup.processes import NodeProcesses
from rnp_ros.sim.robots.driver import Pose

HOME = (2, 3)
UNMAPPED_CRATE = floor(10, 6, (4, 2.7, 4.6, 3.3))
STEP = 0.1


class Base:
    """A base whose odometry counts from its start. While it moves, time waits for each command."""

    def __init__(self, graph):
        self.pose, self.track, self.command = Pose(*HOME), [], Twist()
        self.has_lidar = True
        self._now, self._waited = 0.0, 0
        self._clock = graph.node.create_publisher(Clock, "/clock", 1)
        self._odometry = graph.node.create_publisher(Odometry, "ada/odom", 1)
        self._scans = graph.node.create_publisher(LaserScan, "ada/scan", 1)
        graph.node.create_subscription(Twist, "ada/cmd_vel", self._on_command, 1)
        graph.node.create_timer(0.03, self._on_timer)

    @property
    def is_moving(self):
        return self.command != Twist()

    def _on_command(self, command):
        self.command = command
        self._step()

    def _on_timer(self):
        self._waited += 1
        if not self.is_moving or self._waited > 30:
            self._step()

    def _step(self):
        self._now, self._waited = self._now + STEP, 0
        self.pose = roll(self.pose, self.command.linear.x, self.command.angular.z, STEP)
        self.track.append(self.pose)
        odometry = Odometry()
        odometry.header.frame_id = "odom"
        odometry.pose.pose = pose_message(Pose(*(self.pose.position - HOME), self.pose.yaw))
        self._odometry.publish(odometry)
        if self.has_lidar:
            fan = {"angle_min": BEAMS[0], "angle_increment": BEAMS[1] - BEAMS[0], "range_max": 3.0}
            self._scans.publish(LaserScan(ranges=scan(UNMAPPED_CRATE, self.pose).tolist(), **fan))
        self._clock.publish(Clock(clock=Time(seconds=self._now + 1e-6).to_msg()))


def navigator(graph, namespace):
    scenario = write_scenario(graph.folder, floor(10, 6), {"ada": HOME})
    spec = NodeSpec("navigator", {"scenario": str(scenario), "use_sim_time": True}, respawn=False)
    with patch.dict(os.environ, graph.environment):
        return NodeProcesses([spec], namespace=namespace)


def test_it_drives_a_base_round_a_crate_and_stops_it_when_it_must(graph):
    base = Base(graph)
    with navigator(graph, "ada") as processes:
        ada = RobotClient(graph, "ada")
        assert ada.position == HOME
        graph.wait(lambda: len(base.track) > 30, "the first scans")
        assert ada.outcome(ada.send(7, 3)) == (GoalStatus.STATUS_SUCCEEDED, 0)
        assert base.pose[:2] == pytest.approx((7, 3), abs=0.15)
        assert gap_to_walls(UNMAPPED_CRATE, base.track) > RADIUS

        trip = ada.send(7, 5)
        graph.wait(lambda: base.is_moving, "the second trip")
        base.has_lidar = False
        assert ada.outcome(trip) == (GoalStatus.STATUS_ABORTED, 102)
        assert not base.is_moving and base.pose.y < 3.6

        base.has_lidar = True
        trip = ada.send(9, 1)
        graph.wait(lambda: base.is_moving, "the third trip")
        ada.cancel(trip)
        graph.wait(lambda: not base.is_moving, "a stop on cancelling")
        assert ada.outcome(trip) == (GoalStatus.STATUS_CANCELED, 0)

        ada.send(1, 1)
        graph.wait(lambda: base.is_moving, "the last trip")
        processes.running["navigator"].terminate()
        graph.wait(lambda: not base.is_moving, "a stop on shutdown")
        assert base.pose.x > 4


def test_it_must_run_in_a_robots_namespace(graph, capfd):
    with navigator(graph, "adda") as processes:
        assert processes.running["navigator"].wait(60) == 2
    assert "did you mean 'ada'" in capfd.readouterr().err
