"""Options that many commands have, and number types that are stricter than `float` and `int`."""

import argparse
import math
from pathlib import Path
from typing import Any


def add_output(parser: argparse.ArgumentParser, metavar: str, purpose: str, **options: Any) -> None:
    """Declare `-o`."""
    parser.add_argument("-o", "--output", type=Path, metavar=metavar, help=purpose, **options)


def non_negative(text: str) -> float:
    """An argument that is a finite number, 0 or more."""
    try:
        value = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    if not math.isfinite(value) or value < 0:
        raise argparse.ArgumentTypeError(f"{text} must be finite and not negative")
    return value


def positive(text: str) -> float:
    """An argument that is a finite number above 0."""
    value = non_negative(text)
    if value == 0:
        raise argparse.ArgumentTypeError("must be more than 0")
    return value


def whole_number(text: str) -> int:
    """An argument that is a whole number, 0 or more."""
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)
