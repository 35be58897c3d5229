"""Where a round robot fits on an occupancy grid, and the short moves that it can make there.

Room is measured on the full grid, but there is only one waypoint for each block of cells, at the
block's roomiest cell. That is few, and still finds a door that barely fits. Waypoints are numbered
by their blocks, and moves are worked out when asked for, so a block takes one or two bytes.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rnp_ros.network.nodes import Flags, Floats, Indices, Point

_COARSEST_CELL = 0.1  # metres; coarser cells are split, or no cell's centre might fit in a door
_MOST_SPLIT_CELLS = 2_000_000
_AT_ONCE = 50_000  # cells or blocks, which bounds the temporary arrays
_FAR_OFF = 1e12  # metres; where unknown positions are put
# Half of the 16 neighbours, as rows up and columns across. With only 8, lengths would be up to
# 8% too long.
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
_LONGEST_MOVE = 2  # blocks


class Waypoints:
    """Points are rows of x and y. A waypoint's number is its flat index into `shape`."""

    def __init__(self, drivable: Flags, resolution: float, origin: Point, radius: float) -> None:
        affordable = math.isqrt(_MOST_SPLIT_CELLS // drivable.size)
        split = max(1, min(math.ceil(resolution / _COARSEST_CELL - 1e-6), affordable))
        self.cell = resolution / split
        self.radius = max(radius, self.cell)  # or a move could jump a thin wall
        self.block = max(1, int(self.radius / 2 / self.cell + 1e-6))  # cells a side
        # The border makes the map's edge an obstacle, and answers for all points beyond it.
        self._corner = np.array(origin[:2]) - self.cell
        self._room = _room(np.pad(drivable.repeat(split, 0).repeat(split, 1), 1), self.cell)
        self._offsets = self._roomiest_cells()
        self.shape: tuple[int, int] = self._offsets.shape

    def clearance(self, points: Floats) -> Floats:
        """Metres to the nearest cell that robots cannot enter, to within a cell."""
        columns, rows = np.moveaxis(self._cells_at(points), -1, 0)
        return self._room[rows, columns].astype(float)

    def fits(self, points: Floats) -> Flags:
        """Whether a robot at each point is certainly clear of all obstacles."""
        off_centre = np.linalg.norm(points - self._centres(self._cells_at(points)), axis=1)
        return np.asarray(self.clearance(points) - off_centre >= self.radius)

    def in_rows(self, rows: slice) -> Indices:
        """The waypoints in these rows of blocks."""
        return np.asarray(np.flatnonzero(self._offsets[rows] >= 0) + rows.start * self.shape[1])

    def positions(self, waypoints: Indices) -> Floats:
        """The x and y of each waypoint."""
        return self._centres(np.stack(self._cells_of(waypoints), -1))

    def nearest(self, points: Floats, limit: float) -> Indices:
        """The waypoint nearest to each point, or -1 if there is none within `limit` metres."""
        span = math.ceil(limit / self.cell / self.block)
        steps = np.arange(-span, span + 1)
        found = np.full(len(points), -1)
        for part in bands(len(points), len(steps) ** 2):
            column, row = (self._cells_at(points[part]) // self.block).T
            rows = (row[:, None] + steps).clip(0, self.shape[0] - 1)
            columns = (column[:, None] + steps).clip(0, self.shape[1] - 1)
            near = (rows[:, :, None] * self.shape[1] + columns[:, None]).reshape(len(row), -1)
            gaps = np.linalg.norm(self.positions(near) - _finite(points[part, None]), axis=2)
            gaps[self._offsets.ravel()[near] < 0] = np.inf
            best = np.arange(len(near)), gaps.argmin(axis=1)
            found[part] = np.where(gaps[best] < limit, near[best], -1)
        return found

    def moves(self, waypoints: Indices) -> tuple[Indices, Indices]:
        """The ends of each move from these waypoints to later ones, unless the way pinches."""
        xs, ys = self._cells_of(waypoints)
        starts, ends = [], []
        for up, across in _MOVES:
            neighbours = waypoints + (up * self.shape[1] + across)
            to_xs, to_ys = self._cells_of(neighbours)
            midway = ((ys + to_ys) // 2 * self._room.shape[1] + (xs + to_xs) // 2).astype(np.intp)
            wide = self._room.take(midway, mode="clip") >= self.radius - self.cell / 2
            wide &= self._offsets.ravel()[neighbours] >= 0
            starts.append(waypoints[wide])
            ends.append(neighbours[wide])
        return np.concatenate(starts), np.concatenate(ends)

    def _roomiest_cells(self) -> NDArray[np.signedinteger]:
        """For each block, the index within it of its waypoint's cell, or -1."""
        block = self.block
        rows, columns = (-(-size // block) for size in self._room.shape)
        # Empty blocks at the top and the right keep every move inside the array.
        shape = rows + _LONGEST_MOVE + 1, columns + _LONGEST_MOVE
        offsets = np.full(shape, -1, np.min_scalar_type(-block * block))
        for band in bands(rows, columns * block * block):
            room = self._room[band.start * block : band.stop * block]
            room = np.pad(room, [(0, -size % block) for size in room.shape])
            # Capped, so that on open floor ties go to the same cell and waypoints line up.
            capped = np.minimum(room, 2 * self.radius).reshape(-1, block, columns, block)
            blocks = capped.swapaxes(1, 2).reshape(-1, columns, block * block)
            roomy = blocks.max(axis=2) >= self.radius
            offsets[band, :columns] = np.where(roomy, blocks.argmax(axis=2), -1)
        return offsets

    def _cells_of(self, waypoints: Indices) -> tuple[Indices, Indices]:
        """Columns and rows."""
        row, column = np.divmod(waypoints, self.shape[1])
        up, across = np.divmod(self._offsets.ravel()[waypoints].astype(np.intp), self.block)
        return column * self.block + across, row * self.block + up

    def _cells_at(self, points: Floats) -> Indices:
        """A column and a row for each point."""
        last = np.array(self._room.shape[::-1]) - 1
        return np.clip((_finite(points) - self._corner) / self.cell, 0, last).astype(np.intp)

    def _centres(self, cells: Indices) -> Floats:
        return self._corner + (cells + 0.5) * self.cell


def bands(rows: int, width: int) -> Iterator[slice]:
    """Slices of so many rows of this width as are cheap to work on at once."""
    step = max(1, _AT_ONCE // width)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def _room(floor: Flags, cell: float) -> NDArray[np.float32]:
    """Metres from each cell's centre to the nearest obstacle."""
    # SciPy's own distances would take 24 more bytes a cell.
    rows, columns = ndimage.distance_transform_edt(
        floor, return_distances=False, return_indices=True
    )
    height, width = floor.shape
    room = np.empty(floor.shape, np.float32)
    for band in bands(height, width):
        up, across = rows[band] - np.arange(height)[band, None], columns[band] - np.arange(width)
        room[band] = (np.sqrt(up * up + across * across).astype(np.float32) - 0.5) * cell
    return room


def _finite(points: Floats) -> Floats:
    return np.nan_to_num(points, nan=_FAR_OFF, posinf=_FAR_OFF, neginf=-_FAR_OFF)
