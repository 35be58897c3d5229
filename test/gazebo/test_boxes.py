import numpy as np
import pytest
from scipy import ndimage
from support.floors import floor, two_rooms

from rnp_ros.formats.maps import read_map
from rnp_ros.gazebo.boxes import TOLERANCE, Box, obstacle_boxes
from rnp_ros.network.site_map import OCCUPIED


def covered(site_map, boxes):
    cells = np.zeros(site_map.cells.shape, bool)
    for x, y, width, depth in boxes:
        low = np.array([x - width / 2, y - depth / 2]) - site_map.origin[:2]
        corners = np.round([low, low + np.array([width, depth])] / np.float64(site_map.resolution))
        (left, bottom), (right, top) = corners.astype(int)
        cells[bottom:top, left:right] = True
    return cells


def assert_faithful(site_map, boxes):
    size = 2 * int(TOLERANCE / site_map.resolution + 1e-6) + 1
    cells = covered(site_map, boxes)
    assert ndimage.maximum_filter(cells, size)[site_map.occupied].all()
    assert ndimage.maximum_filter(site_map.occupied, size)[cells & site_map.free].all()


def test_straight_walls_become_one_exact_box_each():
    expected = [Box(5, 2, 0.2, 4), Box(5, 5.6, 0.2, 0.8)]
    assert np.array(obstacle_boxes(two_rooms())) == pytest.approx(np.array(expected))


def test_a_junction_thickens_neither_wall():
    site = floor(8, 8, (1, 1, 7, 1.2), (4, 1, 4.2, 7))
    boxes = obstacle_boxes(site)
    assert len(boxes) == 2
    assert np.array_equal(covered(site, boxes), site.occupied)


def test_a_shelf_is_filled_but_an_unmapped_room_is_not():
    shelf = floor(8, 8, (1, 1, 3, 7), unknown=[(1.05, 1.05, 2.95, 6.95)])
    assert obstacle_boxes(shelf) == [pytest.approx(Box(2, 4, 2, 6))]
    room = floor(8, 8, (1, 1, 7, 7), unknown=[(1.05, 1.05, 6.95, 6.95)])
    assert np.array_equal(covered(room, obstacle_boxes(room)), room.occupied)


def test_a_ragged_wall_needs_few_boxes_and_a_slanting_one_has_no_holes():
    ragged = floor(10, 2, (0, 1, 10, 1.05))
    ragged.cells[21, np.random.default_rng(4).random(200) < 0.3] = OCCUPIED
    assert len(obstacle_boxes(ragged)) == 1
    slanting = floor(5, 5)
    np.fill_diagonal(slanting.cells, OCCUPIED)
    assert covered(slanting, obstacle_boxes(slanting))[slanting.occupied].all()
    assert_faithful(slanting, obstacle_boxes(slanting))


@pytest.mark.parametrize("name", ["depot", "warehouse", "stata_basement"])
def test_real_maps_are_matched_by_hundreds_of_boxes(shared, name):
    site = read_map(shared / f"data/maps/{name}.yaml")
    boxes = obstacle_boxes(site)
    assert len(boxes) < site.occupied.sum() / 20
    assert_faithful(site, boxes)
