"""The kernels' cache, in fresh interpreters on a package of two modules."""

import os
import subprocess
import sys

import pytest

WARNING = "compiling the planner, which takes up to a minute on first use"
CALLEE = """
from rnp_ros.network.compiled import inner
OFFSET = {offset}
@inner
def scaled(x):
    return {factor} * x
"""
CALLER = """
import callee
from callee import scaled
from rnp_ros.network.compiled import announcing_compilation, kernel
@kernel
def first(x):
    return later(x) + callee.OFFSET
@kernel
def later(x):
    return scaled(x)
for x in (1, 1.0):
    with announcing_compilation():
        print(int(first(x)), end=" ")
"""
NOWHERE_TO_WRITE = """
import tempfile
def refuse(**_):
    raise PermissionError
tempfile.TemporaryFile = refuse
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_CACHE")}

    def run(factor=2, offset=0, first=""):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor=factor, offset=offset))
        command = [sys.executable, "-B", "-c", f"{first}\nimport caller"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        return done.stdout.decode().strip(), done.stderr.decode().strip()

    return run


def test_a_kernel_is_compiled_again_only_if_something_in_it_has_changed(run, tmp_path):
    assert run() == ("2 2", WARNING)
    assert run() == ("2 2", "")
    assert run(factor=3) == ("3 3", WARNING)
    assert run(offset=5) == ("7 7", WARNING)
    for damaged in tmp_path.glob("__pycache__/*.nb[ic]"):
        damaged.write_bytes(damaged.read_bytes()[:40])
    assert run() == ("2 2", WARNING)


def test_a_kernel_runs_where_no_cache_can_be_written(run, tmp_path):
    assert run(first=NOWHERE_TO_WRITE) == ("2 2", WARNING)
    assert not list(tmp_path.glob("__pycache__/*.nb[ic]"))
