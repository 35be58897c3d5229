import numpy as np
import pytest
from std_msgs.msg import Header
from support.floors import floor, two_rooms

from rnp_ros.network.errors import InputError
from rnp_ros.ros.common.maps import site_map_from, site_map_to_msg


def message(site_map):
    grid = site_map_to_msg(site_map, Header())
    grid.info.resolution = float(np.float32(site_map.resolution))
    return grid


def test_a_published_map_equals_its_file():
    site = two_rooms()
    received = site_map_from(message(site))
    assert np.array_equal(received.cells, site.cells)
    assert received.extent == site.extent
    assert site_map_from(message(site), like=site) is site


def test_keep_out_zones_carry_over_to_a_map_that_has_grown():
    old = floor(4, 4, keep_out_polygons=(((6, 0), (8, 0), (8, 2), (6, 2)),))
    grown = site_map_from(message(floor(10, 6)), like=old)
    assert grown.usable([(7, 1), (7, 4)], 0.3).tolist() == [False, True]


@pytest.mark.parametrize(("field", "value"), [("width", 7), ("resolution", 0.0)])
def test_a_map_that_makes_no_sense_is_refused(field, value):
    grid = message(two_rooms())
    setattr(grid.info, field, value)
    with pytest.raises(InputError):
        site_map_from(grid)
