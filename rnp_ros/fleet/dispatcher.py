"""Bring the robots and the routes to the plan, without dropping the network on the way.

Events change what is known; `tick` compares that with what is wanted and returns the actions
that narrow the difference. It does not rely on how things came to be, so it recovers from
faults and from its own restart in the same way as it follows a new plan.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from rnp_ros.fleet.actions import Action, Record
from rnp_ros.fleet.authority import Authority
from rnp_ros.fleet.destinations import HOME, Destination, Purpose
from rnp_ros.fleet.estimate import Estimate, Estimator
from rnp_ros.fleet.fleet import Fleet, FleetMemory
from rnp_ros.fleet.floor_space import is_kept_out, is_lawful_site, trip_length, waypoint
from rnp_ros.fleet.handover import Handover, NetworkNeeds
from rnp_ros.fleet.parking import Parking
from rnp_ros.fleet.plan_and_status import (
    FleetPlan,
    FleetStatus,
    Mode,
    Phase,
    RobotStatus,
    is_suspended,
    position_of,
)
from rnp_ros.fleet.robot import FleetRobot
from rnp_ros.fleet.robot_states import State
from rnp_ros.fleet.routing import TableKeeper
from rnp_ros.fleet.topology import Topology
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.plan import Tables
from rnp_ros.network.scenario import Scenario

_TIME_TO_PLAN = 5.0  # seconds; a robot that can drive again may be wanted, and not sent home
_LEG_SHRINK = 0.8  # after each failed attempt, so that a blocked waypoint is not tried again


@dataclass(frozen=True)
class DispatcherMemory:
    """What a restarted dispatcher must know. A file that lacks the first three is damaged."""

    mode: Mode
    plan: FleetPlan
    fleet: FleetMemory
    estimate: Estimate = field(default_factory=Estimate)
    revision: int = 0
    tables: Tables = field(default_factory=dict)
    proposal: FleetPlan | None = None
    pause_reason: str = ""
    require_approval: bool = False  # as the operator set it at run time

    def __post_init__(self) -> None:
        if self.mode is Mode.STARTING or min(self.revision, self.plan.number) < 0:
            raise ValueError("no dispatcher saves such a mode or number")


class Dispatcher:
    """The core of the node of this name."""

    def __init__(
        self, scenario: Scenario, tuning: DispatchTuning, memory: DispatcherMemory | None = None
    ) -> None:
        memory = memory or DispatcherMemory(Mode.RUNNING, FleetPlan(), FleetMemory())
        self.scenario, self._tuning = scenario, tuning
        self._out: list[Action] = []
        self.authority = Authority(self._out, memory.mode, memory.plan, memory.proposal)
        self.authority.pause_reason = memory.pause_reason
        self.authority.operator_requires_approval = memory.require_approval
        self.estimator = Estimator(scenario, memory.estimate)
        self.fleet = Fleet(scenario, tuning, memory.fleet, self._out)
        self.routing = TableKeeper(memory.revision, memory.tables, self._out)
        self._handover = Handover(tuning, self._out)
        self._started_at: float | None = None
        self._starting = True
        self._unmet: dict[str, Destination] = {}  # those that robots have yet to set out for
        self._lawful: dict[Node, bool] = {}

    @property
    def mode(self) -> Mode:
        return self.authority.mode

    @property
    def plan(self) -> FleetPlan:
        return self.authority.plan

    def memory(self) -> DispatcherMemory:
        """What to save, for a restart."""
        return DispatcherMemory(
            self.mode,
            self.plan,
            self.fleet.memory(),
            self.estimator.estimate,
            self.routing.revision,
            self.routing.tables,
            self.authority.proposal,
            self.authority.pause_reason,
            self.authority.operator_requires_approval,
        )

    def adopt(self, scenario: Scenario) -> None:
        """Work from an edited scenario, or a new map. Trips that are still lawful go on."""
        self.scenario, self._lawful = scenario, {}
        self.estimator.adopt(scenario)
        self.fleet.adopt(scenario)
        self.routing.publish_again()  # addresses may have changed

    def propose(self, plan: FleetPlan) -> None:
        """Take a plan. It comes into force at the next tick, unless it needs approval."""
        self.authority.propose(plan)

    def set_mode(self, mode: Mode, reason: str = "") -> None:
        """Pause, resume or recall. A `reason` marks a pause that the operator did not ask for."""
        self.authority.set_mode(mode, reason)
        if mode is Mode.RECALLED:
            self.fleet.lift_robot_suspensions()  # every robot gets its chance to come home

    def halt(self, now: float) -> list[Action]:
        """Cancel every goal, as the process ends. The mode stays, for the next one to resume."""
        for robot in self.fleet:
            if robot.trip:
                robot.stop()
        self.fleet.cancel_abandoned_goals(now)
        return self._flush()

    def tick(self, now: float) -> list[Action]:
        """Return what to do now. Call it several times a second."""
        self.authority.pass_unless_held()
        if self._still_starting(now):
            for robot in self.fleet:
                robot.watch(now)
            if self.mode is Mode.PAUSED:
                self.fleet.cancel_abandoned_goals(now)
            return self._flush()

        self.fleet.watch(self.estimator.dead_relays, now)
        assignments = self._open_assignments(now)
        robots = self.fleet.robots.values()
        parking = Parking(self.scenario, robots, assignments, self._tuning.arrival_tolerance)
        self._unmet = self._unmet_destinations(parking, assignments, now)
        self._reroute(assignments, now)
        for robot in self.fleet:
            if robot.name in self._unmet and self._handover.may_leave(robot, self.routing, now):
                self._set_out(robot, parking, now)
            if robot.state is State.READY and robot.claimed and not robot.not_ready:
                self._go(robot, parking, now)
        self.fleet.cancel_abandoned_goals(now)
        return self._flush()

    def status(self, now: float) -> FleetStatus:
        """The fleet as the planner and the operator see it."""
        proposal = self.authority.proposal
        busy = self._starting or self._unmet or any(robot.trip for robot in self.fleet)
        followed = (
            self.mode is not Mode.RUNNING or self._open_assignments(now) == self.plan.assignments
        )
        return FleetStatus(
            Mode.STARTING if self._starting else self.mode,
            self.plan.number,
            proposal.number if proposal else 0,
            not busy and followed and not proposal and self.routing.confirmed,
            tuple(self._robot_status(robot, now) for robot in self.fleet),
            self.fleet.suspended_sites(now),
        )

    def _still_starting(self, now: float) -> bool:
        """Wait for the robots to show themselves, lest a restart take them all for lost."""
        if self._started_at is None:
            self._started_at = now
            self.fleet.resume_suspensions(now)
        if self._starting:
            all_seen = all(r.present and r.position and not r.nav2_trouble for r in self.fleet)
            self._starting = not all_seen and now - self._started_at < self._tuning.answer_timeout
        return self._starting

    def _is_lawful(self, site: Node) -> bool:
        if site not in self._lawful:
            self._lawful[site] = is_lawful_site(self.scenario, site)
            if not self._lawful[site]:
                reason = f"no robot is sent to site {site.id}, which the scenario does not allow"
                self._out.append(Record("fault", reason, {"site": site.id}))
        return self._lawful[site]

    def _open_assignments(self, now: float) -> dict[str, Node]:
        """Those of the plan that can still be carried out."""
        if self.mode is Mode.RECALLED:
            return {}
        suspended, robots = self.fleet.suspended_sites(now), self.fleet.robots

        def is_open(robot: FleetRobot, position: Point) -> bool:
            there = robot.relay_position == position or robot.is_at(position)
            return not robot.unavailable(now) and (there or not is_suspended(position, suspended))

        return {
            name: site
            for name, site in self.plan.assignments.items()
            if name in robots and self._is_lawful(site) and is_open(robots[name], position_of(site))
        }

    def _unmet_destinations(
        self, parking: Parking, assignments: Mapping[str, Node], now: float
    ) -> dict[str, Destination]:
        """Stop every trip that is no longer wanted, and say who should set out for where."""
        unmet = {}
        for robot in self.fleet:
            wanted = self._destination(robot, parking, assignments, now)
            if robot.trip and (wanted != robot.destination or self._is_bound_for_keep_out(robot)):
                robot.stop()
            if robot.is_home and parking.blocks_a_site(robot) and wanted:
                robot.stop()  # it has to find another place near home
            if wanted is None or wanted == robot.destination:
                continue
            site = wanted.site if wanted.purpose is Purpose.HOLD else None
            if site and robot.is_at(position_of(site)):
                robot.settle(wanted, position_of(site), now)
            else:
                unmet[robot.name] = wanted
        return unmet

    def _destination(
        self, robot: FleetRobot, parking: Parking, assignments: Mapping[str, Node], now: float
    ) -> Destination | None:
        """None means that it should stay where it is."""
        if robot.cannot_drive(now):
            return None
        if self.mode is Mode.PAUSED:  # one that happens to stand at its site may as well relay
            site = assignments.get(robot.name)
            there = site is not None and not robot.trip and robot.is_at(position_of(site))
            return Destination(Purpose.HOLD, site) if there else None
        if self.mode is Mode.RECALLED or robot.unavailable(now):
            return HOME
        if robot.name in assignments:
            return parking.destination_for(robot)
        awaits_new_plan = robot.name in self.plan.assignments
        awaits_new_plan |= now - robot.stranded_at < _TIME_TO_PLAN
        return HOME if not awaits_new_plan and parking.should_go_home(robot) else None

    def _is_bound_for_keep_out(self, robot: FleetRobot) -> bool:
        points = robot.target, robot.trip.goal if robot.trip and robot.trip.goal_id else None
        return any(point and is_kept_out(self.scenario, point) for point in points)

    def _reroute(self, assignments: Mapping[str, Node], now: float) -> None:
        standing = {r.name: r.relay_position for r in self.fleet if r.relay_position}
        estimate = self.estimator.estimate
        topology = self.routing.survey(self.scenario, estimate, standing, self._handover.moves)
        leavers = [robot for robot in self.fleet if robot.name in standing.keys() & self._unmet]
        running = self.mode is Mode.RUNNING
        under_way = any(
            (robot.trip and robot.destination != HOME)
            or (not robot.relay_position and self._unmet.get(robot.name, HOME) != HOME)
            for robot in self.fleet
        )
        plan_coming = assignments != self.plan.assignments
        network = NetworkNeeds(
            self.scenario,
            estimate,
            topology,
            standing,
            None if plan_coming else {name: position_of(s) for name, s in assignments.items()},
            needed=frozenset(r.sender for r in self.plan.routes if running and leavers),
            relief_coming=under_way or plan_coming,
        )
        # Where the scenario's radio is wrong, nobody knows which links last the way. And a relay
        # measures a new site promptly only if it has been without a table.
        learnt = self.estimator.learnt
        short = None if learnt and learnt.refutes_scenario else self.scenario.radio.range
        swap = partial(self._swap, topology, now)
        self._handover.release(leavers, self._unmet, network, swap, short, now)
        self._handover.follow_moves(self.fleet, self._unmet, short)
        moves = self._handover.moves
        self.routing.survey(self.scenario, estimate, standing, moves)
        relays = (frozenset(standing) - self._handover.draining).union(moves)
        in_place = frozenset(
            name
            for name, site in self.plan.assignments.items()
            if name in moves or (name in relays and standing[name] == site.position)
        )
        self.routing.update(self.plan, relays, in_place)

    def _swap(
        self, topology: Topology, now: float, bridge: FleetRobot, relays: frozenset[str]
    ) -> bool:
        """Give a bridge's new site to the nearest free robot, so that the bridge can stay."""
        site = self.plan.assignments.get(bridge.name)
        # An approval is of who goes where, so it does not cover a stand-in.
        if site is None or bridge.unavailable(now) or self.authority.require_approval:
            return False
        trips = {
            robot.name: trip_length(self.scenario, robot.position, position_of(site))
            for robot in self.fleet
            if robot.position
            and robot.name not in self.plan.assignments
            and not robot.unavailable(now)
            and topology.connected(relays - {robot.name}) == topology.connected(relays)
        }
        spare = min(trips, key=trips.__getitem__, default=None)
        if spare is None or math.isinf(trips[spare]):
            return False
        self.authority.plan = self.plan.renamed({bridge.name: spare})
        reason = f"{spare} takes site {site.id} in place of {bridge.name}, the only bridge"
        self._out.append(Record("robot", reason, {"robot": spare, "site": site.id}))
        return True

    def _set_out(self, robot: FleetRobot, parking: Parking, now: float) -> None:
        destination = self._unmet[robot.name]
        target = parking.target_for(robot, destination)
        if target is None:
            robot.stop()
            return
        if robot.is_at(target) and not parking.blocks_a_site(robot):
            robot.settle(destination, target, now)
        else:
            robot.set_out(destination, target, now)
        del self._unmet[robot.name]

    def _go(self, robot: FleetRobot, parking: Parking, now: float) -> None:
        """The only place from which a goal is sent."""
        assert robot.position and robot.target and robot.trip
        leg = robot.longest_leg * _LEG_SHRINK**robot.trip.attempts
        goal = waypoint(self.scenario, robot.position, robot.target, leg, parking.taken(robot))
        length = trip_length(self.scenario, robot.position, goal)
        # Nav2 may know a way that our map does not; let it try, with the usual deadlines.
        robot.go(goal, length if length < math.inf else robot.position.ground_distance(goal), now)

    def _robot_status(self, robot: FleetRobot, now: float) -> RobotStatus:
        destination, assigned = robot.destination, self.plan.assignments.get(robot.name)
        parked = destination.site if destination and destination.purpose is Purpose.HOLD else None
        if not robot.present:
            phase = Phase.ABSENT
        elif robot.trip and robot.state is not State.READY:
            phase = Phase.RETURNING if destination == HOME else Phase.MOVING
        elif robot.trip or robot.name in self._unmet or (robot.relay_position and not parked):
            phase = Phase.WAITING
        else:
            phase = Phase.HOLDING if parked and parked == assigned else Phase.IDLE
        unavailable = robot.unavailable(now)
        trouble = robot.trip.failures[-1].cause if robot.trip and robot.trip.failures else ""
        notes = unavailable or robot.not_ready, self._handover.note(robot.name), trouble
        site = assigned or parked
        return RobotStatus(
            robot.name,
            robot.address,
            phase,
            not unavailable,
            "; ".join(filter(None, notes)),
            robot.position,
            site if site and self._is_lawful(site) else None,
        )

    def _flush(self) -> list[Action]:
        actions = self._out.copy()
        self._out.clear()
        return actions
