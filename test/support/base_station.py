"""A base station behind a real socket, which says what a test tells it to."""

import threading
import time

from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.transports.gateway_link import GatewayServer


class BaseStation:
    """It answers each keepalive with a status of each of `motes`, made with no key."""

    def __init__(self, *motes):
        self._server, self._motes = GatewayServer(), motes
        self.url, self.received = self._server.url, []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self._server.close()

    @property
    def connected(self):
        return self._server.connected

    def pass_on(self, message, body=b""):
        self._server.send(Packet(wire.HOST, 0, wire.PACKET_TYPE, wire.encode(message) + body))

    def _serve(self):
        while not self._closing.wait(0.01):
            for packet in self._server.poll(time.monotonic()):
                self.received.append(wire.decode(packet.payload))
                for mote in self._motes:
                    status = wire.TableStatus(mote, 0, 1, 0, wire.digest_of(()))
                    self.pass_on(status._replace(tag=wire.tag_of(status, b"", 1)))
