"""Where a gateway is, as a URL."""

import re
from typing import NamedTuple
from urllib.parse import SplitResult, unquote, urlsplit

from rnp_ros.network.errors import InputError

_DEFAULT_BAUD = 115200
_FORWARDER_PORT = 9002
_FORMS = "serial:///dev/ttyUSB0?baud=115200, tcp://HOST:PORT or sf://HOST:PORT"


class SerialAddress(NamedTuple):
    """A gateway on a serial port."""

    device: str
    baud: int


class TcpAddress(NamedTuple):
    """A gateway on a TCP port."""

    host: str
    port: int
    is_forwarder: bool  # a SerialForwarder, as against a serial line carried over TCP


def parse_gateway_url(url: str) -> SerialAddress | TcpAddress:
    """Raises `InputError`, with the forms that a URL may take."""
    try:
        if not unquote(url).isprintable():
            raise ValueError("it holds a control character")
        parts = urlsplit(url, allow_fragments=False)
        if parts.scheme == "serial":
            return _serial_address(parts)
        if parts.scheme in ("tcp", "sf"):
            return _tcp_address(parts)
        raise ValueError("it starts with none of serial://, tcp:// and sf://")
    except ValueError as cause:
        raise InputError(f"{url!r} is not a gateway URL: {cause}. Write {_FORMS}") from None


def _serial_address(parts: SplitResult) -> SerialAddress:
    if parts.netloc or not re.fullmatch("/.+", parts.path):
        raise ValueError("the device's whole path must follow serial://, which makes three slashes")
    baud = re.fullmatch("baud=([1-9][0-9]{1,6})", parts.query or f"baud={_DEFAULT_BAUD}")
    if not baud:
        raise ValueError("its one option is baud, a whole number such as 57600")
    return SerialAddress(unquote(parts.path), int(baud[1]))


def _tcp_address(parts: SplitResult) -> TcpAddress:
    if not parts.hostname or " " in parts.hostname:
        raise ValueError("it names no host")
    if parts.path.strip("/") or parts.query or parts.username is not None:
        raise ValueError("it may hold only a host and a port")
    is_forwarder = parts.scheme == "sf"
    try:
        port = _FORWARDER_PORT if is_forwarder and parts.port is None else parts.port
    except ValueError:
        port = None
    if not port:
        raise ValueError("it needs a port from 1 to 65535")
    return TcpAddress(parts.hostname, port, is_forwarder)
