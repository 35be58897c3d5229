"""Short ways to write SDF."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

Colour = tuple[float, float, float]
Shape = Mapping[str, Any]


def element(tag: str, *contents: Any, **attributes: str) -> Element:
    """Contents are elements, mappings from tags to their contents, or one plain value."""
    made = Element(tag, attributes)
    for content in contents:
        if isinstance(content, Element):
            made.append(content)
        elif isinstance(content, Mapping):
            made.extend([element(key, value) for key, value in content.items()])
        else:
            made.text = _text(content)
    return made


def pose(x: float = 0, y: float = 0, z: float = 0, roll: float = 0) -> Mapping[str, Any]:
    """Metres and radians from the parent's frame."""
    return {"pose": (x, y, z, roll, 0, 0)}


def box(x: float, y: float, z: float) -> Shape:
    """A box with these sides, about its centre."""
    return {"box": {"size": (x, y, z)}}


def cylinder(radius: float, length: float) -> Shape:
    """An upright cylinder, about its centre."""
    return {"cylinder": {"radius": radius, "length": length}}


def sphere(radius: float) -> Shape:
    """A sphere, about its centre."""
    return {"sphere": {"radius": radius}}


def visual(name: str, shape: Shape, colour: Colour, *more: Any) -> Element:
    """A shape that is drawn, and that lidars see. `more` goes to `element`."""
    material = {"ambient": (*colour, 1), "diffuse": (*colour, 1)}
    return element(
        "visual", *more, {"geometry": shape, "material": material}, name=f"{name}_visual"
    )


def collision(name: str, shape: Shape, *more: Any) -> Element:
    """A shape that others bump into. `more` goes to `element`."""
    return element("collision", *more, {"geometry": shape}, name=f"{name}_collision")


def system(name: str, settings: Mapping[str, Any] | None = None) -> Element:
    """One of Gazebo's own plugins, such as `diff-drive`."""
    class_name = "gz::sim::systems::" + name.title().replace("-", "")
    return element("plugin", settings or {}, filename=f"gz-sim-{name}-system", name=class_name)


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
