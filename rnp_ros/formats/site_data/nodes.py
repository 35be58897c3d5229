"""Nodes from a table or a Cooja simulation."""

import logging
import re
from collections.abc import Sequence

from rnp_ros.formats.limits import MAX_METRES, MAX_NODE_LINES, MAX_NODES, MAX_NUMBER, MAX_ROWS
from rnp_ros.formats.site_data.cell_numbers import is_blank, read_degrees, read_flag
from rnp_ros.formats.site_data.cooja import is_xml, read_cooja
from rnp_ros.formats.site_data.headings import Meaning, bare
from rnp_ros.formats.site_data.records import TABLE_OPTION, NodeRecord, Source
from rnp_ros.formats.site_data.surveys import is_trace
from rnp_ros.formats.site_data.tables import Table, load, read_table
from rnp_ros.formats.values import as_id, as_integer, within
from rnp_ros.formats.wording import counted, quote, some, suggestion
from rnp_ros.network.addresses import MAX_ADDRESS
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Role

_log = logging.getLogger(__name__)


def _units(factors: dict[str, float]) -> dict[str, float]:
    return {unit: factor for units, factor in factors.items() for unit in units.split()}


def _axis(name: str) -> str:
    forms = ("{}", "pos{}", "position{}", "loc{}", "location{}", "coord{}", "{}pos", "{}position")
    return " ".join(form.format(name) for form in (*forms, "{}loc", "{}coord", "{}coordinate"))


def _angle(names: str) -> str:
    prefixes = ("", "gps", "pos", "position", "location")
    return " ".join(prefix + name for prefix in prefixes for name in names.split())


