"""The two failures that a user can mend, and so sees without a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file and the place, where known, and the cause."""


class SetupError(RuntimeError):
    """The machine lacks something. The message says what, and how to get it."""
