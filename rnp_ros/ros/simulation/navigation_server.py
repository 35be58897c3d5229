"""The face that Nav2 shows to a fleet, for any driver: its action, its lifecycle and its pose.

It answers as Nav2 1.3 does, even where that is unhelpful, so that what works here works there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from geometry_msgs import msg as geometry
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.duration import Duration
from rclpy.task import Future

from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode
from rnp_ros.sim.robots.driver import Driver, Pose
from rnp_ros.sim.robots.paths import Fault

_FEEDBACK_PERIOD = 1.0  # seconds
_POSE_STEP, _POSE_TURN = 0.25, 0.2  # metres and radians between poses, as in AMCL's defaults
_LONGEST_DURATION = 1e9  # seconds; the message's field has 32 bits

_UNCONFIGURED = State(id=State.PRIMARY_STATE_UNCONFIGURED, label="unconfigured")
_INACTIVE = State(id=State.PRIMARY_STATE_INACTIVE, label="inactive")
_ACTIVE = State(id=State.PRIMARY_STATE_ACTIVE, label="active")
# Each transition's id and label, and the states before and after it.
_TRANSITIONS = (
    (Transition.TRANSITION_CONFIGURE, "configure", _UNCONFIGURED, _INACTIVE),
    (Transition.TRANSITION_ACTIVATE, "activate", _INACTIVE, _ACTIVE),
    (Transition.TRANSITION_DEACTIVATE, "deactivate", _ACTIVE, _INACTIVE),
    (Transition.TRANSITION_CLEANUP, "cleanup", _INACTIVE, _UNCONFIGURED),
)


@dataclass(frozen=True)
class Nav2Limits:
    """Limits of a real Nav2 that a simulated robot can be given."""

    activation_delay: float = 0.0  # seconds from the start in which it is inactive
    costmap_size: float = 0.0  # metres along the side of a rolling costmap; 0 for none


class _Trip(NamedTuple):
    handle: Any
    result: Future
    started: float


class NavigationServer:
    """Names start with `prefix`. The owner moves the driver, and then calls `update`."""

    def __init__(
        self, node: ScenarioNode, prefix: str, driver: Driver, limits: Nav2Limits | None = None
    ) -> None:
        self._node = node
        self._prefix = prefix
        self._driver = driver
        self._limits = limits or Nav2Limits()
        self._trip: _Trip | None = None
        self._feedback_due = 0.0
        self._located = False
        self._published_pose: Pose | None = None
        self._poses = node.create_publisher(
            geometry.PoseWithCovarianceStamped, f"{prefix}amcl_pose", LATCHED
        )
        self._services = [
            node.create_service(GetState, f"{prefix}bt_navigator/get_state", self._get_state),
            node.create_service(ChangeState, f"{prefix}bt_navigator/change_state", self._change),
        ]
        self._action: ActionServer | None = None
        self._activation: float | None = None  # when it will activate itself
        if delay := self._limits.activation_delay:
            self._enter(_INACTIVE)
            self._activation = node.now + delay
        else:
            self._enter(_ACTIVE)

    def update(self, now: float, located: bool = True) -> None:
        """Tell clients what has changed. The pose is kept back unless it is `located`."""
        self._located = located
        if self._activation is not None and now >= self._activation:
            self._enter(_ACTIVE)
        trip, driver = self._trip, self._driver
        if trip and trip.handle.is_cancel_requested:
            driver.stop()
        stopped = trip is not None and driver.goal is None
        if located and (self._has_moved() or (stopped and driver.pose != self._published_pose)):
            self._publish_pose()
        if trip is None:
            return
        if trip.handle.is_cancel_requested:
            self._end(trip, trip.handle.canceled)
        elif driver.goal is None:
            self._end(trip, trip.handle.abort if driver.fault else trip.handle.succeed)
        elif now >= self._feedback_due:
            self._publish_feedback(trip, now)

    def abort(self) -> None:
        """Give up the present goal, if there is one, with no error code."""
        self._driver.stop()
        if self._trip:
            self._end(self._trip, self._trip.handle.abort)

    def vanish(self) -> None:
        """Leave the graph without a word, as a robot does when its power fails."""
        self._trip = None
        self._enter(_UNCONFIGURED)
        self._node.destroy_publisher(self._poses)
        for service in self._services:
            self._node.destroy_service(service)

    def _get_state(self, _: Any, response: Any) -> Any:
        response.current_state = self._state
        return response

    def _change(self, request: Any, response: Any) -> Any:
        wanted = request.transition
        for number, label, before, after in _TRANSITIONS:
            is_wanted = label == wanted.label if wanted.label else number == wanted.id
            if is_wanted and before is self._state:
                self._enter(after)
                response.success = True
                break
        return response

    def _enter(self, state: State) -> None:
        """The action is on the graph from `inactive` on, though it then rejects every goal."""
        self._state, self._activation = state, None
        if state is not _ACTIVE:
            self.abort()
        if state is _UNCONFIGURED and self._action:
            self._action.destroy()
            self._action = None
        elif state is not _UNCONFIGURED and not self._action:
            self._action = ActionServer(
                self._node,
                NavigateToPose,
                f"{self._prefix}navigate_to_pose",
                execute_callback=lambda _: None,  # `_begin` gives each goal its own
                goal_callback=self._screen,
                handle_accepted_callback=self._begin,
                cancel_callback=lambda _: CancelResponse.ACCEPT,
            )

    def _screen(self, goal: Any) -> GoalResponse:
        is_finite = all(map(math.isfinite, pose_from(goal.pose.pose)))
        return GoalResponse.ACCEPT if is_finite and self._state is _ACTIVE else GoalResponse.REJECT

    def _begin(self, handle: Any) -> None:
        self.abort()  # the goal that this one preempts
        result = Future(executor=self._node.executor)
        self._trip = trip = _Trip(handle, result, self._node.now)

        async def await_result(_: Any) -> Any:
            return await result

        handle.execute(await_result)
        stamped = handle.request.pose
        goal = pose_from(stamped.pose)
        if stamped.header.frame_id != self._node.map_frame or not self._located:
            self.abort()
        elif self._is_beyond_costmap(goal):
            self._driver.stop(Fault.GOAL_OUTSIDE_MAP)
        else:
            self._driver.go_to(goal)
            self._publish_feedback(trip, trip.started)

    def _is_beyond_costmap(self, goal: Pose) -> bool:
        size = self._limits.costmap_size
        return bool(size and abs(goal.position - self._driver.pose.position).max() >= size / 2)

    def _end(self, trip: _Trip, set_status: Callable[[], None]) -> None:
        result = NavigateToPose.Result()
        if self._driver.fault and hasattr(result, "error_code"):  # Humble's result is empty
            result.error_code = int(self._driver.fault)
        set_status()
        trip.result.set_result(result)
        self._trip = None

    def _has_moved(self) -> bool:
        last, pose = self._published_pose, self._driver.pose
        if last is None:
            return True
        return last.distance(pose) >= _POSE_STEP or abs(last.turn_to(pose.yaw)) >= _POSE_TURN

    def _publish_pose(self) -> None:
        self._published_pose = self._driver.pose
        message = geometry.PoseWithCovarianceStamped(header=self._node.header())
        message.pose.pose = pose_message(self._driver.pose)
        self._poses.publish(message)

    def _publish_feedback(self, trip: _Trip, now: float) -> None:
        self._feedback_due = now + _FEEDBACK_PERIOD
        driver = self._driver
        feedback = NavigateToPose.Feedback(
            current_pose=geometry.PoseStamped(
                header=self._node.header(), pose=pose_message(driver.pose)
            ),
            navigation_time=_duration(now - trip.started),
            estimated_time_remaining=_duration(driver.remaining / driver.speed),
            number_of_recoveries=driver.recoveries,
            distance_remaining=driver.remaining,
        )
        trip.handle.publish_feedback(feedback)


def pose_from(message: geometry.Pose) -> Pose:
    """The position and the heading on the floor."""
    q = message.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return Pose(message.position.x, message.position.y, yaw)


def pose_message(pose: Pose) -> geometry.Pose:
    """The inverse of `pose_from`."""
    return geometry.Pose(
        position=geometry.Point(x=float(pose.x), y=float(pose.y)),
        orientation=geometry.Quaternion(z=math.sin(pose.yaw / 2), w=math.cos(pose.yaw / 2)),
    )


def _duration(seconds: float) -> Any:
    return Duration(seconds=min(max(seconds, 0.0), _LONGEST_DURATION)).to_msg()
