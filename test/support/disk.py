"""A disk that takes no more bytes, for any user and with nothing mounted."""

import resource
from contextlib import contextmanager


@contextmanager
def full_disk(pid=0):
    """Meanwhile the process can make empty files, but every write to a file fails."""
    before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, before)
