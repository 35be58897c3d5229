"""Which robots are in the fleet, and which robots and sites are suspended."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from rnp_ros.fleet.actions import Action, Record
from rnp_ros.fleet.nav2_errors import Blame
from rnp_ros.fleet.plan_and_status import position_of
from rnp_ros.fleet.robot import FleetRobot, RobotMemory
from rnp_ros.fleet.robot_states import State
from rnp_ros.fleet.suspension import SITE_SUSPENSIONS, SiteSuspensions, Suspension
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.addresses import MAX_ADDRESS, radio_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.scenario import Scenario

_RELAY_GRACE = 45.0  # seconds for the monitor to hear a relay that has just arrived
_AT_REST = 3.0  # seconds


@dataclass(frozen=True)
class FleetMemory:
    """What a restarted dispatcher must know of the fleet."""

    robots: tuple[RobotMemory, ...] = ()
    departed: frozenset[str] = frozenset()  # robots that were told to leave, and have
    site_suspensions: Mapping[Point, Suspension] = field(default_factory=dict)


class Fleet:
    """The scenario's robots, less those that left, and those that the operator enrolled."""

    def __init__(
        self, scenario: Scenario, tuning: DispatchTuning, memory: FleetMemory, out: list[Action]
    ) -> None:
        self._tuning, self._out = tuning, out
        self.robots = {saved.name: FleetRobot(saved, tuning, out) for saved in memory.robots}
        self.dismissed: dict[str, FleetRobot] = {}  # no longer ours, but with goals to cancel
        self.sites = SiteSuspensions(memory.site_suspensions)
        self._departed = set(memory.departed)
        # By robot: the last site that it found no path to, if it has not driven since.
        self._unreached: dict[str, Point] = {}
        self.adopt(scenario)

    def __iter__(self) -> Iterator[FleetRobot]:
        return iter(self.robots.values())

    @property
    def linked(self) -> dict[str, FleetRobot]:
        """Every robot that we must be able to talk to."""
        return self.dismissed | self.robots

    def memory(self) -> FleetMemory:
        robots = tuple(robot.memory() for robot in self.linked.values())
        return FleetMemory(robots, frozenset(self._departed), dict(self.sites.by_position))

    def addresses(self) -> dict[str, int]:
        """The radio address of every mote, the robots' relays included."""
        return self._addresses | {robot.name: robot.address for robot in self}

    def adopt(self, scenario: Scenario) -> None:
        """Let the scenario overrule what was known of the robots."""
        self._listed = {robot.name: robot for robot in scenario.robots}
        self._addresses = radio_addresses(scenario)
        self._departed &= self._listed.keys()
        for robot in [robot for robot in self if robot.name not in self._listed]:
            if robot.enrolled is False:
                self._dismiss(robot, "the scenario no longer lists it")
            elif robot.name in self._addresses or robot.address in self._addresses.values():
                self._dismiss(robot, "the scenario has given its name or its address to another")
            elif robot.enrolled is None:
                robot.enrolled = True
                robot.hold("the scenario does not list it, and it may never have joined")
        for name, listed in self._listed.items():
            if name not in self._departed:
                robot = self.robots.get(name) or self._admit(name)
                if robot.is_home and robot.home != listed.home:
                    robot.stop()
                robot.address, robot.home = self._addresses[name], listed.home
                robot.enrolled = False

    def join(self, name: str, address: int | None) -> None:
        """Enrol a robot. Raises `InputError` if its name or its relay's address is taken."""
        if name in self.robots:
            self.robots[name].leaving = False
            return
        listed, addresses = self._listed.get(name), self.addresses()
        if listed is None and name in addresses:
            raise InputError(f"{name!r} is the id of a mote")
        if listed is not None and address not in (None, addresses[name]):
            raise InputError(f"the scenario gives {name!r} the address {addresses[name]}")
        address = addresses.get(name, address)
        if address is None or address > MAX_ADDRESS:
            raise InputError(f"{name!r} needs the radio address of its relay, 1 to {MAX_ADDRESS}")
        for owner, taken in addresses.items():
            if taken == address and owner != name:
                raise InputError(f"the address {address} belongs to {owner!r}")
        robot = self._admit(name)
        robot.address, robot.enrolled = address, listed is None
        robot.home = listed.home if listed else None
        self._departed.discard(name)
        self._record("robot", name, "joined")

    def leave(self, name: str) -> None:
        """Have a robot hand over, go home and be forgotten."""
        self._named(name).leaving = True
        self._record("robot", name, "is leaving")

    def release(self, name: str) -> None:
        """Let a held, refused or suspended robot be sent out again."""
        self._named(name).release()
        self._record("operator", name, "is released")

    def release_sites(self) -> None:
        self.sites.by_position.clear()
        self._out.append(Record("operator", "every site is open again"))

    def lift_robot_suspensions(self) -> None:
        for robot in self:
            robot.suspension = Suspension()

    def resume_suspensions(self, now: float) -> None:
        """Call once, as soon as the time is known."""
        for robot in self:
            robot.suspension = robot.suspension.resumed(now)
        saved = self.sites.by_position
        self.sites = SiteSuspensions({at: past.resumed(now) for at, past in saved.items()})

    def suspended_sites(self, now: float) -> tuple[Point, ...]:
        """Sites that robots failed to reach, and where a robot stands that will not move."""
        obstacles = (r.position for r in self if r.position and _is_obstacle(r, now))
        return (*self.sites.positions(now), *obstacles)

    def watch(self, dead_relays: frozenset[str], now: float) -> None:
        """Bring every robot up to `now`, and act on what has gone wrong. It sends no goal."""
        for robot in list(self):
            robot.watch(now)
            if robot.trip and robot.trip.got_going:
                self._unreached.pop(robot.name, None)
            if robot.state is State.FAILED:
                self._blame(robot, now)
            elif robot.relay_position:
                self.sites.reached(robot.relay_position)
                if robot.name in dead_relays and now - robot.arrived_at > _RELAY_GRACE:
                    self._suspend_robot(robot, "its relay is not heard", now)
            if not robot.present:
                robot.stop()
            if robot.leaving and _is_out_of_the_way(robot, now):
                if robot.name in self._listed:
                    self._departed.add(robot.name)
                self._dismiss(robot, "")

    def cancel_abandoned_goals(self, now: float) -> None:
        self.dismissed = {name: r for name, r in self.dismissed.items() if r.open_goals}
        for robot in self.linked.values():
            robot.cancel_abandoned_goals(now)

    def _named(self, name: str) -> FleetRobot:
        if name not in self.robots:
            raise InputError(f"no robot is called {name!r}; there are {', '.join(self.robots)}")
        return self.robots[name]

    def _admit(self, name: str) -> FleetRobot:
        earlier = self.dismissed.pop(name, None)
        memory = RobotMemory(name, 0, None, open_goals=earlier.open_goals if earlier else ())
        self.robots[name] = FleetRobot(memory, self._tuning, self._out)
        return self.robots[name]

    def _dismiss(self, robot: FleetRobot, reason: str) -> None:
        robot.stop()
        robot.enrolled = False  # so that a restart dismisses it again
        self.dismissed[robot.name] = self.robots.pop(robot.name)
        self._record("robot", robot.name, f"left: {reason}" if reason else "left")

    def _blame(self, robot: FleetRobot, now: float) -> None:
        """Suspend the site or the robot, so that a broken robot uses up no good site."""
        assert robot.trip and robot.destination
        (cause, blame), site = robot.trip.verdict, robot.destination.site
        robot.stop()
        if site is None or blame is Blame.ROBOT:
            self._suspend_robot(robot, cause, now)
        elif blame is Blame.PATH and (earlier := self._unreached.pop(robot.name, None)):
            # It got nowhere twice. Where another robot could try, the sites get a second opinion.
            self._suspend_robot(robot, cause, now)
            if not any(not other.unavailable(now) for other in self):
                self._suspend_site(site, robot, cause, now)
            elif self.sites.retract(earlier, robot.name):
                self._record("robot", robot.name, "can reach no site, so the last is open again")
        else:
            self._suspend_site(site, robot, cause, now)
            if blame is Blame.PATH:
                self._unreached[robot.name] = position_of(site)

    def _suspend_site(self, site: Node, robot: FleetRobot, cause: str, now: float) -> None:
        past = self.sites.suspend(position_of(site), cause, robot.name, self._tuning.bar_time, now)
        closed = past.count > SITE_SUSPENSIONS
        spell = "closed until `rnp release --sites`"
        spell = spell if closed else f"suspended for {past.length:.0f} s"
        details = {"robot": robot.name, "site": site.id}
        self._out.append(Record("fault", f"site {site.id} is {spell}: {cause}", details))

    def _suspend_robot(self, robot: FleetRobot, cause: str, now: float) -> None:
        robot.stop()
        robot.suspension = robot.suspension.renewed(cause, self._tuning.bar_time, now)
        spell = f"is suspended for {robot.suspension.length:.0f} s"
        self._record("fault", robot.name, f"{spell}: {cause}")

    def _record(self, event: str, robot: str, what: str) -> None:
        self._out.append(Record(event, f"{robot} {what}", {"robot": robot}))


def _is_out_of_the_way(robot: FleetRobot, now: float) -> bool:
    """One that is stuck on the floor stays listed, so that no other is sent to where it stands."""
    if robot.is_home or not (robot.present and robot.position and robot.home):
        return True
    if robot.rival or robot.state is State.HELD:  # someone else has it, and will move it
        return True
    return bool(robot.cannot_drive(now)) and robot.is_at(robot.home)


def _is_obstacle(robot: FleetRobot, now: float) -> bool:
    # Not while someone else drives it, or each metre would call for a new plan.
    stranded = robot.cannot_drive(now) and now - robot.moved_at > _AT_REST
    return bool(stranded or (robot.unavailable(now) and robot.is_home))
