"""What a robot says of itself: its pose, its battery and the state of its Nav2.

The dispatcher and `rnp doctor` both read a robot through these. They keep time by the wall,
because discovery and the network do, whatever a simulated clock says.
"""

import math
import time
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from tf2_msgs.msg import TFMessage

from rnp_ros.fleet.battery import BatteryGauge
from rnp_ros.fleet.locator import Locator, ReportedPose, TfSource
from rnp_ros.fleet.transforms import Transform, TransformTree
from rnp_ros.fleet.tuning import knob
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Robot
from rnp_ros.ros.common.conversions import point_from_msg, seconds_from_msg
from rnp_ros.ros.common.inbox import Inbox
from rnp_ros.ros.common.runtime import LATCHED, SENSOR

POSE_TYPES = {
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
    "geometry_msgs/msg/PoseStamped": PoseStamped,
    "nav_msgs/msg/Odometry": Odometry,
}
UNANSWERED = "not answering"  # the state of a Nav2 that is there but has not told us its own

_BATTERY_TOPICS = ("battery_state", "platform/bms/state")  # the usual one, and Clearpath's
_BASE_FRAMES = ("base_link", "base_footprint")
_TF = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_TF_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_GRAPH_PERIOD = 0.25  # seconds between looks at who publishes the pose
_TF_AFTER = 1.0  # seconds that a pose topic gets before TF, which is heavy on Wi-Fi, is tried
_ASK_PERIOD = 0.5  # seconds between questions to Nav2
_ANSWER_WITHIN = 5.0  # seconds, after which Nav2's last answer no longer counts
_X_VARIANCE, _Y_VARIANCE = 0, 7  # in a pose's covariance, which is 6 by 6


@dataclass(frozen=True)
class RobotTopics:
    """Where a robot is on the graph. A topic is in its namespace unless it starts with a slash."""

    robot_namespace: str = knob("", "Namespace above the robots'; empty for ours.")
    pose_topic: str = knob("amcl_pose", "Each robot's pose, or `tf`.")
    battery_topic: str = knob(_BATTERY_TOPICS[0], "Each robot's BatteryState.")

    def of(self, robot: Robot) -> "RobotTopics":
        """These, but for any that the scenario gives this robot."""
        pose = robot.pose_topic or self.pose_topic
        return RobotTopics(self.robot_namespace, pose, robot.battery_topic or self.battery_topic)

    def namespace(self, robot: str) -> str:
        """The namespace of the robot with this name."""
        return f"{self.robot_namespace.rstrip('/')}/{robot}" if self.robot_namespace else robot


class PoseFeed:
    """Feeds a `Locator` from the pose topic, whose type is found on the graph, and from TF."""

    def __init__(self, node: Node, robot: str, topics: RobotTopics, map_frame: str) -> None:
        self._node, self._prefix = node, f"{robot}/"
        namespace = topics.namespace(robot)
        topic = _resolve(node, namespace, topics.pose_topic)
        topic, own_tf = ("", topic) if topic.endswith("/tf") else (topic, "")
        prefixed = tuple(self._prefix + frame for frame in _BASE_FRAMES)
        # Where robots share /tf, a bare base_link could be anyone's.
        frames = {own_tf or _resolve(node, namespace, "tf"): prefixed + _BASE_FRAMES}
        frames.setdefault("/tf", prefixed)
        sources = [TfSource(name, bases, TransformTree()) for name, bases in frames.items()]
        self.locator = Locator(map_frame, topic, sources)
        # A guess, since a discovery server shows a topic only to those who use it.
        self._inbox = self._subscribe(PoseWithCovarianceStamped) if topic else None
        self._tf_inboxes: list[tuple[TfSource, Inbox, Inbox]] = []
        self._looked_at = -math.inf
        self._tf_due = time.monotonic() + (_TF_AFTER if topic else 0)

    def poll(self, *, always_tf: bool = False) -> Point | None:
        """The robot's position, or None if there is no news of it."""
        now = time.monotonic()
        self._read_topic(now)
        self._read_tf(now)
        position = self.locator.update(now)
        if always_tf or (self.locator.needs_tf and now >= self._tf_due):
            self._open_tf()
        elif not self.locator.needs_tf:
            self._close_tf()
        return position

    def saw_feedback(self, pose: PoseStamped) -> None:
        """Take the pose from Nav2's feedback, for the next `poll` to consider."""
        self.locator.feedback = _pose_from_msg(pose, time.monotonic())

    def close(self) -> None:
        """Unsubscribe."""
        self._close_tf()
        if self._inbox:
            self._inbox.close()

    def _subscribe(self, kind: type) -> Inbox:
        return Inbox(self._node, kind, self.locator.topic, SENSOR, LATCHED)

    def _read_topic(self, now: float) -> None:
        if self._inbox is None:
            return
        locator = self.locator
        if (message := self._inbox.newest()) is not None:
            locator.reported, locator.topic_trouble = _pose_from_msg(message, now), ""
            if not locator.reported.frame and not locator.reported.streams:
                # Odometry that names no frame is more likely in odom than in the map's.
                locator.reported = locator.reported._replace(frame=locator.map_frame)
            self._looked_at = now
        if now - self._looked_at < _GRAPH_PERIOD:
            return
        self._looked_at = now
        types = {info.topic_type for info in self._node.get_publishers_info_by_topic(locator.topic)}
        usable = [kind for name, kind in POSE_TYPES.items() if name in types]
        if not types:
            locator.topic_trouble = f"nothing publishes {locator.topic}"
        elif not usable:
            locator.topic_trouble = f"{locator.topic} is a {min(types)}, which is not a pose"
        else:
            locator.topic_trouble = ""
            if self._inbox.kind not in usable:
                self._inbox.close()
                self._inbox = self._subscribe(usable[0])

    def _read_tf(self, now: float) -> None:
        for source, moving, static in self._tf_inboxes:
            is_shared = source is not self.locator.tf[0]
            ours = self._prefix.encode() if is_shared else b""
            for messages, received in ((static.take(), None), (moving.take(ours), now)):
                for stamped in (each for message in messages for each in message.transforms):
                    child = stamped.child_frame_id.lstrip("/")
                    source.tree.add(child, _transform_from_msg(stamped, received))

    def _open_tf(self) -> None:
        self._tf_inboxes = self._tf_inboxes or [
            (
                source,
                Inbox(self._node, TFMessage, source.topic, _TF),
                Inbox(self._node, TFMessage, f"{source.topic}_static", _TF_STATIC),
            )
            for source in self.locator.tf
        ]

    def _close_tf(self) -> None:
        while self._tf_inboxes:
            _, moving, static = self._tf_inboxes.pop()
            moving.close()
            static.close()


