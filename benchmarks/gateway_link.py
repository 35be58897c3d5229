"""How many packets a second a gateway link carries, and how fast it parses beside tinyos3."""

import io
import random
import time
from contextlib import closing

from tinyos3 import tos

from rnp_ros.gateway.framing import FrameKind, FrameParser, Packet, SerialFrame, encode_frame
from rnp_ros.transports.gateway_link import GatewayLink, GatewayServer

POLL_PERIOD = 0.01


class Recording:
    """Bytes in memory, as a source that tinyos3 can read."""

    debug, _ts = False, None

    def __init__(self, stream):
        self._file = io.BytesIO(stream)

    def getByte(self):  # noqa: N802
        return self._file.read(1)[0]

    def getTimeout(self):  # noqa: N802
        return None


def parse_here(stream, count):
    parser = FrameParser()
    return [f for k in range(0, len(stream), 4096) for f in parser.feed(stream[k : k + 4096])]


def parse_with_tinyos3(stream, count):
    reader = tos.SimpleAM(Recording(stream))
    return [reader.read() for _ in range(count)]


def parsing_rate(parse, packets):
    stream = b"".join(encode_frame(SerialFrame(FrameKind.NO_ACK, packet)) for packet in packets)
    start = time.process_time()
    parsed = len(parse(stream, len(packets)))
    return parsed / (time.process_time() - start)


def carrying_rate(packets, to_host):
    """Over loopback TCP, with both ends polled by this one thread."""
    with closing(GatewayServer()) as server, closing(GatewayLink(server.url)) as link:
        while not (server.connected and link.connected):
            link.poll(time.monotonic())
            server.poll(time.monotonic())
        sender, receiver = (server, link) if to_host else (link, server)
        for packet in packets:
            sender.send(packet)
        start, arrived = time.monotonic(), 0
        while arrived < len(packets):
            sender.poll(time.monotonic())
            arrived += len(receiver.poll(time.monotonic()))
            time.sleep(POLL_PERIOD)
        return arrived / (time.monotonic() - start)


def main():
    rng = random.Random(1)
    packets = [Packet(0xFFFF, 1, 6, rng.randbytes(28)) for _ in range(30_000)]
    for what, rate in (
        ("parsed, a CPU-second", parsing_rate(parse_here, packets)),
        ("parsed by tinyos3, a CPU-second", parsing_rate(parse_with_tinyos3, packets[:5000])),
        ("gateway to host, a second", carrying_rate(packets, to_host=True)),
        ("host to gateway, a second", carrying_rate(packets[:200], to_host=False)),
    ):
        print(f"{rate:9,.0f} packets {what}")


if __name__ == "__main__":
    main()
