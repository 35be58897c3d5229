"""When to stop."""

import threading
import time


class Clock:
    """Runs from its making until a time limit passes or someone sets `stop`."""

    def __init__(self, time_limit: float, stop: threading.Event | None = None) -> None:
        self._start, self._limit, self._stop = time.monotonic(), time_limit, stop

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        stopped = self._stop is not None and self._stop.is_set()
        return 0.0 if stopped else max(self._limit - self.elapsed, 0.0)

    def run_out(self) -> None:
        self._limit = 0.0

    def slice(self, seconds: float) -> "Clock":
        """A clock for part of the time that is left, which the same `stop` ends."""
        return Clock(min(seconds, self.left), self._stop)
