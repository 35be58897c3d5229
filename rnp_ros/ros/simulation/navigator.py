"""A small stand-in for Nav2: drives one base by `cmd_vel`, from `odom` and any `scan`."""

import math
from collections.abc import Collection, Iterable

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from sensor_msgs.msg import LaserScan

from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import quote, suggestion
from rnp_ros.ros.common.health import OK, WARN, Health
from rnp_ros.ros.common.runtime import SENSOR, ScenarioNode, run_node
from rnp_ros.ros.simulation.navigation_server import NavigationServer, pose_from
from rnp_ros.sim.robots.paths import NOTHING, Fault
from rnp_ros.sim.robots.pilot import STOP, Command, Pilot

_PERIOD = 0.1  # seconds
_STALE = 1.0  # seconds without a sensor's message after which the robot stops
_LOST = 10.0  # seconds of that after which the goal is given up
_LAST_WORD = 1  # wall-clock seconds for the base to acknowledge the stop at shutdown


class Navigator(ScenarioNode):
    """It runs in its robot's namespace, which ends in the robot's name in the scenario."""

    def __init__(self) -> None:
        super().__init__("navigator")
        robots = {robot.name: robot for robot in self.scenario.robots}
        name = _own_name(self.get_namespace(), robots)
        speed = self.setting("speed", 0.5, "Top speed in metres a second.", 0.05, 2)
        self._stamped = self.setting(
            "enable_stamped_cmd_vel", False, "Send TwistStamped, as bases expect from Kilted on."
        )
        self._home = robots[name].home
        self._pilot = Pilot(self.scenario, robots[name], speed)
        self._seen = NOTHING
        self._heard: dict[str, float] = {}  # when each sensor last spoke
        self._stuck_since: float | None = None
        self._sent = STOP
        self._server = NavigationServer(self, "", self._pilot)
        self._wheels = self.create_publisher(TwistStamped if self._stamped else Twist, "cmd_vel", 1)
        self.create_subscription(Odometry, "odom", self._on_odometry, SENSOR)
        self.create_subscription(LaserScan, "scan", self._on_scan, SENSOR)
        self.create_timer(_PERIOD, self._control)

    def health(self) -> Iterable[Health]:
        if silent := self._silent_sensors():
            remedy = f"check that the base publishes {' and '.join(silent)} in this namespace"
            return [Health(WARN, f"stopped: no {' or '.join(silent)}", remedy=remedy)]
        activity = "driving" if self._pilot.goal else "idle"
        return [Health(OK, activity if "scan" in self._heard else f"{activity}, with no lidar")]

    def adopt(self, scenario: Scenario) -> None:
        super().adopt(scenario)
        self._pilot.use_map(scenario.site_map)

    def wind_down(self) -> bool:
        was_idle = self._pilot.goal is None
        self._server.abort()
        self._send(STOP)
        # A base that misses this one message drives on, and nobody is left to repeat it.
        self._wheels.wait_for_all_acked(Duration(seconds=_LAST_WORD))
        return was_idle  # one more spin sends the result

    def _on_odometry(self, message: Odometry) -> None:
        pose = pose_from(message.pose.pose)
        if not all(map(math.isfinite, pose)):
            return
        if message.header.frame_id != self.map_frame:  # it counts from home, facing along x
            pose = pose._replace(x=pose.x + self._home.x, y=pose.y + self._home.y)
        self._pilot.pose = pose
        self._heard["odom"] = self.now

    def _on_scan(self, scan: LaserScan) -> None:
        ranges, pose = np.array(scan.ranges, float), self._pilot.pose
        ranges[ranges == -np.inf] = scan.range_min  # too close to measure, by REP 117
        angles = pose.yaw + scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        hit = (ranges >= scan.range_min) & (ranges > 0) & (ranges < scan.range_max)
        hit &= np.isfinite(angles)
        rays = np.c_[np.cos(angles[hit]), np.sin(angles[hit])]
        self._seen = pose.position + ranges[hit, None] * rays
        self._heard["scan"] = self.now

    def _silent_sensors(self) -> list[str]:
        """Odometry is needed; a lidar is needed once it has been heard."""
        now, heard = self.now, {"odom": -math.inf} | self._heard
        return [sensor for sensor, when in heard.items() if abs(now - when) > _STALE]

    def _control(self) -> None:
        now = self.now
        if self._pilot.goal and self._silent_sensors():
            self._send(STOP)
            self._stuck_since = now if self._stuck_since is None else self._stuck_since
            if now - self._stuck_since > _LOST:
                self._pilot.stop(Fault.POSE_LOST)
        else:
            self._stuck_since = None
            self._send(self._pilot.steer(now, self._seen))
        self._server.update(now, located="odom" in self._heard)

    def _send(self, command: Command) -> None:
        if command == self._sent == STOP:  # an idle navigator leaves the base to a joystick
            return
        self._sent = command
        twist = Twist()
        twist.linear.x, twist.angular.z = command
        if self._stamped:
            stamped = TwistStamped(header=self.header(), twist=twist)
            stamped.header.frame_id = "base_link"
            self._wheels.publish(stamped)
        else:
            self._wheels.publish(twist)


def _own_name(namespace: str, robots: Collection[str]) -> str:
    if names := [name for name in robots if namespace.endswith(f"/{name}")]:
        return max(names, key=len)  # `fleet/r1` before `r1`
    last = namespace.rpartition("/")[2]
    hint = suggestion(last, robots)
    raise InputError(f"the namespace must end in a robot's name, not {quote(last)}; {hint}")


def main() -> None:
    run_node(Navigator)


if __name__ == "__main__":
    main()
