"""A floor plan: where robots may stand, and which walls lie between two radios."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnp_ros.network.nodes import Flags, Floats, Indices, Point
from rnp_ros.network.walls import Walls

if TYPE_CHECKING:
    from rnp_ros.network.roadmap import Roadmap

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
MAX_CELLS = 50_000_000  # 350 m square at 5 cm
_OBSTACLE = 65  # graded cells count from here, as they do when Nav2 saves a map
_WIDEST_BODY = 3.0  # metres

Polygon = Sequence[Sequence[float]]  # corners, as x and y


@dataclass(frozen=True, eq=False)
class SiteMap:
    """An occupancy grid with the axes of the map frame.

    Points are rows of x, y and optionally z, which is ignored: walls reach the ceiling.
    Whatever is derived from the grid is worked out on first use and kept.
    """

    cells: NDArray[np.int8]  # as in nav_msgs/OccupancyGrid, by [row, column]; row 0 is lowest in y
    resolution: float  # metres a cell
    origin: Point  # the outer corner of cell [0, 0]
    keep_out_masks: tuple[SiteMap, ...] = ()  # robots stay out of their fully occupied cells
    keep_out_polygons: tuple[Polygon, ...] = ()
    source: Path | None = None  # the YAML file, if it came from one
    _roadmaps: dict[float, Roadmap] = field(default_factory=dict, init=False, repr=False)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        height, width = (size * self.resolution for size in self.cells.shape)
        return self.origin.x, self.origin.x + width, self.origin.y, self.origin.y + height

    @property
    def occupied(self) -> Flags:
        """The cells that are obstacles."""
        return self.cells >= _OBSTACLE

    @property
    def free(self) -> Flags:
        """The cells that are known to be floor."""
        return (self.cells >= FREE) & (self.cells < _OBSTACLE)

    @property
    def unmapped(self) -> Flags:
        """Areas that are not free, and too wide to be the inside of a shelf or a wall."""
        from scipy import ndimage

        width = 2 * math.ceil(_WIDEST_BODY / self.resolution / 2) + 1
        return ndimage.maximum_filter(ndimage.minimum_filter(~self.free, width), width)

    @cached_property
    def keep_out(self) -> Flags:
        """The cells that the masks and polygons close to robots. They do not weaken links."""
        closed: Flags = np.zeros(self.cells.shape, bool)
        ys = self.origin.y + (np.arange(self.cells.shape[0]) + 0.5) * self.resolution
        xs = self.origin.x + (np.arange(self.cells.shape[1]) + 0.5) * self.resolution
        for mask in self.keep_out_masks:
            closed |= mask._lethal_at(xs, ys)
        for corners in self.keep_out_polygons:
            import shapely

            # Widened, so that a sliver between cell centres still closes the cells it crosses.
            zone = shapely.make_valid(shapely.Polygon(corners)).buffer(self.resolution / 2)
            left, bottom, right, top = zone.bounds
            rows = slice(*np.searchsorted(ys, (bottom, top)))
            columns = slice(*np.searchsorted(xs, (left, right)))
            closed[rows, columns] |= shapely.contains_xy(zone, xs[None, columns], ys[rows, None])
        return closed

    def contains(self, x: float, y: float) -> bool:
        """Whether the point lies on the map."""
        left, right, bottom, top = self.extent
        return left <= x < right and bottom <= y < top

    def walls_between(self, starts: ArrayLike, ends: ArrayLike) -> Indices:
        """How many walls each straight line crosses, apart from any that its ends are fixed to."""
        return self._walls.between(_ground_points(starts), _ground_points(ends))

    def usable(self, points: ArrayLike, radius: float, starts: ArrayLike = ()) -> Flags:
        """Where a robot fits and can get to from one of `starts`.

        With no starts, robots are taken to be in the largest free region.
        """
        return self.roadmap(radius).usable(_ground_points(points), _ground_points(starts))

    def blocks_passage(self, points: ArrayLike, radius: float) -> Flags:
        """Where a parked robot would leave no room for another to get by."""
        return self.roadmap(radius).blocks_passage(_ground_points(points))

    def roadmap(self, radius: float) -> Roadmap:
        """The ways that are open to a robot of this radius."""
        from rnp_ros.network.roadmap import Roadmap  # SciPy's image and graph modules load slowly

        if radius not in self._roadmaps:
            drivable = self.free & ~self.keep_out
            self._roadmaps[radius] = Roadmap(drivable, self.resolution, self.origin, radius)
        return self._roadmaps[radius]

    @cached_property
    def _walls(self) -> Walls:
        unmapped = self.unmapped
        hollow = ~(self.free | unmapped)
        return Walls(self.occupied, hollow, unmapped, self.resolution, self.origin)

    def _lethal_at(self, xs: Floats, ys: Floats) -> Flags:
        """Sample the fully occupied cells on another grid."""
        lethal = np.pad(self.cells == OCCUPIED, 1)  # nothing is closed beyond the edge
        rows, columns = (
            np.clip(np.floor((at - corner) / self.resolution) + 1, 0, size - 1).astype(np.intp)
            for at, corner, size in zip((ys, xs), self.origin[1::-1], lethal.shape, strict=True)
        )
        return lethal[np.ix_(rows, columns)]


def travel_costs(
    site_map: SiteMap | None, starts: Sequence[Point], goals: Sequence[Point], radius: float
) -> Floats:
    """Metres round obstacles, with a row for each start; infinite where there is no way."""
    here, there = _ground_points(starts), _ground_points(goals)
    if site_map is None:
        return np.asarray(np.linalg.norm(here[:, None] - there[None], axis=2))
    return site_map.roadmap(radius).distances(here, there)


def _ground_points(points: ArrayLike) -> Floats:
    """One row of x and y for each point."""
    array = np.asarray(points, float)
    return np.atleast_2d(array)[:, :2] if array.size else np.empty((0, 2))
