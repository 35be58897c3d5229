"""The key that motes share with the host, to tell its tables from forged ones."""

from pathlib import Path

from rnp_ros.formats.text import decode, read_bytes
from rnp_ros.gateway.wire import checked_key
from rnp_ros.network.errors import InputError, errors_at


def read_table_key(path: Path) -> bytes:
    """Read a key written in hexadecimal. No message quotes the file, since it is a secret."""
    text = decode(path, read_bytes(path))
    try:
        key = bytes.fromhex(text)
    except ValueError:
        raise InputError(f"{path}: must be hexadecimal, as `openssl rand -hex 16` writes") from None
    with errors_at(path):
        return checked_key(key)
