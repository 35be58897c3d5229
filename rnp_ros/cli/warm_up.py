"""`rnp warm-up`: compile the numba kernels into their cache, which first use would do otherwise."""

import argparse
import importlib
import logging
import time
from concurrent.futures import ProcessPoolExecutor

# Each has a `warm_up()` that runs its kernels, and those of the modules below it, on a tiny input.
_MODULES = (
    "rnp_ros.planning.goals",
    "rnp_ros.planning.mesh.forecast",
    "rnp_ros.sim.radio.engine",
    "rnp_ros.network.walls",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command takes none."""


def run(args: argparse.Namespace) -> int:
    """Compile every kernel that is not in the cache."""
    start = time.monotonic()
    print("Compiling the kernels, which takes up to a minute the first time.", flush=True)
    with ProcessPoolExecutor(len(_MODULES)) as pool:  # numba compiles one function at a time
        list(pool.map(_warm_up, _MODULES))
    print(f"The kernels are compiled ({time.monotonic() - start:.0f} s).")
    return 0


def _warm_up(module: str) -> None:
    logging.getLogger("rnp_ros.network.compiled").disabled = True  # each process would warn
    importlib.import_module(module).warm_up()
