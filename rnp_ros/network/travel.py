"""How far robots have to drive."""

from collections.abc import Sequence

import numpy as np

from rnp_ros.network.nodes import Floats, Point
from rnp_ros.network.site_map import SiteMap, ground_points


def travel_costs(
    site_map: SiteMap | None, starts: Sequence[Point], goals: Sequence[Point], radius: float
) -> Floats:
    """Metres round obstacles, with a row for each start; infinite where there is no way."""
    here, there = ground_points(starts), ground_points(goals)
    if site_map is None:
        return np.asarray(np.linalg.norm(here[:, None] - there[None], axis=2))
    return site_map.roadmap(radius).distances(here, there)
