import numpy as np
import pytest
from scipy.sparse import csgraph
from support.floors import floor, gap_to_walls

from rnp_ros.network import roadmap, waypoints

RADIUS = 0.3


def cluttered(cell):
    boxes = np.random.default_rng(4).uniform(0, 11, (45, 2))
    return floor(12, 12, (6, 0, 6.1, 12), *[(x, y, x + 0.3, y + 0.9) for x, y in boxes], cell=cell)


@pytest.mark.parametrize("cell", [0.05, 0.1])
def test_the_patches_of_a_large_map_join_exactly_what_its_waypoints_join(cell, monkeypatch):
    points = np.random.default_rng(5).uniform(0, 12, (600, 2))
    fine = cluttered(cell).roadmap(RADIUS)
    monkeypatch.setattr(roadmap, "_SMALL_GRAPH", 500)
    monkeypatch.setattr(waypoints, "_AT_ONCE", 1000)
    site = cluttered(cell)
    coarse = site.roadmap(RADIUS)
    starts = points[fine.usable(points, points)][:8]
    exact, rough = fine.distances(starts, points), coarse.distances(starts, points)
    reached = np.isfinite(exact)
    assert 0.1 < reached.mean() < 0.5
    assert (np.isfinite(rough) == reached).all()
    assert rough[reached].sum() == pytest.approx(exact[reached].sum(), rel=0.2)
    assert (coarse.usable(points, starts[:1]) == fine.usable(points, starts[:1])).all()

    farthest = np.where(reached[0], exact[0], 0).argmax()
    way = coarse.corridor(starts[0], points[farthest])
    metres = csgraph.dijkstra(way.graph, indices=way.first)[way.last]
    assert metres == pytest.approx(exact[0, farthest], abs=0.6)
    assert gap_to_walls(site, way.waypoints[::10]) >= RADIUS - cell
