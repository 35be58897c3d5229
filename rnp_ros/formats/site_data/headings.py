"""Tell what a table's columns mean from their headings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rnp_ros.formats.site_data.cell_numbers import unit_factor
from rnp_ros.formats.site_data.sheets import ROWS_SEARCHED, Row

_BRACKETED = re.compile(r"(.+?)\s*[(\[](?:in )?(.*)[)\]]", re.DOTALL)
_BEFORE_UNIT = re.compile(r"\s+in\s+|[\s_,/]+|(?=[%°])", re.IGNORECASE)
_LONGEST_HEADING = 80


@dataclass(frozen=True)
class Meaning:
    """Something that a column may hold."""

    names: Sequence[str]  # groups of equally good headings, the best first, in bare lower case
    units: Mapping[str, float] = field(default_factory=dict)  # factors to the project's unit

    def rank(self, heading: str) -> int | None:
        """Which group of names the heading is in."""
        name = bare(self.split(heading)[0])
        return next((k for k, group in enumerate(self.names) if name in group.split()), None)

    def split(self, heading: str) -> tuple[str, str]:
        """The name and the unit in headings like `x (cm)` and `x_cm`."""
        heading = heading[:_LONGEST_HEADING]
        if parts := _BRACKETED.fullmatch(heading):
            return parts[1], parts[2]
        for gap in _BEFORE_UNIT.finditer(heading, 1):
            unit = heading[gap.end() :].replace("_", "")
            if unit_factor(unit, self.units):
                return heading[: gap.start()], unit
        return heading, ""


Vocabulary = Mapping[str, Meaning]


def bare(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))


def same_heading(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def find_header(
    rows: Sequence[Row], vocabulary: Vocabulary, named: Mapping[str, str]
) -> Row | None:
    """The first of the rows near the top that name the most columns, if any names two."""
    wanted = [name for name in named.values() if not name.isdecimal()]

    def columns_named(row: Row) -> int:
        words = [cell for cell in row.cells if any(map(str.isalpha, cell))]
        if len(words) < 2 and not wanted:
            return 0
        known = sum(any(m.rank(word) is not None for word in words) for m in vocabulary.values())
        return known + 2 * sum(any(same_heading(w, name) for w in words) for name in wanted)

    best = max(rows[:ROWS_SEARCHED], key=columns_named, default=None)
    return best if best is not None and columns_named(best) >= 2 else None
