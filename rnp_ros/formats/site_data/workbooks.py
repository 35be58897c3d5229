"""The sheets of an xlsx workbook, with the values that were saved. No formula is evaluated."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from rnp_ros.formats.limits import MAX_COLUMNS, MAX_ROWS
from rnp_ros.formats.site_data.sheets import Exact, Row, Sheet
from rnp_ros.formats.text import check_size, composed
from rnp_ros.network.errors import InputError

_ZIP_MAGIC, _XLS_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ADVICE = "save it as .xlsx or CSV"


def is_workbook(data: bytes) -> bool:
    """Whether this starts as a workbook does, old or new."""
    return data.startswith((_ZIP_MAGIC, _XLS_MAGIC))


def workbook_sheets(path: Path, data: bytes) -> list[Sheet]:
    """The visible sheets. Raises `InputError` for anything but a sound xlsx file."""
    import openpyxl  # slow to load

    if data.startswith(_XLS_MAGIC):
        raise InputError(f"{path}: is an old .xls workbook, or has a password; {_ADVICE}")
    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        check_size(path, sum(part.file_size for part in parts))
        if not any(part.filename.startswith("xl/") for part in parts):
            raise InputError(f"{path}: is a zip archive, but not an Excel workbook; {_ADVICE}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [_sheet(path, page) for page in book.worksheets if page.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path}: the workbook is damaged: {error}".split("\n")[0]) from None


def _sheet(path: Path, page: Any) -> Sheet:
    page.reset_dimensions()  # some programs state a wrong size
    rows = []
    for number, cells in enumerate(page.iter_rows(), 1):
        if number > MAX_ROWS or any(cell.value is not None for cell in cells[MAX_COLUMNS:]):
            raise InputError(
                f"{path}, sheet {page.title!r}: is larger than the limit of {MAX_ROWS:,} rows "
                f"and {MAX_COLUMNS} columns"
            )
        if any(texts := [_text(cell) for cell in cells[:MAX_COLUMNS]]):
            rows.append(Row(number, texts))
    return Sheet(rows, page.title, "row")


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if type(cell.value) not in (int, float):
        return composed(str(cell.value).strip())
    text, style = repr(cell.value).removesuffix(".0"), cell.number_format or ""
    if style.endswith("%"):
        return Exact(f"{cell.value * 100:.15g}%")
    # The format 000 shows the id 7 as 007, and that is how the user knows it.
    return Exact(text.zfill(len(style)) if set(style) == {"0"} else text)
