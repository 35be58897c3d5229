"""Where a robot can be sent, and why."""

from dataclasses import dataclass
from enum import Enum

from rnp_ros.network.nodes import Node


class Purpose(Enum):
    """Why a robot goes there. The values are kept in saved state."""

    HOLD = "post"  # to hold a site
    STANDBY = "standby"  # to relay from beside a site until another robot has left it
    HOME = "home"


@dataclass(frozen=True)
class Destination:
    """Where a robot is driving, or should be."""

    purpose: Purpose
    site: Node | None = None

    def __str__(self) -> str:
        if self.site is None:
            return "goes home"
        return f"{'takes' if self.purpose is Purpose.HOLD else 'stands by'} site {self.site.id}"


HOME = Destination(Purpose.HOME)
