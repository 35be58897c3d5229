"""Run nodes as child processes where there is no `ros2 launch`, and leave none behind."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import yaml

from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.ros.startup.bringup import RESPAWN_DELAY, NodeSpec, node_module

_STOP_SECONDS = 5.0
_BAD_INPUT = 2  # an exit status
_PR_SET_PDEATHSIG = 1

_log = logging.getLogger(__name__)


class NodeProcesses:
    """The nodes run for as long as this is entered. Call `tend` often."""

    def __init__(
        self,
        specs: Sequence[NodeSpec],
        *,
        namespace: str = "",
        params_file: Path | None = None,
        output: IO[bytes] | None = None,
    ) -> None:
        self._specs = {spec.name: spec for spec in specs}
        self._namespace = "/" + namespace.strip("/")
        self._params_file, self._output = params_file, output
        # One solver thread a core is plenty; idle BLAS pools in six processes only get in its way.
        self._environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        self._folder = tempfile.TemporaryDirectory(prefix="rnp-")
        self._died_at: dict[str, float] = {}
        self._respawned: set[str] = set()
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> "NodeProcesses":
        try:
            for name in self._specs:
                self.start(name)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        # A second Ctrl-C must not cut this short. The dispatcher goes first, while the robots
        # can still hear it cancel their goals.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            _stop([process for name, process in self.running.items() if name == "dispatcher"])
            _stop(list(self.running.values()))
            self._folder.cleanup()
        finally:
            signal.signal(signal.SIGINT, handler)

    def start(self, name: str) -> None:
        own = Path(self._folder.name, f"{name}.yaml")
        node = f"{self._namespace.rstrip('/')}/{name}"
        parameters = {node: {"ros__parameters": dict(self._specs[name].parameters)}}
        if not own.exists():  # by the time of a respawn, the disk may be full
            own.write_text(yaml.dump(parameters, Dumper=_QuotingDumper, width=sys.maxsize))
        command = [sys.executable, "-m", node_module(name), "--ros-args"]
        command += ["--remap", f"__ns:={self._namespace}"]
        for file in filter(None, (self._params_file, own)):
            command += ["--params-file", str(file)]
        self.running[name] = subprocess.Popen(
            command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,  # so that Ctrl-C reaches us alone, and we choose the order
            preexec_fn=_end_with_parent if sys.platform == "linux" else None,
        )

    def tend(self) -> None:
        """Start again the nodes that died and may be; raise for one that could never start."""
        for name, process in self.running.items():
            status = process.poll()
            if status is None:
                continue
            # Later on, bad input is a scenario caught in mid-edit, and the other nodes go on.
            if status == _BAD_INPUT and name not in self._respawned:
                raise InputError(f"the node {name} refused its input")
            if not self._specs[name].respawn:
                raise SetupError(f"the node {name} ended with status {status}")
            if name not in self._died_at:
                _log.warning("the node %s ended with status %d; starting it again", name, status)
                self._died_at[name] = time.monotonic()
            elif time.monotonic() - self._died_at[name] >= RESPAWN_DELAY:
                del self._died_at[name]
                self._respawned.add(name)
                self.start(name)


class _QuotingDumper(yaml.SafeDumper):
    """rcl reads more bare words as numbers than PyYAML expects it to."""


_QuotingDumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)
_libc = ctypes.CDLL(None) if sys.platform == "linux" else None


def _end_with_parent() -> None:
    """Have the kernel stop the child, should we be killed outright."""
    assert _libc is not None
    _libc.prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))


def _stop(processes: Sequence["subprocess.Popen[bytes]"]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
