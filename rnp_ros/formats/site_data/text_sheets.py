"""Split CSV, TSV and aligned text into cells."""

import csv
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from rnp_ros.formats.limits import MAX_COLUMNS
from rnp_ros.formats.site_data.cell_numbers import looks_numeric
from rnp_ros.formats.site_data.sheets import ROWS_SEARCHED, Row, Sheet
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import quote

_log = logging.getLogger(__name__)

_WIDE_GAPS, _ANY_GAPS = "  ", " "
_DELIMITERS = ("\t", ";", ",", "|", _WIDE_GAPS, _ANY_GAPS)  # the first wins a tie
_ALIGNED_CELL = {
    _WIDE_GAPS: re.compile(r"\S+(?: \S+)*"),
    _ANY_GAPS: re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]{1,20}[)\]])?'),  # `x (m)` is one cell
}
_RULE = re.compile(r"(?=[-=_+|:\s\u2500-\u257f]+$).*[-=_\u2500]{3}")
_COMMENT = re.compile(r"\s*(#|//|%)+")
_EXCEL_TEXT = re.compile(r'^="(.*)"$')  # keeps a spreadsheet from dropping leading zeros

HeaderFinder = Callable[[Sequence[Row]], Row | None]


def text_sheet(path: Path, text: str, find_header: HeaderFinder) -> Sheet:
    """The rows under whichever separator fits best, without titles and comments."""
    lines = ["" if _RULE.match(line) else line for line in text.split("\n")]
    comments = _take_comments(lines)
    filled = (number for number, line in enumerate(lines) if line.strip())
    top = lines[: max(islice(filled, ROWS_SEARCHED), default=0) + 1]
    delimiter, header = _choose_delimiter(path, top, find_header)
    if header is None:
        delimiter, header = _commented_header(path, top, comments, find_header) or (delimiter, None)
    if header is not None:
        lines[: header.number - 1] = [""] * (header.number - 1)
        lines[header.number - 1] = comments.pop(header.number, lines[header.number - 1])

    rows = list(_split(path, lines, delimiter, strict=True))
    if header is not None and delimiter in _ALIGNED_CELL:
        rows = [_under_headings(path, row, header, lines, delimiter) for row in rows]
    for number, line in comments.items():
        row = next(_split(path, [line], delimiter), None)
        if rows and row and line[:1].strip() and _is_like(row, rows[-1]):
            _log.warning(f"{path}, line {number}: skipping {quote(line)} as a comment")
    return Sheet(rows, delimiter=delimiter)


def _take_comments(lines: list[str]) -> dict[int, str]:
    """Blank the comments, and return them by line number without their marks."""
    marks = {k: mark.end() for k, line in enumerate(lines) if (mark := _COMMENT.match(line))}
    if sum(bool(line.strip()) for line in lines) - len(marks) <= 1 < len(marks) and all(
        lines[k][end : end + 1].isdigit() for k, end in marks.items()
    ):
        return {}  # the ids are #1, #2 and so on
    comments = {k + 1: lines[k][end:] for k, end in marks.items()}
    for k in marks:
        lines[k] = ""
    return comments


def _is_like(row: Row, other: Row) -> bool:
    return list(map(looks_numeric, row.cells[1:])) == list(map(looks_numeric, other.cells[1:]))


def _choose_delimiter(
    path: Path, top: list[str], find_header: HeaderFinder
) -> tuple[str, Row | None]:
    """The one that gives a header with rows to match, or else the most rows of numbers."""
    choices = []
    for delimiter in _DELIMITERS:
        rows = list(_split(path, top, delimiter))
        header = find_header(rows)
        if header is not None:
            below = [row for row in rows if row.number > header.number]
            fit = (1, sum(len(row.cells) == len(header.cells) for row in below), 0)
        else:
            numeric = [[looks_numeric(cell) for cell in row.cells if cell] for row in rows]
            data = [row for row in numeric if len(row) >= 3 and any(row)]
            fit = (0, len(data), -sum(row.count(False) for row in data))
        choices.append((fit, delimiter, header))
    return max(choices, key=lambda choice: choice[0])[1:]


def _commented_header(
    path: Path, top: list[str], comments: dict[int, str], find_header: HeaderFinder
) -> tuple[str, Row] | None:
    """A comment above the data, such as `# id x y`, that names every column."""
    start = next((k for k, line in enumerate(top) if line.strip()), 0)
    above = [comments.get(number, "") for number in range(1, start + 1)]
    for delimiter in _DELIMITERS:
        widths = {len(row.cells) for row in _split(path, top, delimiter)}
        rows = [row for row in _split(path, above, delimiter) if len(row.cells) in widths]
        if header := find_header(rows):
            return delimiter, header
    return None


def _split(path: Path, lines: list[str], delimiter: str, strict: bool = False) -> Iterator[Row]:
    is_aligned = delimiter in _ALIGNED_CELL
    rows = _aligned(lines, delimiter) if is_aligned else _delimited(path, lines, delimiter, strict)
    for number, cells in rows:
        if strict and len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
            raise InputError(f"{path}, line {number}: has more than {MAX_COLUMNS} columns")
        cells = list(map(str.strip, cells[:MAX_COLUMNS]))
        if '="' in lines[number - 1]:
            cells = [_EXCEL_TEXT.sub(r"\1", cell) for cell in cells]
        if any(cells):
            yield Row(number, cells)


def _aligned(lines: list[str], gaps: str) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        cells = islice(_ALIGNED_CELL[gaps].finditer(line), MAX_COLUMNS + 1)
        yield Row(number, [cell[0].strip('"') for cell in cells])


def _delimited(path: Path, lines: list[str], delimiter: str, strict: bool) -> Iterator[Row]:
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    tidied = ((padding.sub('"', line) if '" ' in line else line) + "\n" for line in lines)
    reader = csv.reader(tidied, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:  # a stray quote would swallow the rows that follow it
            raise InputError(
                f"{path}, line {number}: a cell does not end; is a quote left open? ({error})"
            ) from None


def _under_headings(path: Path, row: Row, header: Row, lines: list[str], gaps: str) -> Row:
    """Aligned text shows an empty cell only by where the other cells stand."""
    if not 1 < len(row.cells) < len(header.cells):
        return row
    headings, cells = (
        [cell.span() for cell in _ALIGNED_CELL[gaps].finditer(lines[number - 1].expandtabs())]
        for number in (header.number, row.number)
    )
    columns = [
        [k for k, (left, right) in enumerate(headings) if start < right and left < end]
        for start, end in cells
    ]
    placed = {
        under[0]: cell for under, cell in zip(columns, row.cells, strict=False) if len(under) == 1
    }
    if len(placed) != len(row.cells):
        raise InputError(
            f"{path}, line {row.number}: has {len(row.cells)} cells for {len(header.cells)} "
            "headings, and does not line up with them; write - in the empty cells"
        )
    return Row(row.number, [placed.get(k, "") for k in range(len(header.cells))])
