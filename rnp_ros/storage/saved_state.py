"""What a node keeps on disk so that it can pick up after a crash.

A file is `{"format": 2, "state": ...}`, where the state mirrors a frozen dataclass. So a field
of such a class needs a default when it is added, and an entry in `_RENAMED` when it is renamed.
"""

import dataclasses
import itertools
import json
import logging
import os
import types
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args, get_origin, get_type_hints

from rnp_ros.formats.output import write_whole

FORMAT = 2

# Today's names for the fields of format 1.
_RENAMED = {
    "aim": "destination",
    "bar": "suspension",
    "barred_sites": "suspended_sites",
    "conditions": "estimate",
    "members": "robots",
    "posts": "assignments",
    "roster": "fleet",
    "site_bars": "site_suspensions",
    "spot": "target",
}

State = TypeVar("State")
_log = logging.getLogger(__name__)
_field_types: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


class StateFile(Generic[State]):
    """One node's file.

    An empty file beside it, `NODE.outdated`, says that the node knew more than it could save.
    That takes no space, so even a full disk can hold it.
    """

    def __init__(self, path: Path, kind: type[State]) -> None:
        self.path, self._kind = path, kind
        self.doubt = ""  # why what `load` returned may not be what the node last knew
        self._marker = path.with_suffix(".outdated")
        self._saved: State | None = None

    @property
    def is_marked_outdated(self) -> bool:
        return os.path.lexists(self._marker)

    def load(self) -> State | None:
        """The saved state, if any. A file that cannot be used is set aside, to be looked at."""
        if self.is_marked_outdated:
            self.doubt = f"the last run could not save {self.path}"
        if not os.path.lexists(self.path):
            return None
        try:
            state = read_state(self.path, self._kind)
        except ValueError as error:
            self.doubt = f"{self.path} {error}; {self._set_aside()}"
            _log.warning("%s", self.doubt)
            return None
        if not self.doubt and not os.access(self.path.parent, os.W_OK):
            self.doubt = f"{self.path} may be out of date, since its folder is read-only"
        return state

    def save(self, state: State) -> None:
        """Write the state if it has changed. Raises `OSError` if the disk will not take it."""
        if state == self._saved:
            return
        self._saved = None
        try:
            write_whole(self.path, json.dumps({"format": FORMAT, "state": _to_plain(state)}))
            self._marker.unlink(missing_ok=True)
        except OSError:
            self._mark_outdated()
            raise
        self._saved = state

    def _mark_outdated(self) -> None:
        with suppress(OSError):
            self._marker.touch()

    def _set_aside(self) -> str:
        self._mark_outdated()  # first, or a crash would leave no sign that there was any state
        suffixes = (f".damaged{f'.{k}' if k else ''}" for k in itertools.count())
        aside = next(p for p in map(self.path.with_suffix, suffixes) if not os.path.lexists(p))
        try:
            self.path.rename(aside)
        except OSError:
            return "it is left where it is"
        return f"it is kept as {aside.name}"


def default_folder(namespace: str, name: str) -> Path:
    """Where a deployment keeps its state, by its namespace and its scenario's name."""
    ros_home = Path(os.environ.get("ROS_HOME") or "~/.ros")
    return (ros_home / "rnp" / namespace.strip("/") / name).expanduser()


def read_state(path: Path, kind: type[State]) -> State:
    """Raises `ValueError`, with words to follow the file's name, if the file cannot be used."""
    try:
        document = json.loads(path.read_bytes())
        if document["format"] <= FORMAT:
            return _from_plain(kind, document["state"])
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror})") from None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise ValueError(f"is damaged ({type(error).__name__}: {error})") from None
    raise ValueError("was saved by a newer release")


def _to_plain(value: Any) -> Any:
    if value is None or isinstance(value, str | float | int):
        return value
    if dataclasses.is_dataclass(value):
        return {f.name: _to_plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Mapping):  # as pairs, since JSON's keys can only be text
        return [[_to_plain(key), _to_plain(item)] for key, item in value.items()]
    if isinstance(value, frozenset):
        return sorted(map(_to_plain, value))
    return [_to_plain(item) for item in value]


def _from_plain(kind: Any, plain: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is types.UnionType:  # only ever `X | None`
        return None if plain is None else _from_plain(arguments[0], plain)
    if origin is Mapping:
        return {_from_plain(arguments[0], k): _from_plain(arguments[1], v) for k, v in plain}
    if origin in (tuple, frozenset):  # of items of one type
        return origin(_from_plain(arguments[0], item) for item in plain)
    if dataclasses.is_dataclass(kind):
        hints = _field_types(kind)
        items = {k if k in hints else _RENAMED.get(k, k): v for k, v in dict(plain).items()}
        fields = {name: _from_plain(hints[name], item) for name, item in items.items()}
        return kind(**fields)  # type: ignore[operator]
    if issubclass(kind, tuple):
        return kind(*map(_from_plain, _field_types(kind).values(), plain))
    if not (issubclass(kind, Enum) or isinstance(plain, (int, float) if kind is float else kind)):
        raise TypeError(f"{plain!r} is not a {kind.__name__}")
    return kind(plain)
