"""Simulated robots, each behind Nav2's own action and topics."""

import math
from collections.abc import Iterable

from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState

from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import quote, suggestion
from rnp_ros.ros.common.health import OK, Health
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode, run_node
from rnp_ros.ros.simulation.navigation_server import Nav2Limits, NavigationServer, pose_message
from rnp_ros.sim.robots.ideal import IdealRobot

_STEP = 0.2  # seconds
_IDLE_PERIOD = 2.0  # seconds between the messages of a robot that stands still
_UNMEASURED = ("voltage", "temperature", "current", "charge", "capacity", "design_capacity")


class SimRobots(ScenarioNode):
    """All the scenario's robots, or those that the parameter `robots` names."""

    def __init__(self) -> None:
        super().__init__("sim_robots")
        self._speed = self.setting("speed", 0.8, "Metres a second.", 0.01, 20)
        self._battery_range = self.setting("battery_range", 10000.0, "Metres on a full battery.", 1)
        self._limits = Nav2Limits(
            self.setting("activation_delay", 0.0, "Seconds for which a new robot is inactive."),
            self.setting("costmap_size", 0.0, "Side of a rolling costmap in metres; 0 for none."),
        )
        self._chosen = self.list_setting("robots", "Robots to simulate; empty for all.")
        robots = [robot.name for robot in self.scenario.robots]
        for name in self._chosen:
            if name not in robots:
                hint = suggestion(name, robots)
                raise InputError(
                    f"the parameter 'robots' has the unknown name {quote(name)}; {hint}"
                )
        self._robots: dict[str, _SimulatedRobot] = {}
        self._failed: set[str] = set()
        self._add_robots()
        self._start = 0.0 if self.is_simulated else self.now
        self._stepped = self.now
        self.create_timer(_STEP, self._step)
        self._step()

    def health(self) -> Iterable[Health]:
        driving = sum(robot.model.goal is not None for robot in self._robots.values())
        return [Health(OK, f"{len(self._robots)} robots, {driving} driving")]

    def adopt(self, scenario: Scenario) -> None:
        """New robots appear at their homes. Those no longer listed stay, as real ones do."""
        super().adopt(scenario)
        for robot in self._robots.values():
            robot.model.use_map(self.scenario.site_map)
        self._add_robots()

    def _add_robots(self) -> None:
        for robot in self.scenario.robots:
            name = robot.name
            is_new = name not in self._robots and name not in self._failed
            if is_new and (name in self._chosen or not self._chosen):
                model = IdealRobot(self.scenario, robot, self._speed, self._battery_range)
                self._robots[name] = _SimulatedRobot(self, name, model, self._limits)

    def _step(self) -> None:
        now = self.now
        for event in self.scenario.events:
            if event.fail_robot in self._robots and now - self._start >= event.at:
                self.get_logger().info(f"{event.fail_robot} fails")
                self._failed.add(event.fail_robot)
                self._robots.pop(event.fail_robot).fail()
        for robot in self._robots.values():
            robot.step(now, max(now - self._stepped, 0.0))
        self._stepped = now


class _SimulatedRobot:
    def __init__(
        self, node: ScenarioNode, name: str, model: IdealRobot, limits: Nav2Limits
    ) -> None:
        self.model = model
        self._node = node
        self._server = NavigationServer(node, f"{name}/", model, limits)
        self._server.update(node.now)  # its pose is there before the clock next ticks
        self._truth = node.create_publisher(Odometry, f"{name}/ground_truth", LATCHED)
        self._battery = node.create_publisher(BatteryState, f"{name}/battery_state", LATCHED)
        self._odometry = Odometry(child_frame_id="base_link")
        self._charge = BatteryState(present=True, **dict.fromkeys(_UNMEASURED, math.nan))
        self._reported = -math.inf

    def step(self, now: float, seconds: float) -> None:
        before = self.model.pose
        self.model.advance(seconds)
        is_due = abs(now - self._reported) >= _IDLE_PERIOD
        if is_due or self.model.pose != before:
            self._publish_truth()
        if is_due:
            self._reported = now
            self._publish_battery()
        self._server.update(now)

    def fail(self) -> None:
        self._server.vanish()
        self._node.destroy_publisher(self._truth)
        self._node.destroy_publisher(self._battery)

    def _publish_truth(self) -> None:
        self._odometry.header = self._node.header()
        self._odometry.pose.pose = pose_message(self.model.pose)
        self._odometry.twist.twist.linear.x = self.model.speed if self.model.goal else 0.0
        self._truth.publish(self._odometry)

    def _publish_battery(self) -> None:
        state = self._charge
        state.header.stamp = self._odometry.header.stamp
        state.percentage = self.model.charge
        if not self.model.docked:
            state.power_supply_status = BatteryState.POWER_SUPPLY_STATUS_DISCHARGING
        elif self.model.charge < 1:
            state.power_supply_status = BatteryState.POWER_SUPPLY_STATUS_CHARGING
        else:
            state.power_supply_status = BatteryState.POWER_SUPPLY_STATUS_FULL
        self._battery.publish(state)


def main() -> None:
    run_node(SimRobots)


if __name__ == "__main__":
    main()
