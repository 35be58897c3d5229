"""Who else commands a robot: another deployment, or a person with a goal of their own."""

import time

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription

from rnp_ros.fleet.nav2_errors import Answer
from rnp_ros.fleet.robot import FleetRobot
from rnp_ros.msg import RobotClaim
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode

_LISTEN_FIRST = 1.5  # wall-clock seconds, for discovery to find an earlier claim
_ANSWERS = {
    GoalStatus.STATUS_ACCEPTED: Answer.ACCEPTED,
    GoalStatus.STATUS_EXECUTING: Answer.ACCEPTED,
    GoalStatus.STATUS_CANCELING: Answer.CANCELED,
    GoalStatus.STATUS_CANCELED: Answer.CANCELED,
    GoalStatus.STATUS_SUCCEEDED: Answer.SUCCEEDED,
}


class ClaimKeeper:
    """Claims a robot that no other deployment has, and tells the core who else steers it.

    A claim is latched, so it lasts as long as its process. A deployment that is refused stays
    so until the operator releases the robot, or it would take over whenever the first restarts.
    """

    def __init__(
        self, node: ScenarioNode, robot: FleetRobot, namespace: str, deployment: str
    ) -> None:
        self._node, self._robot, self._deployment = node, robot, deployment
        self._topic = f"{namespace}/rnp_claim"
        self._publisher: Publisher | None = None
        self._claims: Subscription
        self._goals = node.create_subscription(
            GoalStatusArray, f"{namespace}/navigate_to_pose/_action/status", self._on_goals, LATCHED
        )
        self._listen()

    def refresh(self) -> None:
        if self._refused and not self._robot.rival:  # released: hear the claims afresh
            self._node.destroy_subscription(self._claims)
            self._listen()
        listened = time.monotonic() - self._listening_since >= _LISTEN_FIRST
        if listened and not self._refused and self._publisher is None:
            self._since, self._robot.claimed = time.time(), True
            self._publisher = self._node.create_publisher(RobotClaim, self._topic, LATCHED)
            self._publisher.publish(RobotClaim(deployment=self._deployment, since=self._since))

    def close(self) -> None:
        self._withdraw()
        self._node.destroy_subscription(self._claims)
        self._node.destroy_subscription(self._goals)

    def _listen(self) -> None:
        self._refused = self._robot.claimed = False
        self._listening_since, self._since = time.monotonic(), float("inf")
        self._claims = self._node.create_subscription(
            RobotClaim, self._topic, self._on_claim, LATCHED
        )

    def _withdraw(self) -> None:
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
        self._publisher, self._robot.claimed = None, False

    def _on_claim(self, claim: RobotClaim) -> None:
        is_earlier = (claim.since, claim.deployment) < (self._since, self._deployment)
        if claim.deployment != self._deployment and is_earlier:
            self._refused = True
            self._robot.yield_to(claim.deployment)
            self._withdraw()

    def _on_goals(self, goals: GoalStatusArray) -> None:
        self._robot.saw_goals(
            {
                bytes(goal.goal_info.goal_id.uuid).hex(): _ANSWERS.get(goal.status, Answer.ABORTED)
                for goal in goals.status_list
            }
        )
