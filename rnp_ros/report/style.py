"""The colours, sizes and wording that the page, the pictures and RViz have in common."""

import math

import numpy as np

INK = "#1d2939"
MUTED = "#667085"
RULE = "#d9dee6"
FLOOR = "#fbfcfd"
WALL = "#9aa3b2"
UNMAPPED = "#e9ecf1"
KEEP_OUT = "#dcd7ee"
ROUTE = "#3d5372"
RELAY = "#6941e0"
GOOD = "#0e8f7e"
BAD = "#c8173f"
QUIET = "#aab2c0"
# Of links that are not as the scenario expected, by the verdict on them.
LINK_COLOURS = {"stronger": "#2e90fa", "weaker": "#ee7f2d", "failed": BAD}

DELIVERY_SCALE = ((0.0, BAD), (0.5, "#ee7f2d"), (0.75, "#dfc13a"), (0.9, "#5cb46c"), (1.0, GOOD))
HEAT_SCALE = ((0.0, "#ffe9a000"), (0.3, "#ffd97066"), (0.65, "#fb9a4b8c"), (1.0, "#e8383da6"))

MOST_NAMED = 100  # with more sensors than this in sight, they go without names
_LONGEST_LABEL = 20

Scale = tuple[tuple[float, str], ...]


def channels(colour: str) -> tuple[int, ...]:
    """Red, green, blue and alpha, from 0 to 255."""
    return tuple(bytes.fromhex(colour[1:].ljust(8, "f")))


def blend(scale: Scale, share: float) -> str:
    """The colour at this point of a scale."""
    stops, colours = zip(*scale, strict=True)
    mixed = (np.interp(share, stops, row) for row in zip(*map(channels, colours), strict=True))
    return "#" + bytes(round(value) for value in mixed).hex()


def delivery_colour(share: float | None) -> str:
    """For a sensor that delivers this share, or None if it sent nothing."""
    return QUIET if share is None else blend(DELIVERY_SCALE, share)


def route_width(load: float) -> float:
    """In units of a sensor's radius, for a route with this share of the heaviest load."""
    return 0.14 + 0.9 * load**0.7


def percent(share: float) -> str:
    """Whole percent, but never 0% or 100% for what is only close."""
    return f"{min(max(round(100 * share), math.ceil(share)), 99 + math.floor(share))}%"


def printable(text: str) -> str:
    """Control characters would break an SVG file or turn a line's direction."""
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in text)


def shortened(text: str, length: int = _LONGEST_LABEL) -> str:
    """A name cut to fit a label."""
    return printable(text if len(text) <= length else text[: length - 1] + "…")
