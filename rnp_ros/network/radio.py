"""What the radios can do."""

from dataclasses import dataclass

import numpy as np

from rnp_ros.network.nodes import Floats

# Delivery on an idle 802.15.4 link with 4 dB of fading, by distance as a share of the range.
_TYPICAL_CURVE = (
    (0.0, 1.0),
    (0.6, 1.0),
    (0.7, 0.99),
    (0.8, 0.965),
    (0.9, 0.915),
    (1.0, 0.83),
    (1.2, 0.605),
    (1.4, 0.385),
    (1.6, 0.215),
)


@dataclass(frozen=True)
class Shadowing:
    """A fixed random loss on every link, which only the simulator knows."""

    deviation: float  # dB
    distance: float = 3.0  # metres over which the loss decorrelates
    seed: int = 1


@dataclass(frozen=True)
class Radio:
    """The settings that all motes share. docs/scenario.md describes each."""

    range: float | None = None  # None: only measured links exist
    packet_bytes: int = 64
    delivery_by_distance: tuple[tuple[float, float], ...] = ()  # empty: typical for the range
    min_delivery: float = 0.5  # weaker measured links are not used
    retries: int = 0
    wall_loss: float = 3.0  # dB for each wall crossed
    path_loss_exponent: float = 3.5
    retry_wait: float = 0.0  # seconds; the longest random wait before each retry
    shadowing: Shadowing | None = None

    @property
    def curve(self) -> tuple[tuple[float, float], ...]:
        """Points of (distance, delivery probability on an idle channel)."""
        if self.delivery_by_distance or self.range is None:
            return self.delivery_by_distance
        return tuple((share * self.range, delivery) for share, delivery in _TYPICAL_CURVE)

    def delivery(self, distance: Floats) -> Floats:
        """The chance that a frame crosses each distance on an idle channel."""
        distances, deliveries = zip(*self.curve, strict=True)
        return np.asarray(np.interp(distance, distances, deliveries))

    def stretch(self, walls: Floats) -> Floats:
        """How many times longer an open link would be that loses as much as these walls do."""
        return self.lengthening(walls * self.wall_loss)

    def lengthening(self, loss: Floats) -> Floats:
        """How many times longer an open link would be that loses this many more dB."""
        return np.asarray(10.0 ** (loss / (10 * self.path_loss_exponent)))
