"""Tiny floor plans, from rectangles of (left, bottom, right, top) in metres."""

import numpy as np

from rnp_ros.formats.maps import map_files
from rnp_ros.network.nodes import Point
from rnp_ros.network.site_map import OCCUPIED, UNKNOWN, SiteMap

CELL = 0.05


def floor(width, height, *walls, unknown=(), cell=CELL, **rest):
    cells = np.zeros((round(height / cell), round(width / cell)), np.int8)
    for value, boxes in ((OCCUPIED, walls), (UNKNOWN, unknown)):
        for box in boxes:
            left, bottom, right, top = (round(edge / cell) for edge in box)
            cells[bottom:top, left:right] = value
    return SiteMap(cells, cell, Point(0, 0), **rest)


def two_rooms(door=1.2, **rest):
    """10 m by 6 m, divided at x = 5 by a wall whose door starts at y = 4."""
    return floor(10, 6, (4.9, 0, 5.1, 4), (4.9, 4 + door, 5.1, 6), **rest)


def write_map(folder, site_map, name="floor"):
    text, image = map_files(site_map, f"{name}.pgm")
    (folder / f"{name}.pgm").write_bytes(image)
    (folder / f"{name}.yaml").write_text(text)
    return folder / f"{name}.yaml"


def write_scenario(folder, site_map, robots, more=""):
    """A scenario file with one sensor, one base station, and robots as {name: (x, y)}."""
    lines = [
        "nodes: [{id: b, role: base, x: 1, y: 1}, {id: s, x: 9, y: 1, rate: 64}]",
        "radio: {range: 6}",
        f"map: {write_map(folder, site_map).name}" if site_map else "",
        "robots:" if robots else "",
        *(f"  - {{name: {name}, x: {x}, y: {y}}}" for name, (x, y) in robots.items()),
        more,
    ]
    (folder / "site.yaml").write_text("\n".join(lines))
    return folder / "site.yaml"


def gap_to_walls(site_map, points):
    """Exact metres from the nearest of these points to the nearest cell that is not free."""
    rows, columns = np.nonzero(~site_map.free)
    centres = (np.c_[columns, rows] + 0.5) * site_map.resolution + site_map.origin[:2]
    return min(
        np.hypot(*np.maximum(np.abs(centres - p[:2]) - site_map.resolution / 2, 0).T).min()
        for p in np.asarray(points)
    )
