"""Find the columns that say where a table's nodes are, and read them."""

import logging
import re
from collections.abc import Sequence
from itertools import pairwise

from rnp_ros.formats.limits import MAX_METRES
from rnp_ros.formats.site_data import compass
from rnp_ros.formats.site_data.cell_numbers import has_digits
from rnp_ros.formats.site_data.compass import AXES, LATITUDE, is_coordinate
from rnp_ros.formats.site_data.fixes import compass_columns, find_hemisphere
from rnp_ros.formats.site_data.headings import words_of
from rnp_ros.formats.site_data.node_columns import VOCABULARY
from rnp_ros.formats.site_data.records import TABLE_OPTION
from rnp_ros.formats.site_data.tables import Pair, Table
from rnp_ros.network.errors import InputError

_log = logging.getLogger(__name__)

_METRES, _DEGREES = ("x", "y"), ("latitude", "longitude")
_IN_ONE_CELL = {"lat_lon": _DEGREES, "lon_lat": _DEGREES[::-1], "x_y": _METRES}


def find_positions(table: Table) -> None:
    """Settle the columns of x and y, or of latitude and longitude, if the table has any."""
    signs = compass_columns(table)
    table.set_aside(signs)
    for meaning in _IN_ONE_CELL.keys() & table.columns.keys():
        _split(table, meaning)
    if "latitude" not in table.columns and "longitude" not in table.columns:
        table.guess(*_METRES)
    xy = [table.columns[axis] for axis in _METRES if axis in table.columns]
    is_copy = len(xy) == 2 and "x" not in table.named and _look_like_degrees(table, *xy)
    if len(xy) < 2 or not any(table.cells(xy[0])) or is_copy:  # ArcGIS repeats degrees as x and y
        table.guess(*_DEGREES)
    if not _has(table, _METRES) and not _has(table, _DEGREES):
        _search(table)
    if _has(table, _DEGREES):
        for meaning in {*_METRES} & table.columns.keys() - table.named.keys():
            del table.columns[meaning]
        for axis in AXES:
            find_hemisphere(table, axis, signs)
    for pair in (_DEGREES, _METRES):
        if table.columns.keys() & pair:
            table.require(*pair)


def has_positions(table: Table) -> bool:
    """Whether `find_positions` found any."""
    return _has(table, _METRES) or _has(table, _DEGREES)


def likely_axes(table: Table) -> tuple[tuple[str, str], str]:
    """The columns to ask for, of the kind that the cells suggest, and a hint to end with."""
    numeric = [index for index in table.unclaimed() if table.holds(index, is_coordinate)]
    if any(_look_like_degrees(table, *pair) for pair in pairwise(numeric)):
        return _DEGREES, ""
    return _METRES, ". For degrees, name `latitude` and `longitude` instead"


def read_metres(table: Table) -> list[Pair | None]:
    """Each row's x and y, unless they look like degrees."""
    if not _has(table, _METRES):
        return [None] * len(table.rows)
    says_degrees = any(_says_degrees(table.heading(table.columns[axis])) for axis in _METRES)
    is_named = bool(table.named.keys() & {"x", "x_y"})
    if says_degrees and not is_named:
        raise _ask_for_degrees(table, "the headings of x and y speak of degrees", [])
    xs, ys = (table.numbers(axis, -MAX_METRES, MAX_METRES) for axis in _METRES)
    if not is_named and re.search("px|pixel", table.heading(table.columns["x"]).lower()):
        raise table.error("x and y are in pixels; convert them to metres")
    pairs = table.pairs(xs, ys, "x and y")
    if compass.look_like_degrees(points := [pair for pair in pairs if pair]):
        doubt = "x and y differ so little that they look like degrees, not metres"
        if says_degrees or not is_named:
            raise _ask_for_degrees(table, doubt, points)
        _log.warning(f"{table.name}: {doubt}; if so, name them `latitude` and `longitude` instead")
    return pairs


def _says_degrees(heading: str) -> bool:
    has_unit = "°" in heading or not {"deg", "degrees"}.isdisjoint(words_of(heading))
    return has_unit or any(VOCABULARY[meaning].mentions(heading) for meaning in _DEGREES)


def _ask_for_degrees(table: Table, doubt: str, points: Sequence[Pair]) -> InputError:
    """Only headings or sizes can tell which of the two columns holds the longitude."""
    x, y = (table.columns[axis] for axis in _METRES)
    if not table.headings:
        return table.ask(doubt, ["id", *_DEGREES])
    is_y_longitude = sum(abs(value) > LATITUDE.limit for _, value in points) > len(points) / 2
    if is_y_longitude or VOCABULARY["latitude"].mentions(table.heading(x)):
        x, y = y, x
    answer = f"longitude: {table.answer(x)}, latitude: {table.answer(y)}"
    return table.error(
        f"{doubt}; check which is which, and say so with `columns: {{{answer}}}` {TABLE_OPTION}"
    )


