"""When to stop."""

import threading
import time


class Clock:
    """Runs from its making until a time limit passes or someone sets `stop`."""

    def __init__(self, time_limit: float, stop: threading.Event | None = None) -> None:
        self._start, self._limit, self._stop = time.monotonic(), time_limit, stop

    @property
    def elapsed(self) -> float:
        """Seconds since it was made."""
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """Seconds, and 0 once it is stopped."""
        stopped = self._stop is not None and self._stop.is_set()
        return 0.0 if stopped else max(self._limit - self.elapsed, 0.0)

    def run_out(self) -> None:
        """End it now."""
        self._limit = 0.0

    def slice(self, seconds: float) -> "Clock":
        """A clock for part of the time that is left, which the same `stop` ends."""
        return Clock(min(seconds, self.left), self._stop)
