"""One robot's topics and its Nav2 action. Nothing here waits: deadlines are the core's."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import UUID, uuid4

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.qos import QoSProfile
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID as GoalId  # noqa: N811

from rnp_ros.fleet.nav2_errors import Answer
from rnp_ros.fleet.robot import FleetRobot
from rnp_ros.network.nodes import Point
from rnp_ros.ros.common.robot_claims import ClaimKeeper
from rnp_ros.ros.common.robot_feeds import BatteryFeed, LifecycleFeed, PoseFeed, RobotTopics
from rnp_ros.ros.common.runtime import ScenarioNode

_RESULTS = {
    GoalStatus.STATUS_SUCCEEDED: Answer.SUCCEEDED,
    GoalStatus.STATUS_CANCELED: Answer.CANCELED,
}
_MAX_UNANSWERED = 16  # requests of each kind; older ones are forgotten, so that memory stays flat


class _Gate(MutuallyExclusiveCallbackGroup):
    """Holds callbacks back while it is shut."""

    is_open = True

    def can_execute(self, entity: object) -> bool:
        return self.is_open and bool(super().can_execute(entity))


class RobotLink:
    """Tells the core's robot what the real one says, and carries its goals and cancels."""

    def __init__(
        self, node: ScenarioNode, robot: FleetRobot, topics: RobotTopics, deployment: str
    ) -> None:
        self._node, self.robot, self.topics = node, robot, topics
        namespace = topics.namespace(robot.name)
        self._poses = PoseFeed(node, robot.name, topics, node.map_frame)
        self._battery = BatteryFeed(node, robot.name, topics)
        self._lifecycle = LifecycleFeed(node, namespace)
        self._claim = ClaimKeeper(node, robot, namespace, deployment)
        # Nav2 sends feedback a hundred times a second, and one for each tick is enough.
        self._gate = _Gate()
        self._navigate = ActionClient(
            node,
            NavigateToPose,
            f"{namespace}/navigate_to_pose",
            callback_group=self._gate,
            feedback_sub_qos_profile=QoSProfile(depth=1),
        )
        # By id and not through a goal handle: a goal that was never answered has no handle, and
        # neither has one that was sent before a restart.
        self._cancel = node.create_client(
            CancelGoal, f"{namespace}/navigate_to_pose/_action/cancel_goal"
        )
        self._goal_futures: deque[Future] = deque()
        self._cancel_futures: deque[Future] = deque()

    @property
    def is_quiet(self) -> bool:
        """Whether no goal of ours can be running, or about to run, on a server that answers."""
        unanswered = self._goal_futures and not self._goal_futures[-1].done()
        return not (self.robot.has_server and (self.robot.open_goals or unanswered))

    def refresh(self) -> None:
        """Pass on all that has come from the robot. Call it before each tick of the core."""
        robot, now = self.robot, self._node.now
        self._gate.is_open = True
        robot.has_server = self._navigate.server_is_ready() and self._cancel.service_is_ready()
        self._claim.refresh()
        robot.nav2_state = self._lifecycle.poll()
        if (position := self._poses.poll()) is not None:
            robot.saw_pose(position, now)
        robot.pose_trouble = self._poses.locator.trouble
        if (charge := self._battery.poll()) is not None:
            robot.saw_battery(charge, now)

    def send_goal(self, goal_id: str, position: Point) -> None:
        """Send the robot to this position, under an id that the core chose."""
        goal = NavigateToPose.Goal()
        # No stamp. Nav2 would look the frame up in TF at that time, on a clock that is not ours.
        goal.pose.header.frame_id = self._node.map_frame
        goal.pose.pose.position.x, goal.pose.pose.position.y = float(position.x), float(position.y)
        future = self._navigate.send_goal_async(goal, self._on_feedback, _as_msg(goal_id))
        _expect(self._goal_futures, future, partial(self._on_goal_answer, goal_id))

    def cancel(self, goal_id: str) -> None:
        """Ask that this goal be dropped, whether or not it was ever accepted."""
        request = CancelGoal.Request()
        request.goal_info.goal_id = _as_msg(goal_id)
        _expect(
            self._cancel_futures,
            self._cancel.call_async(request),
            lambda _: self.robot.cancel_answered(goal_id, self._node.now),
        )

    def probe(self) -> None:
        """Cancel a goal that never was. Any action server answers that, and nothing changes."""
        if self._cancel.service_is_ready():
            self.cancel(uuid4().hex)

    def close(self) -> None:
        """Leave the graph. Goals are left as they are."""
        for future in (*self._goal_futures, *self._cancel_futures):
            future.cancel()
        for feed in (self._poses, self._battery, self._lifecycle, self._claim):
            feed.close()
        self._node.destroy_client(self._cancel)
        self._navigate.destroy()

    def _on_feedback(self, message: Any) -> None:
        self._gate.is_open = False
        self._poses.saw_feedback(message.feedback.current_pose)
        self.robot.heard(self._node.now)

    def _on_goal_answer(self, goal_id: str, handle: Any) -> None:
        answer = Answer.ACCEPTED if handle.accepted else Answer.REJECTED
        self.robot.answered(goal_id, answer, self._node.now)
        if handle.accepted:
            _expect(
                self._goal_futures, handle.get_result_async(), partial(self._on_result, goal_id)
            )
        else:
            self._lifecycle.ask_soon()

    def _on_result(self, goal_id: str, response: Any) -> None:
        self._lifecycle.ask_soon()  # Nav2 aborts its goal when it is deactivated
        answer = _RESULTS.get(response.status, Answer.ABORTED)
        # Humble's result has neither field.
        code = getattr(response.result, "error_code", 0)
        text = getattr(response.result, "error_msg", "")
        self.robot.answered(goal_id, answer, self._node.now, code, text)


def _as_msg(goal_id: str) -> GoalId:
    return GoalId(uuid=list(UUID(goal_id).bytes))


def _expect(waiting: deque[Future], future: Future, on_answer: Callable[[Any], None]) -> None:
    def on_done(_: Future) -> None:
        if not future.cancelled():
            on_answer(future.result())

    future.add_done_callback(on_done)
    waiting.append(future)
    if len(waiting) > _MAX_UNANSWERED:
        waiting.popleft().cancel()  # nothing happens to one that is done
