"""The solver's process. It answers jobs until its parent goes, however that happens."""

import os
import pickle
import queue
import signal
import threading
from multiprocessing.connection import Connection
from typing import Any


def serve(descriptor: int) -> None:
    # In a group of its own it gets no Ctrl-C, and can be ended along with any solver it starts.
    os.setpgrp()
    parent = Connection(descriptor)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(parent, requests), daemon=True).start()
    while True:
        request = requests.get()
        try:
            parent.send(("done", _answer(pickle.loads(request), parent)))
        except Exception as error:  # Pyomo and its solvers raise all kinds
            parent.send(("failed", f"{type(error).__name__}: {error}"))


def _answer(request: Any, parent: Connection) -> object:
    from rnp_ros.planning.mip import solvers, stages  # slow, so only once someone is listening

    if isinstance(request, str):
        return solvers.is_available(request)
    return stages.solve_job(request, lambda answer: parent.send(("progress", answer)))


def _listen(parent: Connection, requests: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            requests.put(parent.recv_bytes())
    except (EOFError, OSError):
        os.killpg(0, signal.SIGKILL)
