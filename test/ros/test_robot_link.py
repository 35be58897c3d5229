"""A link and a robot on a real graph. What is made of the messages is tested in test/fleet."""

from unittest.mock import Mock
from uuid import uuid4

import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from support.platforms import Platform, clearpath, gps_rover, turtlebot3, turtlebot4
from support.reports import gap

from rnp_ros.formats.scenario import scenario_text
from rnp_ros.network.nodes import Point
from rnp_ros.ros.common.robot_feeds import UNANSWERED, RobotTopics
from rnp_ros.ros.common.robot_link import RobotLink
from rnp_ros.ros.common.runtime import ScenarioNode


@pytest.fixture
def connect(graph, tmp_path):
    """Links a recording robot, from a participant of its own as the dispatcher's is."""
    (tmp_path / "site.yaml").write_text(scenario_text(gap()))
    context = rclpy.Context()
    rclpy.init(args=[], context=context, domain_id=graph.domain)
    scenario = Parameter("scenario", value=str(tmp_path / "site.yaml"))
    node = ScenarioNode("dispatcher", context=context, parameter_overrides=[scenario])
    executor, links = rclpy.executors.SingleThreadedExecutor(context=context), []
    executor.add_node(node)

    def tick():
        for link in links:
            link.refresh()
        for _ in range(len(links) + 2):
            executor.spin_once(timeout_sec=0)

    def link_to(name, pose="amcl_pose", battery="battery_state"):
        robot = Mock(has_server=False, nav2_state="", pose_trouble="")
        robot.name = name
        links.append(RobotLink(node, robot, RobotTopics("", pose, battery), "test"))
        return robot, links[-1]

    graph.node.create_timer(0.05, tick)
    yield link_to
    for link in links:
        link.close()
    executor.shutdown()
    node.destroy_node()
    context.shutdown()


def last(graph, report):
    return graph.wait(lambda: report.call_args, f"a call of {report}", 30)[0][0]


def test_each_platform_gives_its_pose_and_its_charge(graph, connect):
    robots = [
        connect("tb3")[0],
        connect("tb4")[0],
        connect("a200_0001")[0],
        connect("fleet/rover", "odometry/global", "power/battery")[0],
    ]
    for make, robot in zip((turtlebot3, turtlebot4, clearpath, gps_rover), robots, strict=True):
        make(graph.node, robot.name, 0.15)
    for robot in robots:
        assert last(graph, robot.saw_pose) == pytest.approx((3, 4, 0))
        assert last(graph, robot.saw_battery) == pytest.approx(0.15)
        assert robot.pose_trouble == ""


def test_a_pose_is_taken_in_any_form_and_a_bare_frame_on_a_shared_tf_is_nobodys(graph, connect):
    Platform(graph.node, "a").with_poses(PoseStamped, "pose", qos=qos_profile_sensor_data)
    Platform(graph.node, "b", clock_offset=-3600).with_tf("/tf", "b/")
    Platform(graph.node, "c").with_tf("/tf")
    stranger = connect("d")[0]
    for robot, _ in (connect("a", "pose"), connect("b"), connect("c", "/tf")):
        assert last(graph, robot.saw_pose) == pytest.approx((3, 4, 0))
    assert stranger.pose_trouble == "nothing publishes /d/amcl_pose; no base_link on /d/tf"
    stranger.saw_pose.assert_not_called()


def test_a_wrong_frame_and_a_wrong_type_are_named(graph, connect):
    Platform(graph.node, "a").with_poses(Odometry, "odom", "odom")
    graph.node.create_publisher(TwistStamped, "b/cmd_vel", 1)
    (a, _), (b, _) = connect("a", "odom"), connect("b", "cmd_vel")
    graph.wait(lambda: "/a/odom is in the frame 'odom'" in a.pose_trouble, "the frame")
    graph.wait(lambda: "is a geometry_msgs/msg/TwistStamped" in b.pose_trouble, "the type")
    a.saw_pose.assert_not_called()


def test_a_goal_has_no_stamp_and_its_feedback_gives_the_pose(graph, connect):
    platform = Platform(graph.node, "r").with_nav2(lifecycle=False)
    robot, link = connect("r")
    graph.wait(lambda: robot.has_server, "the server")
    assert robot.nav2_state == ""
    link.send_goal(uuid4().hex, Point(7, 8))
    assert last(graph, robot.saw_pose) == Point(7, 8)
    header = platform.goals[0].header
    assert (header.frame_id, header.stamp.sec, header.stamp.nanosec) == ("map", 0, 0)


def test_the_lifecycle_is_followed_and_no_answer_outlives_its_server(graph, connect):
    platform = Platform(graph.node, "r").with_nav2()
    robot, _ = connect("r")
    for platform.state in ("inactive", "active"):
        graph.wait(lambda: robot.nav2_state == platform.state, platform.state)
    platform.state = None
    platform.server.destroy()
    platform.with_nav2(lifecycle=False)  # get_state never leaves the graph, as after a kill
    graph.wait(lambda: robot.nav2_state != "active", "the old answer to be dropped", 4)
    assert robot.nav2_state == UNANSWERED
    platform.state = "active"
    graph.wait(lambda: robot.nav2_state == "active", "the new Nav2")
