"""The line that a robot follows to a goal."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from rnp_ros.network.nodes import Floats
from rnp_ros.network.site_map import SiteMap

NOTHING: Floats = np.empty((0, 2))
_MARGIN = 0.4  # metres of room to spare that a path keeps where it can
_TIGHT_COST, _BLOCKED_COST = 2.0, 200.0  # extra metres that a metre counts for
_SAMPLING = 0.05  # metres
_FARTHEST_GOAL = 1e9  # metres; keeps arithmetic finite where there is no map to be outside of


class Fault(IntEnum):
    """Nav2's error codes, from nav2_msgs' FollowPath and ComputePathToPose.

    Nav2's default planner gives NO_VALID_PATH for a robot or a goal in an obstacle too, and never
    the codes that would tell these cases apart.
    """

    POSE_LOST = 102  # the controller's TF_ERROR
    FAILED_TO_MAKE_PROGRESS = 105
    START_OUTSIDE_MAP = 203
    GOAL_OUTSIDE_MAP = 204
    NO_VALID_PATH = 208


class Polyline:
    """Straight legs between corners, measured in metres from the start."""

    def __init__(self, corners: Floats) -> None:
        self._corners = corners
        self._marks = np.r_[0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))]
        self.length = float(self._marks[-1])

    def at(self, metres: float | Floats) -> Floats:
        """The x and y so far along. Beyond either end, it is that end."""
        return np.stack([np.interp(metres, self._marks, axis) for axis in self._corners.T], -1)


def find_path(
    site_map: SiteMap | None, radius: float, start: Floats, goal: Floats, seen: Floats = NOTHING
) -> Polyline | Fault:
    """A short way that keeps off the walls and, if there is any other way, off `seen` points."""
    if site_map is None:
        too_far = np.abs(goal).max() > _FARTHEST_GOAL
        return Fault.GOAL_OUTSIDE_MAP if too_far else Polyline(np.array([start, goal]))
    if not site_map.contains(*start):
        return Fault.START_OUTSIDE_MAP
    if not site_map.contains(*goal):
        return Fault.GOAL_OUTSIDE_MAP
    roadmap = site_map.roadmap(radius)
    if roadmap.entries(start[None])[0] < 0 or roadmap.exits(goal[None])[0] < 0:
        return Fault.NO_VALID_PATH

    obstacles, enough = KDTree(seen), roadmap.radius + _MARGIN

    def room(points: Floats) -> Floats:
        """Metres between a robot at each point and the nearest obstacle, up to the margin."""
        to_seen = obstacles.query(points, distance_upper_bound=enough)[0]
        return np.minimum(np.minimum(roadmap.clearance(points), to_seen) - roadmap.radius, _MARGIN)

    waypoints, graph, first, last = roadmap.corridor(start, goal)
    spare = room(waypoints)
    graph = graph.copy()
    penalty = np.where(spare < 0, _BLOCKED_COST, _TIGHT_COST * (1 - spare / _MARGIN))
    graph.data *= 1 + penalty[graph.indices]
    cost, onward = csgraph.dijkstra(graph, indices=last, return_predecessors=True)
    if np.isinf(cost[first]):
        return Fault.NO_VALID_PATH
    way = [first]
    while way[-1] != last:
        way.append(onward[way[-1]])
    return Polyline(_straighten(np.vstack([start, waypoints[way], goal]), room))


def _straighten(points: Floats, room: Callable[[Floats], Floats]) -> Floats:
    """Cut each corner whose short cut is about as roomy as the points that it skips."""
    spare = room(points)
    spare[[0, -1]] = spare[[1, -2]]  # a tight start or goal is no reason to graze other walls
    needed = np.maximum(spare - _SAMPLING, np.minimum(spare, 0))
    kept = [0]
    for end in range(2, len(points)):
        start = kept[-1]
        samples = int(np.linalg.norm(points[end] - points[start]) / _SAMPLING) + 2
        share = np.linspace(0, 1, samples)
        line = points[start] + share[:, None] * (points[end] - points[start])
        beside = np.interp(start + share * (end - start), np.arange(len(points)), needed)
        if (room(line) < beside).any():
            kept.append(end - 1)
    return points[[*kept, -1]]
