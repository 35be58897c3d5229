"""Pieces of messages to the user."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

_SHOWN = 8
_LONGEST_QUOTE = 60


def quote(text: str) -> str:
    """A user's text, cut short and with control characters escaped."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def listing(items: Iterable[object]) -> str:
    """The first few of these, and how many more there are."""
    items = list(items)
    shown = ", ".join(map(str, items[:_SHOWN]))
    return f"{shown} and {len(items) - _SHOWN} more" if len(items) > _SHOWN else shown


def some(names: Iterable[str]) -> str:
    """A `listing` of a user's names, each in quotes."""
    return listing(map(quote, names))


def counted(number: int, noun: str) -> str:
    """Such as `1 row` and `2,000 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else some of them."""
    spellings = {name.casefold(): name for name in known}
    typed = word.casefold()[:_LONGEST_QUOTE]
    longer = [name for name in spellings if typed and name.startswith(typed)]
    nearest = get_close_matches(typed, longer, 1, 0) or get_close_matches(typed, spellings, 1)
    if nearest:
        return f"did you mean {quote(spellings[nearest[0]])}?"
    return f"there are {some(known)}" if known else "there are none"
