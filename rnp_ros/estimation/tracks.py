"""Where each relay was, so that its links can be put down to a place and not to a robot."""

from collections import deque
from collections.abc import Collection, Mapping
from math import inf

from rnp_ros.network.nodes import Point

_STILL = 0.3  # metres that a standing robot's position may wander
_STANDING = 2.0  # seconds
_LONGEST_BLUR = 3.0  # metres driven during a count that is still put down to one place
_WAYSIDE_GRID = 2.0  # metres; counts taken on the way are pooled on a grid
_OFF_SITE = 0.01  # metres, so that a site on the same grid is not taken for measured
_REMEMBERED = 64  # positions of each robot


class Tracks:
    """`height` is that of a relay's antenna."""

    def __init__(self, height: float) -> None:
        self._height = height
        self._tracks: dict[str, deque[tuple[float, Point]]] = {}  # when it came to each position

    def see(self, positions: Mapping[str, Point], arrived: Collection[str], now: float) -> None:
        """Take in where the robots are. Those that have `arrived` are given their site's position.

        That way every visit to a site counts for it, wherever within tolerance the robot stops.
        """
        self._tracks = {
            robot: self._tracks.get(robot) or deque(maxlen=_REMEMBERED) for robot in positions
        }
        for robot, (x, y, _) in positions.items():
            track, here = self._tracks[robot], Point(round(x, 2), round(y, 2), self._height)
            if not track or track[-1][1].ground_distance(here) > _STILL:
                track.append((now, here))
            elif robot in arrived:
                track[-1] = track[-1][0], here

    def standing(self, now: float) -> dict[str, Point]:
        """The robots that stand still, and where."""
        return {r: t[-1][1] for r, t in self._tracks.items() if now - t[-1][0] >= _STANDING}

    def still_since(self, robot: str) -> float:
        track = self._tracks.get(robot)
        return track[-1][0] if track else inf

    def place(self, robot: str, since: float) -> Point | None:
        """Where it has been since then, unless that is unknown or it has driven too far."""
        track = self._tracks.get(robot)
        if not track or since < track[0][0]:
            return None
        start, end = [at for time, at in track if time <= since][-1], track[-1][1]
        if since >= track[-1][0]:
            return end
        passed = [start, *(at for time, at in track if time > since)]
        if any(at.ground_distance(end) > _LONGEST_BLUR for at in passed):
            return None
        return Point(_snapped((start.x + end.x) / 2), _snapped((start.y + end.y) / 2), self._height)


def _snapped(metres: float) -> float:
    return _WAYSIDE_GRID * round(metres / _WAYSIDE_GRID) + _OFF_SITE
