"""Bring the robots and the routes to the plan, without dropping the network on the way.

Events change what is known; `tick` compares that with what is wanted and returns the actions
that narrow the difference. It does not rely on how things came to be, so it recovers from
faults and from its own restart in the same way as it follows a new plan.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from rnp_ros.fleet.actions import Action, Record
from rnp_ros.fleet.aims import Floor
from rnp_ros.fleet.estimate import Estimate, Estimator
from rnp_ros.fleet.handover import Handover, Prospects
from rnp_ros.fleet.member import HOME, Aim, Member, Purpose
from rnp_ros.fleet.orders import (
    FleetPlan,
    FleetStatus,
    Mode,
    Phase,
    RobotStatus,
    is_barred,
    place_of,
)
from rnp_ros.fleet.roster import Roster, RosterMemory
from rnp_ros.fleet.routing import Routing
from rnp_ros.fleet.spots import trip_length
from rnp_ros.fleet.topology import Topology
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.plan import Tables
from rnp_ros.network.scenario import Scenario


@dataclass(frozen=True)
class DispatcherMemory:
    mode: Mode = Mode.RUNNING
    plan: FleetPlan = field(default_factory=FleetPlan)
    roster: RosterMemory = field(default_factory=RosterMemory)
    conditions: Estimate = field(default_factory=Estimate)
    revision: int = 0
    tables: Tables = field(default_factory=dict)


class Dispatcher:
    def __init__(
        self, scenario: Scenario, tuning: DispatchTuning, memory: DispatcherMemory | None = None
    ) -> None:
        memory = memory or DispatcherMemory()
        self.scenario, self._tuning = scenario, tuning
        self._out: list[Action] = []
        self.estimator = Estimator(scenario, memory.conditions)
        self.roster = Roster(scenario, tuning, memory.roster, self._out)
        self.routing = Routing(memory.revision, memory.tables, self._out)
        self._handover = Handover(tuning, self._out)
        self.mode, self.plan = memory.mode, memory.plan
        self.require_approval = False
        self._proposal: FleetPlan | None = None
        self._started_at: float | None = None
        self._starting = True
        self._unmet: dict[str, Aim] = {}  # aims that robots have yet to set out for

    def memory(self) -> DispatcherMemory:
        return DispatcherMemory(
            self.mode,
            self.plan,
            self.roster.memory(),
            self.estimator.estimate,
            self.routing.revision,
            self.routing.tables,
        )

    def propose(self, plan: FleetPlan) -> None:
        """Take a plan from the planner. It replaces one that still waits for approval."""
        if plan.number <= (self._proposal or self.plan).number:
            return
        self._proposal = plan
        details = {
            "plan": plan.number,
            "predicted_delivery": plan.predicted_delivery,
            "sites": {robot: place_of(site)._asdict() for robot, site in plan.posts.items()},
            "unserved": list(plan.unserved),
        }
        self._out.append(Record("plan", plan.reason, details))

    def approve(self) -> int:
        if self._proposal is None:
            raise InputError("no plan waits for approval")
        self.plan, self._proposal = self._proposal, None
        self._out.append(Record("operator", f"plan {self.plan.number} approved"))
        return self.plan.number

    def set_mode(self, mode: Mode) -> None:
        self.mode = mode
        if mode is Mode.RECALLED:
            self.roster.pardon_robots()  # every robot gets its chance to come home
        self._out.append(Record("operator", f"the fleet is {mode.value}"))

    def halt(self, now: float) -> list[Action]:
        """Cancel every goal, as the process ends. The mode stays, for the next one to resume."""
        for member in self.roster:
            if member.errand:
                member.stop()
            member.cancel_strays(now)
        return self._flush()

    def tick(self, now: float) -> list[Action]:
        if self._proposal and not self.require_approval:
            self.plan, self._proposal = self._proposal, None
        if self._still_starting(now):
            for member in self.roster:
                member.watch(now)
                if self.mode is Mode.PAUSED:
                    member.cancel_strays(now)
            return self._flush()

        self.roster.watch(self.estimator.dead_relays, now)
        posts = self._open_posts(now)
        members = self.roster.members.values()
        floor = Floor(self.scenario, members, posts, self._tuning.arrival_tolerance)
        self._unmet = self._unmet_aims(floor, posts, now)
        self._reroute(posts, now)
        for member in self.roster:
            aim = self._unmet.get(member.name)
            if aim and (not member.station or self._handover.may_leave(member, self.routing, now)):
                self._set_out(member, aim, floor, now)
            member.cancel_strays(now)
        return self._flush()

    def status(self, now: float) -> FleetStatus:
        busy = self._starting or self._unmet or any(member.errand for member in self.roster)
        followed = self.mode is not Mode.RUNNING or self._open_posts(now) == self.plan.posts
        return FleetStatus(
            Mode.STARTING if self._starting else self.mode,
            self.plan.number,
            self._proposal.number if self._proposal else 0,
            not busy and followed and not self._proposal and self.routing.confirmed,
            tuple(self._robot_status(member, now) for member in self.roster),
            self.roster.barred_sites(now),
        )

    def _still_starting(self, now: float) -> bool:
        """Wait for the robots to show themselves, lest a restart take them all for lost."""
        if self._starting:
            self._started_at = now if self._started_at is None else self._started_at
            all_seen = all(m.present and m.position and m.has_server for m in self.roster)
            self._starting = not all_seen and now - self._started_at < self._tuning.answer_timeout
        return self._starting

    def _open_posts(self, now: float) -> dict[str, Node]:
        """The plan's posts that can still be filled as planned."""
        if self.mode is Mode.RECALLED:
            return {}
        barred, members = self.roster.barred_sites(now), self.roster.members

        def is_open(member: Member, place: Point) -> bool:
            there = member.station == place or member.is_at(place)
            return not member.unavailable(now) and (there or not is_barred(place, barred))

        return {
            robot: site
            for robot, site in self.plan.posts.items()
            if robot in members and is_open(members[robot], place_of(site))
        }

    def _unmet_aims(self, floor: Floor, posts: Mapping[str, Node], now: float) -> dict[str, Aim]:
        unmet = {}
        for member in self.roster:
            aim = self._aim(member, floor, posts, now)
            if member.errand and aim != member.aim:
                member.stop()
            if member.is_home and floor.blocks_a_post(member) and aim:
                member.stop()  # it has to find another place near home
            if aim is None or aim == member.aim:
                continue
            if aim.site and aim.purpose is Purpose.POST and member.is_at(place_of(aim.site)):
                member.settle(aim, place_of(aim.site), now)
            else:
                unmet[member.name] = aim
        return unmet

    def _aim(
        self, member: Member, floor: Floor, posts: Mapping[str, Node], now: float
    ) -> Aim | None:
        """None means that it should stay where it is."""
        if self.mode is Mode.PAUSED or member.cannot_drive(now):
            return None
        if self.mode is Mode.RECALLED or member.unavailable(now):
            return HOME
        if member.name in posts:
            return floor.aim_for_post(member)
        awaits_new_plan = member.name in self.plan.posts
        return HOME if not awaits_new_plan and floor.should_go_home(member) else None

    def _reroute(self, posts: Mapping[str, Node], now: float) -> None:
        stations = {member.name: member.station for member in self.roster if member.station}
        topology = self.routing.survey(self.scenario, self.estimator.estimate, stations)
        leavers = [m for m in self.roster if m.station and m.name in self._unmet]
        running = self.mode is Mode.RUNNING
        under_way = any(
            (member.errand and member.aim != HOME)
            or (not member.station and self._unmet.get(member.name, HOME) != HOME)
            for member in self.roster
        )
        ahead = Prospects(
            topology,
            frozenset(stations),
            needed=frozenset(r.sender for r in self.plan.routes if running and leavers),
            relief_coming=under_way or posts != self.plan.posts,  # the latter brings a new plan
            find_stand_in=lambda bridge, relays: self._swap(bridge, topology, relays, now),
        )
        self._handover.release(leavers, self._unmet, ahead, now)
        relays = frozenset(stations) - self._handover.draining
        posted = frozenset(
            robot
            for robot, site in self.plan.posts.items()
            if robot in relays and stations[robot] == site.position
        )
        self.routing.update(self.plan, relays, posted)

    def _swap(self, bridge: Member, topology: Topology, relays: frozenset[str], now: float) -> bool:
        """Give a bridge's new post to the nearest free robot, so that the bridge can stay."""
        site = self.plan.posts.get(bridge.name)
        if site is None or bridge.unavailable(now):
            return False
        trips = {
            member.name: trip_length(self.scenario, member.position, place_of(site))
            for member in self.roster
            if member.position
            and member.name not in self.plan.posts
            and not member.unavailable(now)
            and topology.connected(relays - {member.name}) == topology.connected(relays)
        }
        spare = min(trips, key=trips.__getitem__, default=None)
        if spare is None or math.isinf(trips[spare]):
            return False
        self.plan = self.plan.renamed({bridge.name: spare})
        reason = f"{spare} takes site {site.id} in place of {bridge.name}, the only bridge"
        self._out.append(Record("robot", reason, {"robot": spare, "site": site.id}))
        return True

    def _set_out(self, member: Member, aim: Aim, floor: Floor, now: float) -> None:
        assert member.position is not None
        spot = floor.spot_for(member, aim)
        if spot is None:
            member.stop()
            return
        if member.is_at(spot) and not floor.blocks_a_post(member):
            member.settle(aim, spot, now)
        else:
            length = trip_length(self.scenario, member.position, spot)
            # Nav2 may know a way that our map does not; let it try, with the usual deadlines.
            length = length if math.isfinite(length) else member.position.ground_distance(spot)
            member.send(aim, spot, length, now)
        del self._unmet[member.name]

    def _robot_status(self, member: Member, now: float) -> RobotStatus:
        parked = member.aim.site if member.aim and member.aim.purpose is Purpose.POST else None
        site = self.plan.posts.get(member.name, parked)
        if not member.present:
            phase = Phase.ABSENT
        elif member.errand:
            phase = Phase.RETURNING if member.aim == HOME else Phase.MOVING
        elif member.name in self._unmet or (member.station and not parked):
            phase = Phase.WAITING
        else:
            holding = parked is not None and parked == self.plan.posts.get(member.name)
            phase = Phase.HOLDING if holding else Phase.IDLE
        trouble = member.errand.trouble if member.errand else ""
        unavailable = member.unavailable(now)
        note = "; ".join(filter(None, (unavailable, self._handover.note(member.name), trouble)))
        return RobotStatus(
            member.name, member.address, phase, not unavailable, note, member.position, site
        )

    def _flush(self) -> list[Action]:
        actions = self._out.copy()
        self._out.clear()
        return actions
