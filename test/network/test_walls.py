import numpy as np
import pytest
from support.builders import base, scenario, sensor
from support.floors import floor, two_rooms

from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Point
from rnp_ros.network.site_map import OCCUPIED, SiteMap
from rnp_ros.network.walls import without_numba

# As a laser sees a shelf: an outline round unknown cells.
SHELF = floor(12, 8, (5, 1, 7, 7), unknown=[(5.05, 1.05, 6.95, 6.95)])


def walls(site_map, start, end):
    there, back = site_map.walls_between([start, end], [end, start])
    with without_numba():
        assert there == back == site_map.walls_between([start], [end])[0]
    return there


def test_each_wall_counts_once_however_thick():
    site = floor(12, 4, (2, 0, 2.05, 4), (4, 0, 6, 4), (9, 0, 9.3, 4))
    assert [walls(site, (1, 1), (x, 3)) for x in (1.5, 3, 7, 11)] == [0, 1, 2, 3]


def test_a_door_lets_a_link_through():
    assert walls(two_rooms(), (1, 4.5), (9, 4.5)) == 0
    assert walls(two_rooms(), (1, 3.5), (9, 3.5)) == 1


def test_the_two_faces_of_a_shelf_or_a_cavity_wall_are_one_wall():
    assert walls(SHELF, (1, 4), (11, 4)) == 1
    assert walls(floor(6, 4, (3, 0, 3.05, 4), (3.3, 0, 3.35, 4)), (1, 2), (5, 2)) == 1


@pytest.mark.parametrize("mote", [(6, 4), (5.02, 4), (6.98, 4)], ids=["in", "near", "far"])
def test_a_mote_is_not_shadowed_by_the_shelf_that_holds_it(mote):
    assert walls(SHELF, mote, (1, 3)) == 0
    assert walls(SHELF, mote, (6, 1.5)) == 0


def test_a_mote_on_a_shelf_is_shadowed_by_other_things():
    site = floor(12, 4, (1, 0, 3, 4), (5, 0, 5.2, 4), (8, 0, 10, 4))
    assert walls(site, (2, 2), (9, 2)) == 1


def test_a_mote_just_behind_a_wall_is_shadowed_by_it():
    assert walls(two_rooms(), (5.15, 2), (1, 2)) == 1


def test_an_unmapped_room_has_a_wall_on_each_side():
    site = floor(14, 8, (3, 0, 11, 8), unknown=[(3.05, 0, 10.95, 8)])
    assert walls(site, (1, 4), (7, 4)) == 1
    assert walls(site, (1, 4), (13, 4)) == 2


def test_specks_unknown_patches_and_keep_out_zones_are_no_walls():
    zone = ((6, 0), (7, 0), (7, 4), (6, 4))
    site = floor(8, 4, (2, 1.9, 2.15, 2.1), unknown=[(4, 1, 5, 3)], keep_out_polygons=(zone,))
    assert walls(site, (1, 2), (7.5, 2)) == 0


def test_no_line_slips_between_the_cells_of_a_thin_diagonal_wall():
    site = SiteMap(np.eye(100, dtype=np.int8) * OCCUPIED, 0.125, Point(0, 0))
    crossings = np.arange(2, 10, 0.0625)[:, None]
    starts, ends = crossings + np.array([-1, 1]), crossings + np.array([1, -1])
    assert (site.walls_between(starts, ends) == 1).all()


def test_lines_may_leave_the_map_or_have_no_length_or_position():
    site = two_rooms()
    assert walls(site, (-1e6, 2), (1e6, 2)) == 1
    assert walls(site, (-5, -5), (20, -5)) == 0
    assert walls(site, (5, 2), (5, 2)) == 0
    assert walls(site, (np.nan, np.nan), (9, 2)) == 0
    assert len(site.walls_between(np.empty((0, 3)), np.empty((0, 3)))) == 0


def test_counts_agree_with_geometry_on_random_lines():
    xs = np.array([3.0, 6.0, 9.0])
    site = floor(12, 12, *[(x, 0, x + 0.1, 12) for x in xs])
    starts, ends = np.random.default_rng(1).uniform(0, 12, (2, 3000, 2)).round(2) + 0.005
    low, high = np.minimum(starts, ends)[:, :1], np.maximum(starts, ends)[:, :1]
    crossed = ((low < xs) & (high > xs + 0.1)).sum(axis=1)
    assert (site.walls_between(starts, ends) == crossed).all()


def test_a_wall_breaks_a_link_that_would_just_reach():
    nodes = base("b", 0.5, 2), sensor("behind", 9.5, 2), sensor("in_view", 9.5, 7)
    site = floor(10, 8, (4.9, 0, 5.1, 3))
    links = find_links(scenario(*nodes, site_map=site), nodes)
    assert 1 not in links.sender[links.receiver == 0]
    links = find_links(scenario(*nodes), nodes)
    assert 1 in links.sender[links.receiver == 0]


def test_no_stride_jumps_a_wall_anywhere_on_a_tall_map():
    for y in (51.15, 51.2, 55):
        assert walls(floor(1, 60, (0, y, 1, y + 0.05)), (0.5, 1), (0.5, 59)) == 1
