"""Find what a command has left running, by a mark in its environment."""

from contextlib import suppress
from pathlib import Path


def marked_with(mark):
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            if str(mark).encode() in environment.read_bytes():
                found.append(int(environment.parent.name))
    return found