class BatteryFeed:
    """A robot's charge, from the topic that it was given or from one of the usual ones."""

    def __init__(self, node: Node, robot: str, topics: RobotTopics) -> None:
        given = topics.battery_topic
        names = _BATTERY_TOPICS if given == _BATTERY_TOPICS[0] else (given,)
        self.topics = [_resolve(node, topics.namespace(robot), name) for name in names]
        self.source = ""  # the topic of the last reading
        self._inboxes = {name: Inbox(node, BatteryState, name, SENSOR) for name in self.topics}
        self._gauges = {name: BatteryGauge() for name in self.topics}

    def poll(self) -> float | None:
        """The charge from 0 to 1, NaN if it is unmeasured, or None if there is no news of it."""
        for topic, inbox in self._inboxes.items():
            if (message := inbox.newest()) is not None:
                self.source = topic
                return self._gauges[topic].charge(message.percentage)
        return None

    def close(self) -> None:
        """Unsubscribe."""
        for inbox in self._inboxes.values():
            inbox.close()


class LifecycleFeed:
    """The lifecycle state of a robot's `bt_navigator`, which rejects goals unless it is active."""

    def __init__(self, node: Node, namespace: str) -> None:
        self._node = node
        self._service = node.resolve_service_name(f"{namespace}/bt_navigator/get_state")
        self._status_topic = _resolve(node, namespace, "navigate_to_pose/_action/status")
        self._client = node.create_client(GetState, self._service)
        self._peers: object = None
        self._label = UNANSWERED
        self._questions: list[tuple[float, Future]] = []  # unanswered, with when each was asked
        self._asked_at = -math.inf

    def poll(self) -> str:
        """Nav2's own label, `UNANSWERED`, or an empty string if the robot has no such node."""
        now, is_ready = time.monotonic(), self._client.service_is_ready()
        # A Nav2 that is killed and started again may never be seen to leave, but its ids change.
        servers = self._node.get_publishers_info_by_topic(self._status_topic)
        peers = is_ready, {bytes(server.endpoint_gid) for server in servers}
        if peers != self._peers:
            self._peers = peers
            self._forget()
            self.ask_soon()
        if not is_ready:
            # The graph lists a service before it can be called. Humble cannot count them.
            count = getattr(self._node, "count_services", None)
            return UNANSWERED if count and count(self._service) else ""
        if answers := [future.result() for _, future in self._questions if future.done()]:
            self._forget()
            self._label = answers[-1].current_state.label or UNANSWERED
        elif self._questions and now - self._questions[0][0] > _ANSWER_WITHIN:
            self._forget()
        if now - self._asked_at >= _ASK_PERIOD:
            self._asked_at = now
            self._questions.append((now, self._client.call_async(GetState.Request())))
        return self._label

    def ask_soon(self) -> None:
        """Have the next `poll` ask, because the state may just have changed."""
        self._asked_at = -math.inf

    def close(self) -> None:
        """Drop the client."""
        self._forget()
        self._node.destroy_client(self._client)

    def _forget(self) -> None:
        for _, future in self._questions:
            self._client.remove_pending_request(future)
        self._label, self._questions = UNANSWERED, []


def _resolve(node: Node, namespace: str, topic: str) -> str:
    return str(node.resolve_topic_name(topic if topic.startswith("/") else f"{namespace}/{topic}"))


def _pose_from_msg(message: Any, now: float) -> ReportedPose:
    pose, variance = message.pose, 0.0
    if not isinstance(message, PoseStamped):
        pose, variance = pose.pose, max(*pose.covariance[[_X_VARIANCE, _Y_VARIANCE]], 0.0)
    return ReportedPose(
        message.header.frame_id.lstrip("/"),
        point_from_msg(pose.position),
        now,
        seconds_from_msg(message.header.stamp),
        streams=isinstance(message, Odometry),
        deviation=math.sqrt(variance),
    )


def _transform_from_msg(stamped: Any, received: float | None) -> Transform:
    turn = stamped.transform.rotation
    return Transform(
        stamped.header.frame_id.lstrip("/"),
        point_from_msg(stamped.transform.translation),
        (turn.x, turn.y, turn.z, turn.w),
        seconds_from_msg(stamped.header.stamp),
        received,
    )
