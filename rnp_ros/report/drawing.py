"""Draw the network with Matplotlib. Sizes are in points, of which a figure has 72 an inch."""

import math
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from rnp_ros.report import style
from rnp_ros.report.labels import place_labels
from rnp_ros.report.rasters import floor_image, heat_image
from rnp_ros.report.run import Delivery, Position
from rnp_ros.report.scene import Scene, View

POINTS_AN_INCH = 72

_SETTINGS = {
    "font.size": 11,
    "text.color": style.INK,
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "rnp",  # the same drawing gives the same file
}
_LABEL_SIZE = 8.5
_LETTER_WIDTH = 0.62 * _LABEL_SIZE
_LABEL: dict[str, Any] = {
    "size": _LABEL_SIZE,
    "ha": "center",
    "va": "center_baseline",
    "bbox": {"boxstyle": "round,pad=0.08", "facecolor": "#ffffffa0", "linewidth": 0},
    "zorder": 5,
}
_LEAST_RADIUS = 3.0  # of all but sensors, so that they stay visible among thousands

# How each kind of node is marked: its size against a sensor's, and Matplotlib's options.
MARKS: dict[str, tuple[float, dict[str, Any]]] = {
    "sensor": (1, {"marker": "o", "facecolor": style.GOOD, "edgecolor": "white"}),
    "cut off": (1, {"marker": "o", "facecolor": "white", "edgecolor": style.BAD, "lw": 1.8}),
    "dead": (1.1, {"marker": "X", "facecolor": style.INK, "edgecolor": "white"}),
    "base station": (1.35, {"marker": "s", "facecolor": style.INK, "edgecolor": "white"}),
    "robot": (1.05, {"marker": "D", "facecolor": "white", "edgecolor": style.RELAY, "lw": 1.6}),
    "relay": (1.25, {"marker": "D", "facecolor": style.RELAY, "edgecolor": "white"}),
}


