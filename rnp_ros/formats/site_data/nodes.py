"""Nodes from a table, a file of GPS points or a Cooja simulation."""

import logging
import re

from rnp_ros.formats.limits import MAX_METRES, MAX_NODE_LINES, MAX_NODES, MAX_NUMBER, MAX_ROWS
from rnp_ros.formats.site_data.cell_numbers import has_digits, is_blank, read_flag, unit_factor
from rnp_ros.formats.site_data.compass import AXES, axis_of, is_point
from rnp_ros.formats.site_data.cooja import Simulation, read_cooja
from rnp_ros.formats.site_data.fixes import read_fixes
from rnp_ros.formats.site_data.headings import words_of
from rnp_ros.formats.site_data.node_columns import VOCABULARY
from rnp_ros.formats.site_data.positions import (
    find_positions,
    has_positions,
    likely_axes,
    read_metres,
)
from rnp_ros.formats.site_data.records import TABLE_OPTION, NodeRecord, Source
from rnp_ros.formats.site_data.roles import is_base, is_role, read_roles
from rnp_ros.formats.site_data.surveys import is_trace
from rnp_ros.formats.site_data.table_files import load, read_table
from rnp_ros.formats.site_data.tables import Table
from rnp_ros.formats.site_data.xml_text import is_xml, parse_xml
from rnp_ros.formats.values import as_id, as_integer, attempt
from rnp_ros.network.addresses import MAX_ADDRESS
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import counted, quote, some

_log = logging.getLogger(__name__)

_MAP_KEY = re.compile("^occupied_thresh:", re.MULTILINE)
_FRACTION = re.compile(r"-?\d*[.,]0*[1-9]\d*")
_ATTRIBUTES = ("role", "rate", "address", "sleeps")
# Words of headings that bear on a plan, though no column is read by them.
_TELLING = {"floor", "storey", "gateway", "base", "sink", "interval", "period"}
_TELLING |= {"hemisphere", "south", "west"}


def read_nodes(source: Source) -> list[NodeRecord]:
    """A record for each node. Raises `InputError` if the file is bad or in doubt."""
    content = load(source)
    if simulation := simulation_in(source, content):
        return simulation.motes
    if isinstance(content, str) and is_trace(content):
        raise InputError(f"{source.path}: is a link survey, with no positions; give it as `links`")
    if isinstance(content, str) and _MAP_KEY.search(content):
        raise InputError(f"{source.path}: is a Nav2 map, with no nodes; give it as `map`")
    table = read_table(source, content, VOCABULARY, MAX_ROWS if source.repeats else MAX_NODE_LINES)
    if len(table.rows) > MAX_NODES and source.repeats is None:
        raise table.error(f"has {len(table.rows):,} rows; the limit is {MAX_NODES:,} nodes")
    if not table.headings and not table.named:
        _guess_by_order(table)
    find_positions(table)
    _guess_by_heading(table)
    if not has_positions(table) and not table.columns.keys() & _ATTRIBUTES:
        axes, hint = likely_axes(table)
        table.require("id", *axes, hint=hint)

    records = _records(table, source)
    _warn_of_unread(table)
    if has_positions(table):
        records = _located(table, records)
    return _without_repeats(table, records, source.repeats)


def simulation_in(source: Source, content: str | bytes) -> Simulation | None:
    """The Cooja simulation that the file holds, if it is one."""
    if isinstance(content, str) and is_xml(content):
        root = parse_xml(source.path, content)
        if root.tag == "simconf":
            return read_cooja(source.path, root)
    return None


def _guess_by_heading(table: Table) -> None:
    table.guess("id", "z", *_ATTRIBUTES)
    table.guess_loosely("role", fits=is_role)
    # An `address` may be a street: its cells decide.
    if "address" in table.columns and "address" not in table.named:
        index = table.columns["address"]
        is_vague = VOCABULARY["address"].rank(table.heading(index))
        if is_vague and not all(_is_address(cell) for cell in table.cells(index) if cell):
            del table.columns["address"]


def _guess_by_order(table: Table) -> None:
    """With no header: id, x, y and perhaps z, with a column of roles anywhere."""
    for index in table.unclaimed()[1:]:
        if all(is_role(cell) for cell in table.cells(index) if cell):
            table.columns.setdefault("role", index)
    free = table.unclaimed()
    if len(free) not in (3, 4):
        doubt = f"has no header to tell its {len(free)} columns by"
    elif len(set(table.cells(free[0]))) <= len(table.rows) / 2 and len(table.rows) > 3:
        doubt = "has no header, and its first column repeats as a survey's does, which is `links`"
    elif any(_FRACTION.fullmatch(cell) for cell in table.cells(free[0])):
        doubt = "has no header, and its first column does not look like ids"
    else:
        marked = [_marked_axis(table, index) for index in free[1:3]]
        pair = marked if sorted(marked) == ["latitude", "longitude"] else ["x", "y"]
        table.columns |= dict(zip(("id", *pair, "z"), free, strict=False))
        _warn_of_order(table)
        return
    axes, hint = likely_axes(table)
    doubt += f", so cannot tell which holds id, {', '.join(axes)}"
    raise table.ask(doubt, ["id", *axes], hint)


def _marked_axis(table: Table, index: int) -> str:
    """`latitude` or `longitude`, if the column's cells have compass letters; or else empty."""
    cell = table.cells(index)[0]
    return (any(map(str.isalpha, cell)) and axis_of(cell)) or ""


