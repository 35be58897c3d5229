import dataclasses

import numpy as np
import pytest
from support.floors import floor, gap_to_walls, two_rooms

from rnp_ros.network.nodes import Point

WEST, EAST = (2, 2), (8, 2)


def test_a_site_is_free_known_on_the_map_and_clear_by_the_radius():
    site = floor(10, 6, (4, 0, 6, 2), unknown=[(7, 4, 9, 6)])
    good = [(2, 2), (3.6, 1), (0.4, 3)]
    bad = [(5, 1), (3.8, 1), (8, 5), (6.8, 5), (0.2, 3), (-3, 3), (np.nan, np.nan)]
    assert site.usable(good, 0.3).all()
    assert not site.usable(bad, 0.3).any()


def test_no_usable_point_is_nearer_an_obstacle_than_the_radius():
    rng = np.random.default_rng(2)
    site = floor(8, 8, *[(x, y, x + 0.3, y + 0.6) for x, y in rng.uniform(0, 7, (12, 2))])
    points = rng.uniform(0, 8, (4000, 2))
    usable = site.usable(points, 0.3)
    assert usable.mean() > 0.5
    assert gap_to_walls(site, points[usable]) >= 0.3


@pytest.mark.parametrize("cell", [0.025, 0.05, 0.1])
@pytest.mark.parametrize(("door", "fits"), [(0, False), (0.5, False), (0.7, True), (1.2, True)])
def test_a_room_is_reachable_if_the_robot_fits_its_door(door, fits, cell):
    site = two_rooms(door, cell=cell)
    assert site.usable([WEST, EAST], 0.3, [WEST]).tolist() == [True, fits]


def test_a_door_of_one_coarse_cell_is_open():
    site = floor(9, 5, (4, 0, 5, 2), (4, 3, 5, 5), cell=1.0)
    assert site.usable([EAST], 0.3, [WEST]).all()


def test_a_robot_of_no_size_still_cannot_cross_a_thin_wall():
    site = floor(10, 4, (5, 0, 5.05, 4))
    assert site.usable([WEST, EAST], 0.0, [WEST]).tolist() == [True, False]


def test_any_robot_may_be_the_one_that_reaches_a_site():
    assert two_rooms(door=0).usable([WEST, EAST], 0.3, [WEST, EAST]).all()


def test_with_no_robots_the_largest_region_counts():
    site = floor(10, 4, (3, 0, 3.2, 4))
    assert site.usable([WEST, EAST], 0.3).tolist() == [False, True]


def test_a_robot_docked_against_a_wall_starts_on_its_own_side():
    site = two_rooms(door=0)
    assert site.usable([WEST, EAST], 0.3, [Point(4.8, 2)]).tolist() == [True, False]


def test_a_robot_off_the_map_or_on_a_full_one_reaches_nothing():
    assert not two_rooms().usable([WEST], 0.3, [Point(50, 50)]).any()
    assert not floor(4, 4, (0, 0, 4, 4)).usable([WEST], 0.3).any()


def test_keep_out_polygons_close_what_they_cover_and_what_lies_behind():
    sliver = ((4, -1), (4.001, -1), (4.001, 7), (4, 7))
    site = two_rooms(keep_out_polygons=(sliver,))
    assert site.usable([WEST, (4, 2), EAST], 0.3, [WEST]).tolist() == [True, False, False]


def test_a_polygon_that_crosses_itself_closes_both_of_its_halves():
    site = floor(10, 6, keep_out_polygons=(((1, 1), (9, 5), (9, 1), (1, 5)),))
    assert site.usable([(2, 3), (8, 3), (5, 5)], 0.3).tolist() == [False, False, True]


def test_a_mask_has_its_own_origin_and_resolution():
    mask = dataclasses.replace(floor(2, 2, (0, 0, 2, 1), cell=0.5), origin=Point(7, 1))
    site = floor(10, 6, keep_out_masks=(mask,))
    assert site.keep_out.sum() * site.resolution**2 == pytest.approx(2)
    assert site.usable([(8, 1.5), (8, 2.5), (6, 1.5)], 0.3).tolist() == [False, True, True]


def test_doorways_and_narrow_aisles_are_blocked_but_corners_and_halls_are_not():
    in_door, before_door, by_wall, corner = (5, 4.6), (4.6, 4.6), (4.5, 2), (0.4, 0.4)
    blocked = two_rooms().blocks_passage([in_door, before_door, by_wall, corner, WEST], 0.3)
    assert blocked.tolist() == [True, True, False, False, False]
    aisle = floor(8, 1.8)
    assert aisle.blocks_passage([(4, 0.9), (4, 0.35)], 0.3).tolist() == [True, False]
