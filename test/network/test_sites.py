import re

import pytest
from support.builders import base, scenario, sensor
from support.files import refusal

from rnp_ros.network.scenario import Grid, Relays
from rnp_ros.network.sites import candidate_sites

TRIANGLE = base("b", 0, 0), sensor("s", 4, 0), sensor("t", 0, 4)


def places(grid, *nodes):
    return {site.position[:2] for site in candidate_sites(scenario(*nodes, relays=Relays(1, grid)))}


def test_the_hull_keeps_the_points_in_it_or_on_it():
    assert places(Grid(2), *TRIANGLE) == {(0, 0), (2, 0), (4, 0), (0, 2), (2, 2), (0, 4)}
    assert len(places(Grid(2, hull=False), *TRIANGLE)) == 9


def test_points_are_multiples_of_the_spacing_wherever_the_nodes_are():
    nodes = base("b", -0.7, 0.3), sensor("s", 7.1, 0.3), sensor("t", 7.1, 6.5)
    assert places(Grid(3, hull=False), *nodes) == {(x, y) for x in (0, 3, 6) for y in (3, 6)}


def test_a_line_of_nodes_keeps_a_strip():
    assert {(x, 0) for x in (2, 4, 6, 8)} <= places(Grid(2), base("b", 1, 1), sensor("s", 9, 1))


def test_the_adaptive_grid_is_fine_at_average_density_and_coarse_away_from_it():
    """Three sub-regions of 20 m hold 4, 7 and 1 nodes."""
    corners = base("b", 0, 0), sensor("c", 0, 20), sensor("d", 10, 10), sensor("e", 11, 10)
    crowd = [sensor(f"s{k}", 30, k) for k in range(7)]
    xs = {x for x, _ in places(Grid(2, False, 5), *corners, *crowd, sensor("end", 60, 0))}
    assert {x for x in xs if x < 20} == set(range(0, 20, 2))
    assert {x for x in xs if x >= 40} == {40, 44, 48, 52, 56, 60}


def test_site_ids_avoid_the_nodes():
    case = scenario(base("r0_0", 0, 0), *TRIANGLE[1:], relays=Relays(1, Grid(2)))
    assert "r0_0" not in {site.id for site in candidate_sites(case)}


@pytest.mark.parametrize("spacing", [0.001, 1e-300])
def test_too_fine_a_grid_is_refused_with_a_spacing_that_works(spacing):
    field = base("b", 0, 0), sensor("s", 500, 0), sensor("t", 0, 500)
    message = refusal(places, Grid(spacing), *field)
    advice = float(re.search(r"a spacing of (\S+) would work", message)[1])
    assert places(Grid(advice), *field)
