"""Read YAML and JSON within limits, refusing the repeated keys that their parsers let through."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from rnp_ros.formats.fields import Field
from rnp_ros.formats.limits import MAX_DEPTH, MAX_VALUES
from rnp_ros.formats.text import composed, decode, read_bytes
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import quote

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STANDARD_TAG = "tag:yaml.org,2002:"
_TAGS = {None, "!"} | {
    _STANDARD_TAG + name for name in ("str", "int", "float", "bool", "seq", "map")
}
_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep"
_TOO_MANY = f"holds more than the limit of {MAX_VALUES:,} values"


def read_fields(path: Path | str) -> Field:
    """A YAML or JSON file as fields, which name their location when a value is wrong."""
    path = Path(path)
    return parse_fields(path, decode(path, read_bytes(path)))


def parse_fields(path: Path, text: str) -> Field:
    """YAML or JSON text as fields. `path` is for messages, and for the paths inside."""
    if text.lstrip().startswith(("{", "[")):
        try:
            return parse_json(path, text)
        except InputError as error:
            may_be_yaml = isinstance(error.__cause__, json.JSONDecodeError)
            if not may_be_yaml or path.suffix.lower() == ".json":
                raise
    return _parse_yaml(path, text)


class _Bare(str):
    """A JSON number, as it was written."""


def parse_json(path: Path, text: str) -> Field:
    """As `parse_fields`, for text that can only be JSON."""
    if text.count(",") > MAX_VALUES:
        raise InputError(f"{path}: {_TOO_MANY}")
    try:
        value = json.loads(
            text, object_pairs_hook=tuple, parse_int=_Bare, parse_float=_Bare, parse_constant=_Bare
        )
    except json.JSONDecodeError as error:
        location = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{location}: not valid JSON: {error.msg}") from error
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    return _from_json(Field(path, None, "", ""), value, 0)


def _from_json(field: Field, value: Any, depth: int) -> Field:
    if depth > MAX_DEPTH:
        raise InputError(f"{field.file}: {_TOO_DEEP}")
    if isinstance(value, str):
        field.value, field.quoted = composed(str(value)), not isinstance(value, _Bare)
    elif isinstance(value, list):
        field.value = [
            _from_json(Field(field.file, field, index, ""), item, depth + 1)
            for index, item in enumerate(value)
        ]
    elif isinstance(value, tuple):
        field.value = entries = {}
        for name, item in value:
            if (key := composed(name)) in entries:
                raise field.error(f"the key {quote(key)} is given twice")
            entries[key] = _from_json(Field(field.file, field, key, ""), item, depth + 1)
    elif value is not None:
        field.value = json.dumps(value)
    return field


def _parse_yaml(path: Path, text: str) -> Field:
    try:
        return _Composer(path, yaml.parse(text.encode(), _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        cause = error.problem
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            cause = f"{cause}; indent with spaces, not tabs"
        elif error.context_mark and error.context_mark.line != line:
            cause = f"{cause}, {error.context} from line {error.context_mark.line + 1}"
        raise InputError(f"{path}, line {line + 1}: not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None


class _Composer:
    """Builds fields from the parser's events, so that the limits hold before memory is taken."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path = path
        self._events = events
        self._values = 0
        self._deepest = 0  # within the value that is being composed
        self._anchors: dict[str, tuple[Field, int, int]] = {}  # with their size and height

    def document(self) -> Field:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        if next(starts, None) is None:
            raise InputError(f"{self._path}: is empty")
        root = self._compose(next(self._events), None, "", 0)
        for start in starts:
            if getattr(next(self._events), "value", None) != "":  # a last `---` does no harm
                raise self._error(start, "a second document starts here; a file may hold only one")
        return root

    def _compose(self, event: Any, parent: Field | None, key: str | int, depth: int) -> Field:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"no anchor &{event.anchor} ends before its alias")
            field, size, height = self._anchors[event.anchor]
            self._count(event, size, depth + height)
            return field
        if event.tag not in _TAGS:
            raise self._error(event, f"the tag {quote(event.tag)} is not supported")

        values_before, deepest_before, self._deepest = self._values, self._deepest, depth
        self._count(event, 1, depth)
        field = Field(self._path, parent, key, "", _line(event))
        if isinstance(event, yaml.ScalarEvent):
            field.value = composed(event.value)
            field.quoted = bool(event.style) or event.tag == _STANDARD_TAG + "str"
        elif isinstance(event, yaml.SequenceStartEvent):
            field.value = [
                self._compose(item, field, index, depth + 1)
                for index, item in enumerate(self._until(yaml.SequenceEndEvent))
            ]
        else:
            field.value = self._entries(field, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = field, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return field

    def _entries(self, parent: Field, depth: int) -> dict[str, Field]:
        entries: dict[str, Field] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            key = composed(event.value)
            if key in entries:
                first = entries[key].line
                raise self._error(
                    event, f"the key {quote(key)} is given twice, first on line {first}"
                )
            entries[key] = field = self._compose(next(self._events), parent, key, depth)
            if field.parent is parent and field.key == key:  # an alias keeps its anchor's location
                field.line = _line(event)
        if merged := entries.pop("<<", None):
            for defaults in merged.one_or_more():
                entries = defaults.entries() | entries
        return entries

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if self._values > MAX_VALUES:
            raise self._error(event, f"{_TOO_MANY}, with its aliases written out")
        if depth > MAX_DEPTH:
            raise self._error(event, _TOO_DEEP)

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._path}, line {_line(event)}: {cause}")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
