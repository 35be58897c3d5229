"""The `dispatcher` node: drives the robots, and says which tables are safe at each moment."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace
from std_srvs.srv import Trigger

from rnp_ros.fleet.actions import Action, CancelGoal, InstallTables, Probe, Record, SendGoal
from rnp_ros.fleet.dispatcher import Dispatcher, DispatcherMemory
from rnp_ros.fleet.orders import FleetStatus, Mode, Phase
from rnp_ros.fleet.routing import Installation
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.msg import FleetState, InstallState, RelayPlan, RoutingTables
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.ros.common.conversions import fleet_to_msg, plan_from_msg, tables_to_msg
from rnp_ros.ros.common.robot_link import RobotLink, RobotTopics
from rnp_ros.ros.common.runtime import LATCHED, OK, WARN, Health, run_node
from rnp_ros.ros.common.storage import StatefulNode
from rnp_ros.ros.common.topics import StateFeed, follow_map
from rnp_ros.srv import Enrol
from rnp_ros.storage.journal import append_entry

_TICK = 0.2  # seconds
_INCIDENT_WARNING = 60.0  # seconds for which an incident keeps its warning up


class DispatcherNode(StatefulNode):
    def __init__(self) -> None:
        super().__init__("dispatcher")
        self._state = self.state_file(DispatcherMemory)
        self._core = Dispatcher(self.scenario, self.settings(DispatchTuning), self._state.load())
        self.setting("require_approval", False, "Hold each plan for `~/approve`.", live=True)
        self._topics = RobotTopics(
            self.setting("robot_namespace", "", "Namespace above the robots'; empty for ours."),
            self.setting("pose_topic", "amcl_pose", "Each robot's PoseWithCovarianceStamped."),
        )
        self._links: dict[str, RobotLink] = {}
        self._link_robots()
        self._incidents: deque[tuple[float, str]] = deque(maxlen=20)
        self._reported: FleetStatus | None = None
        self._reported_at = 0.0

        self._fleet = self.create_publisher(FleetState, "fleet_state", LATCHED)
        self._tables = self.create_publisher(RoutingTables, "routing_tables", LATCHED)
        self._feed = StateFeed(self, self._core.estimator)
        follow_map(self, self._on_map)
        self.create_subscription(RelayPlan, "relay_plan", self._on_plan, LATCHED)
        self.create_subscription(InstallState, "install_state", self._on_install, LATCHED)
        self._serve("pause", lambda: self._set_mode(Mode.PAUSED))
        self._serve("resume", lambda: self._set_mode(Mode.RUNNING))
        self._serve("recall", lambda: self._set_mode(Mode.RECALLED))
        self._serve("approve", lambda: f"plan {self._core.approve()} is approved")
        self.create_service(Enrol, "~/enrol", self._on_enrol)
        self._timer = self.create_timer(_TICK, self._tick)

    def health(self) -> Iterator[Health]:
        fleet = self._core.status(self.now)
        absent = self._core.routing.tables.keys() | self._core.estimator.estimate.dead
        cut_off = [sensor.id for sensor in self.scenario.sensors if sensor.id not in absent]
        message = (
            f"{fleet.mode.value}; plan {fleet.plan} is {'' if fleet.settled else 'not '}settled"
        )
        if fleet.awaiting_approval:
            message += f"; plan {fleet.awaiting_approval} waits for approval"
        if cut_off:
            message += f"; {len(cut_off)} sensors have no route"
        calm = fleet.mode is Mode.RUNNING and not cut_off and not fleet.awaiting_approval
        values = {"without a route": ", ".join(cut_off), "barred sites": len(fleet.barred_sites)}
        yield Health(OK if calm else WARN, message, values)
        for robot in fleet.robots:
            site = f" site {robot.site.id}" if robot.phase is Phase.HOLDING and robot.site else ""
            message = robot.phase.value + site + (f" ({robot.note})" if robot.note else "")
            yield Health(OK if robot.available else WARN, message, subject=robot.name)
        at, last = self._incidents[-1] if self._incidents else (0.0, "")
        history = {f"{k + 1}. at {t:.0f} s": text for k, (t, text) in enumerate(self._incidents)}
        recent = last and self.now - at < _INCIDENT_WARNING
        yield Health(
            WARN if recent else OK, last if recent else "none lately", history, "incidents"
        )
        yield self._feed.health()
        yield from super().health()

    def wind_down(self) -> bool:
        self._timer.cancel()
        for link in self._links.values():
            link.refresh()
        self._carry_out(self._core.halt(self.now))
        return all(link.is_quiet for link in self._links.values())

    def _tick(self) -> None:
        if not self.now:  # no simulated time yet
            return
        self._core.require_approval = self.get_parameter("require_approval").value
        for link in self._links.values():
            link.refresh()
        self._carry_out(self._core.tick(self.now))
        self._link_robots()
        fleet = self._core.status(self.now)
        if _gist(fleet) != _gist(self._reported) or not 0 <= self.now - self._reported_at < 1.0:
            self._reported, self._reported_at = fleet, self.now
            self._fleet.publish(fleet_to_msg(fleet, self.header()))

    def _carry_out(self, actions: Iterable[Action]) -> None:
        actions = list(actions)
        if not all(isinstance(action, Probe) for action in actions):
            self.keep(self._state, self._core.memory())  # first, so that a crash forgets no goal
        for action in actions:
            match action:
                case SendGoal(robot, goal_id, position):
                    self._links[robot].send_goal(goal_id, position)
                case CancelGoal(robot, goal_id):
                    self._links[robot].cancel(goal_id)
                case Probe(robot):
                    self._links[robot].probe()
                case InstallTables():
                    addresses = self._core.roster.addresses()
                    self._tables.publish(tables_to_msg(action, addresses, self.header()))
                case Record():
                    self._record(action)

    def _record(self, record: Record) -> None:
        if record.is_incident:
            self._incidents.append((self.now, record.reason))
            self.get_logger().warning(record.reason)
        else:
            self.get_logger().info(f"{record.event}: {record.reason}")
        with self.writing():
            path = self.state_folder / "log.jsonl"
            append_entry(path, self.now, record.event, record.reason, record.details)

    def _link_robots(self) -> None:
        members = self._core.roster.members
        for name in [
            name for name, link in self._links.items() if members.get(name) is not link.member
        ]:
            self._links.pop(name).close()
        for name in members.keys() - self._links.keys():
            self._links[name] = RobotLink(self, members[name], self._topics)

    def _on_plan(self, message: RelayPlan) -> None:
        try:
            self._core.propose(plan_from_msg(message))
        except InputError as error:
            self._record(Record("fault", f"refused plan {message.number}: {error}"))
        self._tick()

    def _on_install(self, state: InstallState) -> None:
        hops = frozenset(state.hops_in_use)
        self._core.routing.observe(Installation(state.revision, tuple(state.unconfirmed), hops))

    def _on_map(self, scenario: Scenario) -> None:
        self._core.scenario = scenario

    def _set_mode(self, mode: Mode) -> str:
        self._core.set_mode(mode)
        return f"the fleet is {mode.value}"

    def _serve(self, name: str, act: Callable[[], str]) -> None:
        self.create_service(Trigger, f"~/{name}", lambda _, response: self._answer(act, response))

    def _on_enrol(self, request: Enrol.Request, response: Enrol.Response) -> Enrol.Response:
        def enrol() -> str:
            if request.leave:
                self._core.roster.leave(request.name)
                return f"{request.name} will hand over, go home and leave"
            _check_robot_name(request.name)
            self._core.roster.join(request.name, request.address or None)
            self._link_robots()
            return f"{request.name} has joined"

        return self._answer(enrol, response)

    def _answer(self, act: Callable[[], str], response: Trigger.Response) -> Trigger.Response:
        try:
            response.message, response.success = act(), True
        except InputError as error:
            response.message, response.success = str(error), False
        self._tick()
        return response


def _gist(fleet: FleetStatus | None) -> object:
    """What is worth a message at once; positions can wait for the next second."""
    if fleet is None:
        return None
    robots = [(robot.name, robot.phase, robot.available, robot.site) for robot in fleet.robots]
    return (
        fleet.mode,
        fleet.plan,
        fleet.awaiting_approval,
        fleet.settled,
        robots,
        len(fleet.barred_sites),
    )


def _check_robot_name(name: str) -> None:
    try:
        validate_namespace(f"/{name}" if name else "")
    except InvalidNamespaceException:
        raise InputError(f"{name!r} cannot be a ROS namespace") from None


def main() -> None:
    run_node(DispatcherNode)


if __name__ == "__main__":
    main()
