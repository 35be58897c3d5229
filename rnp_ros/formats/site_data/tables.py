"""A table whose columns have meanings, whatever kind of file it came from."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice
from typing import TypeVar

from rnp_ros.formats.limits import MAX_COLUMNS
from rnp_ros.formats.site_data.cell_numbers import (
    decimal_mark,
    has_digits,
    is_blank,
    looks_numeric,
    read_number,
    unit_factor,
)
from rnp_ros.formats.site_data.headings import Vocabulary, bare, same_heading
from rnp_ros.formats.site_data.records import TABLE_OPTION, Source
from rnp_ros.formats.site_data.sheets import ROWS_SEARCHED, Row, Sheet
from rnp_ros.formats.values import as_id, as_number, within
from rnp_ros.formats.yaml_text import flow_yaml
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import quote, some, suggestion

_log = logging.getLogger(__name__)
_T = TypeVar("_T")

Pair = tuple[float, float]

_FLOAT_ID = re.compile(r"[0-9]+\.0+")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,\s']\d{3})+")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}")  # as Cyrillic or Chinese is, read as Windows-1252
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "average", "mean", "count"}


class Table:
    """`columns` starts with those that the user or the format named; `guess` adds the rest."""

    def __init__(
        self,
        source: Source,
        sheet: Sheet,
        header: Row | None,
        vocabulary: Vocabulary,
        guessed: bool,
    ) -> None:
        self._sheet, self._vocabulary = sheet, vocabulary
        self._code_page_is_guessed = guessed
        self.name = f"{source.path}, sheet {sheet.name!r}" if sheet.name else str(source.path)
        if header is None:
            header, self.rows = self._skip_titles(sheet.rows)
        else:  # joined files repeat their header
            self.rows = [
                r for r in sheet.rows if r.number > header.number and r.cells != header.cells
            ]
        self.headings = header.cells if header else []
        self._units = self._take_units_row()
        self._drop_summaries()
        if not self.rows:
            raise self.error("holds no rows of data")
        self._check_widths()
        self.named = {key: self._index(key, name) for key, name in source.columns.items()}
        self.columns = {**sheet.fixed, **self.named}
        self._mark = source.decimal
        self._ignored = {k for name in source.ignore for k in self._indices(name)}
        self._aside: set[int] = set()  # no guess takes these, but they may be read or reported
        self._derived: dict[int, tuple[int, list[str]]] = {}  # by index: its origin, and its cells

    def location(self, row: Row) -> str:
        """Where a row was written, for messages."""
        return f"{self.name}, {self._sheet.row_word} {row.number}"

    def error(self, cause: str) -> InputError:
        """The error to raise, with the table's name before the cause."""
        return InputError(f"{self.name}: {cause}")

    def cell_error(self, row: Row, meaning: str, cause: object) -> InputError:
        """The error to raise for one row's cell in the column with this meaning."""
        return InputError(f"{self.location(row)}, {self.label(self.columns[meaning])}: {cause}")

    def label(self, index: int) -> str:
        """A column, as messages name it."""
        heading = self.heading(index)
        return f"column {quote(heading) if heading else self.answer(index)}"

    def heading(self, index: int) -> str:
        """Empty if there is none."""
        index = self._derived[index][0] if index in self._derived else index
        return self.headings[index] if index < len(self.headings) else ""

    def answer(self, index: int) -> str:
        """A column, as the user would name it in a scenario."""
        index = self._derived[index][0] if index in self._derived else index
        heading = self.heading(index)
        is_unique = heading and self._indices(heading) == [index]
        return flow_yaml(heading) if is_unique else str(index + 1)

    def how_to_ignore(self, answer: str) -> str:
        """The end of a message about a column that should perhaps not be read."""
        return f"pass it over with `ignore: [{answer}]` {TABLE_OPTION}"

    def derive(self, meaning: str, origin: int, cells: list[str]) -> None:
        """Add a column that was worked out from another."""
        self.columns[meaning] = index = MAX_COLUMNS + len(self._derived)
        self._derived[index] = origin, cells

    def is_derived(self, index: int) -> bool:
        """Whether `derive` added this column."""
        return index in self._derived

    def set_aside(self, indices: Collection[int]) -> None:
        """Keep these columns from being guessed by their headings."""
        self._aside.update(indices)

    def holds(self, index: int, fits: Callable[[str], bool]) -> bool:
        """Whether most of a column's first values fit. A slip then gets its own message."""
        values = (cell for cell in self.cells(index) if not is_blank(cell))
        cells = list(islice(values, ROWS_SEARCHED))
        return sum(map(fits, cells)) > len(cells) / 2

    def cells(self, index: int) -> list[str]:
        """One for each row."""
        if index in self._derived:
            return self._derived[index][1]
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def unclaimed(self) -> list[int]:
        """The columns that hold something and have no meaning yet."""
        width = max(len(row.cells) for row in self.rows)
        free = (index for index in range(width) if self._is_free(index))
        return [index for index in free if any(row.cell(index) for row in self.rows)]

    def candidates(self, meaning: str) -> list[tuple[int, int]]:
        """The rank and index of each free column whose heading suggests this, the best first."""
        ranks = ((self._vocabulary[meaning].rank(h), k) for k, h in enumerate(self.headings))
        free = ((rank, k) for rank, k in ranks if self._is_free(k) and k not in self._aside)
        return sorted((rank, k) for rank, k in free if rank is not None)

    def guess(self, *meanings: str) -> None:
        """Give each meaning the free column whose heading names it best."""
        for meaning in meanings:
            if meaning not in self.columns and (found := self.candidates(meaning)):
                self._claim(meaning, [index for rank, index in found if rank == found[0][0]])

    def guess_loosely(self, *meanings: str, fits: Callable[[str], bool]) -> None:
        """Give each meaning a free column whose heading mentions it, and whose cells fit."""
        for meaning in meanings:
            known = self._vocabulary[meaning]
            found = [k for k, heading in enumerate(self.headings) if known.mentions(heading)]
            found = [k for k in found if self._is_free(k) and self.holds(k, fits)]
            if meaning not in self.columns and found:
                self._claim(meaning, found)

    def require(self, *meanings: str, hint: str = "") -> None:
        """Raise `InputError` unless each of these has a column."""
        if missing := [meaning for meaning in meanings if meaning not in self.columns]:
            among = f" among {some(filter(None, self.headings))}" if self.headings else ""
            doubt = f"cannot tell which column holds {', '.join(missing)}{among}"
            raise self.ask(doubt, missing, hint)

    def ask(self, doubt: str, meanings: Iterable[str], hint: str = "") -> InputError:
        """The error for columns that only the user can tell. The `hint` ends its message."""
        example = ", ".join(f"{m}: {'HEADING' if self.headings else 'NUMBER'}" for m in meanings)
        return self.error(f"{doubt}; say so with `columns: {{{example}}}` {TABLE_OPTION}{hint}")

    def settle_decimal_mark(self, *meanings: str) -> None:
        """Take the mark that these columns show, unless the user gave one."""
        indices = [self.columns[meaning] for meaning in meanings if meaning in self.columns]
        cells = {cell for index in indices for cell in self.cells(index)}
        self._mark = self._mark or decimal_mark(cells, self._sheet.delimiter)

    def read(self, meaning: str, convert: Callable[[str], _T]) -> list[_T | None]:
        """A value for each row; None for an empty cell, or if there is no such column."""
        if meaning not in self.columns:
            return [None] * len(self.rows)
        cells = self.cells(self.columns[meaning])
        values: dict[str, _T] = {}  # long surveys repeat the same few cells
        for row, cell in zip(self.rows, cells, strict=True):
            if cell and cell not in values:
                try:
                    values[cell] = convert(cell)
                except ValueError as error:
                    raise self.cell_error(row, meaning, error) from None
        return [values.get(cell) for cell in cells]

    def ids(self, meaning: str) -> list[str | None]:
        """A column as ids; None for an empty cell."""
        # Programs that hold whole numbers as floats write every one as 7.0.
        are_floats = all(_FLOAT_ID.fullmatch(c) for c in self.cells(self.columns[meaning]) if c)

        def convert(cell: str) -> str:
            if self._code_page_is_guessed and _NOT_WESTERN.search(cell):
                raise ValueError(
                    f"{quote(cell)} seems to be in another code page; save the file as UTF-8, "
                    f"or give one such as `encoding: cp1251` {TABLE_OPTION}"
                )
            return as_id(cell.partition(".")[0] if are_floats else cell)

        return self.read(meaning, convert)

    def numbers(self, meaning: str, low: float, high: float) -> list[float | None]:
        """A column in the project's unit, from `low` to `high`; None for a blank cell."""
        units, scale = self._vocabulary[meaning].units, self.scale(meaning)

        def convert(cell: str) -> float | None:
            if is_blank(cell):
                return None
            return within(read_number(cell, self._mark, units, scale), low, high)

        return self.read(meaning, convert)

    def counts(self, meaning: str) -> list[float | None]:
        """Numbers of packets, in which a mark before three digits can only part thousands."""

        def convert(cell: str) -> float | None:
            plain = re.sub(r"[.,\s']", "", cell) if _THOUSANDS.fullmatch(cell) else cell
            return None if is_blank(cell) else as_number(plain.replace(",", "."), 0)

        return self.read(meaning, convert)

    def pairs(
        self, ones: Sequence[float | None], others: Sequence[float | None], names: str
    ) -> list[Pair | None]:
        """Two columns' values side by side. Each row must have both or neither."""
        pairs: list[Pair | None] = []
        for row, one, other in zip(self.rows, ones, others, strict=True):
            if (one is None) != (other is None):
                raise InputError(f"{self.location(row)}: has only one of {names}")
            pairs.append(None if one is None or other is None else (one, other))
        return pairs

    def unit(self, meaning: str) -> str:
        """What the column's heading, or the row under it, gives as its unit."""
        index = self.columns[meaning]
        if index >= len(self.headings):
            return ""
        return self._units.get(index) or self._vocabulary[meaning].split(self.headings[index])[1]

    def scale(self, meaning: str) -> float:
        """The factor for the unit in the column's heading."""
        if meaning not in self.columns:
            return 1.0
        index, known, unit = self.columns[meaning], self._vocabulary[meaning], self.unit(meaning)
        first = unit if has_digits(unit) else unit.partition(" ")[0]  # as in `m above sea`
        factor = unit_factor(unit, known.units) or unit_factor(first, known.units)
        if not (unit and known.units):
            return 1.0
        if factor is None and meaning not in self.named:
            raise self.ask(
                f"{self.label(index)} has the unknown unit {quote(unit)}. Convert it to "
                f"{next(iter(known.units))}, unless it is that already",
                [meaning],
            )
        return factor or 1.0

    def _is_free(self, index: int) -> bool:
        return index not in self.columns.values() and index not in self._ignored

    def _claim(self, meaning: str, found: Sequence[int]) -> None:
        if any(self.cells(index) != self.cells(found[0]) for index in found[1:]):
            raise self.ask(f"{meaning} could be {' or '.join(map(self.label, found))}", [meaning])
        self.columns[meaning] = found[0]

    def _indices(self, name: str) -> list[int]:
        """The columns with this heading, or else the one with this number."""
        matches = [k for k, heading in enumerate(self.headings) if same_heading(heading, name)]
        return matches or [k for k in range(MAX_COLUMNS) if name == str(k + 1)]

    def _skip_titles(self, rows: Sequence[Row]) -> tuple[Row | None, list[Row]]:
        """With no familiar header: a header in other words, if there is one, and the data."""
        filled = [[cell for cell in row.cells if cell] for row in rows[:ROWS_SEARCHED]]
        numeric = [[looks_numeric(cell) for cell in cells[1:]] for cells in filled]
        shapes = [shape for shape in numeric if any(shape)]
        if not shapes:
            raise self.error("found no rows of numbers; is this the right file?")
        usual = max(reversed(shapes), key=shapes.count)
        # A row with a slip in it is still data, so that the slip is reported.
        start = next(
            k
            for k, row in enumerate(numeric)
            if any(row) and (len(row) == len(usual) or all(row) or row[: len(usual)] == usual)
        )
        data = list(rows[start:])
        if start == 0 or len(numeric[start - 1]) < len(usual):
            return None, data
        # Between single spaces any sentence has many cells, but a title stands apart.
        is_apart = rows[start - 1].number + 1 < data[0].number
        is_title = self._sheet.delimiter == " " and (
            is_apart or len(numeric[start - 1]) > len(usual)
        )
        return None if is_title else rows[start - 1], data

    def _take_units_row(self) -> dict[int, str]:
        """The units by column, if they have a row of their own under the header."""
        if not self.rows or any(map(looks_numeric, self.rows[0].cells)):
            return {}
        units = [self.rows[0].cell(k).strip("()[]") for k in range(len(self.headings))]
        if all(map(is_blank, self.rows[0].cells)) or any(
            known.rank(heading) is not None and unit_factor(unit, known.units)
            for heading, unit in zip(self.headings, units, strict=True)
            for known in self._vocabulary.values()
        ):
            del self.rows[0]
            return {index: unit for index, unit in enumerate(units) if not is_blank(unit)}
        return {}

    def _drop_summaries(self) -> None:
        while self.rows and bare(word := next(filter(None, self.rows[-1].cells))) in _SUMMARIES:
            _log.warning(f"{self.location(self.rows.pop())}: skipping the row {quote(word)}")

    def _check_widths(self) -> None:
        widths = [len(row.cells) for row in self.rows[:ROWS_SEARCHED]]
        width = len(self.headings) or max(widths, key=widths.count)
        for row in self.rows:
            if len(row.cells) > width and any(row.cells[width:]):
                raise InputError(
                    f"{self.location(row)}: has {len(row.cells)} cells where the table has {width} "
                    "columns; quote any cell that holds the separator, such as a decimal comma"
                )

    def _index(self, meaning: str, name: str) -> int:
        matches = [k for k, heading in enumerate(self.headings) if same_heading(heading, name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise self.error(f"several columns are headed {quote(name)}; give {meaning} by number")
        width = max(len(row.cells) for row in self.rows)
        if name in map(str, range(1, width + 1)):
            return int(name) - 1
        hint = suggestion(name, self.headings) if self.headings else f"they count from 1 to {width}"
        raise self.error(f"has no column {quote(name)} for {meaning}; {hint}")
