"""What a check has to tell the operator."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """One line of `rnp status` or `rnp doctor`."""

    level: Literal["ok", "warning", "error"]
    subject: str
    message: str
    remedy: str = ""  # what to do about a warning or an error
