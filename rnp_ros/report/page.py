"""One HTML page that needs no other file and no network.

Users' text enters it in two places only: escaped in the title, and as JSON, which the script
puts on the page as text nodes.
"""

import base64
import hashlib
import html
import io
import json
from importlib.resources import files
from string import Template
from typing import Any

from PIL import Image

from rnp_ros.report import style
from rnp_ros.report.rasters import floor_image, heat_image
from rnp_ros.report.scene import Position, Scene, Side, View
from rnp_ros.report.summary import comparisons, subtitle
from rnp_ros.version import VERSION

_SCRIPTS = ("dom.js", "map.js", "timeline.js", "page.js")
_COLOURS = ("INK", "MUTED", "RULE", "FLOOR", "UNMAPPED", "ROUTE", "RELAY", "GOOD", "BAD", "QUIET")


def page(scene: Scene) -> str:
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    data = json.dumps(_data(scene), separators=(",", ":"), allow_nan=False)
    return Template(_asset("page.html")).substitute(
        title=html.escape(style.printable(scene.scenario.name)),
        version=VERSION,
        style=_palette() + _asset("page.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can close the element
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (files("rnp_ros.report") / "assets" / name).read_text(encoding="utf-8")


def _palette() -> str:
    colours = {name.lower(): getattr(style, name) for name in _COLOURS}
    for name, scale in (("delivery", style.DELIVERY_SCALE), ("heat", style.HEAT_SCALE)):
        stops = ", ".join(f"{colour} {share:.0%}" for share, colour in scale)
        colours[name] = f"linear-gradient(to right, {stops})"
    return f":root {{ {' '.join(f'--{name}: {value};' for name, value in colours.items())} }}\n"


def _data(scene: Scene) -> dict[str, Any]:
    """Nodes go by their index in `nodes`, and traffics by theirs in `traffics`."""
    roles = {node.id: node.role.value for node in scene.scenario.nodes}
    roles |= {relay.name: "relay" for view in scene.views for relay in view.relays}
    index = {name: k for k, name in enumerate(roles)}
    first_views = {view.traffic: view for view in reversed(scene.views)}
    traffic_index = {traffic: k for k, traffic in enumerate(first_views)}

    def view_data(view: View) -> dict[str, Any]:
        return {
            "traffic": traffic_index[view.traffic],
            "relays": [
                [index[r.name], _rounded(r.position), _rounded(r.goal)] for r in view.relays
            ],
            "dead": sorted(index[name] for name in view.dead if name in index),
        }

    floor = floor_image(scene)
    return {
        "subtitle": subtitle(scene),
        "comparisons": [row._asdict() for row in comparisons(scene)],
        "bounds": scene.bounds._asdict(),
        "spacing": scene.spacing,
        "toScale": scene.to_scale,
        "floor": floor and {"image": _data_url(floor[0].quantize(32)), **floor[1]._asdict()},
        "kinds": sorted(scene.kinds),
        "mostNamed": style.MOST_NAMED,
        "hottest": scene.hottest,
        "heaviestRoute": scene.heaviest_route,
        "congestionLimit": scene.scenario.model.max_local_flow,
        "nodes": [
            {
                "name": style.printable(name),
                "label": style.shortened(name),
                "role": role,
                "position": _rounded(scene.positions.get(name)),
            }
            for name, role in roles.items()
        ],
        "traffics": [_traffic_data(scene, view, index) for view in first_views.values()],
        "sides": [view_data(side.view) | _side_data(side, index) for side in scene.sides],
        "moments": [
            view_data(view) | {"time": time, "delivery": _delivery_data(ratio)}
            for time, view, ratio in scene.moments
        ],
        "events": [{"time": e.time, "text": style.printable(e.text)} for e in scene.events],
    }


def _traffic_data(scene: Scene, view: View, index: dict[str, int]) -> dict[str, Any]:
    traffic, heaviest = view.traffic, scene.heaviest_route
    return {
        "routes": [
            [
                index[sender],
                index[receiver],
                round(rate, 2),
                round(style.route_width(rate / heaviest), 2),
            ]
            for sender, receiver, rate in traffic.routes
        ],
        "nearby": [round(traffic.nearby.get(name, 0)) for name in index],
        "cutOff": sorted(index[name] for name in traffic.cut_off),
        "heat": _data_url(heat_image(scene, view)),
    }


def _side_data(side: Side, index: dict[str, int]) -> dict[str, Any]:
    return {
        "title": side.title,
        "caption": side.caption,
        "byNode": [_delivery_data(side.delivery.by_sensor.get(name)) for name in index],
    }


def _delivery_data(share: float | None) -> dict[str, Any] | None:
    if share is None:
        return None
    colour = style.delivery_colour(share)
    return {"share": round(share, 4), "text": style.percent(share), "colour": colour}


def _rounded(position: Position | None) -> list[float] | None:
    return None if position is None else [round(float(value), 2) for value in position]


def _data_url(image: Image.Image) -> str:
    file = io.BytesIO()
    image.save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
