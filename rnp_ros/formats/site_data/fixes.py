"""Read columns of latitude and longitude, with whatever says their hemispheres."""

import logging
import re
from collections.abc import Sequence

from rnp_ros.formats.site_data import compass
from rnp_ros.formats.site_data.cell_numbers import is_blank
from rnp_ros.formats.site_data.compass import AXES, LATITUDE, LONGITUDE, Axis
from rnp_ros.formats.site_data.headings import bare, words_of
from rnp_ros.formats.site_data.node_columns import VOCABULARY
from rnp_ros.formats.site_data.tables import Pair, Table
from rnp_ros.formats.values import within
from rnp_ros.network.wording import counted, quote

_log = logging.getLogger(__name__)

_OF_A_HEMISPHERE = {"ns", "ew", "hemisphere", "hemi", "hem"}
_OF_DEGREES = {"degrees", "degree", "deg", "decimal", "dec", "dd", "dms", "wgs", "84", "grad"}
_SIXTIETHS = ({"m", "min", "mins", "minutes"}, {"s", "sec", "secs", "seconds"})
_NMEA = re.compile(r"\d{3,5}\.\d+")  # degrees, and then two digits of minutes
_NO_FIX = {"0", "no", "false", "none", "nofix", "invalid", "void", "v"}
_FILLERS = (999, 9999, 99999)  # for a missing coordinate, as are 91 and 181
_NULL_ISLAND = 1e-3  # degrees from 0, 0, which receivers report until they have a fix


def read_fixes(table: Table) -> list[Pair | None]:
    """Each row's latitude and longitude, or None where the receiver had no fix."""
    if "latitude" not in table.columns:
        return [None] * len(table.rows)
    table.guess("fix")
    latitudes, longitudes = (_degrees(table, axis) for axis in AXES)
    fixes = table.pairs(latitudes, longitudes, "latitude and longitude")
    lacks = table.read("fix", lambda cell: bare(cell) in _NO_FIX)
    void = [
        k for k, fix in enumerate(fixes) if fix and (lacks[k] or max(map(abs, fix)) < _NULL_ISLAND)
    ]
    if void:
        _log.warning(
            f"{table.location(table.rows[void[0]])}: taking no position from "
            f"{counted(len(void), 'row')} with 0, 0 or with no fix"
        )
    for k in void:
        fixes[k] = None
    return fixes


def _compass_words(cell: str) -> list[str]:
    words = words_of(cell)
    is_joined = len(words) == 1 and re.fullmatch("[ns][ewo]", words[0])
    return list(words[0]) if is_joined else words


def compass_columns(table: Table) -> list[int]:
    """The columns that hold nothing but compass words."""
    known = {*LATITUDE.signs, *LONGITUDE.signs, "o"}

    def is_compass(cell: str) -> bool:
        return bool(words := _compass_words(cell)) and known.issuperset(words) and len(words) <= 2

    return [
        index
        for index in table.unclaimed()
        if table.holds(index, is_compass) and VOCABULARY["id"].rank(table.heading(index)) is None
    ]


def find_hemisphere(table: Table, axis: Axis, columns: Sequence[int]) -> None:
    """Give the axis one of these columns of compass words, if one is clearly its own.

    Such a column may as well say which way a mote faces, so one that is unclear is asked about.
    """
    own = {*axis.signs, *(["o"] if axis is LONGITUDE else [])}
    found = [k for k in columns if table.holds(k, lambda c: bool(own & {*_compass_words(c)}))]
    if axis.hemisphere in table.columns or not found:
        return
    for index in found:
        words = {*words_of(heading := table.heading(index)), bare(heading)}
        is_beside = abs(index - table.columns[axis.name]) == 1
        if (
            words & _OF_A_HEMISPHERE
            or len(words & own) > 1
            or VOCABULARY[axis.name].has_word(heading)
            or (is_beside and (not heading or len(columns) > 1))
        ):
            table.columns[axis.hemisphere] = index
            return
    index = found[0]
    if any(compass.sign_among(_compass_words(c), axis) != 1 for c in table.cells(index) if c):
        answer = table.answer(index)
        raise table.error(
            f"{table.label(index)} may give the {axis.name}'s hemisphere; if so, say "
            f"`columns: {{{axis.hemisphere}: {answer}}}`, and if not, {table.how_to_ignore(answer)}"
        )


