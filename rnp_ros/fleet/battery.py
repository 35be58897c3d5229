"""A battery's charge, whichever scale its driver reports it on."""

import math

# Both leave room for a gauge that overshoots, as one that goes by voltage does on a charger.
_MOST_AS_FRACTION = 1.5
_MOST_AS_PERCENT = 150.0


class BatteryGauge:
    """Reads `BatteryState.percentage`, which should run to 1 but on a TurtleBot 3 runs to 100."""

    def __init__(self) -> None:
        self.in_percent = False  # remembered, or a battery run down to 1% would look full

    def charge(self, percentage: float) -> float:
        """From 0 to 1, or NaN where the reading is no measurement."""
        if not 0 <= percentage <= _MOST_AS_PERCENT:
            return math.nan
        self.in_percent |= percentage > _MOST_AS_FRACTION
        return min(percentage / 100 if self.in_percent else percentage, 1.0)
