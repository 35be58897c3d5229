"""How fast simulated time may run without outrunning the programs that live in it."""

from collections.abc import Iterable

_MAX_LAG = 3.0  # simulated seconds by which a node's last report, one a second, may trail
_WARMING_SPEED = 0.05  # or a first run's events would pass while it compiles
_TALKING_SPEED = 4.0
_TALKING_FOR = 1.0  # simulated seconds after the host's last packet


class Pacer:
    """Time runs at full speed only while every node keeps up, and otherwise as real time does.

    So a solve or a stall costs the simulated network what it would cost a real one, and a slow
    machine gets the same outcome as a fast one, only later.
    """

    def __init__(self, top_speed: float, nodes: Iterable[str]) -> None:
        self._top_speed = top_speed
        self._reports = dict.fromkeys(nodes, (-_MAX_LAG, False, False))  # each node's latest
        self._talking_until = 0.0
        self.held = False  # to real time, for a reason of the caller's

    def report(self, node: str, stamp: float, busy: bool, warming: bool = False) -> None:
        """`busy` is at work that takes wall-clock time, and `warming` not yet ready for any."""
        if node in self._reports:
            self._reports[node] = stamp, busy, warming

    def host_spoke(self, now: float) -> None:
        """The gateway link waits for each frame's acknowledgement, in wall-clock time."""
        self._talking_until = now + _TALKING_FOR

    def speed(self, now: float) -> float:
        """Simulated seconds in a real one."""
        reports = self._reports.values()
        if any(warming for _, _, warming in reports):
            return min(self._top_speed, _WARMING_SPEED)
        if self.held or any(busy or now - stamp >= _MAX_LAG for stamp, busy, _ in reports):
            return min(self._top_speed, 1.0)
        if now < self._talking_until:
            return min(self._top_speed, _TALKING_SPEED)
        return self._top_speed
