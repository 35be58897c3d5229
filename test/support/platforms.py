"""Robots that publish what their makers' drivers do: the same topics, types, QoS and frames."""

import math

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import qos_profile_sensor_data
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from tf2_msgs.msg import TFMessage

from rnp_ros.ros.common.conversions import seconds_to_msg
from rnp_ros.ros.common.runtime import LATCHED

_PERIOD = 0.05


class Platform:
    """Stands at (3, 4), and teleports to any goal. Each `with_` method adds a driver."""

    def __init__(self, node, name, clock_offset=0):
        self.node, self.name, self.clock_offset = node, name, clock_offset
        self.position, self.goals, self.state = (3.0, 4.0), [], "active"
        self.server = self.lifecycle = None
        self._streams, self._on_move, self._never = [], [], []
        node.create_timer(_PERIOD, lambda: [send() for send in self._streams])

    def with_nav2(self, lifecycle=True):
        if lifecycle:
            self.lifecycle = self.node.create_service(
                GetState,
                f"{self.name}/bt_navigator/get_state",
                self._tell_state,
                callback_group=ReentrantCallbackGroup(),
            )
        action = f"{self.name}/navigate_to_pose"
        self.server = ActionServer(self.node, NavigateToPose, action, self._drive)
        return self

    def with_amcl(self):
        self._on_move.append(self._poses(PoseWithCovarianceStamped, "amcl_pose", LATCHED, "map"))
        self._on_move[-1]()
        return self

    def with_poses(self, kind, topic, frame="map", qos=10):
        self._streams.append(self._poses(kind, topic, qos, frame))
        return self

    def with_tf(self, topic=None, prefix=""):
        """Odometry starts at (10, 0) facing along y, and base_link is fixed to the footprint."""
        topic = topic or f"{self.name}/tf"
        odom, foot, link = (prefix + frame for frame in ("odom", "base_footprint", "base_link"))
        static = self.node.create_publisher(TFMessage, f"{topic}_static", LATCHED)
        static.publish(self._transform(foot, link, 0, 0))
        moving = self.node.create_publisher(TFMessage, topic, 100)

        def send():
            x, y = self.position
            moving.publish(self._transform("map", odom, 10, 0, math.pi / 2))
            moving.publish(self._transform(odom, foot, y, 10 - x))

        self._streams.append(send)
        return self

    def with_battery(self, percentage, topic="battery_state", qos=qos_profile_sensor_data):
        publisher = self.node.create_publisher(BatteryState, f"{self.name}/{topic}", qos)
        self._streams.append(lambda: publisher.publish(BatteryState(percentage=percentage)))
        return self

    def _poses(self, kind, topic, qos, frame):
        publisher = self.node.create_publisher(kind, f"{self.name}/{topic}", qos)

        def send():
            message = self._stamped(kind(), frame)
            pose = message.pose if kind is PoseStamped else message.pose.pose
            pose.position.x, pose.position.y = self.position
            publisher.publish(message)

        return send

    def _transform(self, parent, child, x, y, yaw=0):
        stamped = self._stamped(TransformStamped(child_frame_id=child), parent)
        shift, turn = stamped.transform.translation, stamped.transform.rotation
        shift.x, shift.y, turn.z, turn.w = float(x), float(y), math.sin(yaw / 2), math.cos(yaw / 2)
        return TFMessage(transforms=[stamped])

    def _stamped(self, message, frame):
        now = self.node.get_clock().now().nanoseconds * 1e-9 + self.clock_offset
        message.header.frame_id, message.header.stamp = frame, seconds_to_msg(now)
        return message

    async def _tell_state(self, _, response):
        if self.state is None:  # it hangs
            self._never.append(Future())
            await self._never[-1]
        response.current_state.label = self.state
        return response

    def _drive(self, handle):
        goal = handle.request.pose
        self.goals.append(goal)
        self.position = goal.pose.position.x, goal.pose.position.y
        for send in self._on_move:
            send()
        handle.publish_feedback(NavigateToPose.Feedback(current_pose=goal))
        handle.succeed()
        return NavigateToPose.Result()


def turtlebot3(node, name, charge):
    robot = Platform(node, name).with_nav2().with_amcl().with_tf("/tf", f"{name}/")
    return robot.with_battery(100 * charge, qos=10)


def turtlebot4(node, name, charge):
    """With slam_toolbox, so that there is no amcl_pose."""
    return Platform(node, name).with_nav2().with_tf().with_battery(charge)


def clearpath(node, name, charge):
    robot = Platform(node, name).with_nav2().with_amcl().with_tf()
    robot.with_poses(Odometry, "platform/odom/filtered", "odom")
    return robot.with_battery(charge, "platform/bms/state")


def gps_rover(node, name, charge):
    robot = Platform(node, name).with_nav2().with_poses(Odometry, "odometry/global")
    return robot.with_poses(Odometry, "odometry/local", "odom").with_battery(
        charge, "power/battery"
    )
