"""Where each relay stands, so that its links can be put down to a place and not to a robot."""

from collections.abc import Collection, Mapping
from math import inf

from rnp_ros.network.nodes import Point

_STILL = 0.3  # metres that a standing robot's position may wander
_STANDING = 2.0  # seconds


class Tracks:
    """`height` is that of a relay's antenna."""

    def __init__(self, height: float) -> None:
        self._height = height
        self._stops: dict[str, tuple[float, Point]] = {}  # since when each robot has been where

    def see(self, positions: Mapping[str, Point], arrived: Collection[str], now: float) -> None:
        """Take in where the robots are. Those that have `arrived` are given their site's position.

        That way every visit to a site counts for it, wherever within tolerance the robot stops.
        """
        earlier, self._stops = self._stops, {}
        for robot, (x, y, _) in positions.items():
            here = Point(round(x, 2), round(y, 2), self._height)
            since, was = earlier.get(robot, (now, here))
            if was.ground_distance(here) > _STILL:
                since, was = now, here
            self._stops[robot] = since, here if robot in arrived else was

    def standing(self, now: float) -> dict[str, Point]:
        """The robots that stand still, and where."""
        return {robot: at for robot, (since, at) in self._stops.items() if now - since >= _STANDING}

    def still_since(self, robot: str) -> float:
        """Infinite for a robot whose position is unknown."""
        return self._stops[robot][0] if robot in self._stops else inf

    def place(self, robot: str, since: float) -> Point | None:
        """Where it stands, if it has not moved since then."""
        return self._stops[robot][1] if self.still_since(robot) <= since else None
