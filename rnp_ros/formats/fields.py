"""A value in a YAML or JSON document that knows where it was written."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import TypeVar

from rnp_ros.formats.limits import MAX_NUMBER
from rnp_ros.formats.values import as_id, as_integer, as_number
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import quote, suggestion

_T = TypeVar("_T")
_Enum = TypeVar("_Enum", bound=Enum)
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(slots=True, eq=False, repr=False)
class Field:
    """Scalars stay text until a type is asked for, so the id `010` and the rate `1e3` are right."""

    file: Path
    parent: Field | None
    key: str | int
    value: str | list[Field] | dict[str, Field]
    line: int | None = None  # JSON's parser tells none
    quoted: bool = False

    @property
    def location(self) -> str:
        """Such as `site.yaml, line 7, nodes[2].rate`."""
        keys, field = "", self
        while field.parent is not None:
            keys = (f"[{field.key}]" if isinstance(field.key, int) else f".{field.key}") + keys
            field = field.parent
        line = f", line {self.line}" if self.line else ""
        return f"{self.file}{line}, {keys.removeprefix('.')}" if keys else str(self.file)

    @property
    def is_null(self) -> bool:
        """Whether it is empty, `~` or `null`, without quotes."""
        return isinstance(self.value, str) and not self.quoted and self.value in _NULLS

    def error(self, cause: str) -> InputError:
        """The error to raise, with this field's location before the cause."""
        return InputError(f"{self.location}: {cause}")

    def entries(self) -> dict[str, Field]:
        """A mapping whose keys are the user's own."""
        if not isinstance(self.value, dict):
            raise self._expected("keys with values")
        return self.value

    def section(self, known: Collection[str] | None = None) -> Section:
        """A mapping with only the `known` keys, if given. A key with no value counts as absent."""
        entries = self.entries()
        for key, field in entries.items():
            if known is not None and key not in known:
                raise field.error(f"unknown key {quote(key)}; {suggestion(key, known)}")
        return Section(self, {key: field for key, field in entries.items() if not field.is_null})

    def items(self) -> list[Field]:
        """A list. This and the other readers raise `InputError` for any other kind of value."""
        if not isinstance(self.value, list):
            raise self._expected("a list")
        return self.value

    def one_or_more(self) -> list[Field]:
        """A list, or a single value as a list of one."""
        return self.value if isinstance(self.value, list) else [self]

    def row(self, *names: str) -> list[Field]:
        """A list with one item for each of these names."""
        if not isinstance(self.value, list) or len(self.value) != len(names):
            raise self.error(f"expected [{', '.join(names)}]")
        return self.value

    def text(self) -> str:
        """A scalar as it was written."""
        return self._convert("text", str)

    def id(self) -> str:
        """Text that may serve as an id."""
        return self._convert("an id", as_id)

    def number(self, low: float = -MAX_NUMBER, high: float = MAX_NUMBER) -> float:
        """A finite number from `low` to `high`."""
        return self._convert("a number", as_number, low, high)

    def positive(self, high: float = MAX_NUMBER) -> float:
        """A number above 0, and at most `high`."""
        if (value := self.number(0, high)) == 0:
            raise self.error("must be more than 0")
        return value

    def integer(self, low: float = 0, high: float = MAX_NUMBER) -> int:
        """A whole number from `low` to `high`, which may be hexadecimal."""
        return self._convert("a whole number", as_integer, low, high)

    def flag(self) -> bool:
        """True or false, also as yes, no, on or off."""
        if not isinstance(self.value, str) or self.value.lower() not in _FLAGS:
            raise self._expected("true or false")
        return _FLAGS[self.value.lower()]

    def choice(self, known: Collection[str], kind: str) -> str:
        """One of the `known` words or ids; `kind` says what they are."""
        if (word := self.text()) not in known:
            raise self.error(f"unknown {kind} {quote(word)}; {suggestion(word, known)}")
        return word

    def member(self, known: type[_Enum], kind: str) -> _Enum:
        """The member of an enumeration that has this text as its value."""
        return known(self.choice([member.value for member in known], kind))

    def path(self) -> Path:
        """An existing file, named relative to the document."""
        name = self.text().replace("\\", "/")  # as typed on Windows
        try:
            path = self.file.parent / Path(name).expanduser()
            found = path.is_file()
        except (OSError, RuntimeError) as error:
            raise self.error(f"cannot look for {quote(name)}: {error}") from None
        if not found:
            raise self.error(f"there is no file {str(path)!r}")
        return path

    def _convert(self, kind: str, convert: Callable[..., _T], *limits: float) -> _T:
        if not isinstance(self.value, str):
            raise self._expected(kind)
        try:
            return convert(self.value, *limits)
        except ValueError as error:
            raise self.error(str(error)) from None

    def _expected(self, kind: str) -> InputError:
        if isinstance(self.value, str):
            found = quote(self.value) if self.value else "nothing"
        else:
            found = "a list" if isinstance(self.value, list) else "keys with values"
        return self.error(f"expected {kind}, but found {found}")


class Section(dict[str, Field]):
    """The entries of a mapping. Asking for one that is absent is the user's error."""

    def __init__(self, field: Field, entries: dict[str, Field]) -> None:
        super().__init__(entries)
        self.field = field

    def __missing__(self, key: str) -> Field:
        raise self.field.error(f"needs a value for {key!r}")

    def listed(self, key: str) -> list[Field]:
        """The items of an optional list."""
        return self[key].items() if key in self else []

    def section(self, key: str, known: Collection[str]) -> Section:
        """An optional mapping."""
        absent = Field(self.field.file, self.field, key, {})
        return self.get(key, absent).section(known)


def check_format(document: Field, newest: int) -> None:
    """Refuse a later release's file before complaining of the keys that it has added."""
    field = document.section().get("format")
    if field is not None and (version := field.integer(1)) > newest:
        raise field.error(
            f"format {version} is newer than this release reads (format {newest}); upgrade rnp_ros"
        )
