"""What a node keeps on disk so that it can pick up after a crash.

A file is `{"format": 1, "state": ...}`, where the state mirrors a frozen dataclass. So a field
of such a class may be added, with a default, but never renamed without a migration here.
"""

import dataclasses
import json
import logging
import types
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args, get_origin, get_type_hints

from rnp_ros.formats.output import write_whole
from rnp_ros.network.errors import InputError

FORMAT = 1

State = TypeVar("State")
_log = logging.getLogger(__name__)


class StateFile(Generic[State]):
    def __init__(self, path: Path, kind: type[State]) -> None:
        self._path, self._kind = path, kind
        self._saved: State | None = None

    def load(self) -> State | None:
        """The saved state, if any. A damaged file is set aside, so that the node can start."""
        if not self._path.exists():
            return None
        try:
            document = json.loads(self._path.read_bytes())
            newer = document["format"] > FORMAT
            self._saved = None if newer else _from_plain(self._kind, document["state"])
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            aside = self._path.replace(self._path.with_suffix(".damaged"))
            _log.warning(
                "%s is damaged (%r); starting afresh, it is kept as %s", self._path, error, aside
            )
            return None
        if newer:
            raise InputError(f"{self._path}: saved by a newer release; upgrade, or move it away")
        return self._saved

    def save(self, state: State) -> None:
        if state != self._saved:
            write_whole(self._path, json.dumps({"format": FORMAT, "state": _to_plain(state)}))
            self._saved = state


def _to_plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {f.name: _to_plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Mapping):  # as pairs, since JSON's keys can only be text
        return [[_to_plain(key), _to_plain(item)] for key, item in value.items()]
    if isinstance(value, frozenset):
        return sorted(map(_to_plain, value))
    return [_to_plain(item) for item in value] if isinstance(value, tuple) else value


def _from_plain(kind: Any, plain: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is types.UnionType:  # only ever `X | None`
        return None if plain is None else _from_plain(arguments[0], plain)
    if origin is Mapping:
        return {_from_plain(arguments[0], k): _from_plain(arguments[1], v) for k, v in plain}
    if origin in (tuple, frozenset):  # of items of one type
        return origin(_from_plain(arguments[0], item) for item in plain)
    if dataclasses.is_dataclass(kind):
        hints = get_type_hints(kind)
        fields = {name: _from_plain(hints[name], item) for name, item in dict(plain).items()}
        return kind(**fields)  # type: ignore[operator]
    if issubclass(kind, tuple):
        return kind(*map(_from_plain, get_type_hints(kind).values(), plain))
    if not (issubclass(kind, Enum) or isinstance(plain, (int, float) if kind is float else kind)):
        raise TypeError(f"{plain!r} is not a {kind.__name__}")
    return kind(plain)
