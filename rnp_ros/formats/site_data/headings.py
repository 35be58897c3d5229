"""Tell what a table's columns mean from their headings."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from unicodedata import normalize

from rnp_ros.formats.site_data.cell_numbers import unit_factor
from rnp_ros.formats.site_data.sheets import ROWS_SEARCHED, Row

_BRACKETED = re.compile(r"(.+?)\s*[(\[](?:in )?(.*)[)\]]", re.DOTALL)
_BEFORE_UNIT = re.compile(r"\s+in\s+|[\s_,/]+|(?=[%°])|(?-i:(?<=[a-z])(?=[A-Z]))", re.IGNORECASE)
_LONGEST_HEADING = 80
_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
# A cell is no heading if it holds a decimal number, or a separator from a wrong split.
_MAY_BE_A_HEADING = re.compile(r"(?!.*\d[.,]\d)(?!\d+$)(\([^)]*\)|[^,;|\t(])*")
# A heading with one of these words describes another column, and is not that column.
_ABOUT = {"error", "err", "accuracy", "acc", "precision", "std", "stddev", "sigma", "variance"}


@dataclass(frozen=True)
class Meaning:
    """Something that a column may hold."""

    names: Sequence[str]  # groups of equally good headings, the best first, in bare lower case
    units: Mapping[str, float] = field(default_factory=dict)  # factors to the project's unit
    words: str = ""  # any of which, in a longer heading, suggests it
    fits: Callable[[str], bool] | None = None  # recognises its cells, whatever the heading

    def has_word(self, heading: str) -> bool:
        """Whether one of the heading's words is one of `words`."""
        return not set(words_of(heading)).isdisjoint(self.words.split())

    def mentions(self, heading: str) -> bool:
        """Whether a heading such as `node lat` suggests this, as `lat error` does not."""
        return self.has_word(heading) and _ABOUT.isdisjoint(words_of(heading))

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
    """Only its letters and digits, in lower case."""
    return "".join(filter(str.isalnum, normalize("NFKC", heading).casefold()))


def words_of(heading: str) -> list[str]:
    """In lower case, whether spaces, punctuation or capitals part them."""
    return _WORD.findall(_CAMEL_HUMP.sub(" ", heading[:_LONGEST_HEADING]).casefold())


def same_heading(one: str, other: str) -> bool:
    """Whether these differ only in case and spacing."""
    return one.casefold().split() == other.casefold().split()


def find_header(
    rows: Sequence[Row], vocabulary: Vocabulary, named: Mapping[str, str]
) -> Row | None:
    """The first of the rows near the top that name the most columns, if any names two."""
    wanted = [name for name in named.values() if not name.isdecimal()]
    top = rows[:ROWS_SEARCHED]

    def columns_named(k: int) -> int:
        words = [cell for cell in top[k].cells if any(map(str.isalpha, cell))]
        if len(words) < 2 and not wanted:
            return 0
        return meanings_in(words, vocabulary) + 2 * sum(
            any(same_heading(word, name) for word in words) for name in wanted
        )

    def columns_suggested(k: int) -> int:
        """Looser signs, which count only where they head a row of as many cells."""
        cells, below = top[k].cells, top[k + 1].cells if k + 1 < len(top) else []
        if len(cells) != len(below) or not all(map(_MAY_BE_A_HEADING.fullmatch, cells)):
            return 0
        return sum(
            any(
                m.rank(cell) is not None or m.mentions(cell) or bool(m.fits and m.fits(value))
                for m in vocabulary.values()
            )
            for cell, value in zip(cells, below, strict=True)
        )

    for score in (columns_named, columns_suggested):
        best = max(range(len(top)), key=score, default=None)
        if best is not None and score(best) >= 2:
            return top[best]
    return None


def meanings_in(headings: Sequence[str], vocabulary: Vocabulary) -> int:
    """How many of the meanings these headings name."""
    return sum(any(m.rank(h) is not None for h in headings) for m in vocabulary.values())
