"""Spells out of use, for robots and for sites."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from rnp_ros.fleet.plan_and_status import is_suspended
from rnp_ros.network.nodes import Point

_LONGEST = 16  # times the first
SITE_SUSPENSIONS = 3  # after which a site's next failure closes it for good


@dataclass(frozen=True)
class Suspension:
    """Each lasts twice as long as the one before."""

    reason: str = ""
    until: float = 0.0
    length: float = 0.0
    count: int = 0  # of this one and those before it
    reporters: frozenset[str] = frozenset()  # of a site: robots that failed to find a way to it

    def renewed(self, reason: str, first_length: float, now: float) -> "Suspension":
        length = min(max(2 * self.length, first_length), _LONGEST * first_length)
        return replace(self, reason=reason, until=now + length, length=length, count=self.count + 1)

    def resumed(self, now: float) -> "Suspension":
        """As read from disk. A clock that was set back meanwhile must not lengthen it."""
        return replace(self, until=min(self.until, now + self.length))

    def holds(self, now: float) -> bool:
        return now < self.until


class SiteSuspensions:
    """By position, since whatever blocks a site blocks those beside it too."""

    def __init__(self, saved: Mapping[Point, Suspension]) -> None:
        self.by_position = dict(saved)

    @property
    def closed(self) -> list[Point]:
        """The sites that failed so often that only the operator opens them again."""
        return [at for at, past in self.by_position.items() if past.count > SITE_SUSPENSIONS]

    def positions(self, now: float) -> list[Point]:
        closed = self.closed
        return [at for at, past in self.by_position.items() if past.holds(now) or at in closed]

    def suspend(
        self, position: Point, reason: str, reporter: str, first_length: float, now: float
    ) -> Suspension:
        nearby = [past for at, past in self.by_position.items() if is_suspended(position, [at])]
        last = max(nearby, key=lambda past: (past.count, past.length), default=Suspension())
        renewed = last.renewed(reason, first_length, now)
        self.by_position[position] = replace(renewed, reporters=last.reporters | {reporter})
        return self.by_position[position]

    def retract(self, position: Point, reporter: str) -> bool:
        """Forget a site's failures if they rest on this robot's word alone."""
        past = self.by_position.get(position)
        if past is None or past.reporters != {reporter}:
            return False
        del self.by_position[position]
        return True

    def reached(self, position: Point) -> None:
        self.by_position.pop(position, None)
