"""Run trials on this machine's cores or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor, as_completed

from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.sim.study.design import Result, Study, Trial
from rnp_ros.sim.study.experiments import run_trial

Finished = Generator[tuple[Trial, list[Result]], None, None]

_CONNECT_TIMEOUT = 10  # seconds
_RESUME = "run the same command again to carry on"


def on_local_cores(study: Study, trials: Sequence[Trial], jobs: int | None = None) -> Finished:
    """Yields trials as they finish. Closing the iterator ends the workers at once."""
    earlier = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        min(jobs or _cores(), len(trials)), multiprocessing.get_context("spawn"), _start_worker
    )
    try:
        # Workers inherit this, so that Ctrl-C is heard once, here, even while they start.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            futures = {pool.submit(run_trial, study, trial): trial for trial in trials}
        finally:
            signal.signal(signal.SIGINT, handler)
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenExecutor:
        raise SetupError(f"a worker died, perhaps for lack of memory; {_RESUME}") from None
    finally:
        for worker in set(multiprocessing.active_children()) - earlier:
            worker.terminate()
        pool.shutdown()


def on_dask(study: Study, trials: Sequence[Trial], address: str) -> Finished:
    """Yields trials as they finish. The scheduler and its workers need this package too."""
    try:
        import distributed
    except ImportError:
        raise SetupError("a cluster needs Dask: pip install 'rnp-ros[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not the address of a Dask scheduler: {error}") from None
    except OSError:
        raise SetupError(f"no Dask scheduler answers at {address}") from None

    with client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("%s has no workers yet; waiting for some", address)
        submitted = client.map(run_trial, [study] * len(trials), list(trials), pure=False)
        futures = dict(zip(submitted, trials, strict=True))
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures.pop(future), future.result()
        except (distributed.KilledWorker, CancelledError, ImportError) as error:
            raise SetupError(f"the cluster could not run a trial ({error}); {_RESUME}") from None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    logging.disable(logging.WARNING)  # what a planner would warn of is in the results
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
