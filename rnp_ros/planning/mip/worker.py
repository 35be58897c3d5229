"""The solver's process. It answers jobs until its parent goes, however that happens."""

import os
import pickle
import queue
import signal
import threading
from collections.abc import Callable
from typing import IO, Any


def serve() -> None:
    """Take pickled requests from standard input, and answer on standard output."""
    incoming, outgoing = _take_over(0, "rb"), _take_over(1, "wb")
    requests: queue.SimpleQueue[object] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()

    def send(kind: str, content: object) -> None:
        pickle.dump((kind, content), outgoing)
        outgoing.flush()

    while True:
        request = requests.get()
        try:
            send("done", _answer(request, lambda answer: send("progress", answer)))
        except Exception as error:  # Pyomo and its solvers raise all kinds
            send("failed", f"{type(error).__name__}: {error}")


def _take_over(descriptor: int, mode: str) -> IO[bytes]:
    """Keep a standard stream for the parent, and leave the solver the null device."""
    stream = os.fdopen(os.dup(descriptor), mode)
    os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    return stream


def _answer(request: Any, report: Callable[[object], None]) -> object:
    from rnp_ros.planning.mip import solvers, stages  # slow, so only once someone is listening

    if isinstance(request, str):
        return solvers.is_available(request)
    return stages.solve_job(request, report)


def _listen(parent: IO[bytes], requests: "queue.SimpleQueue[object]") -> None:
    try:
        while True:
            requests.put(pickle.load(parent))
    finally:
        if hasattr(os, "killpg"):
            os.killpg(0, signal.SIGKILL)
        os._exit(1)
