"""Where the benchmarks keep their peers' slow runs, so that `--resume` can skip them."""

import os
from pathlib import Path


def folder(name: str) -> Path:
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rnp_ros", name)
    path.mkdir(parents=True, exist_ok=True)
    return path
