"""The ways that a round robot can take across an occupancy grid.

Room is measured on the full grid, but ways are searched on a graph with one waypoint for each block
of cells, at the block's roomiest cell. That is small, and still finds a door that barely fits.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import KDTree

from rnp_ros.network.nodes import Flags, Floats, Indices, Point

_COARSEST_CELL = 0.1  # metres; coarser cells are split, or no cell's centre might fit in a door
_MOST_SPLIT_CELLS = 2_000_000
_STRAY = 1.0  # metres that a robot may seem to be off the roadmap, as poses are never exact
_PASSING_MARGIN = 0.1  # metres between two robots side by side
# Half of the 16 neighbours. With only 8, lengths would be up to 8% too long.
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))


class Roadmap:
    """Points are rows of x and y."""

    def __init__(self, drivable: Flags, resolution: float, origin: Point, radius: float) -> None:
        affordable = math.isqrt(_MOST_SPLIT_CELLS // drivable.size)
        split = max(1, min(math.ceil(resolution / _COARSEST_CELL - 1e-6), affordable))
        self._cell = resolution / split
        self.radius = max(radius, self._cell)  # or a move could jump a thin wall
        # The border makes the map's edge an obstacle, and answers for all points beyond it.
        floor = np.pad(drivable.repeat(split, 0).repeat(split, 1), 1)
        self._corner = np.array(origin[:2]) - self._cell
        self._room = (ndimage.distance_transform_edt(floor).astype(np.float32) - 0.5) * self._cell

        numbers, cells = self._place_waypoints(max(1, int(self.radius / 2 / self._cell + 1e-6)))
        self.waypoints: Floats = self._centres(cells)
        self.graph = self._join(numbers, cells)  # symmetric; weights in metres
        self._regions = csgraph.connected_components(self.graph, connection="strong")[1]
        self._tree = KDTree(self.waypoints, balanced_tree=False, compact_nodes=False)
        self._distances_from = lru_cache(maxsize=32)(self._search)  # most robots stand still

    def clearance(self, points: Floats) -> Floats:
        """Metres to the nearest cell that robots cannot enter, to within a cell."""
        columns, rows = np.moveaxis(self._cells(points), -1, 0)
        return self._room[rows, columns].astype(float)

    def entries(self, starts: Floats) -> Indices:
        """The waypoint at which a robot at each start joins the roadmap, or -1."""
        return self._nearest(starts, self.radius + _STRAY)

    def exits(self, goals: Floats) -> Indices:
        """The waypoint from which each goal is reached, or -1.

        A goal may be tight against a wall, as a dock is. The two limits keep it on its own side.
        """
        fits = self.clearance(goals) >= self.radius / 2
        return np.where(fits, self._nearest(goals, 1.5 * self.radius), -1)

    def usable(self, points: Floats, starts: Floats) -> Flags:
        if not len(self.waypoints):
            return np.zeros(len(points), bool)
        entries = self.entries(starts)
        largest = np.bincount(self._regions).argmax()
        regions = self._regions[entries[entries >= 0]] if len(starts) else largest
        off_centre = np.linalg.norm(points - self._centres(self._cells(points)), axis=1)
        usable = self.clearance(points) - off_centre >= self.radius
        exits = self.exits(points[usable])
        usable[usable] = (exits >= 0) & np.isin(self._regions[exits], regions)
        return usable

    def blocks_passage(self, points: Floats) -> Flags:
        """Whether obstacles cut the circle that a passing robot would follow into separate arcs."""
        angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        circle = (2 * self.radius + _PASSING_MARGIN) * np.c_[np.cos(angles), np.sin(angles)]
        tight = self.clearance(points) < 3 * self.radius + _PASSING_MARGIN + 2 * self._cell
        clear = self.clearance(points[tight, None] + circle) >= self.radius
        tight[tight] = (clear & ~np.roll(clear, 1, axis=1)).sum(axis=1) > 1
        return tight

    def distances(self, starts: Floats, goals: Floats) -> Floats:
        """Metres from each start to each goal; infinite where there is no way."""
        entries, exits = self.entries(starts), self.exits(goals)
        metres = np.full((len(starts), len(goals)), np.inf)
        reached = np.flatnonzero(exits >= 0)
        last_leg = np.linalg.norm(goals[reached] - self.waypoints[exits[reached]], axis=1)
        for k in np.flatnonzero(entries >= 0):
            first_leg = np.linalg.norm(starts[k] - self.waypoints[entries[k]])
            between = self._distances_from(entries[k])[exits[reached]]
            direct = np.linalg.norm(goals[reached] - starts[k], axis=1)
            # A robot at or next to its goal need not go by way of a waypoint.
            close = np.isfinite(between) & (direct <= self.radius)
            metres[k, reached] = np.where(close, direct, first_leg + between + last_leg)
        return metres

    def _search(self, waypoint: int) -> Floats:
        return csgraph.dijkstra(self.graph, indices=waypoint).astype(np.float32)

    def _nearest(self, points: Floats, limit: float) -> Indices:
        distance, waypoint = self._tree.query(_finite(points), distance_upper_bound=limit)
        return np.where(np.isfinite(distance), waypoint, -1)

    def _cells(self, points: Floats) -> Indices:
        """Column and row."""
        last = np.array(self._room.shape[::-1]) - 1
        return np.clip((_finite(points) - self._corner) / self._cell, 0, last).astype(np.intp)

    def _centres(self, cells: Indices) -> Floats:
        return self._corner + (cells + 0.5) * self._cell

    def _place_waypoints(self, block: int) -> tuple[Indices, Indices]:
        """Each block's waypoint number, or -1, and each waypoint's column and row."""
        room = np.pad(self._room, [(0, -size % block) for size in self._room.shape])
        rows, columns = (size // block for size in room.shape)
        # Capped, so that on open floor ties go to the same cell and waypoints line up.
        blocks = np.minimum(room, 2 * self.radius).reshape(rows, block, columns, block)
        blocks = blocks.swapaxes(1, 2).reshape(rows, columns, -1)
        row, column = np.nonzero(blocks.max(axis=2) >= self.radius)
        up, across = np.divmod(blocks.argmax(axis=2)[row, column], block)
        numbers = np.full((rows, columns), -1, np.int32)
        numbers[row, column] = np.arange(len(row))
        return numbers, np.c_[column * block + across, row * block + up]

    def _join(self, numbers: Indices, cells: Indices) -> csr_matrix:
        """Join neighbouring waypoints, unless the way pinches between them."""
        row, column = np.nonzero(numbers >= 0)
        bordered = np.pad(numbers, 2, constant_values=-1)
        xs, ys = np.ascontiguousarray(cells.T)
        edges = []
        for up, across in _MOVES:
            neighbour = bordered[row + 2 + up, column + 2 + across]
            one = np.flatnonzero(neighbour >= 0)
            other = neighbour[one]
            midway = self._room[(ys[one] + ys[other]) // 2, (xs[one] + xs[other]) // 2]
            wide = midway >= self.radius - self._cell / 2
            one, other = one[wide], other[wide]
            length = np.hypot(xs[one] - xs[other], ys[one] - ys[other]) * self._cell
            edges.append((one.astype(np.int32), other, length))
        ones, others, lengths = map(np.concatenate, zip(*edges, strict=True))
        half = csr_matrix((lengths, (ones, others)), shape=(len(cells), len(cells)))
        return half + half.T


def _finite(points: Floats) -> Floats:
    """Put unknown positions far off the map."""
    return np.nan_to_num(points, nan=1e12, posinf=1e12, neginf=-1e12)