_LENGTHS = _units(
    {"metres metre meters meter m masl": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft feet": 0.3048}
)
_RATES = _units(
    {
        "bytes/s byte/s bytes/sec bytespers bytespersec bytespersecond B/s Bps": 1,
        "kB/s KB/s kBps KBps": 1000,
        "bit/s bits/s bps": 1 / 8,
        "kbit/s kbps": 125,
    }
)
_DEGREES = "degrees deg ° dd wgs84 dms"
_VOCABULARY = {
    "id": Meaning(
        (
            "id nodeid moteid sensorid deviceid devid stationid siteid",
            "name nodename motename sensorname devicename",
            "node mote sensor device station label",
            "mac macaddress eui eui64 deveui",
            "networkaddress hostname uid serial featureid",
            "no nr number nodeno moteno sensorno nodenumber motenumber",
        )
    ),
    "x": Meaning((_axis("x"), "east easting"), _LENGTHS),
    "y": Meaning((_axis("y"), "north northing"), _LENGTHS),
    "z": Meaning((_axis("z"), "height alt altitude elevation elev ele"), _LENGTHS),
    "latitude": Meaning((_angle("lat latitude"),), _units({f"{_DEGREES} n °n": 1, "s °s": -1})),
    "longitude": Meaning(
        (_angle("lon long lng longitude"),), _units({f"{_DEGREES} e °e": 1, "w °w": -1})
    ),
    "role": Meaning(("role", "type kind nodetype devicetype")),
    "rate": Meaning(("rate datarate", "traffic bytess bytespersecond"), _RATES),
    "address": Meaning(("radioaddress shortaddress", "address addr")),
    "sleeps": Meaning(("sleeps",)),
}
NODE_COLUMNS = tuple(_VOCABULARY)
_ROLES = {
    word: role
    for role, words in (
        (Role.SENSOR, "sensor mote node source"),
        (Role.BASE, "base basestation bs sink gateway gw root borderrouter"),
        (Role.RELAY, "relay site candidate"),
    )
    for word in words.split()
}
_MAP_KEY = re.compile("^occupied_thresh:", re.MULTILINE)
_FRACTION = re.compile(r"-?\d*[.,]0*[1-9]\d*")
_SPAN_OF_DEGREES = 0.25  # no network is this small in metres, and few are larger in degrees


def read_nodes(source: Source) -> list[NodeRecord]:
    content = load(source)
    if isinstance(content, str) and is_xml(content):
        return read_cooja(source.path, content).motes
    if isinstance(content, str) and is_trace(content):
        raise InputError(f"{source.path}: is a link survey, with no positions; give it as `links`")
    if isinstance(content, str) and _MAP_KEY.search(content):
        raise InputError(f"{source.path}: is a Nav2 map, with no nodes; give it as `map`")
    table = read_table(source, content, _VOCABULARY, MAX_ROWS if source.repeats else MAX_NODE_LINES)
    if len(table.rows) > MAX_NODES and source.repeats is None:
        raise table.error(f"has {len(table.rows):,} rows; the limit is {MAX_NODES:,} nodes")
    if table.headings:
        _guess_by_heading(table)
    elif not table.named:
        _guess_by_order(table)
    for pair in (("x", "y"), ("latitude", "longitude")):
        if table.columns.keys() & pair:
            table.require(*pair)
    if not table.columns.keys() & {"x", "latitude", "role", "rate", "address", "sleeps"}:
        table.require("id", "x", "y")

    records = _records(table)
    if table.columns.keys() & {"x", "latitude"}:
        records = _located(table, records)
    return _without_repeats(table, records, source.repeats)


def _guess_by_heading(table: Table) -> None:
    if "latitude" not in table.columns:
        table.guess("x", "y")
    if "x" not in table.columns or "y" not in table.columns:
        table.guess("latitude", "longitude")
    table.guess("id", "z", "role", "rate", "address", "sleeps")
    # A `type` may be a model of mote, and an `address` a street: their cells decide.
    for meaning, fits in (("role", lambda cell: bare(cell) in _ROLES), ("address", _is_address)):
        if meaning in table.columns and meaning not in table.named:
            index = table.columns[meaning]
            is_vague = _VOCABULARY[meaning].rank(table.headings[index])
            if is_vague and not all(fits(cell) for cell in table.cells(index) if cell):
                del table.columns[meaning]


def _guess_by_order(table: Table) -> None:
    """With no header: id, x, y and perhaps z, with a column of roles anywhere."""
    for index in table.unclaimed()[1:]:
        if all(bare(cell) in _ROLES for cell in table.cells(index) if cell):
            table.columns.setdefault("role", index)
    free = table.unclaimed()
    if len(free) not in (3, 4):
        raise table.ask(f"has no header to tell its {len(free)} columns by", ["id", "x", "y"])
    if len(set(table.cells(free[0]))) <= len(table.rows) / 2 and len(table.rows) > 3:
        doubt = "has no header, and its first column repeats as a survey's does, which is `links`"
        raise table.ask(f"{doubt}. It may hold nodes all the same", ["id", "x", "y"])
    if any(_FRACTION.fullmatch(cell) for cell in table.cells(free[0])):
        raise table.ask(
            "has no header, and its first column does not look like ids", ["id", "x", "y"]
        )
    table.columns |= dict(zip(("id", "x", "y", "z"), free, strict=False))
    if len(free) == 4:
        _log.warning(
            f"{table.name}: has no header, so {table.label(free[3])} is read as the height z; "
            "if it is something else, add a header or name the table's `columns`"
        )


def _records(table: Table) -> list[NodeRecord]:
    table.settle_decimal_mark("x", "y", "z", "rate")
    x, y, z = (table.numbers(axis, -MAX_METRES, MAX_METRES) for axis in "xyz")
    places = [table.place(row) for row in table.rows]
    columns = zip(
        places,
        _ids(table),
        table.read("role", _role),
        _pairs(places, x, y, "x and y"),
        _pairs(
            places,
            _degrees(table, "latitude", 90),
            _degrees(table, "longitude", 180),
            "latitude and longitude",
        ),
        z,
        table.numbers("rate", 0, MAX_NUMBER),
        table.read("address", lambda c: None if is_blank(c) else as_integer(c, 0, MAX_ADDRESS)),
        map(bool, table.read("sleeps", read_flag)),
        strict=True,
    )
    return [NodeRecord(*values) for values in columns]


def _ids(table: Table) -> list[str]:
    if "id" not in table.columns:
        free = table.unclaimed()
        if not free:
            return [str(number) for number in range(1, len(table.rows) + 1)]
        if len(free) == 1 and free[0] < min(table.columns.values()):
            table.columns["id"] = free[0]  # whatever its heading, it leads and nothing else is left
    table.require("id")
    label, spares = table.label(table.columns["id"]), table.candidates("id")
    ids, borrowed = [], []
    for row, name in zip(table.rows, table.ids("id"), strict=True):
        if name is None:
            name = next((row.cell(index) for _, index in spares if row.cell(index)), "")
            borrowed.append(name)
        try:
            ids.append(as_id(name))
        except ValueError as error:
            raise InputError(f"{table.place(row)}, {label}: {error}") from None
    if borrowed:
        _log.warning(
            f"{table.name}: {label} is empty in {counted(len(borrowed), 'row')}, "
            f"so another column gives the id: {some(borrowed)}"
        )
    return ids


def _degrees(table: Table, meaning: str, limit: float) -> list[float | None]:
    units, sign = _VOCABULARY[meaning].units, table.scale(meaning)
    return table.read(
        meaning,
        lambda cell: (
            None if is_blank(cell) else within(read_degrees(cell, units, sign), -limit, limit)
        ),
    )


def _pairs(
    places: Sequence[str], ones: Sequence[float | None], others: Sequence[float | None], names: str
) -> list[tuple[float, float] | None]:
    pairs: list[tuple[float, float] | None] = []
    for place, one, other in zip(places, ones, others, strict=True):
        if (one is None) != (other is None):
            raise InputError(f"{place}: has only one of {names}")
        pairs.append(None if one is None or other is None else (one, other))
    return pairs


def _role(cell: str) -> Role:
    if bare(cell) not in _ROLES:
        known = [role.value for role in Role]
        raise ValueError(f"unknown role {quote(cell)}; {suggestion(cell, known)}")
    return _ROLES[bare(cell)]


def _is_address(cell: str) -> bool:
    try:
        as_integer(cell, 0, MAX_ADDRESS)
    except ValueError:
        return False
    return True


def _located(table: Table, records: list[NodeRecord]) -> list[NodeRecord]:
    located = [record for record in records if record.is_located]
    if not located:
        raise table.error("no row has a position; if they are formulas, save their values")
    if "x" not in table.named and _look_like_degrees([r.xy for r in located if r.xy]):
        raise table.ask(
            "x and y differ so little that they look like degrees, not metres",
            ["latitude", "longitude"] if table.headings else ["id", "latitude", "longitude"],
        )
    ids = {record.id for record in located}
    if lost := [record for record in records if record.id not in ids]:
        names = dict.fromkeys(record.id for record in lost)
        _log.warning(f"{lost[0].place}: leaving out what has no position: {some(names)}")
    if 0 < len(flat := [record for record in located if record.z is None]) < len(located):
        _log.warning(f"{flat[0].place}: no height is given for {some(r.id for r in flat)}")
    return located


def _look_like_degrees(points: Sequence[tuple[float, float]]) -> bool:
    axes = list(zip(*points, strict=True))
    return len(set(points)) > 1 and all(
        max(map(abs, axis)) <= 180 and max(axis) - min(axis) < _SPAN_OF_DEGREES for axis in axes
    )


def _without_repeats(table: Table, records: list[NodeRecord], keep: str | None) -> list[NodeRecord]:
    kept: dict[str, NodeRecord] = {}
    for record in records:
        if record.id in kept and keep is None:
            raise _repeated(table, records, kept[record.id], record)
        if record.id not in kept or keep == "last":
            kept[record.id] = record
    return list(kept.values())


def _repeated(
    table: Table, records: list[NodeRecord], first: NodeRecord, again: NodeRecord
) -> InputError:
    earlier = first.place.removeprefix(f"{table.name}, ")
    message = f"{again.place}: duplicate id {quote(again.id)}, first used on {earlier}"
    different = len({record.id for record in records})
    if len(records) - different > 1:
        message += (
            f". {len(records)} rows have {counted(different, 'id')}; if this is a log, "
            f"choose a row for each with `repeats: last` or `repeats: first` {TABLE_OPTION}"
        )
    for _, index in table.candidates("id")[:1]:
        message += f". If {table.label(index)} tells nodes apart, name it as the `id` column"
    return InputError(message)
