"""A mote's place in the control tree, and its hellos. firmware/ holds the same in C."""

from collections.abc import Callable
from operator import attrgetter

from rnp_ros.gateway import wire
from rnp_ros.gateway.neighbours import HOP_COST, Neighbour, Neighbours
from rnp_ros.gateway.next_hops import HopWatch, NextHops
from rnp_ros.gateway.wire import HOST, NO_ROUTE, ROUNDS, TICK_MS, ControlRoute
from rnp_ros.network.nodes import Role

_FIRST_HELLO_GAP_MS = 100
_STALE_TICKS = 6  # with no new round, after which the numbers may have wrapped
_HOST_TIMEOUT_TICKS = 3
_ROUND_JITTER_MS = 600
_ANNOUNCEMENTS = 4
_NOTICE_TICKS = 8  # for which a mote says that it will back off, before it does
_FIRST_SEARCH_TICKS, _SEARCH_TICKS = 10, 4  # for which a sleeping sensor listens for a parent
_SEARCH_PAUSE_TICKS = 40


class ControlTree:
    """`random` gives a whole number below its argument, and `serial` is the last hello's."""

    def __init__(
        self,
        address: int,
        role: Role,
        sleeps: bool,
        hops: NextHops,
        random: Callable[[int], int],
        serial: int,
        now: int,
    ) -> None:
        self.neighbours = Neighbours(address, sleeps)
        self.route = ControlRoute()
        self.parent_watch = HopWatch()
        self.calm = False  # as the host last said
        self.detours = False  # whether data can follow the tree from here to a base station
        self.search_ticks = _FIRST_SEARCH_TICKS * sleeps
        self.announcements, self.announce_at = 0, now  # statuses that the host is owed
        self.hello_at = now + random(5 * _FIRST_HELLO_GAP_MS)
        self._address, self._role, self._sleeps = address, role, sleeps
        self._hops, self._random = hops, random
        self._hello_serial = self._roll_call = serial
        self._hello_gap = _FIRST_HELLO_GAP_MS
        self._round, self._round_age = ROUNDS, _STALE_TICKS
        self._least_cost = NO_ROUTE  # that this mote has had in its round
        self._host_ticks = self._steady_ticks = self._search_pause = 0

    @property
    def has_route(self) -> bool:
        """Whether control messages have a way to the host."""
        return self.route.cost != NO_ROUTE

    @property
    def backed_off(self) -> bool:
        """Whether hellos and reports may grow rare."""
        return self._steady_ticks == _NOTICE_TICKS

    def fallback(self) -> int | None:
        """For a mote that may take no parent in this round, a neighbour that has a route."""
        if self.has_route or not self.calm or self._role is Role.BASE:
            return None
        best = min(filter(self._is_usable, self.neighbours.all()), key=_offer, default=None)
        return best.address if best else None

    def on_keepalive(self, keepalive: wire.Keepalive, now: int) -> None:
        """Be a root for a while."""
        self._host_ticks = _HOST_TIMEOUT_TICKS + 1
        self._roll_call = (self._roll_call + keepalive.roll_call) & 0xFF
        route = ControlRoute(self._address, self._roll_call, keepalive.round, 0, HOST)
        self._follow(route, now, calm=keepalive.calm, detours=True)

    def on_hello(self, sender: int, hello: wire.Hello, now: int) -> None:
        """Learn of a neighbour, and follow it if it is the better parent."""
        route, traits = self.route, hello.traits or wire.Traits()
        if self._sleeps and self.has_route and not self.search_ticks and sender != route.parent:
            return
        is_lost = hello.route.cost == NO_ROUTE
        # From any neighbour, since the parent may be the dead mote that ended the calm.
        if self.calm and not traits.calm and not is_lost and self._is_current(hello.route.round):
            self._set_calm(False, now)
        if not traits.sleeps:
            neighbour = self.neighbours.greeted(sender, hello, route, self._hops.addresses)
            if neighbour is None:
                return
            if sender == route.parent or _is_worth_switching(neighbour.offer, route.cost):
                self._choose_parent(now)
                return
        if is_lost and self.has_route:
            self._hello_soon(now, TICK_MS // 3)

    def tick(self, now: int, *, busy: bool) -> None:
        """Choose the parent anew, and move towards backing off or away from it."""
        if self.parent_watch.down:
            self.neighbours.refuse(self.route.parent)
        if not (self.calm and self.has_route):  # rounds are rare in a calm
            self._round_age = min(self._round_age + 1, _STALE_TICKS)
        self._choose_parent(now)
        if self._host_ticks:
            self._host_ticks -= 1
            if not self._host_ticks:
                self._follow(ControlRoute(), now)
        if self.calm and self.has_route and not busy:
            self._steady_ticks = min(self._steady_ticks + 1, _NOTICE_TICKS)
        elif self._steady_ticks:
            self._hurry(now, TICK_MS)
        if self._sleeps:
            self._search(now)

    def hello(self, now: int) -> wire.Hello | None:
        """The hello that falls due at `hello_at`. This is Trickle, with no suppression."""
        longest = TICK_MS * (wire.CALM_HELLO_TICKS if self.backed_off else 1)
        self._hello_gap = gap = min(2 * self._hello_gap, longest)
        self.hello_at = now + gap - gap // 8 + self._random(gap // 4)
        if self._sleeps and (self.has_route or not self.search_ticks):
            return None  # it only ever asks for a route, so nobody takes it for a parent
        self._hello_serial = (self._hello_serial + 1) & 0xFF
        mobile, slow = self._role is Role.RELAY, self._steady_ticks > 0
        placed = mobile and bool(self._hops.table)
        traits = wire.Traits(self.calm, slow, self.detours, self._sleeps, placed)
        qualities = self.neighbours.next_qualities()
        return wire.Hello(self._hello_serial, self.route, mobile, qualities, traits)

    def announced(self, now: int) -> None:
        """Note that the status which fell due at `announce_at` has gone."""
        gap = 8 * TICK_MS >> self.announcements
        self.announcements -= 1
        self.announce_at = now + gap + self._random(gap)

    def _choose_parent(self, now: int) -> None:
        if self._role is Role.BASE:
            return
        parent = self.neighbours.get(self.route.parent)
        if parent and not self._is_usable(parent):
            parent = None
        cost = parent.offer if parent else NO_ROUTE
        cheaper = [other for other in self.neighbours.all() if other.offer < cost]
        best = min(filter(self._is_safe, cheaper), key=_offer, default=None)
        if best and (not parent or _is_worth_switching(best.offer, cost)):
            parent = best
        if parent:
            route = parent.route._replace(cost=parent.offer, parent=parent.address)
            # Any base station hands data over, but other motes of protocol 1 would use a table.
            detours = parent.traits.detours or parent.route.parent == HOST
            self._follow(route, now, calm=parent.traits.calm, detours=detours)
        elif self.has_route:
            self._follow(ControlRoute(), now)

    def _is_usable(self, neighbour: Neighbour) -> bool:
        return neighbour.offer != NO_ROUTE and not self._hops.is_down(neighbour.address)

    def _is_safe(self, neighbour: Neighbour) -> bool:
        """Whether it has a route that cannot lead back here: Babel's feasibility condition."""
        if not self._is_usable(neighbour):
            return False
        if self._sleeps:
            return True
        if neighbour.route.round == self._round:
            return neighbour.route.cost < self._least_cost
        return self._is_current(neighbour.route.round) or self._round_age >= _STALE_TICKS

    def _is_current(self, round_: int) -> bool:
        """Whether a round is this mote's, or a newer one."""
        return (round_ - self._round) % ROUNDS < ROUNDS // 2

    def _follow(
        self, route: ControlRoute, now: int, *, calm: bool = False, detours: bool = False
    ) -> None:
        old, self.route, self.detours = self.route, route, detours
        if route.parent != old.parent:
            self.parent_watch = HopWatch()
        if route.cost == NO_ROUTE:
            self.announcements = 0
            self._hurry(now, _FIRST_HELLO_GAP_MS)
            return
        if route.round != self._round:
            self._round, self._round_age, self._least_cost = route.round, 0, NO_ROUTE
            self.hello_at = min(self.hello_at, now + self._random(_ROUND_JITTER_MS))
            self._set_calm(calm, now)
        elif route.parent != old.parent and self.backed_off:
            self.hello_at = min(self.hello_at, now + self._random(TICK_MS))
        self._least_cost = min(self._least_cost, route.cost)
        has_no_trail = self._role is Role.RELAY or self._sleeps or not self._hops.version
        if old.cost == NO_ROUTE or (route.root == old.root and route.roll_call != old.roll_call):
            self._announce(now, _ANNOUNCEMENTS)
            self._hello_soon(now, _FIRST_HELLO_GAP_MS)
        elif route.root != old.root:
            self._announce(now, 2)
        elif route.parent != old.parent and has_no_trail:
            self._announce(now, 1)  # the old trail is gone, or may never have been laid

    def _set_calm(self, calm: bool, now: int) -> None:
        if calm != self.calm:
            self.calm = calm
            self.neighbours.set_calm(calm)
            if not calm:
                self._hurry(now, _FIRST_HELLO_GAP_MS)

    def _search(self, now: int) -> None:
        """Listen for a parent when there is none, with pauses that spare the battery."""
        self.search_ticks = max(0, self.search_ticks - 1)
        if self.has_route:
            self._search_pause = 0
        elif self._search_pause:
            self._search_pause -= 1
        elif not self.search_ticks:
            self.search_ticks, self._search_pause = _SEARCH_TICKS, _SEARCH_PAUSE_TICKS
            self._hello_soon(now, _FIRST_HELLO_GAP_MS)

    def _announce(self, now: int, times: int) -> None:
        self.announcements = max(self.announcements, times)
        self.announce_at = now + self._random(TICK_MS // 2)

    def _hurry(self, now: int, gap: int) -> None:
        self._steady_ticks = 0
        self._hello_soon(now, gap)

    def _hello_soon(self, now: int, gap: int) -> None:
        self._hello_gap = min(self._hello_gap, gap)
        self.hello_at = min(self.hello_at, now + self._random(gap))


_offer = attrgetter("offer")


def _is_worth_switching(offer: int, cost: int) -> bool:
    return offer + offer // 4 + 3 * HOP_COST < cost
