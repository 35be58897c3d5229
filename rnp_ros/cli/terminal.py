"""What a command shows on standard error while it works: progress, and warnings."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler


@contextmanager
def progress_bar(label: str, total: float, done: int = 0) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the amount done. It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, speed_estimate_period=3600) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda amount: bar.update(task, completed=amount)


@contextmanager
def held_warnings() -> Iterator[list[logging.LogRecord]]:
    """Hold warnings back in a list. Those still in it at the end are logged, each once."""
    logger, collector = logging.getLogger("rnp_ros"), BufferingHandler(sys.maxsize)
    logger.addHandler(collector)
    propagated, logger.propagate = logger.propagate, False
    try:
        yield collector.buffer
    finally:
        logger.removeHandler(collector)
        logger.propagate = propagated
        for message in dict.fromkeys(record.getMessage() for record in collector.buffer):
            logger.warning(message)
