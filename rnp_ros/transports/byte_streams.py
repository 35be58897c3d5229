"""Sockets and serial ports as streams of bytes that never block. Failures are `OSError`s."""

import os
import socket
from contextlib import suppress

import serial

from rnp_ros.transports.gateway_url import SerialAddress, TcpAddress

_READ_SIZE = 1 << 16  # bounds the work of one poll, whatever the other end sends
_CONNECT_TIMEOUT = 5.0
# A gateway that loses power closes nothing. These notice it within about ten seconds.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 11_000}


class SocketStream:
    """A TCP connection."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        # Nagle's algorithm would hold each small frame back until the last one was acked.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
        for name, value in _KEEP_ALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def read(self) -> bytes:
        """What has arrived, which may be nothing."""
        try:
            data = self._socket.recv(_READ_SIZE)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionError("the other end closed the connection")
        return data

    def write(self, data: bytes) -> int:
        """Write what fits now, and say how many bytes that was."""
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        self._socket.close()


class _SerialStream:
    def __init__(self, address: SerialAddress) -> None:
        # Two readers of one port would each get pieces of every frame.
        self._port = serial.Serial(address.device, address.baud, timeout=0, exclusive=True)

    def read(self) -> bytes:
        return bytes(self._port.read(_READ_SIZE))

    def write(self, data: bytes) -> int:
        try:  # pyserial's own write spins while the port is full, even with a timeout of 0
            return os.write(self._port.fileno(), data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        # Closing would wait for unsent bytes to drain. On a device that is gone, discarding them
        # fails with termios's own error, which is no OSError.
        with suppress(Exception):
            self._port.reset_output_buffer()
        self._port.close()


Stream = SocketStream | _SerialStream


def open_stream(address: SerialAddress | TcpAddress) -> Stream:
    """Unlike the stream that it returns, this may block."""
    if isinstance(address, SerialAddress):
        return _SerialStream(address)
    return SocketStream(socket.create_connection((address.host, address.port), _CONNECT_TIMEOUT))
