"""Rows of text, as any kind of table file gives them before their meaning is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rnp_ros.formats.limits import MAX_COLUMNS
from rnp_ros.network.errors import InputError

KEYS_ROW = 0  # the number of the header that the keys of JSON objects make
ROWS_SEARCHED = 100  # for the header, and to tell how cells are separated
GEOMETRY = ("longitude", "latitude", "z")  # in the order of GeoJSON and KML

Record = dict[str, str]  # cells by heading


class Exact(str):
    """A cell that its file stores as a number, so that no locale has touched it."""


class Row(NamedTuple):
    """Cells, with the number of the line, row or item that held them."""

    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        """Empty beyond the row's end."""
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """One table's rows."""

    rows: list[Row]  # none is blank
    name: str | None = None  # where a file holds several
    row_word: str = "line"
    delimiter: str | None = None
    fixed: Mapping[str, int] = field(default_factory=dict)  # columns that the format settles
    is_nested: bool = False  # it lies inside a row of another sheet, or deep in its file


def rows_of(path: Path, records: Sequence[Record]) -> list[Row]:
    """A header of the records' keys, and a row for each record that is not empty."""
    headings = list(dict.fromkeys(key for record in records for key in record))
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS} different keys")
    rows = [Row(k, [r.get(key, "") for key in headings]) for k, r in enumerate(records, 1)]
    return [row for row in (Row(KEYS_ROW, headings), *rows) if any(row.cells)]


def point_sheet(path: Path, records: Sequence[Record], row_word: str) -> Sheet:
    """A sheet whose positions are under the keys `point latitude` and so on."""
    rows = rows_of(path, [{key: cell for key, cell in r.items() if cell} for r in records])
    headings = rows[0].cells if rows else []
    fixed = {k: headings.index(f"point {k}") for k in GEOMETRY if f"point {k}" in headings}
    if not fixed:
        raise InputError(f"{path}: holds no points")
    return Sheet(rows, row_word=row_word, fixed=fixed)
