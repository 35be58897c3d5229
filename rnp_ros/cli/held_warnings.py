"""Hold warnings back, for commands that report them in their own way or read a file twice."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler


@contextmanager
def held_warnings() -> Iterator[list[logging.LogRecord]]:
    """The warnings so far. Those still in the list at the end are logged, each once."""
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
