"""Cover a map's obstacles with few boxes, since a physics engine pays for each.

A box may fill a narrow unknown area, so a shelf's outline becomes one box, and reach a little over
free cells, so a ragged wall needs few.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rnp_ros.network.nodes import Flags, Indices
from rnp_ros.network.site_map import SiteMap

TOLERANCE = 0.06  # metres by which a box's side may miss the map's surface
_LONG_SIDE = 0.5  # metres; trimming shorter sides would open gaps in slanting walls


class Box(NamedTuple):
    """A piece of wall seen from above, in metres, with its sides along the axes."""

    x: float  # of its centre
    y: float
    width: float
    depth: float


def obstacle_boxes(site_map: SiteMap) -> list[Box]:
    """Boxes that cover the occupied cells, to within `TOLERANCE`."""
    occupied, cell = site_map.occupied, site_map.resolution
    solid = occupied | ~(site_map.free | site_map.unmapped)
    slack = int(TOLERANCE / cell + 1e-6)
    spans = _Spans(solid | ndimage.maximum_filter(occupied, 2 * slack + 1), occupied)
    waiting = occupied.copy()
    boxes = []
    for row, column in zip(*np.nonzero(occupied), strict=True):
        if not waiting[row, column]:
            continue
        rows, columns = spans.best_from(row, column)
        rows, columns = _around(waiting[rows, columns], rows.start, columns.start)
        waiting[rows, columns] = False
        rows = _trimmed(solid, rows, columns, slack, _LONG_SIDE / cell)
        columns = _trimmed(solid.T, columns, rows, slack, _LONG_SIDE / cell)
        rows = _grown(occupied, rows, columns, slack)
        columns = _grown(occupied.T, columns, rows, slack)
        x = site_map.origin.x + (columns.start + columns.stop) / 2 * cell
        y = site_map.origin.y + (rows.start + rows.stop) / 2 * cell
        boxes.append(Box(x, y, _size(columns) * cell, _size(rows) * cell))
    return boxes


class _Spans:
    """Finds, among the rectangles of allowed cells, one that holds many wanted ones."""

    def __init__(self, allowed: Flags, wanted: Flags) -> None:
        self._allowed = allowed
        self._starts = _run_starts(allowed)
        self._stops = allowed.shape[1] - _run_starts(allowed[:, ::-1])[:, ::-1]
        self._totals = np.pad(wanted.cumsum(0, np.int32).cumsum(1, np.int32), ((1, 0), (1, 0)))

    def best_from(self, row: int, column: int) -> tuple[slice, slice]:
        """The best of those whose lowest row has this cell in it."""
        top = row + int(np.argmin(np.r_[self._allowed[row:, column], False]))
        tops = np.arange(row, top) + 1
        lefts = np.maximum.accumulate(self._starts[row:top, column])
        rights = np.minimum.accumulate(self._stops[row:top, column])
        totals = self._totals
        held = totals[tops, rights] - totals[tops, lefts] - totals[row, rights] + totals[row, lefts]
        best = held.argmax()
        return slice(row, int(tops[best])), slice(int(lefts[best]), int(rights[best]))


def _run_starts(cells: Flags) -> Indices:
    """For each set cell, the column at which its unbroken run along the row starts."""
    after_gap = np.where(cells, 0, np.arange(1, cells.shape[1] + 1, dtype=np.int32))
    return np.maximum.accumulate(after_gap, axis=1)


def _around(cells: Flags, row: int, column: int) -> tuple[slice, slice]:
    """The smallest rectangle that holds the set cells of a window with this corner."""
    rows = row + np.flatnonzero(cells.any(axis=1))
    columns = column + np.flatnonzero(cells.any(axis=0))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def _trimmed(solid: Flags, rows: slice, columns: slice, slack: int, long_side: float) -> slice:
    """Drop outer rows that are mostly free, so that a bump does not thicken a whole wall."""
    low, high = rows.start, rows.stop
    if _size(columns) >= long_side:
        is_thin = solid[rows, columns].mean(axis=1) < 0.5
        while low < min(rows.start + slack, high - 1) and is_thin[low - rows.start]:
            low += 1
        while high > max(rows.stop - slack, low + 1) and is_thin[high - 1 - rows.start]:
            high -= 1
    return slice(low, high)


def _grown(occupied: Flags, rows: slice, columns: slice, slack: int) -> slice:
    """Take in wholly occupied rows, so that trimming leaves no slit where two walls meet."""
    low, high = rows.start, rows.stop
    while low > max(rows.start - slack, 0) and occupied[low - 1, columns].all():
        low -= 1
    while high < min(rows.stop + slack, len(occupied)) and occupied[high, columns].all():
        high += 1
    return slice(low, high)


def _size(span: slice) -> int:
    return int(span.stop - span.start)
