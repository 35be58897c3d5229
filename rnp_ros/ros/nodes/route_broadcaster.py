"""The `route_broadcaster` node: owns the gateway links, and installs tables through them."""

import time
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

from rnp_ros.gateway.installer import Installer
from rnp_ros.msg import GatewayPacket, GatewayPackets, InstallState, RoutingTables
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.ros.common.conversions import tables_from_msg
from rnp_ros.ros.common.gateway_settings import POLL_PERIOD, declare_gateways, declare_key
from rnp_ros.ros.common.runtime import ERROR, LATCHED, OK, WARN, Health, run_node
from rnp_ros.ros.common.storage import StatefulNode
from rnp_ros.transports.gateway_link import GatewayLink

_TICK = 0.1  # seconds
_VERSION_BLOCK = 256  # versions reserved on disk at a time, so that a table costs no write
_OVERDUE = 30.0  # seconds after which unconfirmed motes are a warning
_NOISE_WARNING = 30.0  # seconds for which a bad frame keeps its warning up


@dataclass(frozen=True)
class BroadcasterMemory:
    version: int = 0  # no table above this has been sent


@dataclass
class _Gateway:
    address: int
    link: GatewayLink
    bad_frames: int = 0
    noisy_until: float = 0.0


class RouteBroadcaster(StatefulNode):
    def __init__(self) -> None:
        super().__init__("route_broadcaster")
        addresses = radio_addresses(self.scenario)
        self._gateways = {
            base: _Gateway(addresses[base], GatewayLink(url))
            for base, url in declare_gateways(self).items()
        }
        self._links = {gateway.address: gateway.link for gateway in self._gateways.values()}
        self._state = self.state_file(BroadcasterMemory)
        self._reserved = (self._state.load() or BroadcasterMemory()).version
        self._installer = Installer(self._links, self._reserved, declare_key(self))
        self._names: dict[int, str] = {}  # of the listed motes
        self._revision, self._asked_at, self._refusal = 0, 0.0, ""
        self._reported: InstallState | None = None
        self._uplink: list[GatewayPacket] = []

        self._packets = self.create_publisher(GatewayPackets, "gateway_packets", 100)
        self._progress = self.create_publisher(InstallState, "install_state", LATCHED)
        self.create_subscription(RoutingTables, "routing_tables", self._on_tables, LATCHED)
        self.create_wall_timer(POLL_PERIOD, self._exchange)
        self.create_timer(_TICK, self._tick)

    def health(self) -> Iterator[Health]:
        unconfirmed, total = self._unconfirmed(), len(self._names)
        message = f"{total - len(unconfirmed)} of {total} motes confirmed revision {self._revision}"
        values = {"unconfirmed": ", ".join(unconfirmed), "version": self._installer.version}
        if self._refusal:
            yield Health(ERROR, self._refusal, values)
        elif unconfirmed and self.now - self._asked_at > _OVERDUE:
            yield Health(WARN, f"{message}; not {values['unconfirmed']}", values)
        else:
            yield Health(OK, message, values)
        for base, gateway in self._gateways.items():
            yield self._gateway_health(gateway)._replace(subject=f"gateway {base}")
        yield from super().health()

    def wind_down(self) -> bool:
        for link in self._links.values():
            link.close()
        return True

    def _gateway_health(self, gateway: _Gateway) -> Health:
        link = gateway.link
        values = {"url": link.url, "bad frames": link.counts.bad_frames}
        if link.counts.bad_frames > gateway.bad_frames:
            gateway.bad_frames = link.counts.bad_frames
            gateway.noisy_until = self.now + _NOISE_WARNING
        if not link.connected:
            return Health(ERROR, f"disconnected: {link.last_error or 'connecting'}", values)
        if self.now < gateway.noisy_until:
            return Health(WARN, "sends garbage among its frames", values)
        return Health(OK, "connected", values)

    def _exchange(self) -> None:
        now = self.now
        for base, gateway in self._gateways.items():
            for packet in gateway.link.poll(time.monotonic()):
                if now:  # zero: no simulated time yet, so no timer to pass packets on
                    self._installer.receive(gateway.address, packet, now)
                    self._uplink.append(
                        GatewayPacket(
                            base=base,
                            source=packet.source,
                            type=packet.type,
                            payload=packet.payload,
                        )
                    )

    def _tick(self) -> None:
        for address, link in self._links.items():
            self._installer.set_connected(address, link.connected)
        outgoing = self._installer.poll(self.now)
        if self._installer.version > self._reserved:
            self._reserved = self._installer.version + _VERSION_BLOCK
            self.keep(self._state, BroadcasterMemory(self._reserved))
        for address, packet in outgoing:
            self._links[address].send(packet)

        connected = [base for base, gateway in self._gateways.items() if gateway.link.connected]
        packets, self._uplink = self._uplink, []
        self._packets.publish(
            GatewayPackets(header=self.header(), connected=connected, packets=packets)
        )
        progress = InstallState(
            revision=self._revision,
            version=self._installer.version,
            total=len(self._names),
            unconfirmed=self._unconfirmed(),
            hops_in_use=sorted(self._installer.hops_in_use),
        )
        if progress != self._reported:
            self._reported = copy(progress)
            progress.header = self.header()
            self._progress.publish(progress)

    def _unconfirmed(self) -> list[str]:
        return sorted(self._names[address] for address in self._installer.unconfirmed)

    def _on_tables(self, message: RoutingTables) -> None:
        try:
            self._installer.want(tables_from_msg(message), self.now)
        except InputError as error:
            self._refusal = f"refused revision {message.revision}: {error}"
            self.get_logger().error(self._refusal)
            return
        self._names = {table.address: table.mote for table in message.tables}
        self._revision, self._asked_at, self._refusal = message.revision, self.now, ""


def main() -> None:
    run_node(RouteBroadcaster)


if __name__ == "__main__":
    main()
