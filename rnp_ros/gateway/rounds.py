"""The host's pace for the control tree: its rounds, and when motes may back off.

The host decides, because only it can know that no mote of protocol 1 is left, which would take a
neighbour that backs off for dead. Ending a calm is also how it has a silent mote looked for.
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
class _Pulse:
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

    def is_overdue(self, clock: float) -> bool:
        patience = _OVERDUE_GAPS * self.longest_gap or inf
        return clock - self.heard_at > min(max(patience, _SOONEST_OVERDUE), _LATEST_OVERDUE)


class RoundKeeper:
    """`clock` is the installer's, which runs only while a gateway is up."""

    def __init__(self) -> None:
        self.number = 0
        self.calm = False
        self._pulses: defaultdict[int, _Pulse] = defaultdict(_Pulse)
        self._slot: int | None = None
        self._stirred_at = self._next_round_at = 0.0

    def stir(self, clock: float) -> None:
        """Something has changed or failed, so every mote should keep its full pace for a while."""
        self._stirred_at = clock

    def heard_data(self, mote: int, clock: float) -> None:
        """Note one of a sensor's packets."""
        pulse = self._pulses[mote]
        if pulse.data_at is not None:
            pulse.longest_gap = max(pulse.longest_gap, clock - pulse.data_at)
        pulse.data_at = clock
        pulse.heard(clock)

    def heard_report(self, report: wire.Report, clock: float) -> None:
        """Note what a mote can do, and any trouble that it is in."""
        pulse, summary = self._pulses[report.mote], report.summary
        if report.epoch != pulse.epoch:
            pulse.epoch, pulse.summary = report.epoch, None
            self.stir(clock)
        pulse.heard(clock)
        if summary:
            down = frozenset(hop.address for hop in summary.hops if hop.down)
            if summary.looped or down - pulse.down:
                self.stir(clock)
            if summary.stranded:
                self._next_round_at = clock
            pulse.summary, pulse.down = summary, down

    def advance(self, now: float, clock: float) -> bool:
        """Bring `number` and `calm` up to date, and say whether the calm has begun or ended."""
        slot = int(now / _ROUND)
        if self._slot is None:  # from the time, so that a restart keeps the count
            self._slot, self.number = slot, slot % wire.ROUNDS
        slots, self._slot = slot - self._slot, slot
        calm = self._may_be_calm(clock) if slots else self.calm
        calm &= clock >= self._stirred_at + _SETTLING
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
        for pulse in self._pulses.values():
            if not pulse.is_overdue(clock):
                summaries.append(pulse.summary)
            elif not pulse.missing:
                pulse.missing = True
                self.stir(clock)
        if not all(summary and summary.patient for summary in summaries):
            return False
        # Where most motes are busy, control traffic is small beside the data anyway.
        return 2 * sum(bool(summary and summary.busy) for summary in summaries) < len(summaries)
