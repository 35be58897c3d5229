"""Read columns of latitude and longitude, with whatever says their hemispheres."""

import logging
import re
from collections.abc import Sequence

from rnp_ros.formats.site_data import compass
from rnp_ros.formats.site_data.cell_numbers import has_digits, is_blank
from rnp_ros.formats.site_data.compass import AXES, LATITUDE, LONGITUDE, Axis
from rnp_ros.formats.site_data.headings import bare, words_of
from rnp_ros.formats.site_data.node_columns import DEGREE_WORDS, VOCABULARY
from rnp_ros.formats.site_data.tables import Pair, Table
from rnp_ros.formats.values import within
from rnp_ros.network.wording import counted, quote

_log = logging.getLogger(__name__)

_OF_A_HEMISPHERE = re.compile(r"ns|ew|hem|h?[eé]mi(s.*)?")
_OF_DEGREES = re.compile(  # the words of a unit that leaves degrees as they are
    "|".join(DEGREE_WORDS.split()) + "|(d[eé][cz]|min|sec|posit).*|[dms]+|wgs|84|epsg|4326|gps|º"
)
_POSITIVE = re.compile(r"positi[fv]|\+", re.IGNORECASE)
_NEGATIVE = re.compile(r"\bneg|negati|\bminus|[(\[].*((?<!\w)-|-(?!\w))", re.IGNORECASE)
_NO_SOUTH = re.compile(r"['\u2019]s\b|\bm(in)?\W+s\b", re.IGNORECASE)  # a possessive, or seconds
_SIXTIETHS = (r"m|.*min.*|", r"s|.*se[ckg].*|")  # a heading's last word; ' and " have none
_O_IN_A_PAIR = {"eo": -1, "oe": -1, "ow": 1, "wo": 1}
# Other headings that show a language in which O is east, or west.
_O_BESIDE = dict.fromkeys(("breite", "breitengrad", "breedtegraad", "naam"), 1)
_O_BESIDE |= dict.fromkeys(("nom", "nombre", "nome", "punto", "estación", "latitudine"), -1)
_NO_FIX = re.compile(r"0+(\.0*)?|-1|no|false|none|no.?fix|invalid|void|v", re.IGNORECASE)
_DECIMAL = re.compile(r"-?\d+[.,]\d+")
_FILLERS = (999, 9999, 99999)  # for a missing coordinate, as are 91 and 181
_NULL_ISLAND = 1e-3  # degrees from 0, 0, which receivers report until they have a fix


def read_fixes(table: Table) -> list[Pair | None]:
    """Each row's latitude and longitude, or None where the receiver had no fix."""
    if "latitude" not in table.columns:
        return [None] * len(table.rows)
    latitudes, longitudes = (_degrees(table, axis) for axis in AXES)
    fixes = table.pairs(latitudes, longitudes, "latitude and longitude")
    lacks = _lacks_a_fix(table)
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


def _lacks_a_fix(table: Table) -> list[bool]:
    """For each row, whether any column says that its coordinates are stale."""
    columns = [(0, table.columns["fix"])] if "fix" in table.columns else table.candidates("fix")
    lacks = [False] * len(table.rows)
    for rank, index in columns:
        cells = table.cells(index)
        denials = [bool(_NO_FIX.fullmatch(cell)) for cell in cells]
        if bare(table.heading(index)) == "status":  # may be the mote's, and ROS's 0 is a fix
            denials = [cell == "V" or bare(cell) == "nofix" for cell in cells]
        else:
            table.columns[f"fix {index}"] = index
        if not (rank and all(denials)):  # some phones never count their satellites
            lacks = [one or other for one, other in zip(lacks, denials, strict=True)]
    return lacks


def _compass_words(cell: str) -> list[str]:
    words = [word for word in words_of(cell) if word != "deg"]
    joined = re.fullmatch("(n|north|s|south)([ewo]|east|west)", "".join(words))
    return list(joined.groups()) if joined else words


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
            any(map(_OF_A_HEMISPHERE.fullmatch, words))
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
    if axis is LONGITUDE:
        axis = axis._replace(signs={**axis.signs, **_letter_o(table)})
    scale, of_heading = _heading_scale(table, axis)
    written = table.read(
        axis.name, lambda cell: compass.read_degrees(cell, axis.signs) if has_digits(cell) else None
    )
    of_column = table.read(axis.hemisphere, lambda cell: _hemisphere(cell, axis))
    packed, sixtieths = _packed_parts(table), _sixtieths(table, axis)
    values: list[float | None] = []
    for row, cell, marked, rest in zip(table.rows, written, of_column, sixtieths, strict=True):
        if cell is None or (abs(cell[0]) in (*_FILLERS, axis.limit + 1) and scale == 1):
            values.append(None)
            continue
        degrees, of_cell = cell
        is_negative = str(degrees).startswith("-")  # -0 degrees may have minutes
        sign = of_cell or marked or of_heading or 1
        try:
            if axis.hemisphere in table.columns and degrees > 0 and not (marked or of_cell):
                raise ValueError("its hemisphere is left empty")
            if marked and (marked != sign or (is_negative and marked > 0)):
                raise ValueError("its sign and its hemisphere disagree")
            if is_negative and sign < 0 and not marked:
                raise ValueError("has a minus sign and is marked south or west as well")
            size = _unpacked(abs(degrees) * scale, packed) + rest
            signed = size * (-1 if is_negative else sign)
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


