"""What each end of a gateway link says, free of I/O: bytes and the time in, bytes out.

One object serves one connection. It raises `ConnectionError` once that is not worth keeping.
"""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass

from rnp_ros.gateway.framing import (
    FrameKind,
    FrameParser,
    Packet,
    SerialFrame,
    decode_packet,
    encode_frame,
    encode_packet,
)

RESEND_AFTER = 0.25  # seconds without an ack
PATIENCE = 5.0  # seconds to wait in all, for an ack or a greeting

_SEQUENCE_NUMBERS = 256
_GREETING = b"U "  # SerialForwarder's mark, and the version of its protocol
_BAD_RUN = 8  # unreadable packets in a row that show a SerialForwarder stream to be out of step


@dataclass
class LinkCounts:
    """Running totals, which outlive a connection."""

    bad_frames: int = 0
    dropped: int = 0  # packets given up before the other end had them
    acks: int = 0


class LinkProtocol(ABC):
    """One end of one connection."""

    ready = True  # whether packets can pass yet

    def __init__(self, counts: LinkCounts) -> None:
        self._counts = counts

    @abstractmethod
    def receive(self, data: bytes) -> list[Packet]:
        """The packets that these bytes complete."""

    @abstractmethod
    def transmit(self, waiting: deque[Packet], now: float) -> bytes:
        """The bytes to write now. Packets that they carry are taken from `waiting`."""


class _SerialEnd(LinkProtocol):
    """What both ends of a serial line do: read frames, and ack those that ask for it."""

    def __init__(self, counts: LinkCounts) -> None:
        super().__init__(counts)
        self._parser = FrameParser()
        self._acks_owed: deque[int] = deque(maxlen=_SEQUENCE_NUMBERS)
        self._last_acked: SerialFrame | None = None

    def receive(self, data: bytes) -> list[Packet]:
        bad_before = self._parser.bad_frames
        frames = self._parser.feed(data)
        self._counts.bad_frames += self._parser.bad_frames - bad_before
        return [packet for frame in frames if (packet := self._accept(frame))]

    def _accept(self, frame: SerialFrame) -> Packet | None:
        if frame.kind is FrameKind.WANTS_ACK:
            self._acks_owed.append(frame.sequence)
            if frame == self._last_acked:  # sent again because the ack was lost or late
                return None
            self._last_acked = frame
        return frame.packet

    def _acks(self) -> bytes:
        acks = [SerialFrame(FrameKind.ACK, sequence=sequence) for sequence in self._acks_owed]
        self._acks_owed.clear()
        return b"".join(map(encode_frame, acks))


class SerialMote(_SerialEnd):
    """The mote's end of a serial line, which asks for no acks."""

    def transmit(self, waiting: deque[Packet], now: float) -> bytes:
        frames = [SerialFrame(FrameKind.NO_ACK, packet) for packet in waiting]
        waiting.clear()
        return self._acks() + b"".join(map(encode_frame, frames))


class SerialHost(_SerialEnd):
    """The host's end of a serial line: one packet at a time, sent until it is acked."""

    def __init__(self, counts: LinkCounts) -> None:
        super().__init__(counts)
        self._sequence = 0
        self._unacked: SerialFrame | None = None
        self._resend_at = self._give_up_at = 0.0
        self._heard = False  # anything, since the unacked packet was first sent

    def _accept(self, frame: SerialFrame) -> Packet | None:
        self._heard = True
        if frame.kind is FrameKind.ACK and frame.sequence == self._sequence:
            self._unacked = None
            self._counts.acks += 1
        return super()._accept(frame)

    def transmit(self, waiting: deque[Packet], now: float) -> bytes:
        if self._unacked and now >= self._give_up_at:
            self._unacked = None
            self._counts.dropped += 1
            if not self._heard:
                raise ConnectionError(f"no ack or other frame for {PATIENCE:g} s")
        if not self._unacked and waiting:
            self._sequence = (self._sequence + 1) % _SEQUENCE_NUMBERS
            self._unacked = SerialFrame(FrameKind.WANTS_ACK, waiting.popleft(), self._sequence)
            self._resend_at, self._give_up_at, self._heard = now, now + PATIENCE, False
        if not self._unacked or now < self._resend_at:
            return self._acks()
        self._resend_at = now + RESEND_AFTER
        return self._acks() + encode_frame(self._unacked)


class SerialForwarder(LinkProtocol):
    """Either end of SerialForwarder's protocol: a greeting, then packets behind length bytes."""

    def __init__(self, counts: LinkCounts) -> None:
        super().__init__(counts)
        self.ready = False
        self._greeted_at: float | None = None
        self._unread = bytearray()
        self._bad_run = 0

    def receive(self, data: bytes) -> list[Packet]:
        self._unread += data
        if not self.ready and len(self._unread) >= len(_GREETING):
            mark, version = self._take(len(_GREETING))
            if mark != _GREETING[0] or version < _GREETING[1]:  # a newer peer speaks ours too
                raise ConnectionError("the other end is not a SerialForwarder")
            self.ready = True
        packets = []
        while self.ready and self._in_step and self._unread and len(self._unread) > self._unread[0]:
            if packet := decode_packet(self._take(1 + self._unread[0])[1:]):
                packets.append(packet)
                self._bad_run = 0
            else:
                self._counts.bad_frames += 1
                self._bad_run += 1
        return packets

    def transmit(self, waiting: deque[Packet], now: float) -> bytes:
        if self._greeted_at is None:
            self._greeted_at = now
            return _GREETING
        if not self._in_step:  # with no flags or CRCs, only a new connection finds the step again
            raise ConnectionError(f"{_BAD_RUN} unreadable packets in a row")
        if not self.ready:
            if now >= self._greeted_at + PATIENCE:
                raise ConnectionError(f"no SerialForwarder greeting within {PATIENCE:g} s")
            return b""
        packets = [encode_packet(packet) for packet in waiting]
        waiting.clear()
        return b"".join(bytes([len(packet)]) + packet for packet in packets)

    @property
    def _in_step(self) -> bool:
        return self._bad_run < _BAD_RUN

    def _take(self, size: int) -> bytes:
        taken = bytes(self._unread[:size])
        del self._unread[:size]
        return taken
