"""CSV in which a spreadsheet finds no formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# A formula can start the text, or follow a character at which some spreadsheets split cells
# whatever the quotes say: the semicolon of many locales, a tab or a line break.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@])""")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A header and rows as CSV. Pass numbers as numbers; None leaves its cell empty."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def _inert(cell: object) -> object:
    """Quotes alone do not stop a spreadsheet from computing `=1+1`; an apostrophe does."""
    if not isinstance(cell, str):
        return cell
    return _FORMULA_START.sub("'", cell.replace("\0", "\ufffd"))
