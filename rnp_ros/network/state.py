"""What is known of a running network."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from rnp_ros.network.nodes import Role


class Liveness(Enum):
    UNKNOWN = 0  # not heard yet; planned for as if alive
    HEARD = 1  # its packets arrive; for a base station, its gateway answers
    CUT_OFF = 2  # silent, but it may be alive, so it is still planned for
    DEAD = 3  # silent although it should be heard; left out of plans


class MoteState(NamedTuple):
    id: str  # for a relay, the name of its robot
    role: Role
    liveness: Liveness
    rate: float  # bytes/s that it generates
    delivery_ratio: float  # the share of its recent packets that arrived


class LinkState(NamedTuple):
    sender: str
    receiver: str
    delivery: float  # the share of frames heard, collisions included
    frames: int  # how many frames that share rests on


@dataclass(frozen=True)
class NetworkState:
    motes: tuple[MoteState, ...] = ()
    links: tuple[LinkState, ...] = ()

    @property
    def delivery_ratio(self) -> float:
        """The share of the live sensors' recent traffic that arrived."""
        live = [m for m in self.motes if m.role is Role.SENSOR and m.liveness is not Liveness.DEAD]
        return sum(m.rate * m.delivery_ratio for m in live) / (sum(m.rate for m in live) or 1)
