"""What the benchmarks share: Markdown tables, and a folder for their peers' slow runs."""

import os
from pathlib import Path


def cache_folder(name: str) -> Path:
    """Where runs are kept, so that `--resume` can skip them."""
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rnp_ros", name)
    path.mkdir(parents=True, exist_ok=True)
    return path


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
