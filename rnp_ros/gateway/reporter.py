"""When a mote reports to the host, and what. firmware/ holds the same in C."""

from collections.abc import Callable

from rnp_ros.gateway import wire
from rnp_ros.gateway.next_hops import NextHops
from rnp_ros.gateway.tree import ControlTree
from rnp_ros.network.nodes import Role

_BYTE = 0xFF  # at which counts of ticks stop
_SUMMARY_TICKS = 15  # so that every other periodic report has room for links alone
_ALARM_TICKS = 7  # a next hop's failure is reported at every other one of these
_RESUME_TICKS = 4  # within which a mote reports once it stops backing off

# Ticks at which a mote goes through all its neighbours: from joining, or from a relay's arrival.
_SWEEPS, _RELAY_SWEEPS = (5, 20, 60), (2, 7, 20)
_NEW_HOP_TICKS = (2, 10)  # at which it reports on a relay that has become a next hop
_DRIVING_TICKS = 40

_QUIET_TICKS = 2  # and twice that: after so long with no packet, a sensor says that it has stopped
_BURST_PACKETS = 3

# The load fades by a sixteenth each tick. With these weights, a mote is busy from a reading of its
# own every 5 ticks, or from 2 packets of others a tick.
_BUSY_LOAD, _OWN_WEIGHT, _PACKET_WEIGHT, _LOAD_FADING = 256, 72, 8, 4


class Reporter:
    """Call `count` and then `tick`, once a tick."""

    def __init__(
        self,
        role: Role,
        sleeps: bool,
        tree: ControlTree,
        hops: NextHops,
        random: Callable[[int], int],
    ) -> None:
        self._role, self._sleeps, self._random = role, sleeps, random
        self._tree, self._neighbours, self._hops = tree, tree.neighbours, hops
        # The host must soon learn that a sensor sleeps.
        self._report_in = 1 if sleeps else 1 + random(wire.REPORT_TICKS)
        self._summary_in = self._alarm_ticks = self._sweep_ticks = 0
        self._driving_ticks = _DRIVING_TICKS if role is Role.RELAY else 0
        self._placed = False
        self._load = self._burst = self._idle_ticks = self._period = 0

    @property
    def busy(self) -> bool:
        """Whether the mote has so much traffic that its faults must be seen at once."""
        return self._load >= _BUSY_LOAD

    def count(self, readings: int, packets: int) -> None:
        """Take in a tick's traffic: the mote's own readings, and all the data that it handled."""
        load = self._load - (self._load >> _LOAD_FADING)
        self._load = min(load + _OWN_WEIGHT * readings + _PACKET_WEIGHT * packets, 2 * _BUSY_LOAD)
        if readings:
            earlier = self._burst if self._idle_ticks < _QUIET_TICKS else 0
            self._burst = min(earlier + readings, _BURST_PACKETS)
            self._period, self._idle_ticks = self._idle_ticks, 0
        else:
            self._idle_ticks = min(self._idle_ticks + 1, _BYTE)

    def tick(
        self, *, lost_one: bool, failed: bool, hears_acks: bool
    ) -> tuple[int, wire.MoteSummary | None, tuple[wire.Link, ...]] | None:
        """The report that is due, if any: the neighbour to send it to, and what it holds.

        `lost_one` says that a neighbour has fallen silent, and `failed` that a next hop has.
        """
        tree, is_relay = self._tree, self._role is Role.RELAY
        fallback = tree.fallback()
        has_way = tree.has_route or fallback is not None
        if self._alarm(failed, has_way) or fallback is not None:
            self._report_in = self._summary_in = 0
        is_due = self._has_link_news() or self._went_quiet() or self._role is Role.BASE
        if is_due or (lost_one and not is_relay and not self._sleeps):
            self._report_in = 0
        is_slow = tree.backed_off or self._sleeps
        if not is_slow and self._report_in > wire.REPORT_TICKS:
            self._report_in = 1 + self._random(_RESUME_TICKS)
        self._report_in = max(0, self._report_in - 1)
        self._summary_in = max(0, self._summary_in - 1)

        report = None
        if has_way and not self._report_in:
            self._report_in = wire.CALM_REPORT_TICKS if is_slow else wire.REPORT_TICKS
            to = tree.route.parent if fallback is None else fallback
            report = (to, *self._contents(hears_acks))
        if self._driving_ticks:
            self._neighbours.clear_counts()
        return report

    def _contents(self, hears_acks: bool) -> tuple[wire.MoteSummary | None, tuple[wire.Link, ...]]:
        tree, summary, room = self._tree, None, wire.LINKS_PER_REPORT
        if not self._summary_in or tree.calm or self._sleeps:
            self._summary_in = _SUMMARY_TICKS
            summary = wire.MoteSummary(
                known=len(self._neighbours),
                hops=self._hops.next_reported(),
                calm=tree.calm,
                busy=self.busy,
                hears_acks=hears_acks or self._role is Role.BASE,
                sleeps=self._sleeps,
                looped=self._hops.looped,
                needs_round=not tree.has_route,
                mobile=self._role is Role.RELAY,
            )
            room -= 1 + len(summary.hops)
        return summary, () if self._sleeps else self._neighbours.next_links(room)

    def _alarm(self, failed: bool, has_way: bool) -> bool:
        """Whether to report trouble with the table, which is repeated until it is over."""
        if failed:
            self._alarm_ticks = _ALARM_TICKS
        elif not self._hops.in_trouble:
            self._alarm_ticks = 0
        if not self._alarm_ticks or not has_way:
            return False
        self._alarm_ticks -= 1
        return self._alarm_ticks % 2 == 0

    def _has_link_news(self) -> bool:
        """Whether there are links that the host should hear of before their turn."""
        if self._sleeps:
            return False
        is_relay = self._role is Role.RELAY
        self._driving_ticks = max(0, self._driving_ticks - 1)
        if is_relay and self._placed != bool(self._hops.table):
            self._placed = not self._placed
            self._driving_ticks, self._sweep_ticks = 0 if self._placed else _DRIVING_TICKS, 0
            self._neighbours.clear_counts()
        if self._tree.has_route:
            self._sweep_ticks = min(self._sweep_ticks + 1, _BYTE)
            if self._sweep_ticks in (_RELAY_SWEEPS if is_relay else _SWEEPS):
                self._neighbours.unswept, self._summary_in = len(self._neighbours), 0
        is_due = self._driving_ticks > 0 or self._neighbours.unswept > 0
        if self._hops.age in _NEW_HOP_TICKS:
            for hop in map(self._neighbours.get, self._hops.addresses):
                if hop and hop.mobile:
                    hop.urgent = is_due = True
        return is_due

    def _went_quiet(self) -> bool:
        """Whether packets have just stopped, which the host cannot tell from their being lost."""
        if self._sleeps:
            overdue = self._period + _QUIET_TICKS
            return (
                self._burst > 0
                and self._idle_ticks in (2 * overdue, 3 * overdue)
                and self._idle_ticks < _BYTE
            )
        is_time = self._idle_ticks in (_QUIET_TICKS, 2 * _QUIET_TICKS)
        return is_time and self._burst == _BURST_PACKETS
