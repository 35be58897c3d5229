"""Turn text into checked values. The `ValueError`s give a cause; the caller adds the location."""

import re
from collections.abc import Callable
from typing import TypeVar

from rnp_ros.formats.limits import MAX_ID_LENGTH, MAX_NUMBER
from rnp_ros.network.wording import quote

_T = TypeVar("_T")

NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,16}")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def as_number(text: str, low: float = -MAX_NUMBER, high: float = MAX_NUMBER) -> float:
    """A finite decimal number from `low` to `high`."""
    if not NUMBER.fullmatch(text):
        kind = "a finite number" if _NOT_FINITE.fullmatch(text) else "a number"
        raise ValueError(f"{quote(text)} is not {kind}")
    return within(float(text), low, high)


def within(value: float, low: float, high: float) -> float:
    """The value, if it is from `low` to `high`."""
    if value < low:
        limit = "not be negative" if low == 0 else f"be at least {low:g}"
        raise ValueError(f"must {limit}, but is {value:.12g}")
    if value > high:
        raise ValueError(f"must be at most {high:g}, but is {value:.12g}")
    return value


def as_integer(text: str, low: float = 0, high: float = MAX_NUMBER) -> int:
    """A whole number from `low` to `high`, which may be hexadecimal."""
    is_hexadecimal = _HEXADECIMAL.fullmatch(text)
    value = within(int(text, 16), low, high) if is_hexadecimal else as_number(text, low, high)
    if value != int(value):
        raise ValueError(f"must be a whole number, but is {value:.12g}")
    return int(value)


def as_id(text: str) -> str:
    """The text, if it is not blank, too long or unprintable."""
    if not text.strip():
        raise ValueError("the id is empty")
    if len(text) > MAX_ID_LENGTH:
        raise ValueError(f"the id {quote(text)} is longer than {MAX_ID_LENGTH} characters")
    if _UNPRINTABLE.search(text):
        raise ValueError(f"the id {quote(text)} holds a line break or a control character")
    return text


def attempt(convert: Callable[..., _T], *arguments: object) -> _T | None:
    """What the converter makes of these, or None if it refuses them."""
    try:
        return convert(*arguments)
    except ValueError:
        return None
