"""A robot on the real ROS graph that can be told to fail as Nav2 does. It teleports."""

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from sensor_msgs.msg import BatteryState

from rnp_ros.ros.common.runtime import LATCHED


class Nav2Robot:
    def __init__(self, node, name, x, y):
        self.node, self.name = node, name
        self.fault = None  # "rejects", "mute", "aborts", "lies" or "dawdles"
        self.faulty_goals = float("inf")  # how many more goals meet that fault
        self.goals, self.cancelled, self.running = [], 0, []
        self._pose = node.create_publisher(PoseWithCovarianceStamped, f"{name}/amcl_pose", LATCHED)
        self._truth = node.create_publisher(Odometry, f"{name}/ground_truth", LATCHED)
        self._battery = node.create_publisher(BatteryState, f"{name}/battery_state", 1)
        self._server = None
        self._never = []
        self.start_server()
        self.place(x, y)

    def place(self, x, y):
        """Publish the pose once, as AMCL does for a robot that then stands still."""
        self.position = float(x), float(y)
        for publisher in (self._truth, self._pose):
            message = publisher.msg_type()
            message.header.frame_id = "map"
            message.pose.pose.position.x, message.pose.pose.position.y = self.position
            publisher.publish(message)

    def report_charge(self, charge):
        self._battery.publish(BatteryState(percentage=charge))

    def start_server(self):
        self._server = self._server or ActionServer(
            self.node,
            NavigateToPose,
            f"{self.name}/navigate_to_pose",
            self._execute,
            goal_callback=self._consider,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def stop_server(self):
        self._server.destroy()
        self._server = None

    def tick(self):
        for handle, done in self.running:
            if handle.is_cancel_requested or self.fault != "dawdles":
                done.set_result(None)
        self.running = [(handle, done) for handle, done in self.running if not done.done()]

    async def _consider(self, goal):
        self.goals.append((goal.pose.pose.position.x, goal.pose.pose.position.y))
        self.faulty_goals -= 1
        self.fault = self.fault if self.faulty_goals >= 0 else None
        if self.fault == "mute":
            self._never.append(Future())
            await self._never[-1]
        return GoalResponse.REJECT if self.fault == "rejects" else GoalResponse.ACCEPT

    async def _execute(self, handle):
        self.running.append((handle, done := Future()))
        await done
        if handle.is_cancel_requested:
            self.cancelled += 1
            handle.canceled()
        elif self.fault == "aborts":
            handle.abort()
            return NavigateToPose.Result(error_code=208)
        else:
            if self.fault != "lies":
                self.place(handle.request.pose.pose.position.x, handle.request.pose.pose.position.y)
            handle.succeed()
        return NavigateToPose.Result()