@contextmanager
def new_figure(width: float, height: float, dpi: float) -> Iterator[Figure]:
    """A figure that the user's own Matplotlib settings do not touch."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        yield Figure((width / POINTS_AN_INCH, height / POINTS_AN_INCH), dpi)


def write(figure: Figure, x: float, y: float, text: str, **options: Any) -> Any:
    """Text on a baseline, in points from the top left corner."""
    width, height = figure.get_size_inches() * POINTS_AN_INCH
    return figure.text(x / width, 1 - y / height, text, **options)


def add_panel(figure: Figure, x: float, y: float, width: float, height: float) -> Axes:
    """Bare axes, in points from the top left corner."""
    across, down = figure.get_size_inches() * POINTS_AN_INCH
    axes = figure.add_axes((x / across, 1 - (y + height) / down, width / across, height / down))
    axes.set_axis_off()
    return axes


def draw_marks(
    axes: Axes, kind: str, positions: Sequence[Position], radius: float, **rest: Any
) -> None:
    """Nodes of one kind, at these positions."""
    size, options = MARKS[kind]
    if kind not in ("sensor", "cut off"):
        radius = max(radius, _LEAST_RADIUS)
    options = {**options, "lw": options.get("lw", 1) * min(radius / 4.5, 1), **rest}
    xs, ys = zip(*positions, strict=True)
    axes.scatter(xs, ys, s=(2 * size * radius) ** 2, zorder=4, **options)


def draw_key(figure: Figure, x: float, y: float, kinds: Collection[str]) -> None:
    """A row that names these kinds of node, and these verdicts on links."""
    width = figure.get_figwidth() * POINTS_AN_INCH - x
    axes = add_panel(figure, x, y - 10, width, 20)
    axes.set(xlim=(0, width), ylim=(-1, 1))
    at = 8.0
    for kind in (kind for kind in MARKS if kind in kinds):
        draw_marks(axes, kind, [(at, 0)], 4.5)
        axes.text(at + 11, -0.35, kind, size=10, color=style.MUTED)
        at += 36 + 5.3 * len(kind)
    for verdict in (verdict for verdict in style.LINK_COLOURS if verdict in kinds):
        label = "failed link" if verdict == "failed" else f"{verdict} than expected"
        axes.plot([at - 7, at + 5], [0, 0], c=style.LINK_COLOURS[verdict], lw=4, alpha=0.6)
        axes.text(at + 11, -0.35, label, size=10, color=style.MUTED)
        at += 36 + 5.3 * len(label)


class MapPanel:
    """Draws views of a scene, as large as fits a box."""

    def __init__(self, scene: Scene, width: float, height: float) -> None:
        self._scene, self._floor = scene, floor_image(scene)
        self._scale = min(width / scene.bounds.width, height / scene.bounds.height)
        self._radius = float(np.clip(0.13 * scene.spacing * self._scale, 1.0, 5.5))
        self.width = scene.bounds.width * self._scale
        self.height = scene.bounds.height * self._scale

    def add_to(self, figure: Figure, x: float, y: float) -> Axes:
        """Axes with what all views share: the floor plan, a frame and a scale bar."""
        axes, bounds = add_panel(figure, x, y, self.width, self.height), self._scene.bounds
        ground = style.UNMAPPED if self._floor else style.FLOOR
        axes.axvspan(bounds.left, bounds.right, color=ground, zorder=-1)
        axes.axvspan(bounds.left, bounds.right, fill=False, ec=style.RULE, clip_on=False, zorder=6)
        if self._floor:
            axes.imshow(self._floor[0], extent=self._floor[1], aspect="auto")
        axes.set(xlim=bounds[:2], ylim=bounds[2:], autoscale_on=False)
        if self._scene.to_scale:
            self._draw_scale_bar(axes)
        return axes

    def draw_heat(self, axes: Axes, view: View) -> None:
        """The wash that shows congestion."""
        heat, extent = heat_image(self._scene, view).convert("RGBA"), self._scene.bounds
        axes.imshow(heat, extent=extent, aspect="auto", interpolation="bilinear", zorder=1)

    def draw(self, axes: Axes, view: View, delivery: Delivery | None = None) -> None:
        """Links, routes, nodes and names. Sensors are coloured by `delivery`, if it is given."""
        scene, positions = self._scene, self._scene.positions_in(view)
        routes = view.traffic.routes
        widths = [style.route_width(route.rate / scene.heaviest_route) for route in routes]
        lines = LineCollection(
            [(positions[route.sender], positions[route.receiver]) for route in routes],
            linewidths=np.multiply(widths, max(self._radius, 2.5)),
            color=style.ROUTE,
            capstyle="round",
        )
        for verdict, colour in style.LINK_COLOURS.items():
            for in_use, width, dashes in ((False, 0.25, "--"), (True, 1.6, "-")):
                links = [k for k in view.links if (k.verdict, k.in_use) == (verdict, in_use)]
                ends = [(positions[link.sender], positions[link.receiver]) for link in links]
                halos = LineCollection(
                    ends, lw=width * self._radius, ls=dashes, color=colour, alpha=0.6
                )
                axes.add_collection(halos)
        axes.add_collection(lines)
        for relay in view.relays:
            if relay.goal and not view.is_relaying(relay) and relay.name not in view.dead:
                axes.plot(*relay.goal, "o", ms=3.4 * self._radius, mfc="none", mec=style.RELAY)
                axes.plot(*zip(relay.position, relay.goal, strict=True), ":", c=style.RELAY, lw=1)

        kinds = scene.kinds_in(view)
        for kind in MARKS:
            if names := [name for name in kinds if kinds[name] == kind]:
                fill = {}
                if kind == "sensor" and delivery:
                    shares = map(delivery.by_sensor.get, names)
                    fill["facecolor"] = [style.delivery_colour(share) for share in shares]
                draw_marks(axes, kind, [positions[name] for name in names], self._radius, **fill)
        self._draw_names(axes, view, kinds)

    def _draw_names(self, axes: Axes, view: View, kinds: dict[str, str]) -> None:
        """Name what there is room for, relays and base stations first."""
        names = sorted(kinds, key=lambda name: -list(MARKS).index(kinds[name]))
        if len(self._scene.scenario.sensors) > style.MOST_NAMED:
            names = [name for name in names if kinds[name] == "base station"]
            if len(names) > style.MOST_NAMED:
                return
        corner, positions = np.array(self._scene.bounds[::2]), self._scene.positions_in(view)
        sizes = {name: (_LETTER_WIDTH * len(style.shortened(name)), _LABEL_SIZE) for name in names}
        on_paper = {name: ((at - corner) * self._scale).tolist() for name, at in positions.items()}
        gap, paper = 1.5 * max(self._radius, _LEAST_RADIUS) + 1, (self.width, self.height)
        for name, centre in place_labels(sizes, on_paper, view.traffic.routes, gap, paper):
            x, y = corner + np.divide(centre, self._scale)
            colour = style.RELAY if kinds[name] in ("relay", "robot") else style.INK
            axes.text(x, y, style.shortened(name), c=colour, **_LABEL)

    def _draw_scale_bar(self, axes: Axes) -> None:
        bounds = self._scene.bounds
        longest = bounds.width / 5
        power = 10 ** math.floor(math.log10(longest))
        metres = max(step * power for step in (1, 2, 5) if step * power <= longest)
        x, y = bounds.left + 10 / self._scale, bounds.bottom + 9 / self._scale
        for colour, width, cap in (("white", 7, "round"), (style.INK, 1.2, "butt")):
            axes.plot([x, x + metres], [y, y], c=colour, lw=width, solid_capstyle=cap)
        backing = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0}
        end = x + metres + 4 / self._scale
        axes.text(end, y, f"{metres:g} m", size=_LABEL_SIZE, va="center", bbox=backing)