def _has(table: Table, pair: Sequence[str]) -> bool:
    return table.columns.keys() >= set(pair)


def _look_like_degrees(table: Table, one: int, other: int) -> bool:
    cells = zip(table.cells(one), table.cells(other), strict=True)
    points = [compass.as_point(pair) for pair in cells if all(map(is_coordinate, pair))]
    return compass.look_like_degrees(points)


def _search(table: Table) -> None:
    """Look under headings that only hold a telling word, and in cells that hold a whole point."""
    table.guess(*_IN_ONE_CELL)
    if found := [meaning for meaning in _IN_ONE_CELL if meaning in table.columns]:
        _split(table, found[0])
        return
    table.guess_loosely(*_DEGREES, fits=is_coordinate)
    if not _has(table, _DEGREES):
        points = [index for index in table.unclaimed() if _holds_points(table, index)]
        if len(points) > 1:
            either = " or ".join(map(table.label, points))
            raise table.error(
                f"the position could be in {either}; {table.how_to_ignore('HEADING')}"
            )
        if points:
            meaning = _order_of(table, points[0])
            table.columns[meaning] = points[0]
            _split(table, meaning)
            return
        table.guess_loosely(*_METRES, fits=is_coordinate)
        letters = {table.heading(index): index for index in table.unclaimed()}
        if letters.keys() >= {"E", "N"} and not has_positions(table):  # as surveyors head them
            table.columns |= {"x": letters["E"], "y": letters["N"]}
    if has_positions(table):
        table.guess("z")
        table.guess_loosely("z", fits=has_digits)


def _holds_points(table: Table, index: int) -> bool:
    heading = table.heading(index)
    if VOCABULARY["point"].mentions(heading) or VOCABULARY["point"].rank(heading) is not None:
        return table.holds(index, compass.is_pair)
    return table.holds(index, compass.is_point)


def _order_of(table: Table, index: int) -> str:
    """Which of `_IN_ONE_CELL` a column of points is, by its heading and its cells."""
    cells = [cell for cell in table.cells(index) if compass.is_pair(cell)]
    rows = [compass.split_point(cell) for cell in cells]
    points = [compass.as_point(row) for row in rows]
    if all(map(compass.latitude_first, cells)):
        return "lat_lon"
    words = words_of(table.heading(index))
    stated = [m for word in words for m in _DEGREES if VOCABULARY[m].mentions(word)]
    if len(stated) == 2:
        return "lat_lon" if stated[0] == "latitude" else "lon_lat"

    is_marked = any(re.search(r"°|^geo:|^SRID=4326|\d\s*[NSEW]\b|^[NS]\s*\d", c) for c in cells)
    if not (is_marked or "gps" in words or compass.look_like_degrees(points)):
        if not any(map(compass.may_be_degrees, points)):
            return "x_y"
        if not all(map(compass.is_wkt, cells)):
            raise _ask_order(table, index, "could hold degrees or metres", *_IN_ONE_CELL)
    if all(map(compass.is_wkt, cells)):
        return "lon_lat"
    firsts, seconds = ({compass.axis_of(row[k]) for row in rows} for k in (0, 1))
    if "longitude" in firsts or "latitude" in seconds:
        return "lon_lat"
    if "latitude" in firsts or "longitude" in seconds or cells[0].startswith("geo:"):
        return "lat_lon"
    # GeoJSON's arrays and KML's triples have the longitude first, and most others the latitude.
    if cells[0].startswith("[") or len(rows[0]) > 2:
        raise _ask_order(table, index, "could have either coordinate first", "lat_lon", "lon_lat")
    _log.warning(
        f"{table.name}: {table.label(index)} is read as latitude, longitude; say that it is, or "
        f"is not, with `columns: {{lat_lon: {table.answer(index)}}}` or `lon_lat` {TABLE_OPTION}"
    )
    return "lat_lon"


def _ask_order(table: Table, index: int, doubt: str, *orders: str) -> InputError:
    answers = " or ".join(f"`columns: {{{order}: {table.answer(index)}}}`" for order in orders)
    return table.error(f"{table.label(index)} {doubt}; say which with {answers} {TABLE_OPTION}")


def _split(table: Table, meaning: str) -> None:
    """Give each coordinate in a column of points a column of its own."""
    rows = table.read(meaning, compass.split_point)
    is_told = table.holds(table.columns[meaning], lambda cell: bool(compass.latitude_first(cell)))
    for k, part in enumerate((*(_DEGREES if is_told else _IN_ONE_CELL[meaning]), "z")):
        cells = [row[k] if row and k < len(row) else "" for row in rows]
        if part != "z" or (any(cells) and "z" not in table.columns):
            table.derive(part, table.columns[meaning], cells)
