"""Count the walls on straight lines across an occupancy grid.

A laser map shows surfaces, not bodies: a thick wall or a shelf is an outline round unknown cells.
So the grid is first read into bodies, and a line loses one wall for each body that it crosses.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from rnp_ros.network.nodes import Flags, Floats, Indices, Point

_SMALLEST_BODY = 0.4  # metres; radio goes round chair legs and stray pixels
_WIDEST_CAVITY = 0.5  # metres; surfaces closer than this along a line are one wall

# A positive cell is open, and holds the number of cells to the nearest body.
_SURFACE, _INSIDE, _LONGEST_STRIDE = -1, 0, 127
_BAND = 1024  # rows whose strides are found at once, at 12 bytes a cell
# In cells. Keeps lines between round coordinates off the corners of a diagonal wall's cells.
_NUDGE = (1.0e-3, 3.7e-4)
_OVERSHOOT = 1e-6  # cells; takes a step past the edge of the cell that it leaves
_LONGEST_LINE = 1e9  # cells; beyond it rounding would swallow a step

_is_interpreted = ContextVar("interpreted", default=False)


@contextmanager
def without_numba() -> Iterator[None]:
    """In this block, count walls in plain Python: the same counts, but far slower."""
    token = _is_interpreted.set(True)
    try:
        yield
    finally:
        _is_interpreted.reset(token)


class Walls:
    """`hollow` cells are the unknown ones that may be the inside of a shelf or a wall."""

    def __init__(
        self, occupied: Flags, hollow: Flags, unmapped: Flags, resolution: float, origin: Point
    ) -> None:
        bodies = _without_specks(occupied | hollow, resolution)
        bodies |= occupied & unmapped  # an unmapped room's wall may be in fragments
        self._grid = _strides(bodies)
        self._grid[bodies & occupied] = _SURFACE
        self._resolution = resolution
        self._origin = np.array(origin[:2])

    def between(self, starts: Floats, ends: Floats) -> Indices:
        """How many walls lie on the line from each start to its end."""
        lines = np.hstack([(p - self._origin) / self._resolution + _NUDGE for p in (starts, ends)])
        walls = np.zeros(len(lines), np.intp)
        lines, cavity = np.ascontiguousarray(lines), _WIDEST_CAVITY / self._resolution
        if _is_interpreted.get():  # views give Python's own numbers, which are faster there
            _count(self._grid.data, lines.data, walls.data, cavity)
        else:
            _compiled_count()(self._grid, lines, walls, cavity)
        return walls


def warm_up() -> None:
    """Compile the kernel, which is then kept on disk."""
    nothing = np.zeros((1, 1), bool)
    Walls(nothing, nothing, nothing, 1.0, Point(0, 0)).between(np.zeros((1, 2)), np.ones((1, 2)))


def _without_specks(solid: Flags, resolution: float) -> Flags:
    from scipy import ndimage  # slow to load

    labels, _ = ndimage.label(solid, np.ones((3, 3)))
    spans = [
        max(rows.stop - rows.start, columns.stop - columns.start)
        for rows, columns in ndimage.find_objects(labels)
    ]
    is_body = np.array([0, *spans]) * resolution >= _SMALLEST_BODY
    return np.asarray(is_body[labels])


def _strides(bodies: Flags) -> np.ndarray:
    """The number of cells from each to the nearest body, up to the longest stride."""
    from scipy import ndimage

    strides = np.full(bodies.shape, _LONGEST_STRIDE, np.int8)
    for start in range(0, len(bodies), _BAND):
        margin = min(start, _LONGEST_STRIDE)
        around = bodies[start - margin : start + _BAND + _LONGEST_STRIDE]
        if around.any():
            cells = ndimage.distance_transform_cdt(~around)[margin : margin + _BAND]
            strides[start : start + _BAND] = np.minimum(cells, _LONGEST_STRIDE)
    return strides


@cache
def _compiled_count() -> Callable[..., None]:
    from rnp_ros.network.compiled import kernel  # loads numba

    return kernel(_count)


def _count(grid: Any, lines: Any, walls: Any, cavity: float) -> None:
    """Walk each line: cell by cell near bodies, in strides across open floor."""
    height, width = grid.shape
    for k in range(len(lines)):
        x0, y0, x1, y1 = lines[k, 0], lines[k, 1], lines[k, 2], lines[k, 3]
        if x1 < x0 or (x1 == x0 and y1 < y0):  # both directions of a link must agree
            x0, y0, x1, y1 = x1, y1, x0, y0
        length = math.hypot(x1 - x0, y1 - y0)
        if not 0 < length < _LONGEST_LINE:  # nor NaN
            continue
        dx, dy = (x1 - x0) / length, (y1 - y0) / length
        counted = False  # whether the latest body has added a wall
        mounted = False  # whether the line starts in the latest body
        left_body = -math.inf
        along = 0.0
        while along < length:
            x, y = x0 + dx * along, y0 + dy * along
            column, row = math.floor(x), math.floor(y)
            outside = max(-column, column - width + 1, -row, row - height + 1)
            cell = outside if outside > 0 else grid[row, column]
            if cell > 1:
                along += cell - 1
                continue
            step = (column + 1 - x) / dx if dx > 0 else math.inf
            if dy != 0:
                step = min(step, (row + (dy > 0) - y) / dy)
            if cell <= _INSIDE:
                if along - left_body > cavity:
                    counted, mounted = False, along == 0
                if cell == _SURFACE and not (counted or mounted):
                    counted = True
                    walls[k] += 1
                left_body = along + step
            along += step + _OVERSHOOT
        if counted and left_body >= length - _OVERSHOOT:  # it ends in that body
            walls[k] -= 1
