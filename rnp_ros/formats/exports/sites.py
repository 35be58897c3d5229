"""Relay sites for maps and for robots."""

import json
from typing import Any

from rnp_ros.formats.exports.carriers import robots_by_site
from rnp_ros.formats.yaml_text import block_yaml
from rnp_ros.network.errors import InputError
from rnp_ros.network.geo import to_lat_lon
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import some

FORMAT = 1

_DEGREE_DIGITS = 8  # a millimetre


def sites_geojson(scenario: Scenario, plan: Plan) -> str:
    """A point for each site, in WGS 84."""
    positions = _positions(plan)
    if scenario.datum is None:
        raise InputError(
            "GeoJSON is in latitude and longitude, so the scenario must say where its origin is: "
            "add `datum: {latitude: ..., longitude: ...}`"
        )
    robots, features = robots_by_site(scenario, plan), []
    for site, point in positions.items():
        degrees = [round(angle, _DEGREE_DIGITS) for angle in to_lat_lon(scenario.datum, point)]
        features.append(
            {
                "type": "Feature",
                # GeoJSON's third coordinate is above the ellipsoid, which z is not.
                "geometry": {"type": "Point", "coordinates": degrees[::-1]},
                "properties": {
                    "id": site,
                    "role": "relay",
                    "robot": robots.get(site),
                    **point._asdict(),
                },
            }
        )
    collection = {"type": "FeatureCollection", "format": FORMAT, "features": features}
    return json.dumps(collection, indent=2, ensure_ascii=False) + "\n"


def sites_poses(scenario: Scenario, plan: Plan) -> str:
    """YAML in which each `pose` is a geometry_msgs/PoseStamped on the floor."""
    positions, robots = _positions(plan), robots_by_site(scenario, plan)
    poses = [
        {"site": site, "robot": robots.get(site), "pose": _pose_stamped(point)}
        for site, point in positions.items()
    ]
    return block_yaml({"format": FORMAT, "poses": poses})


def _pose_stamped(point: Point) -> dict[str, Any]:
    return {
        "header": {"frame_id": "map"},
        "pose": {
            "position": {"x": round(point.x, 3), "y": round(point.y, 3), "z": 0.0},
            "orientation": {"x": 0.0, "y": 0.0, "z": 0.0, "w": 1.0},
        },
    }


def _positions(plan: Plan) -> dict[str, Point]:
    if unplaced := [relay.id for relay in plan.relays if relay.position is None]:
        raise InputError(f"the scenario gives no position for the relay sites {some(unplaced)}")
    return {relay.id: relay.position for relay in plan.relays if relay.position is not None}
