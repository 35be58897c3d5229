"""Hold warnings back, for commands that report them in their own way or read a file twice."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """The warnings so far. Those still in the list at the end are logged, each once."""
    logger, collector = logging.getLogger("rnp_ros"), _Collector()
    logger.addHandler(collector)
    propagated, logger.propagate = logger.propagate, False
    try:
        yield collector.messages
    finally:
        logger.removeHandler(collector)
        logger.propagate = propagated
        for message in dict.fromkeys(collector.messages):
            logger.warning(message)
