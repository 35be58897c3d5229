"""TinyOS packets as bytes, and the frames that carry them on a serial line.

This follows TinyOS's code where TEP 113 differs from it.
"""

import re
import struct
from binascii import crc_hqx
from enum import IntEnum
from typing import NamedTuple

_ACTIVE_MESSAGE = 0x00
_HEADER = struct.Struct(">BHHBBB")  # dispatch, destination, source, length, group, type
_FLAG = b"\x7e"
_ESCAPE = b"\x7d"
_ESCAPED_BYTE = re.compile(_ESCAPE + b"(.)", re.DOTALL)
_CRC_BYTES = 2
# Kind, sequence number, header, the longest payload and the CRC, were every byte escaped.
_LONGEST_FRAME = 2 * (2 + _HEADER.size + 255 + _CRC_BYTES)


class Packet(NamedTuple):
    """A TinyOS active message."""

    destination: int
    source: int
    type: int
    payload: bytes
    group: int = 0x22


class FrameKind(IntEnum):
    """A frame's first byte."""

    ACK = 0x43
    WANTS_ACK = 0x44
    NO_ACK = 0x45


class SerialFrame(NamedTuple):
    """What lies between two flags on a serial line."""

    kind: FrameKind
    packet: Packet | None = None  # an ack carries none
    sequence: int = 0  # not sent with NO_ACK


def encode_packet(packet: Packet) -> bytes:
    """The packet with its header, and no framing."""
    destination, source, message_type, payload, group = packet
    header = _HEADER.pack(_ACTIVE_MESSAGE, destination, source, len(payload), group, message_type)
    return header + payload


def decode_packet(data: bytes) -> Packet | None:
    """The packet, or None unless `data` is exactly one active message."""
    if len(data) < _HEADER.size:
        return None
    dispatch, destination, source, length, group, message_type = _HEADER.unpack_from(data)
    if dispatch != _ACTIVE_MESSAGE or length != len(data) - _HEADER.size:
        return None
    return Packet(destination, source, message_type, data[_HEADER.size :], group)


def encode_frame(frame: SerialFrame) -> bytes:
    """The frame with its CRC, escapes and flags."""
    body = bytes([frame.kind] if frame.kind is FrameKind.NO_ACK else [frame.kind, frame.sequence])
    if frame.packet is not None:
        body += encode_packet(frame.packet)
    body += _crc(body)
    return _FLAG + body.replace(_ESCAPE, b"\x7d\x5d").replace(_FLAG, b"\x7d\x5e") + _FLAG


class FrameParser:
    """Finds frames in a stream of bytes. After noise it is back in step at the next flag."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._unfinished = b""

    def feed(self, data: bytes) -> list[SerialFrame]:
        """The sound frames that these bytes complete."""
        *pieces, self._unfinished = (self._unfinished + data).split(_FLAG)
        if len(self._unfinished) > _LONGEST_FRAME:  # noise without a flag must not pile up
            self._unfinished = b""
            self.bad_frames += 1
        decoded = [_decode_frame(piece) for piece in pieces if piece]
        self.bad_frames += decoded.count(None)
        return [frame for frame in decoded if frame is not None]


def _decode_frame(escaped: bytes) -> SerialFrame | None:
    data = _ESCAPED_BYTE.sub(lambda match: bytes([match[1][0] ^ 0x20]), escaped)
    body, crc = data[:-_CRC_BYTES], data[-_CRC_BYTES:]
    if len(body) < 2 or crc != _crc(body):
        return None
    if body[0] == FrameKind.NO_ACK and (packet := decode_packet(body[1:])):
        return SerialFrame(FrameKind.NO_ACK, packet)
    if body[0] == FrameKind.WANTS_ACK and (packet := decode_packet(body[2:])):
        return SerialFrame(FrameKind.WANTS_ACK, packet, body[1])
    if body[0] == FrameKind.ACK and len(body) == 2:
        return SerialFrame(FrameKind.ACK, sequence=body[1])
    return None


def _crc(body: bytes) -> bytes:
    return crc_hqx(body, 0).to_bytes(_CRC_BYTES, "little")
