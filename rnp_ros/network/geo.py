"""Between WGS 84 and the map frame, which has x east and y north of a datum."""

from functools import lru_cache
from typing import Any

from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Datum


def from_lat_lon(datum: Datum, latitude: float, longitude: float, z: float = 0.0) -> Point:
    """The point in the map frame at these WGS 84 degrees."""
    x, y = _projection(datum)(longitude, latitude)
    return Point(x, y, z)


def to_lat_lon(datum: Datum, point: Point) -> tuple[float, float]:
    """The WGS 84 latitude and longitude of a point in the map frame."""
    longitude, latitude = _projection(datum)(point.x, point.y, inverse=True)
    return latitude, longitude


@lru_cache(maxsize=8)
def _projection(datum: Datum) -> Any:
    from pyproj import Proj  # slow to load, and most sites are in metres already

    # Azimuthal equidistant: true near the datum, and finite for a bad fix anywhere on Earth.
    return Proj(proj="aeqd", lat_0=datum.latitude, lon_0=datum.longitude, ellps="WGS84")
