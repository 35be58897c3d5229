"""The things that carry a radio."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Point(NamedTuple):
    """Metres in the map frame."""

    x: float
    y: float
    z: float = 0.0

    def ground_distance(self, other: "Point") -> float:
        """Metres between the two, as a robot sees them: without height."""
        return float(np.hypot(self.x - other.x, self.y - other.y))


class Role(Enum):
    """Sensors make packets, base stations take them, and relays only pass them on."""

    SENSOR = "sensor"
    BASE = "base"
    RELAY = "relay"


@dataclass(frozen=True, slots=True)
class Node:
    """A sensor, a base station, or a relay. A candidate site is a relay not yet placed."""

    id: str
    role: Role = Role.SENSOR
    position: Point | None = None  # None where only measured links are known
    rate: float = 0.0  # bytes/s that a sensor generates
    address: int | None = None  # on the radio, where the user gave one; see `radio_addresses`
    sleeps: bool = False  # a sensor whose radio is off between readings, so it never forwards


def coordinates(nodes: Sequence[Node]) -> Floats:
    """One row of x, y, z a node; NaN where the position is unknown."""
    unknown = (np.nan,) * 3
    return np.array([node.position or unknown for node in nodes], float).reshape(-1, 3)
