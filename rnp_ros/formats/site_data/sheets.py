"""Rows of text, as any kind of table file gives them before their meaning is known."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

KEYS_ROW = 0  # the number of the header that the keys of JSON objects make
ROWS_SEARCHED = 100  # for the header, and to tell how cells are separated


class Exact(str):
    """A cell that its file stores as a number, so that no locale has touched it."""


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # none is blank
    name: str | None = None  # where a file holds several
    row_word: str = "line"
    delimiter: str | None = None
    fixed: Mapping[str, int] = field(default_factory=dict)  # columns that the format settles
