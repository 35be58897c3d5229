"""The client's end of a robot's navigation action."""

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient


class RobotClient:
    def __init__(self, graph, name):
        self.graph, self.name = graph, name
        self.action = ActionClient(graph.node, NavigateToPose, f"{name}/navigate_to_pose")
        self.poses = graph.listen(PoseWithCovarianceStamped, f"{name}/amcl_pose")
        self.feedback = []
        graph.wait(self.action.server_is_ready, f"{name}'s action server")

    @property
    def position(self):
        point = self.graph.wait(lambda: self.poses, "a pose")[-1].pose.pose.position
        return point.x, point.y

    @property
    def state(self):
        return self.graph.call(GetState, f"{self.name}/bt_navigator/get_state").current_state.label

    def change_state(self, label):
        request = ChangeState.Request(transition=Transition(label=label))
        return self.graph.call(
            ChangeState, f"{self.name}/bt_navigator/change_state", request
        ).success

    def send(self, x, y, frame="map"):
        goal = NavigateToPose.Goal()
        goal.pose.header.frame_id = frame
        goal.pose.pose.position.x, goal.pose.pose.position.y = float(x), float(y)
        sent = self.action.send_goal_async(goal, lambda m: self.feedback.append(m.feedback))
        return self._answer(sent, "an answer to the goal")

    def cancel(self, handle):
        return self._answer(handle.cancel_goal_async(), "an answer to the cancellation")

    def outcome(self, handle):
        """The goal's last status and its error code."""
        response = self._answer(handle.get_result_async(), "the goal's result")
        return response.status, response.result.error_code

    def _answer(self, future, what):
        self.graph.wait(future.done, what)
        return future.result()


def assert_fails_as_nav2_does(robot, obstacle):
    """Run against both Nav2 and the built-in server, which keeps the two alike."""
    aborted, here = GoalStatus.STATUS_ABORTED, robot.position
    assert robot.outcome(robot.send(500, 1)) == (aborted, 204)
    for frame in ("nowhere", ""):
        assert robot.outcome(robot.send(*here, frame=frame)) == (aborted, 0)
    robot.feedback.clear()
    assert robot.outcome(robot.send(*obstacle)) == (aborted, 208)
    assert {message.distance_remaining for message in robot.feedback} <= {0}
