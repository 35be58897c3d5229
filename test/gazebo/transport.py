"""Just enough of Gazebo Classic's transport: protobuf over TCP, after a length in hex."""

import socket
import struct
import threading
from collections import defaultdict
from contextlib import suppress

HOST = "127.0.0.1"
_VARINT, _DOUBLE, _BYTES = 0, 1, 2


def encode(fields):
    """A protobuf message from {field number: int, float, text or nested fields}."""
    data = b""
    for number, value in fields.items():
        if isinstance(value, float):
            data += _varint(number << 3 | _DOUBLE) + struct.pack("<d", value)
        elif isinstance(value, int):
            data += _varint(number << 3 | _VARINT) + _varint(value)
        else:
            body = value.encode() if isinstance(value, str) else encode(value)
            data += _varint(number << 3 | _BYTES) + _varint(len(body)) + body
    return data


def decode(data):
    """{field number: its values}, with nested messages left as bytes."""
    fields, at = defaultdict(list), 0
    while at < len(data):
        key, at = _read_varint(data, at)
        if key & 7 == _DOUBLE:
            (value,), at = struct.unpack_from("<d", data, at), at + 8
        else:
            value, at = _read_varint(data, at)
            if key & 7 == _BYTES:
                value, at = data[at : at + value], at + value
        fields[key >> 3].append(value)
    return fields


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _read_varint(data, at):
    number = shift = 0
    while data[at] & 128:
        number, shift, at = number | (data[at] & 127) << shift, shift + 7, at + 1
    return number | data[at] << shift, at + 1


def _send(connection, data):
    connection.sendall(b"%08x" % len(data) + data)


def _send_packet(connection, kind, message):
    _send(connection, encode({1: {1: 0, 2: 0}, 2: kind, 3: message}))


def _frames(connection):
    with connection.makefile("rb") as stream, suppress(ConnectionError):
        while header := stream.read(8):
            yield stream.read(int(header, 16))


def _in_background(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()


class Client:
    """Each subscription calls back from a thread of its own."""

    def __init__(self, port):
        self._master = socket.create_connection((HOST, port))
        self._waiting = {}  # subscriptions with no publisher yet
        _in_background(self._listen_to_master)

    def subscribe(self, topic, kind, callback):
        request = {1: topic, 2: HOST, 3: self._master.getsockname()[1], 4: f"gazebo.msgs.{kind}"}
        self._waiting[topic] = request, callback
        _send_packet(self._master, "subscribe", request)

    def advertise(self, topic, kind):
        """A function that publishes, once this has waited for Gazebo to subscribe."""
        with socket.create_server((HOST, 0)) as server:
            offer = {1: topic, 2: f"gazebo.msgs.{kind}", 3: HOST, 4: server.getsockname()[1]}
            _send_packet(self._master, "advertise", offer)
            connection, _ = server.accept()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        return lambda message: _send(connection, encode(message))

    def _listen_to_master(self):
        for packet in map(decode, _frames(self._master)):
            if packet[2][0] in (b"publisher_subscribe", b"publisher_advertise"):
                offer = decode(packet[3][0])
                if subscription := self._waiting.pop(offer[1][0].decode(), None):
                    _in_background(self._receive, offer[4][0], *subscription)

    def _receive(self, port, request, callback):
        connection = socket.create_connection((HOST, port))
        _send_packet(connection, "sub", request)
        for frame in _frames(connection):
            callback(decode(frame))
