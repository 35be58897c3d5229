"""A scenario as one self-contained SDF 1.9 world, for Gazebo Harmonic."""

import logging
import math
from itertools import combinations
from urllib.parse import quote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rnp_ros.gazebo.boxes import Box, obstacle_boxes
from rnp_ros.gazebo.elements import (
    box,
    collision,
    cylinder,
    element,
    pose,
    system,
    visual,
)
from rnp_ros.gazebo.robot import body_radius, robot_model
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.site_map import SiteMap

_log = logging.getLogger(__name__)

_WALL_HEIGHT = 1.5  # metres
# Seconds. Every node pays for the tick of /clock at each step, but at 0.02 standing robots creep.
_STEP = 0.01
_MARGIN = 5.0  # metres of floor round a scenario that has no map
_EMPTY_MAP_CELL, _EMPTY_MAP_SIDE = 0.05, 2000  # metres at the finest; cells at the most
_CONCRETE, _PLASTER = (0.78, 0.78, 0.76), (0.45, 0.48, 0.52)
_BLUE, _GREEN = (0.1, 0.4, 0.85), (0.1, 0.6, 0.3)


def floor_plan(scenario: Scenario) -> SiteMap:
    """The scenario's map, or else an empty one that takes in all that has a position."""
    if not scenario.has_positions:
        name = next(node.id for node in scenario.nodes if node.position is None)
        raise InputError(f"a world needs positions, and {name!r} has none")
    if scenario.site_map:
        return scenario.site_map
    places = [node.position for node in scenario.nodes + scenario.relays.sites if node.position]
    points = np.array(places + [robot.home for robot in scenario.robots])[:, :2]
    low, high = np.floor(points.min(axis=0) - _MARGIN), np.ceil(points.max(axis=0) + _MARGIN)
    cell = _EMPTY_MAP_CELL * math.ceil((high - low).max() / _EMPTY_MAP_SIDE / _EMPTY_MAP_CELL)
    columns, rows = np.ceil((high - low) / cell).astype(int)
    return SiteMap(np.zeros((rows, columns), np.int8), round(cell, 2), Point(*low.tolist()))


def world_text(scenario: Scenario) -> str:
    """Names of scenery hold a hyphen, so none can be a robot's."""
    site_map = floor_plan(scenario)
    walls = obstacle_boxes(site_map)
    _warn_of_overlaps(scenario, walls)
    world = element(
        "world",
        element(
            "physics", {"max_step_size": _STEP, "real_time_factor": 1}, name="steps", type="ode"
        ),
        system("physics"),
        system("user-commands"),
        system("scene-broadcaster"),
        system("sensors", {"render_engine": "ogre2"}),
        {"scene": {"ambient": (0.6, 0.6, 0.6, 1), "shadows": False}},
        element(
            "light",
            {"diffuse": (0.8, 0.8, 0.8, 1), "direction": (-0.4, 0.3, -0.9)},
            name="site-light",
            type="directional",
        ),
        _floor(site_map),
        *([_walls(walls)] if walls else []),
        *(_mote(node, node.position, walls) for node in scenario.nodes if node.position),
        *(robot_model(robot, scenario.relays) for robot in scenario.robots),
        name="site",
    )
    root = element("sdf", world, version="1.9")
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _scenery(name: str, x: float, y: float, z: float, *parts: Element) -> Element:
    link = element("link", *parts, name="body")
    return element("model", {"static": True}, pose(x, y, z), link, name=name)


def _floor(site_map: SiteMap) -> Element:
    left, right, bottom, top = site_map.extent
    plane = {"plane": {"normal": (0, 0, 1), "size": (right - left, top - bottom)}}
    parts = collision("floor", plane), visual("floor", plane, _CONCRETE)
    return _scenery("site-floor", (left + right) / 2, (bottom + top) / 2, 0, *parts)


def _walls(boxes: list[Box]) -> Element:
    parts = []
    for number, (x, y, width, depth) in enumerate(boxes):
        name, shape, place = f"wall{number}", box(width, depth, _WALL_HEIGHT), pose(x, y)
        parts += [collision(name, shape, place), visual(name, shape, _PLASTER, place)]
    return _scenery("site-walls", 0, 0, _WALL_HEIGHT / 2, *parts)


def _mote(node: Node, at: Point, walls: list[Box]) -> Element:
    """A flat tile under the lidars' plane, which robots drive over: plans do not avoid motes."""
    is_base = node.role is Role.BASE
    z = max(at.z, _WALL_HEIGHT if _gap(at, walls) == 0 else 0.0)  # not hidden inside a shelf
    tile = box(0.6, 0.6, 0.04) if is_base else cylinder(0.15, 0.04)
    name = f"{'base' if is_base else 'mote'}-{quote(node.id, safe='')}"
    return _scenery(name, at.x, at.y, z + 0.02, visual("case", tile, _GREEN if is_base else _BLUE))


def _gap(point: Point, walls: list[Box]) -> float:
    boxes = np.array(walls).reshape(-1, 4)
    outside = np.maximum(np.abs(boxes[:, :2] - point[:2]) - boxes[:, 2:] / 2, 0)
    return float(np.hypot(*outside.T).min(initial=np.inf))


def _warn_of_overlaps(scenario: Scenario, walls: list[Box]) -> None:
    radius = body_radius(scenario.relays)
    for robot in scenario.robots:
        if _gap(robot.home, walls) < radius:
            _log.warning("%s starts in an obstacle, and will be stuck or thrown out", robot.name)
    for one, other in combinations(scenario.robots, 2):
        if one.home.ground_distance(other.home) < 2 * radius:
            _log.warning("%s and %s start in each other; move them apart", one.name, other.name)
