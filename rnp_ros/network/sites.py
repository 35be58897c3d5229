"""Where a relay may stand."""

import math
from itertools import compress

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from rnp_ros.network.errors import InputError
from rnp_ros.network.links import MAX_LINKS
from rnp_ros.network.nodes import Floats, Node, Point, Role, coordinates
from rnp_ros.network.scenario import Grid, Scenario

# What planning can hold in about 3 GB.
_MAX_POINTS = 1_000_000
_MAX_LINKS = 0.8 * MAX_LINKS  # among the sites, which leaves room for the nodes' own

_ADAPTIVE_SPACINGS = 4  # the paper's k
_DECIMALS = 9  # so that 3 * 0.1 is the same site as 0.3


def candidate_sites(scenario: Scenario) -> tuple[Node, ...]:
    """The listed sites or the grid's, less those where no robot can stand."""
    relays = scenario.relays
    sites = relays.sites if relays.grid is None else _grid_sites(scenario, relays.grid)
    if scenario.site_map is None or not sites:
        return sites
    points = coordinates(sites)
    keep = np.isnan(points[:, 0])
    homes = [robot.home for robot in scenario.robots]
    keep[~keep] = scenario.site_map.usable(points[~keep], relays.robot_radius, homes)
    return tuple(compress(sites, keep))


def _grid_sites(scenario: Scenario, grid: Grid) -> tuple[Node, ...]:
    fixed = coordinates([node for node in scenario.nodes if node.position is not None])[:, :2]
    reach = scenario.radio.range
    if not len(fixed) or reach is None:
        return ()
    area = _hull(fixed, grid) if grid.hull else shapely.box(*fixed.min(0), *fixed.max(0))
    _refuse_if_too_fine(area, grid.spacing, reach)
    if grid.max_spacing is None:
        points = _lattice(area, grid.spacing)
    else:
        points = _adaptive_lattice(area, fixed, grid.spacing, grid.max_spacing, reach)
    if grid.hull:
        shapely.prepare(area)
        points = points[shapely.intersects_xy(area, points)]

    taken = {node.id for node in scenario.nodes} | {robot.name for robot in scenario.robots}
    height = scenario.relays.height
    return tuple(
        Node(_free_name(x, y, taken), Role.RELAY, Point(x, y, height)) for x, y in points.tolist()
    )


def _free_name(x: float, y: float, taken: set[str]) -> str:
    """Named for its position, so that a site keeps its id when nodes come and go."""
    name = f"r{x:.15g}_{y:.15g}"
    while name in taken:
        name = "r" + name
    return name


def _hull(fixed: Floats, grid: Grid) -> shapely.Geometry:
    """The convex hull, with a strip along it where it could slip between the grid's points."""
    hull = shapely.multipoints(fixed).convex_hull
    spacing = grid.max_spacing or grid.spacing
    if not hull.buffer(-spacing / 2).is_empty:
        return hull
    corners = shapely.get_coordinates(hull)
    ends = np.unravel_index(cdist(corners, corners).argmax(), (len(corners),) * 2)
    axis = shapely.linestrings(corners[list(ends)])
    return hull.union(axis.buffer(spacing / math.sqrt(2), cap_style="flat"))


def _refuse_if_too_fine(area: shapely.Geometry, spacing: float, reach: float) -> None:
    left, bottom, right, top = area.bounds

    def fits(step: float) -> bool:
        points = ((right - left) / step + 1) * ((top - bottom) / step + 1)
        sites = min(points, area.area / step / step + area.length / step + 1)
        neighbours = min(sites, math.pi * (reach / step) * (reach / step))
        return bool(points <= _MAX_POINTS and sites * neighbours <= _MAX_LINKS)

    if fits(spacing):
        return
    round_numbers = (
        float(f"{digits}e{power}")
        for power in range(math.floor(math.log10(spacing)), 309)
        for digits in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    )
    advice = next((step for step in round_numbers if step > spacing and fits(step)), math.inf)
    raise InputError(
        f"relays.grid: a spacing of {spacing:g} m is too fine for a field of "
        f"{right - left:.4g} by {top - bottom:.4g} m. If the site is not that large, mend the "
        f"position that lies far off; if it is, a spacing of {advice:g} would work"
    )


def _lattice(area: shapely.Geometry, spacing: float) -> Floats:
    """The whole multiples of the spacing in the area's bounding box."""
    low, high = (np.array(area.bounds).reshape(2, 2) / spacing).round(_DECIMALS)
    xs, ys = (np.arange(a, b + 1) for a, b in zip(np.ceil(low), np.floor(high), strict=True))
    multiples = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
    return np.asarray((multiples * spacing).round(_DECIMALS) + 0.0)  # adding 0 turns -0 into 0


def _adaptive_lattice(
    area: shapely.Geometry, fixed: Floats, finest: float, coarsest: float, reach: float
) -> Floats:
    """Fine where the nodes are about as dense as on average, coarse where they are not."""
    low, high = np.array(area.bounds).reshape(2, 2)
    side = max(2 * reach, 2 * coarsest)  # of a sub-region, roughly
    shape = np.maximum(np.round((high - low) / side), 1).astype(int)

    def regions(points: Floats) -> np.ndarray:
        cells = ((points - low) / np.maximum(high - low, finest) * shape).astype(int)
        return np.ravel_multi_index(tuple(cells.T), shape, mode="clip")

    counts = np.bincount(regions(fixed), minlength=shape.prod())
    deviation = np.abs(counts - counts.mean()) / counts.mean()
    level = np.ceil(_ADAPTIVE_SPACINGS * deviation).clip(1, _ADAPTIVE_SPACINGS) - 1
    parts = []
    for index, spacing in enumerate(np.linspace(finest, coarsest, _ADAPTIVE_SPACINGS)):
        points = _lattice(area, spacing)
        parts.append(points[level[regions(points)] == index])
    return np.unique(np.concatenate(parts), axis=0)
