"""What a check has to tell the operator."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

_SHOWN = 8


class Finding(NamedTuple):
    """One line of `rnp status` or `rnp doctor`."""

    level: Literal["ok", "warning", "error"]
    subject: str
    message: str
    remedy: str = ""  # what to do about a warning or an error


def listing(names: Iterable[object]) -> str:
    """The first few of these, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return ", ".join(map(str, names[:_SHOWN])) + more
