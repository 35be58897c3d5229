"""The one place where input files are opened, unpacked and decoded."""

import codecs
import gzip
import io
import logging
import re
import unicodedata
import zlib
from pathlib import Path

from rnp_ros.formats.limits import MAX_FILE_BYTES
from rnp_ros.network.errors import InputError

_log = logging.getLogger(__name__)

_GZIP_MAGIC = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (  # UTF-32's begin like UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_BINARY = re.compile("[\x00-\x08]")


class Guessed(str):
    """Text that was not UTF-8, and named no encoding."""


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None
    if data.startswith(_GZIP_MAGIC) and len(data) <= MAX_FILE_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip data is damaged: {error}") from None
    check_size(path, len(data))
    return data


def check_size(path: Path, unpacked_bytes: int) -> None:
    """Raise `InputError` if this is over the limit for a file."""
    if unpacked_bytes > MAX_FILE_BYTES:
        raise InputError(f"{path}: holds more than the limit of {MAX_FILE_BYTES // 2**20} MiB")


def check_lines(path: Path, text: str, limit: int) -> None:
    """Raise `InputError` if the text has more than `limit` lines."""
    if text.count("\n") > limit:
        raise InputError(f"{path}: has more than the limit of {limit:,} lines")


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. A byte-order mark overrules `encoding`."""
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(f"{path}, line {line}: is not valid {encoding} text") from None
        return Guessed(_tidy(path, _as_windows_text(path, data, line)))
    return _tidy(path, text)


def _tidy(path: Path, text: str) -> str:
    if _BINARY.search(text):
        raise InputError(f"{path}: is not a text file")
    # DOS ends a file with Ctrl-Z, and joining files leaves byte-order marks inside.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    return composed(text)


def composed(text: str) -> str:
    """With each accented letter as one character, so that ids which look alike are alike."""
    return unicodedata.normalize("NFC", text)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows by the zero in every other byte of its digits.
    even, odd = data[:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _as_windows_text(path: Path, data: bytes, line: int) -> str:
    advice = "save it as UTF-8, or give a table's `encoding` in the scenario"
    if b"\0" in data:
        raise InputError(f"{path}: is not a text file")
    try:  # byte by byte, since editing a UTF-8 file in an old program leaves a mixture
        text = _STRAY_BYTES.sub(
            lambda run: run[0].encode(errors="surrogateescape").decode("cp1252"),
            data.decode(errors="surrogateescape"),
        )
    except UnicodeDecodeError:
        raise InputError(
            f"{path}, line {line}: is neither UTF-8 nor Windows-1252; {advice}"
        ) from None
    sample = text.split("\n", line)[line - 1].strip()[:60]
    _log.warning(
        f"{path}, line {line}: is not UTF-8, and was read as Windows-1252: {sample!r}. "
        f"If that looks wrong, {advice}"
    )
    return text
