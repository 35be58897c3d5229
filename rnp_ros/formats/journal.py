"""The JSON Lines log of what a deployment did, and why."""

import json
import os
from collections.abc import Mapping
from datetime import datetime, timezone
from pathlib import Path

FORMAT = 1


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
    with path.open("a+b") as file:
        if file.tell():
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":  # a power cut tore the last line; do not spoil this one too
                file.write(b"\n")
        file.write(json.dumps(entry).encode() + b"\n")
