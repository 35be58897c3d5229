"""Latitudes and longitudes as people and receivers write them. A `ValueError` gives a cause."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from rnp_ros.formats.site_data.cell_numbers import LONGEST_NUMBER, MINUS_SIGNS, has_digits
from rnp_ros.formats.values import NUMBER, as_number, attempt
from rnp_ros.network.wording import quote


class Axis(NamedTuple):
    """Latitude or longitude."""

    name: str
    limit: float  # degrees
    signs: Mapping[str, int]  # by compass word, in lower case
    hemisphere: str  # the meaning of a column that holds only such words


def _signs(positive: str, negative: str) -> dict[str, int]:
    return dict.fromkeys(positive.split(), 1) | dict.fromkeys(negative.split(), -1)


def _german(stem: str) -> str:
    return " ".join(stem + ending for ending in ("l", "lich", "liche", "licher"))


LATITUDE = Axis(
    "latitude",
    90,
    _signs(
        f"n north northern nord norte noord nb {_german('nörd')} 北纬 北緯",
        f"s south southern sud süd sued sur sul zuid z zb syd {_german('süd')} ю южная 南纬 南緯",
    ),
    "north_south",
)
# The letter O is east in German and west in French and Spanish, so it is in neither list.
LONGITUDE = Axis(
    "longitude",
    180,
    _signs(
        f"e east eastern est este leste ost oost ol öst øst ö ø {_german('öst')} 东经 東経",
        f"w west western ouest oeste ovest wl väst vest {_german('west')} з западная 西经 西経",
    ),
    "east_west",
)
AXES = LATITUDE, LONGITUDE

_WORD = r"[^\W\d_º]+"
_WORD_AT_AN_END = (
    re.compile(rf"(?P<rest>.*?)\s*(?P<word>{_WORD})\.?"),
    re.compile(rf"(?P<word>{_WORD})\.?\s*(?P<rest>.*)"),
)
_SEXAGESIMAL = re.compile(
    r"""([-+]?)(\d+)\s*(?:[°º˚:\s-]|d|deg)\s*(\d+(?:[.,]\d+)?)\s*[':\sm-]?
    (?:(?<=\D)\s*(\d+(?:[.,]\d+)?)\s*(?:"|'')?)?""",
    re.VERBOSE,
)
_MARKS = MINUS_SIGNS | str.maketrans("\u2032\u2019\u00b4`\u2033\u201d", "''''\"\"")
_LETTERED = re.compile(r"(\d+d\s*\d+m\s*[\d.,]+)s")  # 33d54m12s, whose s is no south
_WKT_POINT = re.compile(r"(?:SRID=\d+;)?\s*((?:MULTI)?POINT\b.*)", re.IGNORECASE | re.DOTALL)
_WKT_SHAPE = re.compile(r"(SRID=\d+;)?(MULTI)?(LINESTRING|POLYGON)\b", re.IGNORECASE)
# What may part two coordinates. A bare comma comes last, since it may be a decimal mark.
_SEPARATORS = tuple(
    re.compile(pattern)
    for pattern in (
        r"\s*[;/|]\s*",
        r"\s*,\s+|\s+,\s*",
        r"(?<=[NSEW])[\s,]*(?=\d)",
        r"[\s,]+(?=[NSEW])",
        r"\s+",
        r"(?<=\d{4}),(?=-?\d+,\d{4})",  # between two numbers with decimal commas
        r",",
    )
)
_DECIMAL = r"([-+]?\d+\.\d+)"
_LABELLED = [
    re.compile(rf"\b(?:{name})\W*?{_DECIMAL}(?!\d|°? ?[NSEWO]\b)", re.IGNORECASE)
    for name in ("lat|latitude", "lon|lng|long|longitude")
]
_LATITUDE_FIRST = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"http.*(?:\bq=|query=|search/){_DECIMAL}(?:,|%2C)\+?{_DECIMAL}(?:[&?].*)?",  # a map's pin
        rf"(?=[-+]){_DECIMAL}(?=[-+]){_DECIMAL}([-+][\d.]+)?/?",  # ISO 6709, as phones tag videos
        rf"{_DECIMAL} {_DECIMAL} ([-\d.]+) [\d.]+",  # ODK and KoboToolbox end with the accuracy
    )
)
_LONGEST_POINT = 3 * LONGEST_NUMBER
_FINE_DECIMALS = re.compile(r"[.,]\d{4}")
_SPAN_OF_DEGREES = 0.25  # no network is this small in metres, and few are larger in degrees
_ANY_WORD = {**LATITUDE.signs, **LONGITUDE.signs}


