"""One HTML page that needs no other file and no network.

Users' text enters it in two places only: escaped in the title, and as JSON, which the script
puts on the page as text nodes.
"""

import base64
import hashlib
import html
import json
from importlib.resources import files
from string import Template
from typing import Any

from rnp_ros.report import style
from rnp_ros.report.page_data import floor_data, scene_data
from rnp_ros.report.scene import Scene
from rnp_ros.report.summary import comparisons, subtitle
from rnp_ros.version import VERSION

_SHARED_SCRIPTS = ("dom.js", "map.js", "curve.js", "parts.js")
_COLOURS = ("INK", "MUTED", "RULE", "FLOOR", "UNMAPPED", "ROUTE", "RELAY", "GOOD", "BAD", "QUIET")


def page(scene: Scene) -> str:
    """The report of a plan or a run."""
    data = scene_data(scene) | {
        "floor": floor_data(scene),
        "subtitle": subtitle(scene),
        "comparisons": [row._asdict() for row in comparisons(scene)],
        "events": [{"time": e.time, "text": style.printable(e.text)} for e in scene.events],
    }
    return assemble(scene.scenario.name, data, live=False)


def assemble(title: str, data: dict[str, Any], *, live: bool) -> str:
    """The report or the live page, from its parts in `assets/`. Only the live one may fetch."""
    name, scripts = ("live", ["live.js"]) if live else ("page", ["timeline.js", "page.js"])
    script = "\n".join(['"use strict";', *map(_asset, (*_SHARED_SCRIPTS, *scripts))])
    template = _asset("frame.html").replace("$body", _asset(f"{name}.html"))
    return Template(template).substitute(
        name=name,
        title=html.escape(style.printable(title)),
        kind="live" if live else "relay report",
        connect="self" if live else "none",
        version=VERSION,
        style=_palette() + _asset("page.css"),
        legend=_asset("legend.html"),
        data=as_json(data).replace("<", "\\u003c"),  # so that no name can close the element
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def as_json(data: dict[str, Any]) -> str:
    """Compact, and strict enough for a browser."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def _asset(name: str) -> str:
    return (files("rnp_ros.report") / "assets" / name).read_text(encoding="utf-8")


def _palette() -> str:
    colours = {name.lower(): getattr(style, name) for name in _COLOURS} | style.LINK_COLOURS
    for name, scale in (("delivery", style.DELIVERY_SCALE), ("heat", style.HEAT_SCALE)):
        stops = ", ".join(f"{colour} {share:.0%}" for share, colour in scale)
        colours[name] = f"linear-gradient(to right, {stops})"
    return f":root {{ {' '.join(f'--{name}: {value};' for name, value in colours.items())} }}\n"
