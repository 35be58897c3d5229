"""A scene as RViz markers, in the colours of the reports."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Point as PointMsg
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from rnp_ros.network.plan import Route
from rnp_ros.report import style
from rnp_ros.report.rasters import heat_image
from rnp_ros.report.run import Position
from rnp_ros.report.scene import Scene

Shape = tuple[str, str, Marker]  # a namespace, a key that is stable within it, and the marker

_ROUTE_WIDTHS = 8  # a marker has one line width, so routes are grouped by load
_HEAT_TILES = 40  # along the longer side
_HEAT, _PLAN, _LINKS, _ROUTES, _NODES = 0.01, 0.03, 0.04, 0.05, 0.1  # metres above the floor

# Marker type, size against a sensor's, and colour; a sensor's own colour is its delivery.
_LOOKS = {
    "sensor": (Marker.SPHERE_LIST, 1.0, None),
    "cut off": (Marker.SPHERE_LIST, 1.3, style.BAD),
    "dead": (Marker.CUBE_LIST, 0.8, style.QUIET),
    "base station": (Marker.CUBE_LIST, 1.4, style.INK),
    "robot": (Marker.CUBE_LIST, 1.0, style.RELAY + "70"),
    "relay": (Marker.CUBE_LIST, 1.2, style.RELAY),
}


class Shapes:
    """Draws the latest side of a scene."""

    def __init__(self, scene: Scene) -> None:
        self._scene, side = scene, scene.sides[-1]
        self._view, self._by_sensor = side.view, side.delivery.by_sensor
        self._positions, self._kinds = scene.positions_in(side.view), scene.kinds_in(side.view)
        # From the fixed nodes alone, so that nothing changes size while robots drive.
        spread = np.ptp([*scene.positions.values()], axis=0).max()
        self._radius = max(0.1, float(0.07 * spread / np.sqrt(len(scene.positions))))

    def network(self) -> Iterator[Shape]:
        """The nodes and the routes."""
        for kind, (shape, size, colour) in _LOOKS.items():
            if names := [name for name, its_kind in self._kinds.items() if its_kind == kind]:
                marker = _marker(shape, 2 * size * self._radius, colour or style.GOOD)
                marker.points = _points(map(self._positions.__getitem__, names), _NODES)
                if colour is None:
                    shares = map(self._by_sensor.get, names)
                    marker.colors = [_rgba(style.delivery_colour(share)) for share in shares]
                yield "nodes", kind, marker
        ends: dict[float, list[Position]] = defaultdict(list)
        for sender, receiver, rate in self._view.traffic.routes:
            load = round(_ROUTE_WIDTHS * rate / self._scene.heaviest_route) / _ROUTE_WIDTHS
            ends[load] += self._positions[sender], self._positions[receiver]
        for load, positions in ends.items():
            width = style.route_width(load) * self._radius
            yield "routes", str(load), _lines(positions, width, style.ROUTE, _ROUTES)

    def links(self) -> Iterator[Shape]:
        """Links that are not as expected: a halo and the figures on a route, or else a hairline."""
        ends: dict[tuple[str, bool], list[Position]] = defaultdict(list)
        for link in self._view.links:
            if link.verdict not in style.LINK_COLOURS:
                continue
            start, end = self._positions[link.sender], self._positions[link.receiver]
            ends[link.verdict, link.in_use] += start, end
            if link.in_use:
                shares = link.estimate.delivery, link.estimate.expected
                middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
                text = _text("/".join(map(style.percent, shares)), middle, 1.5 * self._radius)
                yield "link figures", repr(link[:2]), text
        for (verdict, in_use), positions in ends.items():
            width, colour = (1.6 if in_use else 0.25) * self._radius, style.LINK_COLOURS[verdict]
            yield "links", f"{verdict} {in_use}", _lines(positions, width, colour + "a0", _LINKS)

    def heat(self) -> Iterator[Shape]:
        """Congestion, as tiles on the floor."""
        bounds, image = self._scene.bounds, heat_image(self._scene, self._view).convert("RGBA")
        image.thumbnail((_HEAT_TILES, _HEAT_TILES))
        width, height = bounds.width / image.width, bounds.height / image.height
        pixels = np.asarray(image) / 255
        rows, columns = np.nonzero(pixels[..., 3] > 0.03)
        if len(rows):
            marker = _marker(Marker.CUBE_LIST, 1.0, "#ffffff")
            marker.scale = Vector3(x=width, y=height, z=_HEAT)
            xs, ys = bounds.left + (columns + 0.5) * width, bounds.top - (rows + 0.5) * height
            marker.points = _points(zip(xs, ys, strict=True), _HEAT)
            tiles = pixels[rows, columns].tolist()
            marker.colors = [ColorRGBA(r=r, g=g, b=b, a=a) for r, g, b, a in tiles]
            yield "congestion", "", marker

    def plan(self, sites: Mapping[str, Position], routes: Iterable[Route]) -> Iterator[Shape]:
        """The newest plan, deployed or not: its sites, and its routes as hairlines."""
        for robot, site in sites.items():
            disc = _marker(Marker.CYLINDER, 5 * self._radius, style.RELAY + "40")
            disc.scale.z, disc.pose.position = _PLAN, _points([site], _PLAN)[0]
            yield "sites", robot, disc
        positions = {**self._scene.positions, **sites}
        links = [route[:2] for route in routes if set(route[:2]) <= positions.keys()]
        if ends := [positions[name] for link in links for name in link]:
            yield "planned routes", "", _lines(ends, 0.1 * self._radius, style.RELAY, _PLAN)

    def journeys(self) -> Iterator[Shape]:
        """An arrow from each robot to the site that it is bound for."""
        for relay in self._view.relays:
            if relay.goal and self._kinds[relay.name] == "robot":
                way = _marker(Marker.ARROW, self._radius, style.RELAY + "a0")
                way.scale.x, way.points = 0.3 * self._radius, _points(relay[1:], _ROUTES)
                yield "goals", relay.name, way

    def names(self, notes: Mapping[str, str], status: str) -> Iterator[Shape]:
        """Each node's name with its note, and the status above the map."""
        crowded, bounds = len(self._scene.scenario.sensors) > style.MOST_NAMED, self._scene.bounds
        for name, (x, y) in self._positions.items():
            if not crowded or self._kinds[name] not in ("sensor", "cut off"):
                text = style.shortened(name) + (f":{notes[name]}" if name in notes else "")
                yield "names", name, _text(text, (x, y + 2.6 * self._radius), 2 * self._radius)
        if status:
            top = (bounds.left + bounds.right) / 2, bounds.top + 3 * self._radius
            yield "status", "", _text(status, top, 3 * self._radius)


def _marker(shape: int, size: float, colour: str, **fields: Any) -> Marker:
    return Marker(type=shape, scale=Vector3(x=size, y=size, z=size), color=_rgba(colour), **fields)


def _lines(ends: list[Position], width: float, colour: str, height: float) -> Marker:
    marker = _marker(Marker.LINE_LIST, 0.0, colour, points=_points(ends, height))
    marker.scale.x = width
    return marker


def _text(text: str, position: Position, height: float) -> Marker:
    marker = _marker(Marker.TEXT_VIEW_FACING, 0.0, style.INK, text=text)
    marker.scale.x = 0.4 * height  # of a space, which RViz otherwise draws far too wide
    marker.scale.z, marker.pose.position = height, _points([position], _NODES + height)[0]
    return marker


def _points(positions: Iterable[Any], z: float) -> list[PointMsg]:
    return [PointMsg(x=float(x), y=float(y), z=z) for x, y in positions]


def _rgba(colour: str) -> ColorRGBA:
    r, g, b, a = (channel / 255 for channel in style.channels(colour))
    return ColorRGBA(r=r, g=g, b=b, a=a)
