"""What the ways out for readings share: a bounded queue, and an honest account of it."""

from abc import ABC, abstractmethod
from collections import deque
from math import inf

from rnp_ros.gateway.findings import Finding

_LOSS_WARNING = 3600.0  # seconds for which a dropped reading keeps its warning up


class Outlet(ABC):
    """No call blocks or raises. Times are from a monotonic clock."""

    subject: str  # of its line in status
    remedy: str

    def __init__(self, destination: str, queue_size: int) -> None:
        self.destination = destination  # fit to be shown
        self.delivered = self.dropped = 0
        self.trouble = ""  # why readings cannot leave now
        self._queue: deque[tuple[str, str]] = deque()
        self._queue_size = queue_size
        self._accepted = 0
        self._dropped_at = -inf

    @property
    def waiting(self) -> int:
        """How many readings have neither arrived nor been dropped."""
        return self._accepted - self.delivered - self.dropped

    def put(self, mote: str, line: str, now: float) -> None:
        """Queue a reading. A full queue loses its oldest."""
        self._accepted += 1
        self._queue.append((mote, line))
        if len(self._queue) > self._queue_size and self._take():
            self.dropped += 1
            self._dropped_at = now

    def finding(self, now: float) -> Finding:
        """Ok only if readings can leave, and none was dropped lately."""
        counts = f"{self.delivered} delivered, {self.waiting} waiting, {self.dropped} dropped"
        message = "; ".join(filter(None, (self.trouble, counts)))
        lost_lately = now - self._dropped_at < _LOSS_WARNING
        if self.trouble:
            remedy = self.remedy
        elif lost_lately:
            remedy = "raise route_broadcaster's `readings_queue`, to outlast a longer outage"
        else:
            return Finding("ok", self.subject, message)
        is_losing = self.trouble and lost_lately
        return Finding("error" if is_losing else "warning", self.subject, message, remedy)

    @abstractmethod
    def flush(self) -> None:
        """Pass on what can go now."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the destination, and of whatever still waits."""

    def _take(self) -> tuple[str, str] | None:
        try:  # an outlet's own thread may empty the queue between a test and a pop
            return self._queue.popleft()
        except IndexError:
            return None
