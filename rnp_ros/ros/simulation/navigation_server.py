"""The face that Nav2 shows to a fleet, for any driver: `navigate_to_pose` and `amcl_pose`."""

import math
from typing import Any, NamedTuple

from geometry_msgs import msg as geometry
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.duration import Duration
from rclpy.task import Future

from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode
from rnp_ros.sim.robots.driver import Driver, Pose
from rnp_ros.sim.robots.paths import Fault

_FEEDBACK_PERIOD = 1.0  # seconds
_POSE_STEP, _POSE_TURN = 0.25, 0.2  # metres and radians between poses, as in AMCL's defaults


class _Trip(NamedTuple):
    handle: Any
    result: Future
    started: float


class NavigationServer:
    """Names start with `prefix`. The owner moves the driver, and then calls `update`."""

    def __init__(self, node: ScenarioNode, prefix: str, driver: Driver) -> None:
        self._node = node
        self._driver = driver
        self._trip: _Trip | None = None
        self._feedback_due = 0.0
        self._told: Pose | None = None
        self._poses = node.create_publisher(
            geometry.PoseWithCovarianceStamped, f"{prefix}amcl_pose", LATCHED
        )
        self._server = ActionServer(
            node,
            NavigateToPose,
            f"{prefix}navigate_to_pose",
            execute_callback=lambda _: None,  # `_begin` gives each goal its own
            goal_callback=_screen,
            handle_accepted_callback=self._begin,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def update(self, now: float, located: bool = True) -> None:
        """Tell clients what has changed. The pose is kept back unless it is `located`."""
        trip, driver = self._trip, self._driver
        if trip and trip.handle.is_cancel_requested:
            driver.stop()
        arrived = trip is not None and driver.goal is None
        if located and (self._has_moved() or (arrived and driver.pose != self._told)):
            self._publish_pose()
        if trip is None:
            return
        if trip.handle.is_cancel_requested:
            self._end(trip, trip.handle.canceled)
        elif driver.goal is None:
            self._end(trip, trip.handle.abort if driver.fault else trip.handle.succeed)
        elif now >= self._feedback_due:
            self._feedback_due = now + _FEEDBACK_PERIOD
            trip.handle.publish_feedback(self._feedback(now - trip.started))

    def abort(self) -> None:
        """Give up the present goal, if there is one."""
        self._driver.stop()
        if self._trip:
            self._end(self._trip, self._trip.handle.abort)

    def vanish(self) -> None:
        """Leave the graph without a word, as a robot does when its power fails."""
        self._driver.stop()
        self._server.destroy()
        self._node.destroy_publisher(self._poses)

    def _begin(self, handle: Any) -> None:
        self.abort()  # as Nav2 does with a goal that is preempted
        result = Future(executor=self._node.executor)
        self._trip = _Trip(handle, result, self._node.now)
        self._feedback_due = 0.0
        goal = handle.request.pose
        if goal.header.frame_id in ("", self._node.map_frame):
            self._driver.go_to(pose_from(goal.pose))
        else:
            self._driver.stop(Fault.UNKNOWN_FRAME)

        async def await_result(_: Any) -> Any:
            return await result

        handle.execute(await_result)

    def _end(self, trip: _Trip, set_status: Any) -> None:
        result, fault = NavigateToPose.Result(), self._driver.fault
        if fault and hasattr(result, "error_code"):  # Humble's result is empty
            result.error_code, result.error_msg = int(fault), fault.name.lower().replace("_", " ")
        set_status()
        trip.result.set_result(result)
        self._trip = None

    def _has_moved(self) -> bool:
        told, pose = self._told, self._driver.pose
        if told is None:
            return True
        return told.distance(pose) >= _POSE_STEP or abs(told.turn_to(pose.yaw)) >= _POSE_TURN

    def _publish_pose(self) -> None:
        self._told = self._driver.pose
        message = geometry.PoseWithCovarianceStamped(header=self._node.header())
        message.pose.pose = pose_message(self._told)
        self._poses.publish(message)

    def _feedback(self, elapsed: float) -> Any:
        driver = self._driver
        return NavigateToPose.Feedback(
            current_pose=geometry.PoseStamped(
                header=self._node.header(), pose=pose_message(driver.pose)
            ),
            navigation_time=_duration(elapsed),
            estimated_time_remaining=_duration(driver.remaining / driver.speed),
            number_of_recoveries=driver.recoveries,
            distance_remaining=min(driver.remaining, 1e30),
        )


def pose_from(message: geometry.Pose) -> Pose:
    q = message.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return Pose(message.position.x, message.position.y, yaw)


def pose_message(pose: Pose) -> geometry.Pose:
    return geometry.Pose(
        position=geometry.Point(x=float(pose.x), y=float(pose.y)),
        orientation=geometry.Quaternion(z=math.sin(pose.yaw / 2), w=math.cos(pose.yaw / 2)),
    )


def _screen(goal: Any) -> GoalResponse:
    is_finite = all(map(math.isfinite, pose_from(goal.pose.pose)))
    return GoalResponse.ACCEPT if is_finite else GoalResponse.REJECT


def _duration(seconds: float) -> Any:
    return Duration(seconds=min(max(seconds, 0.0), 1e9)).to_msg()  # the field has 32 bits
