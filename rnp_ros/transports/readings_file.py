"""Readings, appended to a JSON Lines file."""

import os
from pathlib import Path

from rnp_ros.transports.outlet import Outlet

_BATCH = 4096  # lines a flush, so that catching up does not hold the node up
_APPEND = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK


class ReadingsFile(Outlet):
    """It follows the name, so the file can be rotated while in use. A pipe will do too."""

    subject = "readings file"
    remedy = "free some space, or mend the path or its permissions; readings wait until then"

    def __init__(self, path: Path, queue_size: int) -> None:
        super().__init__(str(path), queue_size)
        self._path = path
        self._file: int | None = None
        self._unwritten = b""  # lines that have left the queue
        self._written = 0  # bytes of the first of them

    def flush(self) -> None:
        if not self._unwritten:
            batch = [self._queue.popleft() for _ in range(min(len(self._queue), _BATCH))]
            self._unwritten = "".join(f"{line}\n" for _, line in batch).encode()
        try:
            file = self._open()
            if self._unwritten:
                self._count(self._written + os.write(file, self._unwritten[self._written :]))
            self.trouble = ""
        except OSError as error:
            self.trouble = f"cannot write to {self._path}: {error.strerror}"

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
        self._file, self._written = None, 0

    def _open(self) -> int:
        if self._file is not None and self._is_at_path(self._file):
            return self._file
        self.close()
        file = os.open(self._path, _APPEND, 0o666)
        try:
            if self._is_torn():  # by a power cut; it must not spoil the next line too
                os.write(file, b"\n")
        except OSError:
            os.close(file)
            raise
        self._file = file
        return file

    def _is_at_path(self, file: int) -> bool:
        return self._path.exists() and os.path.samestat(os.fstat(file), self._path.stat())

    def _is_torn(self) -> bool:
        if not self._path.is_file() or not self._path.stat().st_size:
            return False
        with self._path.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            return file.read() != b"\n"

    def _count(self, written: int) -> None:
        whole = self._unwritten.rfind(b"\n", 0, written) + 1
        self.delivered += self._unwritten.count(b"\n", 0, whole)
        self._unwritten, self._written = self._unwritten[whole:], written - whole
