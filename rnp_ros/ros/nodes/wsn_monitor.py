"""The `wsn_monitor` node: turns the gateways' packets into rates, link quality and liveness."""

from collections.abc import Iterator

from rnp_ros.estimation.monitor import Monitor
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.wire import HOST
from rnp_ros.msg import GatewayPackets, RoutingTables, WsnState
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Role
from rnp_ros.network.state import Liveness, NetworkState
from rnp_ros.ros.common.conversions import named_tables_from_msg, seconds_from_msg, state_to_msg
from rnp_ros.ros.common.runtime import LATCHED, OK, WARN, Health, run_node
from rnp_ros.ros.common.storage import StatefulNode

_SAVE_PERIOD = 5.0  # seconds
_DEAF_AFTER = 3.0  # seconds without a word from the broadcaster


class WsnMonitor(StatefulNode):
    def __init__(self) -> None:
        super().__init__("wsn_monitor")
        period = self.setting("period", 1.0, "Seconds between states.", 0.1, 20)
        self._addresses = radio_addresses(self.scenario)
        # Without it a restart would look like a return to the scenario's rates, and move robots.
        self._file = self.state_file(NetworkState)
        self._state = self._file.load() or NetworkState()
        self._monitor = Monitor(self.scenario, self._addresses, earlier=self._state)
        self._tables: RoutingTables | None = None
        self._fed_at: float | None = None
        self._states = self.create_publisher(WsnState, "wsn_state", LATCHED)
        self.create_subscription(GatewayPackets, "gateway_packets", self._on_packets, 100)
        self.create_subscription(RoutingTables, "routing_tables", self._on_tables, LATCHED)
        self.create_timer(period, self._publish)
        self.create_timer(_SAVE_PERIOD, self._save)

    @property
    def _is_deaf(self) -> bool:
        return self._fed_at is None or abs(self.now - self._fed_at) > _DEAF_AFTER

    def health(self) -> Iterator[Health]:
        yield self._network_health()
        yield from super().health()

    def _network_health(self) -> Health:
        if self._is_deaf:
            return Health(WARN, "hears nothing from route_broadcaster")
        motes = [mote for mote in self._state.motes if mote.role is not Role.RELAY]
        dead = [mote.id for mote in motes if mote.liveness is Liveness.DEAD]
        cut_off = [mote.id for mote in motes if mote.liveness is Liveness.CUT_OFF]
        sensors = [mote for mote in motes if mote.role is Role.SENSOR and mote.id not in dead]
        offered = sum(mote.rate for mote in sensors)
        delivery = sum(mote.rate * mote.delivery_ratio for mote in sensors) / (offered or 1)
        heard = sum(mote.liveness is Liveness.HEARD for mote in motes)
        message = f"{heard} of {len(motes)} motes heard, {delivery:.0%} delivered"
        message += f"; dead: {', '.join(dead)}" if dead else ""
        values = {"dead": ", ".join(dead), "cut off": ", ".join(cut_off)}
        return Health(WARN if dead or cut_off else OK, message, values)

    def _on_packets(self, batch: GatewayPackets) -> None:
        stamp = seconds_from_msg(batch.header.stamp)
        if self._fed_at is not None and abs(stamp - self._fed_at) > _DEAF_AFTER:
            # The silence was ours, and must not be held against the motes.
            self._monitor = Monitor(self.scenario, self._addresses, earlier=self._state)
            if self._tables:
                self._on_tables(self._tables)
        self._fed_at = stamp
        self._monitor.set_connected(batch.connected, stamp)
        for heard in batch.packets:
            packet = Packet(HOST, heard.source, heard.type, bytes(heard.payload))
            self._monitor.receive(heard.base, packet, stamp)

    def _on_tables(self, message: RoutingTables) -> None:
        try:
            tables = named_tables_from_msg(message, self._addresses)
        except InputError:
            return  # the broadcaster refuses them too, and says so
        self._tables = message
        for table in message.tables:
            self._monitor.add_robot(table.mote, table.address)
        self._monitor.set_tables(tables, self.now)

    def _save(self) -> None:
        self.keep(self._file, NetworkState(self._state.motes))

    def _publish(self) -> None:
        if self._fed_at is not None and not self._is_deaf:
            self._state = self._monitor.state(self._fed_at)
            self._states.publish(state_to_msg(self._state, self.header()))


def main() -> None:
    run_node(WsnMonitor)


if __name__ == "__main__":
    main()
