"""What the bridge and Nav2 must be told of each robot in the world."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

from rnp_ros.gazebo.robot import body_radius
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Robot, Scenario

KEEP_OUT_INFO_TOPIC = "/keep_out/info"
_ODOMETRY_NOISE = ("alpha1", "alpha2", "alpha3", "alpha4")  # AMCL's parameters

_BRIDGE_KEYS = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
_CLOCK = ("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")
# Each robot's topics: the type in ROS, the type in Gazebo, and which way it goes.
_TOPICS = {
    "cmd_vel": ("geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"),
    "ground_truth": ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"),
    "odom": ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"),
    "scan": ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan", "GZ_TO_ROS"),
    "tf": ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", "GZ_TO_ROS"),
}


def bridge_entries(robots: Iterable[Robot]) -> list[dict[str, str]]:
    """For ros_gz_bridge. Robots' ROS names are relative, so they follow the bridge's namespace."""
    rows = [
        (f"{robot.name}/{topic}", f"/{robot.name}/{topic}", *kinds)
        for robot in robots
        for topic, kinds in _TOPICS.items()
    ]
    return [dict(zip(_BRIDGE_KEYS, row, strict=True)) for row in (_CLOCK, *rows)]


def nav2_parameters(common: Mapping[str, Any], scenario: Scenario, robot: Robot) -> dict[str, Any]:
    """The fleet's Nav2 parameters, with this robot's start, its size and the keep-out filter."""
    parameters = copy.deepcopy(dict(common))
    start = {"x": float(robot.home.x), "y": float(robot.home.y), "z": 0.0, "yaw": 0.0}
    _section(parameters, "amcl").update(set_initial_pose=True, initial_pose=start)
    if not (scenario.site_map and scenario.site_map.occupied.any()):
        # With no wall to match, AMCL's particles would spread until its pose jumped by metres.
        _section(parameters, "amcl").update(dict.fromkeys(_ODOMETRY_NOISE, 0.0))
    for name in ("local_costmap", "global_costmap"):
        costmap = _section(parameters, name, name)
        costmap["robot_radius"] = body_radius(scenario.relays)
        if scenario.site_map and scenario.site_map.keep_out.any():
            _add_keep_out(costmap)
    return parameters


def _add_keep_out(costmap: dict[str, Any]) -> None:
    """Put the filter among the layers, before inflation.

    Under `filters` its zones would not be inflated. The planner would then graze their corners,
    where the controller, which checks the whole footprint, refuses to go on.
    """
    if "plugins" not in costmap:
        raise InputError("for keep-out zones, Nav2's parameters must list each costmap's plugins")
    layers = costmap["plugins"]
    place = next((k for k, name in enumerate(layers) if _inflates(costmap, name)), len(layers))
    costmap["plugins"] = [*layers[:place], "keep_out", *layers[place:]]
    costmap["keep_out"] = {
        "plugin": "nav2_costmap_2d::KeepoutFilter",
        "filter_info_topic": KEEP_OUT_INFO_TOPIC,
    }


def _inflates(costmap: dict[str, Any], layer: str) -> bool:
    return str(costmap.get(layer, {}).get("plugin", "")).endswith("InflationLayer")


def _section(parameters: dict[str, Any], *node: str) -> dict[str, Any]:
    for key in (*node, "ros__parameters"):
        parameters = parameters.setdefault(key, {})
    return parameters