def _warn_of_order(table: Table) -> None:
    advice = "add a header or name the table's `columns`"
    axes = [axis for axis in "xyz" if axis in table.columns]
    level = [axis for axis in axes if len(set(table.cells(table.columns[axis]))) == 1]
    if len(table.rows) > 2 and level[:1] in (["x"], ["y"]):
        _log.warning(
            f"{table.name}: has no header, and {table.label(table.columns[level[0]])} is read as "
            f"{level[0]}, but is the same in every row; if it is a time or the like, {advice}"
        )
    if "z" in axes:
        _log.warning(
            f"{table.name}: has no header, so {table.label(table.columns['z'])} is read as the "
            f"height z; if it is something else, {advice}"
        )


def _records(table: Table, source: Source) -> list[NodeRecord]:
    table.settle_decimal_mark("x", "y", "z", "rate")
    metres, fixes = read_metres(table), read_fixes(table)
    columns = zip(
        map(table.location, table.rows),
        _ids(table),
        [None] * len(table.rows),
        metres,
        fixes,
        table.numbers("z", -MAX_METRES, MAX_METRES),
        table.numbers("rate", 0, MAX_NUMBER),
        table.read("address", lambda c: None if is_blank(c) else as_integer(c, 0, MAX_ADDRESS)),
        map(bool, table.read("sleeps", read_flag)),
        strict=True,
    )
    roles = read_roles(table, source.roles)
    return [NodeRecord(*values).in_role(role) for values, role in zip(columns, roles, strict=True)]


def _warn_of_unread(table: Table) -> None:
    settled = {"id", "fix", *({"role"} & table.columns.keys())}

    def looks_meaningful(index: int) -> bool:
        heading = table.heading(index)
        if VOCABULARY["address"].rank(heading) is not None:
            return any(map(_is_address, table.cells(index)))
        if VOCABULARY["point"].mentions(heading) or not heading:
            return table.holds(index, is_point)
        # Words right after each coordinate may be its hemisphere, in some other language.
        beside = [table.columns[axis.name] + 1 for axis in AXES if axis.name in table.columns]
        if index in beside and not any(has_digits(c) for k in beside for c in table.cells(k)):
            return True
        lengths = VOCABULARY["x"].units
        if table.holds(index, lambda cell: unit_factor(cell, lengths) not in (None, 1)):
            return True
        known = (VOCABULARY[name] for name in VOCABULARY.keys() - settled)
        if any(m.rank(heading) is not None or m.mentions(heading) for m in known):
            return "name" not in words_of(heading)  # as in `long name`
        has_bases = any(is_base(cell) for cell in set(table.cells(index)))
        is_id = VOCABULARY["id"].rank(heading) is not None
        return not _TELLING.isdisjoint(words_of(heading)) or (has_bases and not is_id)

    if unread := list(filter(looks_meaningful, table.unclaimed())):
        _log.warning(
            f"{table.name}: not reading {', '.join(map(table.label, unread))}; name in `columns` "
            f"any that holds a position, role or rate, and confirm the rest with "
            f"`ignore: [{', '.join(map(table.answer, unread))}]`, {TABLE_OPTION}"
        )


def _ids(table: Table) -> list[str]:
    if "id" not in table.columns:
        free = table.unclaimed()
        if not free:
            return [str(number) for number in range(1, len(table.rows) + 1)]
        cells = table.cells(free[0])
        are_names = len(set(cells)) == len(cells) and all(cell[:1].isalpha() for cell in cells)
        if (len(free) == 1 or are_names) and free[0] < min(table.columns.values()):
            table.columns["id"] = free[0]  # the first column, whatever its heading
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
            raise table.cell_error(row, "id", error) from None
    if borrowed:
        _log.warning(
            f"{table.name}: {label} is empty in {counted(len(borrowed), 'row')}, "
            f"so another column gives the id: {some(borrowed)}"
        )
    return ids


def _is_address(cell: str) -> bool:
    return attempt(as_integer, cell, 0, MAX_ADDRESS) is not None


def _located(table: Table, records: list[NodeRecord]) -> list[NodeRecord]:
    located = [record for record in records if record.is_located]
    if not located:
        raise table.error("no row has a position; if they are formulas, save their values")
    ids = {record.id for record in located}
    if lost := [record for record in records if record.id not in ids]:
        names = dict.fromkeys(record.id for record in lost)
        _log.warning(f"{lost[0].location}: leaving out what has no position: {some(names)}")
    if 0 < len(flat := [record for record in located if record.z is None]) < len(located):
        _log.warning(f"{flat[0].location}: no height is given for {some(r.id for r in flat)}")
    return located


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
    earlier = first.location.removeprefix(f"{table.name}, ")
    message = f"{again.location}: duplicate id {quote(again.id)}, first used on {earlier}"
    different = len({record.id for record in records})
    if len(records) - different > 1:
        message += (
            f". {len(records)} rows have {counted(different, 'id')}; if this is a log, "
            f"choose a row for each with `repeats: last` or `repeats: first` {TABLE_OPTION}"
        )
    for _, index in table.candidates("id")[:1]:
        message += f". If {table.label(index)} tells nodes apart, name it as the `id` column"
    return InputError(message)
