"""Count the walls on straight lines across an occupancy grid.

A laser map shows surfaces, not bodies: a thick wall or a shelf is an outline round unknown cells.
So the grid is first read into bodies, and a line loses one wall for each body that it crosses.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import ndimage

from rnp_ros.network.nodes import Flags, Floats, Indices, Point
from rnp_ros.network.site_map import SiteMap

_SMALLEST_BODY = 0.4  # metres; radio goes round chair legs and stray pixels
_WIDEST_CAVITY = 0.5  # metres; surfaces closer than this along a line are one wall

# A positive cell is open, and holds the number of cells to the nearest body.
_SURFACE, _INSIDE, _LONGEST_STRIDE = -1, 0, 127
# In cells. Keeps lines between round coordinates off the corners of a diagonal wall's cells.
_NUDGE = (1.0e-3, 3.7e-4)


class Walls:
    def __init__(self, site_map: SiteMap) -> None:
        bodies = _bodies(site_map)
        self._grid = np.full(bodies.shape, _LONGEST_STRIDE, np.int8)
        if bodies.any():
            self._grid[:] = np.minimum(ndimage.distance_transform_cdt(~bodies), _LONGEST_STRIDE)
        self._grid[bodies & site_map.occupied] = _SURFACE
        self._resolution = site_map.resolution
        self._origin = np.array(site_map.origin[:2])

    def between(self, starts: Floats, ends: Floats) -> Indices:
        lines = np.hstack([(p - self._origin) / self._resolution + _NUDGE for p in (starts, ends)])
        walls = np.zeros(len(lines), np.intp)
        cavity = _WIDEST_CAVITY / self._resolution
        _count_all(self._grid, np.ascontiguousarray(lines), cavity, walls)
        return walls


def warm_up() -> None:
    """Compile the kernel, which numba then keeps on disk."""
    SiteMap(np.zeros((1, 1), np.int8), 1.0, Point(0, 0)).walls_between([(0, 0)], [(1, 1)])


def _bodies(site_map: SiteMap) -> Flags:
    """Occupied cells and the narrow unknown areas among them, less the specks."""
    occupied, unmapped = site_map.occupied, site_map.unmapped
    labels, _ = ndimage.label(occupied | ~(site_map.free | unmapped), np.ones((3, 3)))
    spans = [
        max(rows.stop - rows.start, columns.stop - columns.start)
        for rows, columns in ndimage.find_objects(labels)
    ]
    is_body = np.array([0, *spans]) * site_map.resolution >= _SMALLEST_BODY
    return is_body[labels] | (occupied & unmapped)  # an unmapped room's wall may be in fragments


@njit(cache=True, nogil=True)
def _count_all(grid: NDArray[np.int8], lines: Floats, cavity: float, walls: Indices) -> None:
    for k in range(len(lines)):
        x0, y0, x1, y1 = lines[k, 0], lines[k, 1], lines[k, 2], lines[k, 3]
        if x1 < x0 or (x1 == x0 and y1 < y0):  # both directions of a link must agree
            x0, y0, x1, y1 = x1, y1, x0, y0
        length = math.hypot(x1 - x0, y1 - y0)
        if 0 < length < 1e9:  # not NaN, nor so long that rounding would swallow a step
            walls[k] = _count(grid, x0, y0, (x1 - x0) / length, (y1 - y0) / length, length, cavity)


@njit(cache=True, nogil=True)
def _count(
    grid: NDArray[np.int8], x0: float, y0: float, dx: float, dy: float, length: float, cavity: float
) -> int:
    """Walk a line with dx >= 0: cell by cell near bodies, in strides across open floor."""
    height, width = grid.shape
    walls = 0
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
                walls += 1
            left_body = along + step
        along += step + 1e-6
    ends_in_body = left_body >= length - 1e-6
    return walls - (counted and ends_in_body)
