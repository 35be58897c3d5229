"""The `dispatcher` node: drives the robots, and says which tables are safe at each moment."""

import socket
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.exceptions import InvalidNamespaceException
from rclpy.parameter import Parameter
from rclpy.validate_namespace import validate_namespace
from std_srvs.srv import Trigger

from rnp_ros.fleet.actions import Action, CancelGoal, InstallTables, Probe, Record, SendGoal
from rnp_ros.fleet.dispatcher import DispatcherMemory
from rnp_ros.fleet.plan_and_status import FleetStatus, Mode
from rnp_ros.fleet.routing import Installation
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.msg import FleetState, InstallState, RelayPlan, RoutingTables
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.ros.common.conversions import fleet_to_msg, plan_from_msg, tables_to_msg
from rnp_ros.ros.common.fleet_health import fleet_health, incident_health
from rnp_ros.ros.common.health import Health
from rnp_ros.ros.common.maps import follow_map
from rnp_ros.ros.common.robot_feeds import RobotTopics
from rnp_ros.ros.common.robot_link import RobotLink
from rnp_ros.ros.common.runtime import LATCHED, run_node
from rnp_ros.ros.common.state_feed import StateFeed
from rnp_ros.ros.common.storage import StatefulNode
from rnp_ros.srv import ApprovePlan, Enrol, ReleaseRobot
from rnp_ros.storage.dispatcher_state import restore_dispatcher
from rnp_ros.storage.journal import append_entry

_TICK = 0.2  # seconds
_REPORT_PERIOD = 1.0  # seconds
_SAVE_PERIOD = 5.0  # seconds; for what changes with no action, and to retry a disk that failed
_INCIDENTS_KEPT = 20


