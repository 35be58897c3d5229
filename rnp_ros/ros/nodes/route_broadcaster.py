"""The `route_broadcaster` node: owns the gateway links. Tables go in, and readings come out."""

import time
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

from rnp_ros.gateway.findings import Finding
from rnp_ros.gateway.installer import Installer
from rnp_ros.gateway.readings import ReadingFilter
from rnp_ros.gateway.setup_check import SetupCheck
from rnp_ros.msg import GatewayPacket, GatewayPackets, InstallState, RoutingTables
from rnp_ros.network.addresses import radio_addresses, sleeper_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.ros.common.conversions import tables_from_msg
from rnp_ros.ros.common.gateway_settings import POLL_PERIOD, declare_key, declare_overrides
from rnp_ros.ros.common.health import ERROR, OK, WARN, Health, health_of
from rnp_ros.ros.common.readings_out import ReadingsOut
from rnp_ros.ros.common.runtime import LATCHED, run_node
from rnp_ros.ros.common.storage import StatefulNode
from rnp_ros.ros.startup.bringup import gateway_urls
from rnp_ros.transports.gateway_link import GatewayLink

_TICK = 0.1  # seconds
_VERSION_BLOCK = 256  # versions reserved on disk at a time, so that a table costs no write
_OVERDUE = 30.0  # seconds after which unconfirmed motes are a warning
_PACKETS_DEPTH = 100  # batches, one a tick


@dataclass(frozen=True)
class BroadcasterMemory:
    """What outlives a restart."""

    version: int = 0  # no table above this has been sent


