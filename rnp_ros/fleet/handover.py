"""Make before break: when a robot that is relaying may leave."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rnp_ros.fleet.actions import Action, Record
from rnp_ros.fleet.destinations import Destination, Purpose
from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.robot import FleetRobot
from rnp_ros.fleet.routing import TableKeeper
from rnp_ros.fleet.short_moves import ShortMove, short_move, topology_during
from rnp_ros.fleet.topology import Topology
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Scenario


@dataclass(frozen=True)
class NetworkNeeds:
    """What the network needs, and whether waiting could help it."""

    scenario: Scenario
    estimate: Estimate
    topology: Topology
    standing: Mapping[str, Point]  # every robot that stands as a relay
    assigned: Mapping[str, Point] | None  # where robots will stand; None if a new plan is coming
    needed: frozenset[str]  # the sensors that will be served afterwards, so are worth a wait
    relief_coming: bool

    def during(self, moves: Mapping[str, ShortMove]) -> Topology:
        return topology_during(self.scenario, self.estimate, self.standing, moves)

    def can_be_relieved(self, bridge: str, sensors: frozenset[str]) -> bool:
        """Whether any of a bridge's sensors will get another way, once the others are in place."""
        if self.assigned is None:
            return True
        later = {**self.standing, **self.assigned}
        topology = topology_during(self.scenario, self.estimate, later, {})
        return bool(sensors & topology.connected(later.keys() - {bridge}))


class _Bridge(NamedTuple):
    """A leaver that waits, since it is some sensors' only way."""

    since: float
    can_be_relieved: bool


@dataclass
class _Drain:
    deadline: float
    revision: int | None = None  # of the first tables that avoid the relay


class Handover:
    """A leaving relay is first released, then drained of routes, and only then free to go.

    One that makes a short move is drained only of the routes that would not last the way.
    """

    def __init__(self, tuning: DispatchTuning, out: list[Action]) -> None:
        self._tuning, self._out = tuning, out
        self._drains: dict[str, _Drain] = {}
        self._bridges: dict[str, _Bridge] = {}
        self._under_way: set[str] = set()  # left one site, and not yet at the next
        self.moves: dict[str, ShortMove] = {}

    @property
    def draining(self) -> frozenset[str]:
        """The relays that wait for the routes to leave them."""
        return frozenset(self._drains)

    def note(self, robot: str) -> str:
        """What this robot is waiting for, or an empty string."""
        if robot in self._drains:
            return "waiting for routes to avoid it"
        return "the only bridge; waiting for relief" if robot in self._bridges else ""

    def release(
        self,
        leavers: Sequence[FleetRobot],
        destinations: Mapping[str, Destination],
        network: NetworkNeeds,
        find_stand_in: Callable[[FleetRobot, frozenset[str]], bool],
        radio_range: float | None,
        now: float,
    ) -> None:
        """Release the leavers that the network can spare, and break a deadlock among the rest."""
        names = {robot.name for robot in leavers}
        self._drains = {name: drain for name, drain in self._drains.items() if name in names}
        earlier, self._bridges = self._bridges, {}
        for robot in leavers:
            if robot.name in self._drains:
                continue
            bridge, wanted = earlier.get(robot.name), destinations[robot.name]
            cut = self._cut_by(robot, network)
            move = short_move(robot.relay_position, wanted, radio_range)
            if move and cut and not bridge:  # looking ahead is dear, so it is done only once
                during = network.during({**self.moves, robot.name: move})
                cut -= during.connected(self._relays(network))
            waited = now - bridge.since if bridge else 0.0
            if robot.destination and robot.destination.purpose is Purpose.STANDBY and wanted.site:
                self._begin_drain(robot, frozenset(), now)  # one step, and its links go with it
            elif not cut & network.needed or waited >= self._tuning.handover_timeout:
                self._begin_drain(robot, cut, now)
            else:
                self._bridges[robot.name] = bridge or _Bridge(
                    now, not wanted.site or network.can_be_relieved(robot.name, cut)
                )

        relieving = network.relief_coming or any(destinations[name].site for name in self._drains)
        stuck = {name for name, b in self._bridges.items() if not (relieving and b.can_be_relieved)}
        if stuck:
            # A bridge bound for a site goes first, since it may relieve the others from there.
            first = min(
                (robot for robot in leavers if robot.name in stuck),
                key=lambda r: (not destinations[r.name].site, len(self._cut_by(r, network))),
            )
            if not find_stand_in(first, self._relays(network)):
                del self._bridges[first.name]
                self._begin_drain(first, self._cut_by(first, network), now)

    def follow_moves(
        self,
        robots: Iterable[FleetRobot],
        destinations: Mapping[str, Destination],
        radio_range: float | None,
    ) -> None:
        """Bring `moves` up to date with the robots' poses. Call after `release`."""
        earlier, self.moves = self.moves, {}
        for robot in robots:
            if robot.name in self._drains:
                move = short_move(robot.relay_position, destinations[robot.name], radio_range)
            elif robot.name in self._under_way and robot.trip and not robot.trip.failures:
                move = short_move(robot.position, robot.destination, radio_range)
            else:
                self._under_way.discard(robot.name)
                continue
            if move:
                last = earlier.get(robot.name)
                self.moves[robot.name] = last if last and last.still_covers(move) else move

    def may_leave(self, robot: FleetRobot, routing: TableKeeper, now: float) -> bool:
        """Call after the tables have been brought up to date with `draining`."""
        if not robot.relay_position:
            return True
        drain = self._drains.get(robot.name)
        if drain is None:
            return False
        drain.revision = drain.revision or routing.revision
        is_short = robot.name in self.moves
        if not (routing.confirmed if is_short else routing.avoids(robot.address, drain.revision)):
            if now < drain.deadline:
                return False
            reason = f"{robot.name} leaves, though not every mote confirmed a route round it"
            self._out.append(Record("fault", reason, {"robot": robot.name}))
        del self._drains[robot.name]
        self._under_way.add(robot.name)
        return True

    def _relays(self, network: NetworkNeeds) -> frozenset[str]:
        return frozenset(network.standing) - self.draining

    def _cut_by(self, robot: FleetRobot, network: NetworkNeeds) -> frozenset[str]:
        relays, connected = self._relays(network), network.topology.connected
        return connected(relays) - connected(relays - {robot.name})

    def _begin_drain(self, robot: FleetRobot, cut: frozenset[str], now: float) -> None:
        self._drains[robot.name] = _Drain(now + self._tuning.drain_timeout)
        if cut:
            reason = f"{robot.name} is the only way for {len(cut)} of the sensors, and has to move"
            self._out.append(Record("gap", reason, {"robot": robot.name, "sensors": sorted(cut)}))
