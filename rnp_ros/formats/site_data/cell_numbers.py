"""Numbers as spreadsheets and people write them. The `ValueError`s give only a cause."""

import re
from collections.abc import Collection, Mapping

from rnp_ros.formats.site_data.records import TABLE_OPTION
from rnp_ros.formats.site_data.sheets import Exact
from rnp_ros.formats.values import NUMBER, as_number
from rnp_ros.network.wording import quote

_BLANKS = {
    *("", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "#div/0!"),
    *("null", "none", "nil", "nan", "-nan", "-nan(ind)"),
    *("undefined", "unknown", "no fix", "no data"),
}
_YES = {"true", "yes", "y", "on", "1", "1.0", "x"}
_NO = {"false", "no", "n", "off", "0", "0.0", *_BLANKS}
LONGEST_NUMBER = 80
MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\d\s.,][^\d]*)")
_OTHER_MARK = {".": ",", ",": "."}
_WRITTEN_WITH = {
    mark: re.compile(rf"[-+]?([1-9]\d{{0,2}}(\{other}\d{{3}})+|\d*)(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, other in _OTHER_MARK.items()
}


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says in one of the usual ways that it has no value."""
    return cell.lower() in _BLANKS


def has_digits(cell: str) -> bool:
    """Whether a cell could hold a number at all."""
    return any(map(str.isdigit, cell))


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark, perhaps with a unit."""
    return bool(_marks(_split_unit(cell)[0])) and " " not in cell.rstrip(" %m")


def decimal_mark(cells: Collection[str], delimiter: str | None) -> str | None:
    """The mark that settles what 1,234 and 1.234 mean among these cells, if they show one."""
    written = {_split_unit(cell)[0] for cell in cells if not isinstance(cell, Exact)}
    readings = [(text, _marks(text)) for text in written]
    if proven := {marks[0] for _, marks in readings if len(marks) == 1}:
        return proven.pop() if len(proven) == 1 else None
    used = {mark for text, marks in readings if marks for mark in marks if mark in text}
    usual = "," if delimiter == ";" else "."
    return usual if used <= {usual} else None


def read_number(cell: str, mark: str | None, units: Mapping[str, float], scale: float) -> float:
    """In the project's units: by the cell's own unit if it has one, or else by `scale`."""
    text, unit = _split_unit(cell)
    marks = ["."] if isinstance(cell, Exact) and NUMBER.fullmatch(cell) else _marks(text)
    factor = unit_factor(unit, units) if unit else scale
    if not marks or factor is None:
        return as_number(cell)  # refuses it, in the usual words
    if len(marks) == 1 or not set(marks) & set(text):
        mark = marks[0]
    elif mark is None:
        raise ValueError(
            f"{quote(cell)} could have a decimal mark or a thousands separator; "
            f'say which with `decimal: ","` or `decimal: "."` {TABLE_OPTION}'
        )
    value = as_number(text.replace(_OTHER_MARK[mark], "").replace(mark, "."))
    return value if factor == 1 else float(f"{value * factor:.15g}")


def read_flag(cell: str) -> bool:
    """Yes or no. A cross counts as a tick, and a blank as no."""
    if cell.lower() not in _YES | _NO:
        raise ValueError(f"{quote(cell)} is neither yes nor no")
    return cell.lower() in _YES


def unit_factor(unit: str, units: Mapping[str, float]) -> float | None:
    """Units that are listed with a capital must be written so: B/s is not b/s."""
    unit = "".join(unit.split())
    return units.get(unit, units.get(unit.lower()))


def _split_unit(cell: str) -> tuple[str, str]:
    if len(cell) > LONGEST_NUMBER:
        return "", ""
    text = _SPACED_THOUSANDS.sub("", cell.translate(MINUS_SIGNS))
    parts = _WITH_UNIT.fullmatch(text)
    return (parts[1], parts[2]) if parts else (text, "")


def _marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [m for m, form in _WRITTEN_WITH.items() if form.fullmatch(text) and has_digits(text)]