def read_degrees(cell: str, signs: Mapping[str, int]) -> tuple[float, int | None]:
    """Decimal or sexagesimal degrees as written, and the sign of the cell's compass word."""
    if len(cell) > LONGEST_NUMBER:
        raise ValueError(f"{quote(cell)} is not a number")
    text, sign = _LETTERED.sub(r'\1"', cell.translate(_MARKS)), None
    for form in _WORD_AT_AN_END:
        if (parts := form.fullmatch(text)) and parts["word"].casefold() in signs:
            text, sign = parts["rest"], signs[parts["word"].casefold()]
            break
    if parts := _SEXAGESIMAL.fullmatch(text):
        degrees, minutes, seconds = (float(p.replace(",", ".")) for p in parts.groups("0")[1:])
        if minutes >= 60 or seconds > 60:
            raise ValueError(f"{quote(cell)} has more than 60 minutes or seconds")
        return (degrees + minutes / 60 + seconds / 3600) * (-1 if parts[1] == "-" else 1), sign
    if text[-1:] in ("O", "o"):
        raise ValueError(f"{quote(cell)}: O is east or west by language; write E or W")
    # Degrees never reach a thousand, so a comma is a decimal mark.
    decimal = text.removesuffix("deg").rstrip("°º˚ ").replace(",", ".")
    return as_number(decimal if NUMBER.fullmatch(decimal) else cell), sign


def sign_among(words: Collection[str], axis: Axis) -> int | None:
    """The sign that these words give, if they name one hemisphere of this axis."""
    signs = {axis.signs[word] for word in words if word in axis.signs}
    return signs.pop() if len(signs) == 1 else None


def split_point(cell: str) -> list[str]:
    """The two or three coordinates in a cell, in their order; none if it has no point."""
    if wkt := _WKT_POINT.fullmatch(cell):
        return _wkt_coordinates(wkt[1])
    if _WKT_SHAPE.match(cell) or not has_digits(cell):
        return []
    if parts := latitude_first(cell):
        return parts
    text = cell.partition(";u=")[0].removeprefix("geo:").removeprefix("LatLng").strip("()[]{} ")
    for separator in _SEPARATORS if len(cell) <= _LONGEST_POINT else ():
        parts = separator.split(text)
        if len(parts) in (2, 3) and all(map(is_coordinate, parts)):
            return parts
    raise ValueError(f"{quote(cell)} is not a pair of coordinates")


def latitude_first(cell: str) -> list[str]:
    """The coordinates with the latitude first, if the cell's notation tells which that is."""
    cell = cell[:_LONGEST_POINT]
    if len(found := [match[1] for label in _LABELLED if (match := label.search(cell))]) == 2:
        return found
    matches = (form.fullmatch(cell) for form in _LATITUDE_FIRST)
    return next(([*filter(None, match.groups())] for match in matches if match), [])


def is_wkt(cell: str) -> bool:
    """Whether this is a point in Well-Known Text, which has x or the longitude first."""
    return bool(_WKT_POINT.fullmatch(cell))


def is_point(cell: str) -> bool:
    """Whether a cell holds a position beyond doubt, whatever its heading."""
    if len(_FINE_DECIMALS.findall(cell)) < 2 and cell.count("°") < 2:
        return is_wkt(cell)
    return is_pair(cell)


def is_pair(cell: str) -> bool:
    """Whether a cell can be read as a position."""
    return bool(attempt(split_point, cell))


def as_point(coordinates: Sequence[str]) -> tuple[float, float]:
    """The first two coordinates as numbers, without regard to hemispheres."""
    return read_degrees(coordinates[0], _ANY_WORD)[0], read_degrees(coordinates[1], _ANY_WORD)[0]


def axis_of(coordinate: str) -> str | None:
    """The name of the axis that a coordinate's compass word or size shows."""
    for axis in AXES:
        degrees, sign = attempt(read_degrees, coordinate, axis.signs) or (0, None)
        if sign is not None:
            return axis.name
        if LATITUDE.limit < abs(degrees) <= LONGITUDE.limit:
            return LONGITUDE.name
    return None


def look_like_degrees(points: Collection[tuple[float, float]]) -> bool:
    """Whether these lie too close together to be metres. Missing and bad fixes do not hide it."""
    distinct = set(points) - {(0, 0)}
    if len(distinct) < 2:
        return False
    if _span(points) < _SPAN_OF_DEGREES:
        return all(abs(value) <= LONGITUDE.limit for point in distinct for value in point)
    fine = sorted(point for point in distinct if may_be_degrees(point, decimals=3))
    near = [point for point in fine if _span((point, fine[len(fine) // 2])) < _SPAN_OF_DEGREES]
    return len(near) > max(1, len(distinct) / 2)


def may_be_degrees(point: tuple[float, float], decimals: int = 4) -> bool:
    """Whether this fits on Earth, and has so many decimals as metres seldom do."""
    smaller, larger = sorted(map(abs, point))
    is_fine = any(round(value, decimals - 1) != value for value in point)
    return is_fine and smaller <= LATITUDE.limit and larger <= LONGITUDE.limit


def _span(points: Collection[tuple[float, float]]) -> float:
    return max(max(axis) - min(axis) for axis in zip(*points, strict=True))


def is_coordinate(text: str) -> bool:
    """Whether this is a number, or an angle in any notation."""
    return attempt(read_degrees, text, _ANY_WORD) is not None


def _wkt_coordinates(text: str) -> list[str]:
    import shapely  # slow to load

    try:
        point = shapely.from_wkt(text)
    except shapely.errors.ShapelyError:
        raise ValueError(f"{quote(text)} is not a point in Well-Known Text") from None
    coordinates = shapely.get_coordinates(point, include_z=point.has_z).tolist()
    if len(coordinates) > 1:
        raise ValueError(f"{quote(text)} holds several points")
    return [repr(value) for row in coordinates for value in row]