def _letter_o(table: Table) -> dict[str, int]:
    """The sign of O, if a heading such as E/O or the language of the others shows it."""
    signs = [_O_IN_A_PAIR[name] for name in map(bare, table.headings) if name in _O_IN_A_PAIR]
    words = words_of(" ".join(table.headings))
    signs = signs or [_O_BESIDE[word] for word in words if word in _O_BESIDE]
    return {"o": signs[0]} if len(set(signs)) == 1 else {}


def _heading_scale(table: Table, axis: Axis) -> tuple[float, int | None]:
    """The factor to degrees, and the sign of a hemisphere that the heading names."""
    index = table.columns[axis.name]
    if table.is_derived(index):
        return 1.0, None
    unit, heading = table.unit(axis.name), table.heading(index)
    text = _NO_SOUTH.sub("", heading if unit in heading else f"{heading} ({unit})")
    words = words_of(text)
    if "o" in words and axis.name == "longitude" and "o" not in axis.signs:
        raise table.error(f"{table.label(index)}: O is east or west by language; write E or W")
    is_decimal = any(map(_DECIMAL.fullmatch, table.cells(index)))
    if re.search("dms|mmss", bare(text)) and is_decimal and not _packed_parts(table):
        raise table.error(
            f"{table.label(index)} may hold minutes and seconds as decimals; write them apart, "
            "as in 33 54 12.5, or head the column as degrees"
        )
    if _NEGATIVE.search(text):  # `W negative` leaves the signs as they are, and `+W/-E` turns them
        parts = filter(_POSITIVE.search, re.split("[/,;]", text))
        return 1.0, compass.sign_among(words_of(" ".join(parts)), axis)
    is_plain = all(word in axis.signs or _OF_DEGREES.fullmatch(word) for word in words_of(unit))
    is_plain = is_plain and unit not in VOCABULARY["x"].units
    return 1.0 if is_plain else table.scale(axis.name), compass.sign_among(words, axis)


def _packed_parts(table: Table) -> int:
    """1 where 47°18.1' is written 4718.1 N, as in NMEA; 2 where 47°18'06" is 471806 N; else 0."""
    cells = filter(has_digits, table.cells(table.columns["latitude"]))
    marked = "[NS]?" if "north_south" in table.columns else "[NS]"
    shapes = {re.sub(r"\d", "0", cell) for cell in cells if cell.strip("0.")}
    for parts in (1, 2):
        if all(re.fullmatch(rf"00(00){{{parts}}}(\.0+)? ?{marked}", shape) for shape in shapes):
            return parts
    return 0


def _unpacked(number: float, parts: int) -> float:
    """Degrees, from a number whose last pairs of whole digits are sixtieths."""
    fraction = 0.0
    for _ in range(parts):
        number, part = divmod(number, 100)
        fraction = (fraction + within(part, 0, 60)) / 60
    return number + fraction


def _sixtieths(table: Table, axis: Axis) -> list[float]:
    """The degrees in the columns of minutes and seconds that may follow whole degrees."""
    index, totals = table.columns[axis.name], [0.0] * len(table.rows)
    if not table.holds(index, lambda cell: cell.lstrip("-").isdecimal()):
        return totals
    for step, names in enumerate(_SIXTIETHS, 1):
        last_word = "".join(words_of(table.heading(index + step))[-1:])
        is_part = index + step in table.unclaimed() and table.holds(index + step, has_digits)
        if not (is_part and re.fullmatch(names, last_word)):
            break
        table.columns[part := f"{axis.name} {step}"] = index + step
        values = table.read(part, lambda cell: within(compass.read_degrees(cell, {})[0], 0, 60))
        totals = [sum_ + (v or 0) / 60**step for sum_, v in zip(totals, values, strict=True)]
    return totals
