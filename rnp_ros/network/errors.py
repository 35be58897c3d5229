"""The two failures that a user can mend, and so sees without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file and the place, where known, and the cause."""


class SetupError(RuntimeError):
    """The machine lacks something. The message says what, and how to get it."""


@contextmanager
def errors_at(location: object, kind: type[ValueError] = InputError) -> Iterator[None]:
    """Raise an error of this kind again as an `InputError` that starts with the location."""
    try:
        yield
    except kind as error:
        raise InputError(f"{location}: {error}") from None
