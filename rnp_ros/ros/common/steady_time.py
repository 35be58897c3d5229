"""Time for deadlines, which must not leap when someone sets the clock."""

_LARGEST_SLEW = 1.0  # seconds by which the system clock may stray before it counts as set


class SteadyTime:
    """Follows a clock, but leaves out the steps with which that clock is set."""

    def __init__(self) -> None:
        self.offset = 0.0  # from the clock's time to ours
        self._last: tuple[float, float | None] | None = None

    def follow(self, clock: float, monotonic: float | None) -> float:
        """Our time now. A simulated clock has no `monotonic` peer, and may leap forwards."""
        if self._last is not None:
            last_clock, last_monotonic = self._last
            step = clock - last_clock
            elapsed = max(step, 0.0)
            if monotonic is not None and last_monotonic is not None:
                real = monotonic - last_monotonic
                elapsed = elapsed if abs(step - real) <= _LARGEST_SLEW else real
            self.offset += elapsed - step
        self._last = clock, monotonic
        return clock + self.offset
