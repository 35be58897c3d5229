"""Make before break: when a robot that is relaying may leave."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from rnp_ros.fleet.actions import Action, Record
from rnp_ros.fleet.member import Aim, Member, Purpose
from rnp_ros.fleet.routing import Routing
from rnp_ros.fleet.topology import Topology
from rnp_ros.fleet.tuning import DispatchTuning


@dataclass(frozen=True)
class Prospects:
    """What the network needs, and whether waiting could help it."""

    topology: Topology
    relays: frozenset[str]  # every robot at a station
    needed: frozenset[str]  # the sensors that will be served afterwards, so are worth a wait
    relief_coming: bool
    find_stand_in: Callable[[Member, frozenset[str]], bool]


@dataclass
class _Drain:
    deadline: float
    revision: int | None = None  # of the first tables that avoid the relay


class Handover:
    """A leaving relay is first released, then drained of routes, and only then free to go."""

    def __init__(self, tuning: DispatchTuning, out: list[Action]) -> None:
        self._tuning, self._out = tuning, out
        self._drains: dict[str, _Drain] = {}
        self._bridges: dict[str, float] = {}  # since when each has waited

    @property
    def draining(self) -> frozenset[str]:
        return frozenset(self._drains)

    def note(self, robot: str) -> str:
        if robot in self._drains:
            return "waiting for routes to avoid it"
        return "the only bridge; waiting for relief" if robot in self._bridges else ""

    def release(
        self, leavers: Sequence[Member], aims: Mapping[str, Aim], ahead: Prospects, now: float
    ) -> None:
        """Release the leavers that the network can spare, and break a deadlock among the rest."""
        names = {member.name for member in leavers}
        self._drains = {name: drain for name, drain in self._drains.items() if name in names}
        waited, self._bridges = self._bridges, {}
        for member in leavers:
            if member.name in self._drains:
                continue
            since = waited.get(member.name, now)
            cut = self._cut_by(member, ahead)
            if member.aim and member.aim.purpose is Purpose.STANDBY and aims[member.name].site:
                self._begin_drain(member, frozenset(), now)  # one step, and its links go with it
            elif not cut & ahead.needed or now - since >= self._tuning.handover_timeout:
                self._begin_drain(member, cut, now)
            else:
                self._bridges[member.name] = since

        relieving = any(aims[name].site for name in self._drains)
        if self._bridges and not (ahead.relief_coming or relieving):
            bridges = [member for member in leavers if member.name in self._bridges]
            # A bridge bound for a site goes first, since it may relieve the others from there.
            first = min(bridges, key=lambda m: (not aims[m.name].site, len(self._cut_by(m, ahead))))
            if not ahead.find_stand_in(first, ahead.relays - self.draining):
                del self._bridges[first.name]
                self._begin_drain(first, self._cut_by(first, ahead), now)

    def may_leave(self, member: Member, routing: Routing, now: float) -> bool:
        """Call after the tables have been brought up to date with `draining`."""
        drain = self._drains.get(member.name)
        if drain is None:
            return False
        drain.revision = drain.revision or routing.revision
        if not routing.avoids(member.address, drain.revision):
            if now < drain.deadline:
                return False
            reason = f"{member.name} leaves, though not every mote confirmed a route round it"
            self._out.append(Record("fault", reason, {"robot": member.name}))
        del self._drains[member.name]
        return True

    def _cut_by(self, member: Member, ahead: Prospects) -> frozenset[str]:
        relays = ahead.relays - self.draining
        return ahead.topology.connected(relays) - ahead.topology.connected(relays - {member.name})

    def _begin_drain(self, member: Member, cut: frozenset[str], now: float) -> None:
        self._drains[member.name] = _Drain(now + self._tuning.drain_timeout)
        if cut:
            reason = f"{member.name} leaves with no relief, cutting off {len(cut)} sensors"
            self._out.append(Record("gap", reason, {"robot": member.name, "sensors": sorted(cut)}))
