"""A scene as the JSON that the pages' scripts draw."""

import base64
import io
from typing import Any

from PIL import Image

from rnp_ros.report import style
from rnp_ros.report.links import LinkMark
from rnp_ros.report.rasters import floor_image, heat_image
from rnp_ros.report.run import Position
from rnp_ros.report.scene import Scene, Side, View

_FLOOR_COLOURS = 32


def scene_data(scene: Scene) -> dict[str, Any]:
    """Nodes go by their index in `nodes`, and traffics by theirs in `traffics`."""
    roles = {node.id: node.role.value for node in scene.scenario.nodes}
    roles |= {relay.name: "relay" for view in scene.views for relay in view.relays}
    index = {name: k for k, name in enumerate(roles)}
    first_views = {view.traffic: view for view in reversed(scene.views)}
    traffic_index = {traffic: k for k, traffic in enumerate(first_views)}

    def view_data(view: View) -> dict[str, Any]:
        return {
            "traffic": traffic_index[view.traffic],
            "relays": [[index[r.name], rounded(r.position), rounded(r.goal)] for r in view.relays],
            "dead": sorted(index[name] for name in view.dead if name in index),
            "links": [_link_data(link, index) for link in view.links],
        }

    return {
        "bounds": scene.bounds._asdict(),
        "spacing": scene.spacing,
        "toScale": scene.to_scale,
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
                "position": rounded(scene.positions.get(name)),
            }
            for name, role in roles.items()
        ],
        "traffics": [_traffic_data(scene, view, index) for view in first_views.values()],
        "sides": [view_data(side.view) | _side_data(side, index) for side in scene.sides],
        "moments": [
            view_data(view)
            | {"time": time, "delivery": share_data(ratio), "predicted": share_data(predicted)}
            for time, view, ratio, predicted in scene.moments
        ],
    }


def floor_data(scene: Scene) -> dict[str, Any] | None:
    """The map as an image with its edges, if the scene has one."""
    floor = floor_image(scene)
    return floor and {"image": _data_url(floor[0].quantize(_FLOOR_COLOURS)), **floor[1]._asdict()}


def share_data(share: float | None) -> dict[str, Any] | None:
    """A delivery ratio with its text and its colour."""
    if share is None:
        return None
    colour = style.delivery_colour(share)
    return {"share": round(share, 4), "text": style.percent(share), "colour": colour}


def rounded(position: Position | None) -> list[float] | None:
    """To the centimetre."""
    return None if position is None else [round(float(value), 2) for value in position]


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
        "byNode": [share_data(side.delivery.by_sensor.get(name)) for name in index],
    }


def _link_data(link: LinkMark, index: dict[str, int]) -> dict[str, Any]:
    return {
        "ends": [index[link.sender], index[link.receiver]],
        "measured": round(link.estimate.delivery, 2),
        "deviation": round(link.estimate.deviation, 2),
        "expected": round(link.estimate.expected, 2),
        "verdict": link.verdict,
        "inUse": link.in_use,
    }


def _data_url(image: Image.Image) -> str:
    file = io.BytesIO()
    image.save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
