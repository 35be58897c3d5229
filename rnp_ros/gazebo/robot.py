"""A round differential-drive robot with a lidar and a relay on a mast, sized to the scenario."""

import math
import re
from typing import Any
from xml.etree.ElementTree import Element

from rnp_ros.gazebo.elements import (
    box,
    collision,
    cylinder,
    element,
    pose,
    sphere,
    system,
    visual,
)
from rnp_ros.network.scenario import Relays, Robot

BASE_FRAME = "base_link"
_LIDAR = "lidar"
_RESERVED = re.compile(r"world|__.*__")  # by SDF
_ORANGE, _BLACK, _STEEL = (0.95, 0.45, 0.1), (0.08, 0.08, 0.08), (0.6, 0.6, 0.65)
_BODY_MASS, _WHEEL_MASS = 12.0, 1.0  # kg
_LOWEST_MAST = 1.0  # metres


def body_radius(relays: Relays) -> float:
    """A little under the radius that plans allow for, and never too small to simulate."""
    return max(0.9 * relays.robot_radius, 0.1)


def lidar_height(relays: Relays) -> float:
    """Metres above the floor."""
    return 0.8 * body_radius(relays)


def lidar_frame(robot: Robot) -> str:
    """The frame that Gazebo gives the scans. SDF 1.9 has no element with which to choose it."""
    return f"{_model_name(robot)}/{BASE_FRAME}/{_LIDAR}"


def _model_name(robot: Robot) -> str:
    return f"{robot.name}-robot" if _RESERVED.fullmatch(robot.name) else robot.name


def robot_model(robot: Robot, relays: Relays) -> Element:
    """Its Gazebo topics are /NAME/cmd_vel, odom, tf, scan and ground_truth."""
    size, name = body_radius(relays), robot.name
    wheel_radius, track = 0.3 * size, 1.5 * size
    drive = {
        "left_joint": "left_axle",
        "right_joint": "right_axle",
        "wheel_separation": track,
        "wheel_radius": wheel_radius,
        "max_linear_acceleration": 2.5,
        "min_linear_acceleration": -2.5,
        "topic": f"/{name}/cmd_vel",
        "odom_topic": f"/{name}/odom",
        "tf_topic": f"/{name}/tf",
        "frame_id": "odom",
        "child_frame_id": BASE_FRAME,
        "odom_publish_frequency": 25,
    }
    truth = {
        "odom_topic": f"/{name}/ground_truth",
        "odom_frame": "map",
        "robot_base_frame": BASE_FRAME,
        "odom_publish_frequency": 20,
    }
    return element(
        "model",
        pose(robot.home.x, robot.home.y),
        element("link", *_body(size), *_mast(size, relays), _lidar(name, relays), name=BASE_FRAME),
        *_wheel("left", track / 2, wheel_radius),
        *_wheel("right", -track / 2, wheel_radius),
        system("diff-drive", drive),
        system("odometry-publisher", truth),
        name=_model_name(robot),
    )


def _body(size: float) -> list[Any]:
    hull, middle = cylinder(size, 0.9 * size), pose(z=0.6 * size)
    ball = 0.14 * size
    slippery = {"surface": {"friction": {"ode": {"mu": 0, "mu2": 0}}}}
    # With both casters down the wheels would lose grip, so it leans on the rear one.
    centre_of_mass = pose(-0.1 * size, z=0.4 * size)
    return [
        {"inertial": {**centre_of_mass, **_inertia(_BODY_MASS, size, 0.9 * size)}},
        collision("hull", hull, middle),
        collision("rear_caster", sphere(ball), pose(-0.8 * size, z=ball), slippery),
        collision("front_caster", sphere(ball), pose(0.8 * size, z=ball + 0.001), slippery),
        visual("hull", hull, _ORANGE, middle),
        visual("lidar_window", cylinder(1.005 * size, 0.12 * size), _BLACK, pose(z=0.8 * size)),
        visual("nose", box(0.4 * size, 0.2 * size, 0.01), _BLACK, pose(0.7 * size, z=1.05 * size)),
    ]


def _mast(size: float, relays: Relays) -> list[Element]:
    foot = 1.05 * size
    top = max(relays.height, _LOWEST_MAST, 2 * foot)
    return [
        visual("mast", cylinder(0.012, top - foot), _STEEL, pose(z=(top + foot) / 2)),
        visual("relay", box(0.1, 0.06, 0.08), _ORANGE, pose(z=top)),
    ]


def _lidar(name: str, relays: Relays) -> Element:
    """It scans from inside the hull, so that robots see the whole width of each other."""
    beams = 360
    fan = {"samples": beams, "min_angle": -math.pi, "max_angle": math.pi - math.tau / beams}
    lidar = {
        "scan": {"horizontal": fan},
        "range": {"min": 1.01 * body_radius(relays) + 0.005, "max": 12, "resolution": 0.01},
        "noise": {"type": "gaussian", "mean": 0, "stddev": 0.005},
    }
    return element(
        "sensor",
        pose(z=lidar_height(relays)),
        {"topic": f"/{name}/scan", "update_rate": 10, "always_on": True, "lidar": lidar},
        name=_LIDAR,
        type="gpu_lidar",
    )


def _wheel(side: str, y: float, radius: float) -> list[Element]:
    link = element(
        "link",
        pose(0, y, radius, -math.pi / 2),  # turns the wheel's z to the robot's left
        {"inertial": _inertia(_WHEEL_MASS, radius, radius / 2)},
        collision("tyre", sphere(radius)),  # one point of contact keeps the track exact
        visual("tyre", cylinder(radius, radius / 2), _BLACK),
        name=f"{side}_wheel",
    )
    parts = {"parent": BASE_FRAME, "child": f"{side}_wheel", "axis": {"xyz": (0, 0, 1)}}
    return [link, element("joint", parts, name=f"{side}_axle", type="revolute")]


def _inertia(mass: float, radius: float, length: float) -> dict[str, Any]:
    """Of a solid cylinder about z."""
    across = mass * (3 * radius**2 + length**2) / 12
    return {"mass": mass, "inertia": {"ixx": across, "iyy": across, "izz": mass * radius**2 / 2}}
