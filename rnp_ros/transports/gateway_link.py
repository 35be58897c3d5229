"""Both ends of the link between the host and a base station's gateway.

Call `poll` every 10 ms or so, from one thread, with the time from a monotonic wall clock. No call
blocks, and whatever goes wrong on the wire ends up in `last_error` and `counts`, not in a raise.
"""

import socket
import threading
from collections import deque
from concurrent.futures import Future

from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.link_protocols import (
    LinkCounts,
    LinkProtocol,
    SerialForwarder,
    SerialHost,
    SerialMote,
)
from rnp_ros.transports.byte_streams import SocketStream, Stream, open_stream
from rnp_ros.transports.gateway_url import SerialAddress, TcpAddress, parse_gateway_url

_FIRST_RETRY = 0.1  # seconds; each failure doubles it
_LONGEST_RETRY = 5.0
_HOST_QUEUE = 1024  # packets
_MOTE_QUEUE = 32768  # an accelerated simulation sends in bursts


class _LinkEnd:
    """A bounded queue of packets, and the connection of the moment that carries them."""

    def __init__(self, queue_size: int) -> None:
        self.counts = LinkCounts()
        self.last_error = ""  # why the last connection or attempt failed; it stays after recovery
        self._waiting: deque[Packet] = deque(maxlen=queue_size)
        self._connection: tuple[Stream, LinkProtocol] | None = None
        self._unwritten = b""

    @property
    def connected(self) -> bool:
        """Whether packets can pass now."""
        return self._connection is not None and self._connection[1].ready

    def send(self, packet: Packet) -> None:
        """Queue a packet for `poll` to write. A full queue loses its oldest."""
        self.counts.dropped += len(self._waiting) == self._waiting.maxlen
        self._waiting.append(packet)

    def _exchange(self, now: float) -> list[Packet]:
        if self._connection is None:
            return []
        stream, protocol = self._connection
        packets = []
        try:
            packets = protocol.receive(stream.read())
            # While the other end does not read, packets stay in the queue, which is bounded.
            self._unwritten = self._unwritten or protocol.transmit(self._waiting, now)
            if self._unwritten:
                self._unwritten = self._unwritten[stream.write(self._unwritten) :]
        except OSError as error:
            self._disconnect()
            self.last_error = _describe(error)
        return packets

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection[0].close()
        self._connection, self._unwritten = None, b""


class GatewayLink(_LinkEnd):
    """The host's end. It connects, and reconnects for ever; queued packets wait for it."""

    def __init__(self, url: str) -> None:
        super().__init__(_HOST_QUEUE)
        self.url = url
        self._address = parse_gateway_url(url)
        self._opening: Future[Stream] | None = None
        self._attempted_at = float("-inf")
        self._retry_after = _FIRST_RETRY
        self._closed = False

    @property
    def outage(self) -> str | None:
        """Why the link is down, or None while it is up."""
        return None if self.connected else self.last_error or "connecting"

    def poll(self, now: float) -> list[Packet]:
        """Do what is due, and return the packets that have arrived."""
        if self._connection is None and not self._closed:
            self._connect(now)
        return self._exchange(now)

    def close(self) -> None:
        """End the connection, and make no other."""
        self._closed = True
        self._disconnect()
        if self._opening is not None:
            self._opening.add_done_callback(_close_if_opened)
            self._opening = None

    def _connect(self, now: float) -> None:
        if self._opening is None:
            # Attempts are spaced from start to start, so a link that held is retried at once,
            # while a gateway that accepts and hangs up is not hammered.
            since = now - self._attempted_at
            if since >= self._retry_after:
                held = since > 2 * _LONGEST_RETRY
                doubled = min(2 * self._retry_after, _LONGEST_RETRY)
                self._attempted_at, self._retry_after = now, _FIRST_RETRY if held else doubled
                self._opening = _open_in_background(self._address)
        elif self._opening.done():
            opened, self._opening = self._opening, None
            if error := opened.exception():
                self.last_error = _describe(error)
            else:
                is_forwarder = isinstance(self._address, TcpAddress) and self._address.is_forwarder
                protocol = SerialForwarder if is_forwarder else SerialHost
                self._connection = opened.result(), protocol(self.counts)


class GatewayServer(_LinkEnd):
    """The mote's end of a serial line over TCP, for simulated base stations.

    It serves the host that connected last. As on a real line, what it sends to nobody is lost.
    """

    def __init__(self, host: str = "127.0.0.1", port: int = 0) -> None:
        super().__init__(_MOTE_QUEUE)
        is_ipv6 = ":" in host
        family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        self._listener = socket.create_server((host, port), family=family)
        self._listener.setblocking(False)
        self.url = f"tcp://{f'[{host}]' if is_ipv6 else host}:{self._listener.getsockname()[1]}"

    def poll(self, now: float) -> list[Packet]:
        """Do what is due, and return the packets that have arrived."""
        self._accept()
        if self._connection is None:
            self.counts.dropped += len(self._waiting)
            self._waiting.clear()
        return self._exchange(now)

    def close(self) -> None:
        """End the connection, and stop listening."""
        self._disconnect()
        self._listener.close()

    def _accept(self) -> None:
        try:
            stream = SocketStream(self._listener.accept()[0])
        except BlockingIOError:
            return
        except OSError as error:
            self.last_error = _describe(error)
            return
        self._disconnect()
        self._connection = stream, SerialMote(self.counts)


def _open_in_background(address: SerialAddress | TcpAddress) -> Future[Stream]:
    """Name look-ups and device drivers block. An executor's thread would also delay the exit."""
    opening: Future[Stream] = Future()

    def attempt() -> None:
        try:
            opening.set_result(open_stream(address))
        except Exception as error:  # pyserial and the resolver raise more than OSError
            opening.set_exception(error)

    threading.Thread(target=attempt, name="open gateway", daemon=True).start()
    return opening


def _close_if_opened(opening: Future[Stream]) -> None:
    if opening.exception() is None:
        opening.result().close()


def _describe(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error)
