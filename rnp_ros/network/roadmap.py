"""The ways that a round robot can take across an occupancy grid.

They are searched on a graph of patches. On a small map each waypoint is a patch. On a large one a
patch is all the waypoints of one square tile that are joined inside that tile, which makes the
graph small and leaves exactly the same places connected.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from rnp_ros.network.nodes import Flags, Floats, Indices, Point
from rnp_ros.network.waypoints import Waypoints, bands

_STRAY = 1.0  # metres that a robot may seem to be off the roadmap, as poses are never exact
_PASSING_MARGIN = 0.1  # metres between two robots side by side
_CIRCLE_POINTS = 64
_SMALL_GRAPH = 200_000  # patches; about 40 MB
_WIDEST_TILE = 8  # cells; from here a patch takes less memory than its cells do
_SEARCHES_KEPT = 32  # most robots stand still


class Corridor(NamedTuple):
    """Waypoints among which to search a way from the one numbered `first` to `last`."""

    waypoints: Floats
    graph: csr_matrix  # symmetric; weights in metres
    first: int
    last: int


class Roadmap:
    """Points are rows of x and y."""

    def __init__(self, drivable: Flags, resolution: float, origin: Point, radius: float) -> None:
        self._waypoints = waypoints = Waypoints(drivable, resolution, origin, radius)
        self.radius, self.clearance = waypoints.radius, waypoints.clearance
        self._tile = min(  # blocks a side
            math.ceil(math.sqrt(math.prod(waypoints.shape) / _SMALL_GRAPH)),
            math.ceil(_WIDEST_TILE / waypoints.block),
        )
        # By waypoint. The last block is always empty, so waypoint -1 is in patch -1.
        self._patch = np.full(math.prod(waypoints.shape), -1, np.int32)
        self._centres, self._graph = self._join_patches()
        self._regions = csgraph.connected_components(self._graph, connection="strong")[1]
        self._distances_from = lru_cache(maxsize=_SEARCHES_KEPT)(self._search)

    def entries(self, starts: Floats) -> Indices:
        """The patch at which a robot at each start joins the roadmap, or -1."""
        return self._patch[self._first_waypoints(starts)].astype(np.intp)

    def exits(self, goals: Floats) -> Indices:
        """The patch from which each goal is reached, or -1."""
        return self._patch[self._last_waypoints(goals)].astype(np.intp)

    def usable(self, points: Floats, starts: Floats) -> Flags:
        """Where a robot fits, and can get to from a start or, with none, in the largest region."""
        if not len(self._centres):
            return np.zeros(len(points), bool)
        entries = self.entries(starts)
        largest = np.bincount(self._regions).argmax()
        regions = self._regions[entries[entries >= 0]] if len(starts) else largest
        usable = self._waypoints.fits(points)
        exits = self.exits(points[usable])
        usable[usable] = (exits >= 0) & np.isin(self._regions[exits], regions)
        return usable

    def blocks_passage(self, points: Floats) -> Flags:
        """Whether obstacles cut the circle that a passing robot would follow into separate arcs."""
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_POINTS, endpoint=False)
        circle = (2 * self.radius + _PASSING_MARGIN) * np.c_[np.cos(angles), np.sin(angles)]
        roomy = 3 * self.radius + _PASSING_MARGIN + 2 * self._waypoints.cell
        tight = self.clearance(points) < roomy
        clear = self.clearance(points[tight, None] + circle) >= self.radius
        tight[tight] = (clear & ~np.roll(clear, 1, axis=1)).sum(axis=1) > 1
        return tight

    def distances(self, starts: Floats, goals: Floats) -> Floats:
        """Metres from each start to each goal; infinite where there is no way."""
        entries, exits = self.entries(starts), self.exits(goals)
        metres = np.full((len(starts), len(goals)), np.inf)
        reached = np.flatnonzero(exits >= 0)
        last_leg = np.linalg.norm(goals[reached] - self._centres[exits[reached]], axis=1)
        for k in np.flatnonzero(entries >= 0):
            first_leg = np.linalg.norm(starts[k] - self._centres[entries[k]])
            between = self._distances_from(entries[k])[exits[reached]]
            direct = np.linalg.norm(goals[reached] - starts[k], axis=1)
            # A robot at or next to its goal need not go by way of a waypoint.
            close = np.isfinite(between) & (direct <= self.radius)
            metres[k, reached] = np.where(close, direct, first_leg + between + last_leg)
        return metres

    def corridor(self, start: Floats, goal: Floats) -> Corridor:
        """The waypoints near the shortest way from an entry to an exit; on a small map, all."""
        first, last = self._first_waypoints(start[None])[0], self._last_waypoints(goal[None])[0]
        if self._tile == 1:
            return Corridor(self._centres, self._graph, self._patch[first], self._patch[last])
        way, end = [self._patch[first]], self._patch[last]
        onward = csgraph.dijkstra(self._graph, indices=end, return_predecessors=True)[1]
        while onward[way[-1]] >= 0:
            way.append(onward[way[-1]])
        aside = csgraph.dijkstra(self._graph, indices=[*way, end], min_only=True)
        wanted = np.zeros(len(aside) + 1, bool)
        wanted[np.argsort(aside)[: len(way) + _SMALL_GRAPH // self._tile**2]] = True
        inside = wanted[self._patch]
        members = np.flatnonzero(inside)
        ones, others = self._waypoints.moves(members)
        ends = np.searchsorted(members, (ones[inside[others]], others[inside[others]]))
        positions = self._waypoints.positions(members)
        return Corridor(
            positions, _graph(positions, *ends), *np.searchsorted(members, (first, last))
        )

    def _first_waypoints(self, starts: Floats) -> Indices:
        return self._waypoints.nearest(starts, self.radius + _STRAY)

    def _last_waypoints(self, goals: Floats) -> Indices:
        """A goal may be tight against a wall, as a dock is. Both limits keep it on its own side."""
        fits = self.clearance(goals) >= self.radius / 2
        return np.where(fits, self._waypoints.nearest(goals, 1.5 * self.radius), -1)

    def _search(self, patch: int) -> Floats:
        return csgraph.dijkstra(self._graph, indices=patch).astype(np.float32)

    def _join_patches(self) -> tuple[Floats, csr_matrix]:
        """Fill in each waypoint's patch, and return the patches' positions and graph."""
        waypoints, tile = self._waypoints, self._tile
        height, width = waypoints.shape
        centres, edges, count = [], [], 0
        # From the top down, since moves lead upwards and need the patches at both ends.
        for band in reversed(list(bands(-(-height // tile), width * tile))):
            members = waypoints.in_rows(slice(band.start * tile, band.stop * tile))
            ones, others = waypoints.moves(members)
            inner = (ones // width // tile == others // width // tile) & (
                ones % width // tile == others % width // tile
            )
            self._patch[members] = np.arange(len(members))
            joins = np.ones(inner.sum()), (self._patch[ones[inner]], self._patch[others[inner]])
            found, patches = csgraph.connected_components(csr_matrix(joins, (len(members),) * 2))
            self._patch[members] = count + patches
            count += found
            centres.append(self._roomiest(members, patches))
            pairs = self._patch[ones[~inner]], self._patch[others[~inner]]
            # A pair of patches as one number, so that repeats are quick to drop.
            keys = np.unique(np.minimum(*pairs).astype(np.int64) * count + np.maximum(*pairs))
            edges.append(np.array(np.divmod(keys, max(count, 1)), np.int32))
        positions = np.concatenate(centres)
        return positions, _graph(positions, *np.concatenate(edges, axis=1))

    def _roomiest(self, members: Indices, patches: Indices) -> Floats:
        """The position of each patch's roomiest waypoint, or on open floor its first."""
        positions = self._waypoints.positions(members)
        order = np.lexsort((-np.minimum(self.clearance(positions), 2 * self.radius), patches))
        return positions[order[np.flatnonzero(np.diff(patches[order], prepend=-1))]]


def _graph(positions: Floats, ones: Indices, others: Indices) -> csr_matrix:
    xs, ys = positions.T
    lengths = np.hypot(xs[ones] - xs[others], ys[ones] - ys[others])
    half = csr_matrix((lengths, (ones, others)), shape=(len(positions),) * 2)
    return half + half.T