class DispatcherNode(StatefulNode):
    """Carries out the actions of `fleet.dispatcher.Dispatcher`, and takes the operator's orders."""

    def __init__(self) -> None:
        super().__init__("dispatcher")
        self._file = self.state_file(DispatcherMemory)
        tuning = self.settings(DispatchTuning)
        self._core = restore_dispatcher(
            self._file, self.scenario, tuning, is_folder_by_name=self.is_folder_by_name
        )
        self._declare_approval()
        self._topics = self.settings(RobotTopics)
        self._links: dict[str, RobotLink] = {}
        self._link_robots()
        self._incidents: deque[tuple[float, str]] = deque(maxlen=_INCIDENTS_KEPT)
        self._reported: FleetStatus | None = None
        self._reported_at = 0.0

        self._fleet = self.create_publisher(FleetState, "fleet_state", LATCHED)
        self._tables = self.create_publisher(RoutingTables, "routing_tables", LATCHED)
        self._feed = StateFeed(self, self._core.estimator)
        follow_map(self, self._core.adopt)
        self.create_subscription(RelayPlan, "relay_plan", self._on_plan, LATCHED)
        self.create_subscription(RelayPlan, "interim_routes", self._on_interim, LATCHED)
        self.create_subscription(InstallState, "install_state", self._on_install, LATCHED)
        self._take_order("pause", lambda: self._set_mode(Mode.PAUSED))
        self._take_order("resume", lambda: self._set_mode(Mode.RUNNING))
        self._take_order("recall", lambda: self._set_mode(Mode.RECALLED))
        self._take_order("approve", self._approve)
        self._take_order("approve_plan", self._approve, ApprovePlan)
        self._take_order("release", self._release, ReleaseRobot)
        self._take_order("release_sites", self._release_sites)
        self._take_order("enrol", self._enrol, Enrol)
        self._timer = self.create_timer(_TICK, self._tick)
        self.create_timer(_SAVE_PERIOD, self._save)

    def adopt(self, scenario: Scenario) -> None:
        super().adopt(scenario)
        self._core.adopt(scenario)
        self._link_robots()
        self._record(Record("operator", "the scenario is reloaded"))

    def health(self) -> Iterator[Health]:
        yield from fleet_health(self._core, self.now)
        yield incident_health(self._incidents, self.now)
        yield self._feed.health()
        yield from super().health()

    def wind_down(self) -> bool:
        self._timer.cancel()
        for link in self._links.values():
            link.refresh()
        self._carry_out(self._core.halt(self.now))
        return all(link.is_quiet for link in self._links.values())

    def _tick(self) -> None:
        if not self.now or self._timer.is_canceled():  # no simulated time yet, or stopping
            return
        for link in self._links.values():
            link.refresh()
        self._carry_out(self._core.tick(self.now))
        self._link_robots()
        fleet = self._core.status(self.now)
        if _gist(fleet) != _gist(self._reported) or self.now - self._reported_at >= _REPORT_PERIOD:
            self._reported, self._reported_at = fleet, self.now
            self._fleet.publish(fleet_to_msg(fleet, self.header()))

    def _save(self) -> str:
        return self.keep(self._file, self._core.memory())

    def _carry_out(self, actions: Iterable[Action]) -> None:
        actions = list(actions)
        if not all(isinstance(action, Probe) for action in actions):
            self._save()  # first, so that a crash forgets no goal
        for action in actions:
            match action:
                case SendGoal(robot, goal_id, position):
                    self._links[robot].send_goal(goal_id, position)
                case CancelGoal(robot, goal_id):
                    self._links[robot].cancel(goal_id)
                case Probe(robot):
                    self._links[robot].probe()
                case InstallTables():
                    addresses = self._core.fleet.addresses()
                    self._tables.publish(tables_to_msg(action, addresses, self.header()))
                case Record():
                    self._record(action)

    def _record(self, record: Record) -> None:
        if record.is_incident:
            self._incidents.append((self.now, record.reason))
            self.get_logger().warning(record.reason)
        else:
            self.get_logger().info(f"{record.event}: {record.reason}")
        path = self.state_folder / "log.jsonl"
        with self.writing(path.name):
            append_entry(path, self.now, record.event, record.reason, record.details)

    def _link_robots(self) -> None:
        robots = self._core.fleet.linked
        for name, link in list(self._links.items()):
            if robots.get(name) is not link.robot or link.topics != self._topics_of(name):
                self._links.pop(name).close()
        deployment = f"{socket.gethostname()}:{self.state_folder.resolve()}"
        for name in robots.keys() - self._links.keys():
            self._links[name] = RobotLink(self, robots[name], self._topics_of(name), deployment)

    def _topics_of(self, name: str) -> RobotTopics:
        listed = (self._topics.of(robot) for robot in self.scenario.robots if robot.name == name)
        return next(listed, self._topics)

    def _on_plan(self, message: RelayPlan) -> None:
        try:
            self._core.propose(plan_from_msg(message))
        except InputError as error:
            self._record(Record("fault", f"refused plan {message.number}: {error}"))
        self._tick()

    def _on_interim(self, message: RelayPlan) -> None:
        with suppress(InputError):  # the dispatcher has routes of its own
            self._core.routing.interim = plan_from_msg(message)

    def _on_install(self, state: InstallState) -> None:
        hops = frozenset(state.hops_in_use)
        self._core.routing.observe(Installation(state.revision, tuple(state.unconfirmed), hops))

    # The operator's orders.

    def _take_order(self, name: str, act: Callable[..., str], kind: Any = Trigger) -> None:
        def obey(**fields: Any) -> str:
            answer = act(**fields)
            self._tick()
            if not (trouble := self._save()):
                return answer
            if self._file.is_marked_outdated:
                return f"{answer}, but that is not saved ({trouble}); a restart pauses the fleet"
            return f"{answer}, but that will not outlive a restart ({trouble})"

        self.serve(name, obey, kind)

    def _declare_approval(self) -> None:
        authority, name = self._core.authority, "require_approval"
        required = self.setting(name, False, "Hold each plan for `~/approve`.", live=True)
        authority.started_with_approval = required
        self.set_parameters([Parameter(name, value=authority.require_approval)])

        def on_set(parameters: list[Parameter]) -> SetParametersResult:
            for parameter in parameters:
                if parameter.name == name:
                    authority.set_require_approval(parameter.value)
                    self._save()
            return SetParametersResult(successful=True)

        self.add_on_set_parameters_callback(on_set)

    def _set_mode(self, mode: Mode) -> str:
        self._core.set_mode(mode)
        return f"the fleet is {mode.value}"

    def _approve(self, plan: int | None = None) -> str:
        return f"plan {self._core.authority.approve(plan)} is approved"

    def _release(self, name: str) -> str:
        self._core.fleet.release(name)
        return f"{name} may be sent out again"

    def _release_sites(self) -> str:
        self._core.fleet.release_sites()
        return "every site is open again"

    def _enrol(self, name: str, leave: bool, address: int) -> str:
        if leave:
            self._core.fleet.leave(name)
            return f"{name} will hand over, go home and leave"
        _check_robot_name(name)
        self._core.fleet.join(name, address or None)
        self._link_robots()
        return f"{name} has joined"


def _gist(fleet: FleetStatus | None) -> object:
    """What is worth a message at once; positions can wait for the next second."""
    if fleet is None:
        return None
    robots = [(robot.name, robot.phase, robot.available, robot.site) for robot in fleet.robots]
    plans = fleet.plan, fleet.awaiting_approval
    return fleet.mode, plans, fleet.settled, robots, len(fleet.suspended_sites)


def _check_robot_name(name: str) -> None:
    try:
        validate_namespace(f"/{name}" if name else "")
    except InvalidNamespaceException:
        raise InputError(f"{name!r} cannot be a ROS namespace") from None


def main() -> None:
    run_node(DispatcherNode)


if __name__ == "__main__":
    main()
