"""The JSON Lines log of what a deployment did, and why."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timezone
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Any

FORMAT = 1
MAX_BYTES = 10_000_000  # of one file, about 50,000 entries
_OLD_FILES = 4  # kept beside it, as log.jsonl.1 (the newest) and so on


def append_entry(
    path: Path, time: float, event: str, reason: str, details: Mapping[str, object]
) -> None:
    """Add one line. The file is opened each time, so that it can be rotated while in use."""
    entry = {
        "format": FORMAT,
        "utc": datetime.now(timezone.utc).isoformat(timespec="milliseconds"),
        "time": round(time, 3),
        "event": event,
        "reason": reason,
        **details,
    }
    if path.exists() and path.stat().st_size >= MAX_BYTES:
        RotatingFileHandler(path, backupCount=_OLD_FILES, delay=True).doRollover()
    with path.open("a+b") as file:
        if file.tell():
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":  # a power cut tore the last line; do not spoil this one too
                file.write(b"\n")
        file.write(json.dumps(entry).encode() + b"\n")


class JournalReader:
    """Follows a log while it grows."""

    def __init__(self, path: Path) -> None:
        self._path, self._offset = path, 0

    def new_entries(self) -> list[dict[str, Any]]:
        if not self._path.exists():
            return []
        with self._path.open("rb") as file:
            if file.seek(0, os.SEEK_END) < self._offset:  # it was rotated
                self._offset = 0
            file.seek(self._offset)
            whole_lines = [line for line in file if line.endswith(b"\n")]
        self._offset += sum(map(len, whole_lines))
        entries = []
        for line in whole_lines:
            with suppress(ValueError):  # a torn line
                entries.append(json.loads(line))
        return entries