class RouteBroadcaster(StatefulNode):
    """Links go by base station's id, and the installer by radio address."""

    def __init__(self) -> None:
        super().__init__("route_broadcaster")
        self._overrides, self._key = declare_overrides(self), declare_key(self)
        urls = gateway_urls(self.scenario, self._overrides)
        self._links = {base: GatewayLink(url) for base, url in urls.items()}
        self._bases = _base_addresses(self.scenario)
        self._state = self.state_file(BroadcasterMemory)
        self._reserved = (self._state.load() or BroadcasterMemory()).version
        self._installer = Installer(self._bases.values(), self._reserved, self._key)
        self._installer.expect_sleepers(sleeper_addresses(self.scenario))
        self._tables = RoutingTables()  # the last that were accepted
        self._names: dict[int, str] = {}  # of the motes that they list
        self._asked_at, self._refusal = 0.0, ""
        self._reported: InstallState | None = None
        self._uplink: list[GatewayPacket] = []
        self._setup = SetupCheck(self.scenario, self._key)
        self._logged: dict[str, str] = {}  # the last mistake of each subject
        self._ticked_at = self.now, time.monotonic()
        self._filter, self._readings = ReadingFilter(self.scenario), ReadingsOut(self)

        self._packets = self.create_publisher(GatewayPackets, "gateway_packets", _PACKETS_DEPTH)
        self._progress = self.create_publisher(InstallState, "install_state", LATCHED)
        self.create_subscription(RoutingTables, "routing_tables", self._on_tables, LATCHED)
        self.create_wall_timer(POLL_PERIOD, self._exchange)
        self.create_wall_timer(_TICK, self._readings.flush)
        self.create_timer(_TICK, self._tick)

    def check(self, scenario: Scenario) -> None:
        gateway_urls(scenario, self._overrides)

    def adopt(self, scenario: Scenario) -> None:
        """Links whose URL is unchanged stay open, and motes keep their tables."""
        super().adopt(scenario)
        urls = gateway_urls(scenario, self._overrides)
        for base, link in list(self._links.items()):
            if link.url != urls.get(base):
                self._links.pop(base).close()
                self._installer.set_connected(self._bases[base], False)
        self._links = {
            base: self._links.get(base) or GatewayLink(url) for base, url in urls.items()
        }
        before, self._bases = self._bases, _base_addresses(scenario)
        if self._bases != before:  # as after a restart, a roll call finds out who holds what
            self._installer = Installer(self._bases.values(), self._installer.version, self._key)
            self._installer.want(tables_from_msg(self._tables), self.now)
            self._asked_at = self.now
        self._installer.expect_sleepers(sleeper_addresses(scenario))
        self._setup.adopt(scenario)
        self._filter.adopt(scenario)

    def health(self) -> Iterator[Health]:
        yield self._table_health()
        for base, link in self._links.items():
            finding = self._setup.gateway(base, link.outage)
            if link.connected and finding.level == "error":
                self._log(finding)
            yield health_of(finding, {"url": link.url, "bad frames": link.counts.bad_frames})
        for finding in self._setup.findings():
            self._log(finding)
            yield health_of(finding)
        yield from self._readings.health()
        yield from super().health()

    def wind_down(self) -> bool:
        for link in self._links.values():
            link.close()
        return self._readings.wind_down()

    def _table_health(self) -> Health:
        unconfirmed, total = self._unconfirmed(), len(self._names)
        confirmed, revision = total - len(unconfirmed), self._tables.revision
        message = f"{confirmed} of {total} motes confirmed revision {revision}"
        values = {"unconfirmed": ", ".join(unconfirmed), "version": self._installer.version}
        if self._refusal:
            remedy = "find what else publishes routing_tables; the motes keep their last tables"
            return Health(ERROR, self._refusal, values, remedy=remedy)
        # A sleeping sensor is not late before its next reading.
        awake = self._installer.unconfirmed - self._installer.asleep
        if awake and self.now - self._asked_at > _OVERDUE:
            remedy = "check that these motes are on, in range, and flashed with their addresses"
            return Health(WARN, f"{message}; not {values['unconfirmed']}", values, remedy=remedy)
        return Health(OK, message, values)

    def _log(self, finding: Finding) -> None:
        if self._logged.get(finding.subject) != finding.message:
            self._logged[finding.subject] = finding.message
            self.get_logger().warning(f"{finding.subject}: {finding.message}; {finding.remedy}")

    def _exchange(self) -> None:
        now, wall = self.now, time.monotonic()
        for base, link in self._links.items():
            for packet in link.poll(wall):
                self._setup.receive(base, packet)
                if reading := self._filter.receive(packet, now or wall):
                    self._readings.publish(reading)
                if now:  # zero: no simulated time yet, so no timer to pass packets on
                    self._installer.receive(self._bases[base], packet, now)
                    self._uplink.append(
                        GatewayPacket(
                            base=base,
                            source=packet.source,
                            type=packet.type,
                            payload=packet.payload,
                        )
                    )

    def _tick(self) -> None:
        self._send_tables()
        connected = {base: link.counts for base, link in self._links.items() if link.connected}
        (then, wall_then), self._ticked_at = self._ticked_at, (self.now, time.monotonic())
        # Silence counts only as far as both clocks have run, and not while this node was stalled.
        elapsed = min(self.now - then, time.monotonic() - wall_then, 2 * _TICK)
        self._setup.listened(max(0.0, elapsed), connected)

        packets, self._uplink = self._uplink, []
        self._packets.publish(
            GatewayPackets(header=self.header(), connected=list(connected), packets=packets)
        )
        progress = InstallState(
            revision=self._tables.revision,
            version=self._installer.version,
            total=len(self._names),
            unconfirmed=self._unconfirmed(),
            hops_in_use=sorted(self._installer.hops_in_use),
        )
        if progress != self._reported:
            self._reported = copy(progress)
            progress.header = self.header()
            self._progress.publish(progress)

    def _send_tables(self) -> None:
        links = {self._bases[base]: link for base, link in self._links.items()}
        for address, link in links.items():
            self._installer.set_connected(address, link.connected)
        outgoing = self._installer.poll(self.now)
        if self._installer.version > self._reserved:
            self._reserved = self._installer.version + _VERSION_BLOCK
            self.keep(self._state, BroadcasterMemory(self._reserved))
        for address, packet in outgoing:
            links[address].send(packet)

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
        self._setup.expect(self._names)
        self._tables, self._asked_at, self._refusal = message, self.now, ""


def _base_addresses(scenario: Scenario) -> dict[str, int]:
    addresses = radio_addresses(scenario)
    return {base.id: addresses[base.id] for base in scenario.bases}


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(RouteBroadcaster)


if __name__ == "__main__":
    main()
