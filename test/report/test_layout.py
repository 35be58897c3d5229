from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from rnp_ros.network.plan import Route
from rnp_ros.report.labels import place_labels
from rnp_ros.report.layout import lay_out


@pytest.mark.parametrize("side", [6, 40], ids=["refined", "too large to refine"])
def test_a_grid_is_unfolded_from_its_links_alone(side):
    cells = list(product(range(side), repeat=2))
    links = [
        (str((x, y)), str(neighbour), 1.0)
        for x, y in cells
        for neighbour in ((x + 1, y), (x, y + 1))
        if max(neighbour) < side
    ]
    positions = lay_out([str(cell) for cell in cells], links)
    assert np.corrcoef(pdist(positions), pdist(cells))[0, 1] > 0.95


def test_twins_and_nodes_with_no_links_get_positions_of_their_own():
    names = ["hub", "twin1", "twin2", "alone1", "alone2"]
    positions = lay_out(names, [("twin1", "hub", 1.0), ("twin2", "hub", 1.0)])
    assert pdist(positions).min() > 0.5


def test_one_node_can_be_laid_out():
    assert np.isfinite(lay_out(["only"], [])).all()


def test_a_label_keeps_clear_of_its_nodes_routes_and_is_left_out_where_nothing_fits():
    nodes, routes = {"a": (50, 50), "b": (50, 90)}, [Route("a", "b", 1)]
    placed = dict(place_labels({"a": (20, 10), "b": (200, 10)}, nodes, routes, 5, (100, 100)))
    assert placed == {"a": (50, 40)}
