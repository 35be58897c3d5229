"""Who is in the fleet, and which robots and sites are barred."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from rnp_ros.fleet.actions import Action, Record
from rnp_ros.fleet.errand import Step
from rnp_ros.fleet.member import Bar, Member, MemberMemory
from rnp_ros.fleet.orders import is_barred, place_of
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.addresses import MAX_ADDRESS, radio_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Scenario

_RELAY_GRACE = 45.0  # seconds for the monitor to hear a relay that has just arrived


@dataclass(frozen=True)
class RosterMemory:
    members: tuple[MemberMemory, ...] = ()
    departed: frozenset[str] = frozenset()  # robots that were told to leave, and have
    site_bars: Mapping[Point, Bar] = field(default_factory=dict)


class Roster:
    def __init__(
        self, scenario: Scenario, tuning: DispatchTuning, memory: RosterMemory, out: list[Action]
    ) -> None:
        self._tuning, self._out = tuning, out
        self._listed = {robot.name: robot for robot in scenario.robots}
        self._addresses = radio_addresses(scenario)
        self._departed = set(memory.departed)
        self._site_bars = dict(memory.site_bars)
        self._suspects: set[str] = set()  # robots whose last errand failed at a site
        known = {member.name: member for member in memory.members}
        for name, robot in self._listed.items():
            if name not in self._departed:  # the scenario may have been edited since
                saved = known.get(name, MemberMemory(name, 0, None))
                known[name] = replace(saved, address=self._addresses[name], home=robot.home)
        self.members = {name: Member(saved, tuning, out) for name, saved in known.items()}

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members.values())

    def memory(self) -> RosterMemory:
        members = tuple(member.memory() for member in self)
        return RosterMemory(members, frozenset(self._departed), dict(self._site_bars))

    def addresses(self) -> dict[str, int]:
        return self._addresses | {member.name: member.address for member in self}

    def join(self, name: str, address: int | None) -> None:
        if name in self.members:
            self.members[name].leaving = False
            return
        robot, addresses = self._listed.get(name), self.addresses()
        if robot is None and name in addresses:
            raise InputError(f"{name!r} is the id of a mote")
        if robot is not None and address not in (None, addresses[name]):
            raise InputError(f"the scenario gives {name!r} the address {addresses[name]}")
        address = addresses.get(name, address)
        if address is None or address > MAX_ADDRESS:
            raise InputError(f"{name!r} needs the radio address of its relay, 1 to {MAX_ADDRESS}")
        for owner, taken in addresses.items():
            if taken == address and owner != name:
                raise InputError(f"the address {address} belongs to {owner!r}")
        memory = MemberMemory(name, address, robot.home if robot else None)
        self.members[name] = Member(memory, self._tuning, self._out)
        self._departed.discard(name)
        self._out.append(Record("robot", f"{name} joined", {"robot": name}))

    def leave(self, name: str) -> None:
        if name not in self.members:
            raise InputError(f"no robot is called {name!r}; there are {', '.join(self.members)}")
        self.members[name].leaving = True
        self._out.append(Record("robot", f"{name} is leaving", {"robot": name}))

    def pardon_robots(self) -> None:
        for member in self:
            member.bar = Bar()

    def barred_sites(self, now: float) -> tuple[Point, ...]:
        """Sites that robots failed to reach, and places where one stands that will not move."""
        failed = [site for site, bar in self._site_bars.items() if bar.holds(now)]
        return (*failed, *(m.position for m in self if m.position and _is_obstacle(m, now)))

    def watch(self, dead_relays: frozenset[str], now: float) -> None:
        """Bring every robot up to `now`, and act on what has gone wrong."""
        for member in list(self):
            member.watch(now)
            member.drive(now)
            if member.errand and member.errand.step is Step.FAILED:
                self._blame(member, member.errand.trouble, member.errand.site_suspected, now)
            elif member.station:
                self._suspects.discard(member.name)
                if member.name in dead_relays and now - member.arrived_at > _RELAY_GRACE:
                    self._bar_robot(member, "its relay is not heard", now)
            if not member.present:
                member.stop()
            if member.leaving and _is_out_of_the_way(member, now):
                self._depart(member)

    def _depart(self, member: Member) -> None:
        if member.open_goals and member.present and member.has_server:
            return  # not before its goals are cancelled
        del self.members[member.name]
        self._departed.add(member.name)
        self._out.append(Record("robot", f"{member.name} left", {"robot": member.name}))

    def _blame(self, member: Member, trouble: str, site_suspected: bool, now: float) -> None:
        """A failure at one site is put down to the site; at two running, to the robot as well."""
        site = member.aim.site if member.aim and site_suspected else None
        if site is None or member.name in self._suspects:
            self._bar_robot(member, trouble, now)
        if site is not None:
            self._suspects.add(member.name)
            place = place_of(site)
            earlier = [bar for at, bar in self._site_bars.items() if is_barred(place, [at])]
            last = max(earlier, key=lambda bar: bar.length, default=Bar())
            bar = self._site_bars[place] = last.renewed(trouble, self._tuning.bar_time, now)
            reason = f"site {site.id} is barred for {bar.length:.0f} s: {trouble}"
            self._out.append(Record("fault", reason, {"robot": member.name, "site": site.id}))
        member.stop()

    def _bar_robot(self, member: Member, trouble: str, now: float) -> None:
        member.stop()
        member.bar = member.bar.renewed(trouble, self._tuning.bar_time, now)
        reason = f"{member.name} is barred for {member.bar.length:.0f} s: {trouble}"
        self._out.append(Record("fault", reason, {"robot": member.name}))


def _is_out_of_the_way(member: Member, now: float) -> bool:
    """One that is stuck on the floor stays listed, so that no other is sent to where it stands."""
    if member.is_home or not (member.present and member.position and member.home):
        return True
    return bool(member.cannot_drive(now)) and member.is_at(member.home)


def _is_obstacle(member: Member, now: float) -> bool:
    return bool(member.cannot_drive(now) or (member.unavailable(now) and member.is_home))
