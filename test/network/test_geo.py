import pytest

from rnp_ros.network.geo import from_lat_lon, to_lat_lon
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Datum


def test_x_runs_east_and_y_north_in_metres():
    # On WGS 84 at 45 degrees, a degree is 78,847 m of longitude and 111,132 m of latitude.
    point = from_lat_lon(Datum(45, 10), 45.001, 10.001, z=3)
    assert point == pytest.approx((78.847, 111.132, 3), abs=0.005)


def test_a_site_may_straddle_the_date_line():
    assert from_lat_lon(Datum(0, 179.9995), 0, -179.9995).x == pytest.approx(111.319, abs=0.001)


def test_the_way_back_returns_to_the_same_point():
    datum, point = Datum(-33.1, -68.5), Point(-4321.5, 876.25)
    assert from_lat_lon(datum, *to_lat_lon(datum, point)) == pytest.approx(point, abs=1e-6)
