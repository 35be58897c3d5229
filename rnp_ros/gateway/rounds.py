"""The host's pace for the control tree: its rounds, and when motes may back off.

The host decides, because only it can know that no mote of protocol 1 is left, which would take a
neighbour that backs off for dead. A calm is the time in which motes may back off. When a mote
falls silent the host ends it, so that the neighbours greet often again and notice who is missing.
"""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

from rnp_ros.gateway import wire

_ROUND = 6.0  # seconds, as are all the times here
_CALM_ROUND = 600.0
_SETTLING = 180.0  # with no change or fault, before a calm
_OVERDUE_GAPS = 4.5  # of a mote's longest gap between packets
_SOONEST_OVERDUE = 2.5 * wire.REPORT_TICKS * wire.TICK_MS / 1000
_LATEST_OVERDUE = 2.5 * wire.CALM_REPORT_TICKS * wire.TICK_MS / 1000


@dataclass(slots=True)
class _Activity:
    """How a mote has been heard lately."""

    heard_at: float = -inf
    data_at: float | None = None
    longest_gap: float = 0.0  # 0 until it has shown one
    missing: bool = False
    epoch: int | None = None
    summary: wire.MoteSummary | None = None  # None for a mote of protocol 1
    down: frozenset[int] = frozenset()  # next hops

    def heard(self, clock: float) -> None:
        if self.missing:
            self.longest_gap = max(self.longest_gap, clock - self.heard_at)
        self.heard_at, self.missing = clock, False

    @property
    def may_cost_readings(self) -> bool:
        """Not so for a sleeper that never delivered one, as when it is all but out of range."""
        return self.data_at is not None or not (self.summary and self.summary.sleeps)

    def is_overdue(self, clock: float) -> bool:
        patience = _OVERDUE_GAPS * self.longest_gap or inf
        return clock - self.heard_at > min(max(patience, _SOONEST_OVERDUE), _LATEST_OVERDUE)


class TreeRounds:
    """`clock` is the installer's, which runs only while a gateway is up."""

    def __init__(self) -> None:
        self.number = 0
        self.calm = False
        self._activity: defaultdict[int, _Activity] = defaultdict(_Activity)
        self._slot: int | None = None
        self._changed_at = self._next_round_at = 0.0

    def note_change(self, clock: float) -> None:
        """Something has changed or failed, so every mote should keep its full pace for a while."""
        self._changed_at = clock

    def heard_data(self, mote: int, clock: float) -> None:
        """Note one of a sensor's packets."""
        activity = self._activity[mote]
        if activity.data_at is not None:
            activity.longest_gap = max(activity.longest_gap, clock - activity.data_at)
        activity.data_at = clock
        activity.heard(clock)

    def heard_report(self, report: wire.Report, clock: float) -> None:
        """Note what a mote can do, and any trouble that it is in."""
        activity, summary = self._activity[report.mote], report.summary
        if report.epoch != activity.epoch:
            # A sleeper reports so seldom that its first to arrive is no sign of a new mote.
            if activity.epoch is not None or not (summary and summary.sleeps):
                self.note_change(clock)
            activity.epoch, activity.summary = report.epoch, None
        activity.heard(clock)
        if summary:
            down = frozenset(hop.address for hop in summary.hops if hop.down)
            if summary.looped or down - activity.down:
                self.note_change(clock)
            if summary.needs_round:
                self._next_round_at = clock
            activity.summary, activity.down = summary, down

    def advance(self, now: float, clock: float) -> bool:
        """Bring `number` and `calm` up to date, and say whether the calm has begun or ended."""
        slot = int(now / _ROUND)
        if self._slot is None:  # numbered by the time, so a restarted host carries on the count
            self._slot, self.number = slot, slot % wire.ROUNDS
        slots, self._slot = slot - self._slot, slot
        calm = self._may_be_calm(clock) if slots else self.calm
        calm &= clock >= self._changed_at + _SETTLING
        changed, self.calm = calm != self.calm, calm
        if not calm:
            step = max(slots, changed)  # motes take the calm from a new round only
        else:
            step = changed or (slots > 0 and clock >= self._next_round_at)
        if step:
            self.number = (self.number + step) % wire.ROUNDS
            self._next_round_at = clock + _CALM_ROUND
        return changed

    def _may_be_calm(self, clock: float) -> bool:
        summaries = []
        for activity in self._activity.values():
            if not activity.is_overdue(clock):
                summaries.append(activity.summary)
            elif not activity.missing:
                activity.missing = True
                if activity.may_cost_readings:
                    self.note_change(clock)
        if not all(summary and summary.hears_acks for summary in summaries):
            return False
        # Where most motes are busy, control traffic is small beside the data anyway.
        return 2 * sum(bool(summary and summary.busy) for summary in summaries) < len(summaries)