def _degrees(table: Table, axis: Axis) -> list[float | None]:
    scale, of_heading = _heading_scale(table, axis)
    written = table.read(
        axis.name, lambda cell: None if is_blank(cell) else compass.read_degrees(cell, axis.signs)
    )
    of_column = table.read(axis.hemisphere, lambda cell: _hemisphere(cell, axis))
    is_nmea, sixtieths = _is_nmea(table), _sixtieths(table, axis)
    values: list[float | None] = []
    for row, cell, marked, rest in zip(table.rows, written, of_column, sixtieths, strict=True):
        if cell is None or (abs(cell[0]) in (*_FILLERS, axis.limit + 1) and scale == 1):
            values.append(None)
            continue
        degrees, of_cell = cell
        is_negative = str(degrees).startswith("-")  # -0 degrees may have minutes
        size = abs(degrees) // 100 + abs(degrees) % 100 / 60 if is_nmea else abs(degrees) * scale
        sign = of_cell or marked or of_heading or 1
        try:
            if marked and (marked != sign or (is_negative and marked > 0)):
                raise ValueError("its sign and its hemisphere disagree")
            if is_negative and sign < 0 and not marked:
                raise ValueError("has a minus sign and is marked south or west as well")
            signed = (size + rest) * (-1 if is_negative else sign)
            values.append(within(signed + 0.0, -axis.limit, axis.limit))
        except ValueError as error:
            raise table.cell_error(row, axis.name, error) from None
    return values


def _hemisphere(cell: str, axis: Axis) -> int | None:
    sign = compass.sign_among(_compass_words(cell), axis)
    if sign is None and not is_blank(cell):
        expected = "N or S" if axis is LATITUDE else "E or W, as O is either by language"
        raise ValueError(f"{quote(cell)} is no hemisphere; write {expected}")
    return sign


def _heading_scale(table: Table, axis: Axis) -> tuple[float, int | None]:
    """The factor to degrees, and the sign of a hemisphere that the heading names."""
    index = table.columns[axis.name]
    if table.is_derived(index):
        return 1.0, None
    unit = words_of(table.unit(axis.name))
    words = {*words_of(table.heading(index)), *unit}
    if "o" in words and axis is LONGITUDE:
        raise table.error(f"{table.label(index)}: O is east or west by language; write E or W")
    is_plain = set(unit) <= {*_OF_DEGREES, *axis.signs, "negative", "positive"}
    sign = None if "negative" in words else compass.sign_among(words, axis)
    return 1.0 if is_plain else table.scale(axis.name), sign


def _is_nmea(table: Table) -> bool:
    """Receivers send 47 degrees and 18.006 minutes as 4718.006."""
    latitudes, longitudes = (table.columns[axis.name] for axis in AXES)
    cells = [cell.rstrip("NS ") for cell in table.cells(latitudes) if not is_blank(cell)]
    return (
        all(_NMEA.fullmatch(cell) and cell.index(".") == 4 and cell[2] < "6" for cell in cells)
        and table.holds(longitudes, lambda cell: bool(_NMEA.fullmatch(cell.rstrip("EW "))))
        and ("north_south" in table.columns or table.cells(latitudes)[0].endswith(("N", "S")))
    )


def _sixtieths(table: Table, axis: Axis) -> list[float]:
    """The degrees in the columns of minutes and seconds that may follow whole degrees."""
    index, totals = table.columns[axis.name], [0.0] * len(table.rows)
    if not table.holds(index, lambda cell: cell.lstrip("-").isdecimal()):
        return totals
    for step, names in enumerate(_SIXTIETHS, 1):
        if not names & set(words_of(table.heading(index + step))[-1:]):
            break
        table.columns[part := f"{axis.name} {step}"] = index + step
        values = table.read(part, lambda cell: within(compass.read_degrees(cell, {})[0], 0, 60))
        totals = [sum_ + (v or 0) / 60**step for sum_, v in zip(totals, values, strict=True)]
    return totals
