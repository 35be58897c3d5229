"""A mote's table, and whether its next hops still answer. firmware/ holds the same in C."""

from dataclasses import dataclass

from rnp_ros.gateway import wire
from rnp_ros.gateway.neighbours import Neighbour, Neighbours

_PROBE_ATTEMPTS = 8  # with all its retries
_DOWN_MISSES = 3 * _PROBE_ATTEMPTS  # in a row
_WEAK_DOWN_MISSES = 9 * _PROBE_ATTEMPTS  # a usable link may acknowledge one attempt in ten
_DOWN_TICKS = 2  # ticks, so that one burst of collisions is not enough
_OVERDUE_TICKS = 2
_OVERDUE_PACKETS = 4  # sent to a neighbour that greets too seldom to be overdue in ticks
_LOOP_TICKS = 4  # for which a table is set aside before it is tried again
_BYTE = 0xFF


@dataclass(slots=True)
class HopWatch:
    """The signs that a neighbour which the mote depends on has stopped answering."""

    misses: int = 0  # attempts since the last acknowledgement
    suspect_ticks: int = 0
    unheard: int = 0  # packets sent since it was last heard
    answered: bool = False  # in this tick
    down: bool = False
    acked: int = 0  # data frames, since it was last reported
    attempts: int = 0

    def sent(self, attempts: int, acked: int, is_data: bool) -> None:
        """Count unicast frames that asked for an acknowledgement."""
        if acked:
            self._trust()
            self.answered = True
        else:
            self.misses = min(self.misses + attempts, _BYTE)
        if is_data:
            self.acked, self.attempts = self.acked + acked, self.attempts + attempts
            while self.attempts > _BYTE:
                self.acked, self.attempts = self.acked >> 1, self.attempts >> 1

    def tick(
        self, neighbour: Neighbour | None, packets: int, *, hears_acks: bool, sleeps: bool
    ) -> int:
        """Weigh the tick that has just ended, and say how many probes to send the neighbour."""
        is_heard, self.answered = self.answered or bool(neighbour and neighbour.fresh), False
        self.unheard = 0 if is_heard else min(self.unheard + packets, _BYTE)
        if is_heard and not hears_acks:
            self._trust()
        if neighbour and not neighbour.slow and not sleeps:
            is_overdue = not is_heard and neighbour.quiet >= _OVERDUE_TICKS
        else:
            is_overdue = self.unheard >= _OVERDUE_PACKETS
        if not (is_overdue or self.misses):
            return 0
        if not hears_acks:
            self.sent(_PROBE_ATTEMPTS, 0, False)  # the silence stands in for a probe
        self.suspect_ticks = min(self.suspect_ticks + 1, _DOWN_TICKS)
        is_weak = not (neighbour and neighbour.is_good_both_ways)
        if self.misses >= (_WEAK_DOWN_MISSES if is_weak else _DOWN_MISSES):
            self.down |= self.suspect_ticks == _DOWN_TICKS
        if not hears_acks or (self.down and not packets):
            return 0
        return 2 if is_weak and not self.down and self.misses >= _PROBE_ATTEMPTS else 1

    def _trust(self) -> None:
        self.misses, self.suspect_ticks, self.down = 0, 0, False


class NextHops:
    """The table in use, and the one that is being put together from fragments."""

    def __init__(self) -> None:
        self.table: wire.Table = ()
        self.version = 0  # the newest of which a fragment was taken
        self.watches: list[tuple[int, HopWatch]] = []  # with their addresses, in the table's order
        self.addresses: frozenset[int] = frozenset()
        self.age = _BYTE  # ticks since the table changed
        self._parts: dict[int, wire.Table] = {}
        self._loop_ticks = self._turn = 0

    @property
    def looped(self) -> bool:
        """Whether the table is set aside, because a packet came back."""
        return self._loop_ticks > 0

    @property
    def live(self) -> wire.Table:
        """The entries that answer."""
        entries = zip(self.table, self.watches, strict=True)
        return () if self.looped else tuple(hop for hop, (_, watch) in entries if not watch.down)

    @property
    def in_trouble(self) -> bool:
        """Whether some of the table cannot be used."""
        return self.looped or any(watch.down for _, watch in self.watches)

    def is_down(self, address: int) -> bool:
        """Whether this is a next hop that has stopped answering."""
        return address in self.addresses and any(
            hop == address and watch.down for hop, watch in self.watches
        )

    def take(self, fragment: wire.Fragment) -> bool:
        """Use an authentic fragment of the newest version, and say whether that is complete."""
        if fragment.version > self.version:
            self.version, self._parts = fragment.version, {}
        is_new = fragment.part not in self._parts
        self._parts.setdefault(fragment.part, fragment.hops)
        if set(self._parts) != set(range(fragment.parts)):
            return False
        if is_new:
            self.table = tuple(hop for part in sorted(self._parts) for hop in self._parts[part])
            self.watches = [(hop, HopWatch()) for hop, _ in self.table]
            self.addresses = frozenset(hop for hop, _ in self.table)
            self.age = self._loop_ticks = self._turn = 0
        return True

    def set_aside(self) -> None:
        """Stop using a table that has sent a packet round a loop."""
        self._loop_ticks = _LOOP_TICKS

    def tick(
        self, neighbours: Neighbours, packets: int, *, hears_acks: bool, sleeps: bool
    ) -> tuple[list[int], bool]:
        """The next hops to probe, and whether the table has just run into trouble."""
        probes, failed = [], self._loop_ticks == _LOOP_TICKS
        self._loop_ticks, self.age = max(0, self._loop_ticks - 1), min(self.age + 1, _BYTE)
        for hop, watch in self.watches:
            was_down = watch.down
            count = watch.tick(neighbours.get(hop), packets, hears_acks=hears_acks, sleeps=sleeps)
            probes += [hop] * count
            failed |= watch.down and not was_down
        return probes, failed

    def next_reported(self) -> tuple[wire.NextHop, ...]:
        """Those whose turn it is, after any that are down. Their counts start again."""
        in_turn = self.watches[self._turn :] + self.watches[: self._turn]
        chosen = sorted(in_turn, key=lambda entry: not entry[1].down)[: wire.HOPS_PER_REPORT]
        self._turn = (self._turn + 1) % max(1, len(in_turn))
        hops = tuple(wire.NextHop(hop, w.acked, w.attempts, w.down) for hop, w in chosen)
        for _, watch in chosen:
            watch.acked = watch.attempts = 0
        return hops
