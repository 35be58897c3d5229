"""Tell a file's kind from its content, and pick the table out of it."""

import logging
from collections.abc import Sequence
from functools import partial

from rnp_ros.formats.site_data.gps_sheets import gps_sheet, unpack_kmz
from rnp_ros.formats.site_data.headings import Vocabulary, find_header, meanings_in, same_heading
from rnp_ros.formats.site_data.json_sheets import is_json, json_sheets
from rnp_ros.formats.site_data.records import TABLE_OPTION, Source
from rnp_ros.formats.site_data.sheets import KEYS_ROW, Sheet
from rnp_ros.formats.site_data.tables import Table
from rnp_ros.formats.site_data.text_sheets import text_sheet
from rnp_ros.formats.site_data.workbooks import is_workbook, workbook_sheets
from rnp_ros.formats.site_data.xml_text import declared_encoding, is_xml
from rnp_ros.formats.text import Guessed, check_lines, decode, read_bytes
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import quote, some, suggestion

_log = logging.getLogger(__name__)


def load(source: Source) -> str | bytes:
    """The file's text, or the bytes of a workbook."""
    data = unpack_kmz(source.path, read_bytes(source.path))
    if is_workbook(data):
        return data
    return decode(source.path, data, source.encoding or declared_encoding(data))


def read_table(
    source: Source, content: str | bytes, vocabulary: Vocabulary, max_rows: int
) -> Table:
    """The one table in what `load` gave. Raises `InputError` if there is none, or several."""
    header_of = partial(find_header, vocabulary=vocabulary, named=source.columns)
    if isinstance(content, bytes):
        sheets = workbook_sheets(source.path, content)
    elif is_xml(content):
        sheets = [gps_sheet(source.path, content)]
    elif is_json(source.path, content):
        sheets = json_sheets(source.path, content)
    else:
        check_lines(source.path, content, max_rows)
        sheets = [text_sheet(source.path, content, header_of)]

    sheets = [sheet for sheet in sheets if sheet.rows]
    if not sheets:
        raise InputError(f"{source.path}: holds no rows")
    if source.sheet is not None:
        sheets = _named(source, source.sheet, sheets)
    sheets = [sheet for sheet in sheets if header_of(sheet.rows)] or sheets
    sheet, *others = _outer_or_nested(source, sheets, vocabulary)
    if others:
        choices = some(choice.name or "" for choice in (sheet, *others))
        raise InputError(
            f"{source.path}: the table could be any of {choices}; "
            f"say which with `sheet` {TABLE_OPTION}"
        )
    header = sheet.rows[0] if sheet.rows[0].number == KEYS_ROW else header_of(sheet.rows)
    return Table(source, sheet, header, vocabulary, isinstance(content, Guessed))


def _named(source: Source, name: str, sheets: Sequence[Sheet]) -> list[Sheet]:
    if found := [sheet for sheet in sheets if same_heading(sheet.name or "", name)]:
        return found
    hint = suggestion(name, [sheet.name for sheet in sheets if sheet.name])
    raise InputError(f"{source.path}: has no sheet {quote(name)}; {hint}")


def _outer_or_nested(source: Source, sheets: list[Sheet], vocabulary: Vocabulary) -> list[Sheet]:
    """Nested lists are the table only where they have more of the columns than the outer ones."""
    outer, nested = ([s for s in sheets if s.is_nested is deep] for deep in (False, True))
    if not (outer and nested):
        return sheets
    outer_score, nested_score = (
        max(meanings_in(sheet.rows[0].cells, vocabulary) for sheet in group)
        for group in (outer, nested)
    )
    if nested_score == outer_score:
        _log.warning(
            f"{source.path}: the lists inside {some(sheet.name or '' for sheet in nested)} are "
            f"not read; choose one with `sheet` {TABLE_OPTION}"
        )
    return nested if nested_score > outer_score else outer
