"""Run MIPs in a child process, since a solver may ignore both its time limit and Ctrl-C.

The child is a fresh interpreter, never a fork, so a threaded ROS node may start it. Pyomo takes
a second or two to load, so a child that has finished its job is kept for the next one.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from typing import Any

from rnp_ros.network.errors import SetupError
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.mip.job import MipJob

_BOOT = (
    "import sys; sys.path[:] = sys.argv[1:]; from rnp_ros.planning.mip.worker import serve; serve()"
)
_POLL = 0.01  # seconds between looks at the clock
_LOAD_TIME = 120.0  # seconds that Pyomo may take to load


class _Child:
    """It has a process group of its own, so it gets no Ctrl-C, and ends with its solver."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _BOOT, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows
        )
        assert self.process.stdin and self.process.stdout
        self.requests, self.answers = self.process.stdin, self.process.stdout

    def kill(self) -> None:
        if self.process.poll() is None and hasattr(os, "killpg"):
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.answers.close()
        with suppress(OSError):  # over a request that it never read
            self.requests.close()


_idle: list[_Child] = []


class Request:
    """A job in the background, or a solver's name, to ask whether it is available."""

    def __init__(self, request: MipJob | str) -> None:
        self.answer: Any = None  # the latest
        self.failure: str | None = None
        self._child, self._is_done = _take_child(), False
        self._talker = threading.Thread(target=self._talk, args=(request,), daemon=True)
        self._talker.start()

    def wait(self, clock: Clock) -> None:
        """Until the job ends or the clock runs out."""
        while self._talker.is_alive() and clock.left:
            self._talker.join(_POLL)

    def close(self) -> None:
        """End the job if it still runs. `answer` and `failure` are final afterwards."""
        if self._is_done:
            _idle.append(self._child)
            return
        failure = self.failure
        self._child.kill()
        self._talker.join()
        self._child.close()
        self.failure = failure

    def _talk(self, request: MipJob | str) -> None:
        try:
            pickle.dump(request, self._child.requests)
            self._child.requests.flush()
            while not self._is_done:
                kind, content = pickle.load(self._child.answers)
                if kind == "failed":
                    self.failure = content
                    return
                self.answer, self._is_done = content, kind == "done"
        except (EOFError, OSError, pickle.UnpicklingError):
            self.failure = "its process ended, perhaps for want of memory"


@cache
def require_solver(solver: str) -> None:
    """Raise `SetupError` unless Pyomo can run this solver."""
    request = Request(solver)
    try:
        request.wait(Clock(_LOAD_TIME))
    finally:
        request.close()
    if request.failure:
        raise SetupError(f"Pyomo does not run ({request.failure}); pip install pyomo highspy")
    if not request.answer:
        raise SetupError(f"Pyomo finds no solver {solver!r}; install it, or use highs")


def _take_child() -> _Child:
    with suppress(IndexError):  # the list is shared between threads, so just try it
        while (child := _idle.pop()).process.poll() is not None:
            child.close()
        return child
    return _Child()


@atexit.register
def _end_idle() -> None:
    while _idle:
        child = _idle.pop()
        child.kill()
        child.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # a fork must not talk to its parent's child
