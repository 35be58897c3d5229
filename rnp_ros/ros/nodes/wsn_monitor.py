"""The `wsn_monitor` node: turns the gateways' packets into rates, link quality and liveness."""

from collections.abc import Iterator
from math import inf

from rnp_ros import msg
from rnp_ros.estimation.link_estimator import LINKS_FILE, LinkMemory
from rnp_ros.estimation.link_watch import LinkWatch
from rnp_ros.estimation.monitor import Monitor
from rnp_ros.fleet.shortfall import is_mostly_lost
from rnp_ros.fleet.whereabouts import whereabouts
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.wire import HOST
from rnp_ros.msg import FleetState, GatewayPackets, RoutingTables, WsnState
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.nodes import Role
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.state import Liveness, NetworkState
from rnp_ros.network.wording import some
from rnp_ros.ros.common.conversions import (
    fleet_from_msg,
    links_to_msg,
    named_tables_from_msg,
    seconds_from_msg,
    state_to_msg,
)
from rnp_ros.ros.common.health import OK, WARN, Health
from rnp_ros.ros.common.runtime import LATCHED, run_node
from rnp_ros.ros.common.storage import StatefulNode
from rnp_ros.storage.saved_state import StateFile

_SAVE_PERIOD, _LINKS_SAVE_PERIOD = 5.0, 60.0  # seconds
_LINKS_SHOWN = 10  # in the diagnostics, those that fall furthest short
_DEAF_AFTER = 3.0  # seconds without a word from the broadcaster


class WsnMonitor(StatefulNode):
    """Keeps the motes' state in `wsn_monitor.json`, and the links' in `links.json`."""

    def __init__(self) -> None:
        super().__init__("wsn_monitor")
        period = self.setting("period", 1.0, "Seconds between states.", 0.1, 20)
        # Without it a restart would look like a return to the scenario's rates, and move robots.
        self._file = self.state_file(NetworkState)
        self._links_file = StateFile(self.state_folder / LINKS_FILE, LinkMemory)
        self._state = self._file.load() or NetworkState()
        self._tables: RoutingTables | None = None
        self._fed_at: float | None = None
        self._first_fed_at = inf
        self._learnt: LinkEstimates | None = None
        self._begin(self._links_file.load() or LinkMemory())
        self._states = self.create_publisher(WsnState, "wsn_state", LATCHED)
        self._estimates = self.create_publisher(msg.LinkEstimates, "link_estimates", LATCHED)
        self.create_subscription(GatewayPackets, "gateway_packets", self._on_packets, 100)
        self.create_subscription(RoutingTables, "routing_tables", self._on_tables, LATCHED)
        self.create_subscription(FleetState, "fleet_state", self._on_fleet, LATCHED)
        self.create_timer(period, self._publish)
        self.create_timer(_SAVE_PERIOD, self._save)
        self.create_timer(_LINKS_SAVE_PERIOD, self._save_links)

    def adopt(self, scenario: Scenario) -> None:
        super().adopt(scenario)
        self._begin(self._monitor.links.memory())

    def wind_down(self) -> bool:
        self._save_links()
        return True

    @property
    def _is_deaf(self) -> bool:
        return self._fed_at is None or abs(self.now - self._fed_at) > _DEAF_AFTER

    def health(self) -> Iterator[Health]:
        yield self._network_health()
        if self._learnt is not None:
            yield _links_health(self._learnt)
        yield from super().health()

    def _network_health(self) -> Health:
        if self._is_deaf:
            remedy = "check that it is running"
            return Health(WARN, "hears nothing from route_broadcaster", remedy=remedy)
        motes = [mote for mote in self._state.motes if mote.role is not Role.RELAY]
        dead = [mote.id for mote in motes if mote.liveness is Liveness.DEAD]
        cut_off = [mote.id for mote in motes if mote.liveness is Liveness.CUT_OFF]
        heard = sum(mote.liveness is Liveness.HEARD for mote in motes)
        message = f"{heard} of {len(motes)} motes heard, {self._state.delivery_ratio:.0%} delivered"
        message += f"; dead: {', '.join(dead)}" if dead else ""
        values = {"dead": ", ".join(dead), "cut off": ", ".join(cut_off)}
        if dead or cut_off:
            remedy = f"check the batteries of {some(dead or cut_off)}, and what stands round them"
            return Health(WARN, message, values, remedy=remedy)
        if is_mostly_lost(self._state, self.now - self._first_fed_at, self.scenario.radio):
            remedy = "see the lines of route_broadcaster and planner, or run rnp doctor"
            return Health(WARN, message, values, remedy=remedy)
        return Health(OK, message, values)

    def _begin(self, links: LinkMemory) -> None:
        """Watch today's scenario, with what is still true of what was known."""
        self._addresses = radio_addresses(self.scenario)
        # A mote that was moved has been attended to, so it is not taken for dead.
        moved = {
            n.id for n in self.scenario.nodes if links.motes.get(n.id, n.position) != n.position
        }
        self._state = NetworkState(tuple(m for m in self._state.motes if m.id not in moved))
        self._watch(LinkWatch(self.scenario, links))
        self._save_links()

    def _watch(self, links: LinkWatch) -> None:
        self._monitor = Monitor(self.scenario, self._addresses, self._state, links)
        if self._tables:
            self._on_tables(self._tables)

    def _on_packets(self, batch: GatewayPackets) -> None:
        stamp = self.time_of(seconds_from_msg(batch.header.stamp))
        if self._fed_at is not None and abs(stamp - self._fed_at) > _DEAF_AFTER:
            self._watch(self._monitor.links)  # the silence was ours, and not the motes'
        self._fed_at, self._first_fed_at = stamp, min(self._first_fed_at, stamp)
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

    def _on_fleet(self, message: FleetState) -> None:
        self._monitor.links.see_robots(*whereabouts(fleet_from_msg(message)), self.now)

    def _save(self) -> None:
        self.keep(self._file, NetworkState(self._state.motes))

    def _save_links(self) -> None:
        self.keep(self._links_file, self._monitor.links.memory())

    def _publish(self) -> None:
        if self._fed_at is None or self._is_deaf:
            return
        self._state = self._monitor.state(self._fed_at)
        self._states.publish(state_to_msg(self._state, self.header()))
        if learnt := self._monitor.link_estimates(self._fed_at):
            self._learnt = learnt
            self._estimates.publish(links_to_msg(learnt, self.header()))


def _links_health(learnt: LinkEstimates) -> Health:
    """A link that has been routed round is no fault; the planner warns if packets are lost."""
    measured = learnt.only(learnt.frames > 0)
    odd = measured.only(measured.surprising & ~measured.failed)
    worse = int((odd.delivery < odd.expected).sum())
    failed = [f"{a} to {b}" for a, b in learnt.only(learnt.failed).named() if a < b]
    message = f"{len(measured.frames)} measured: {worse} worse than the scenario says, "
    message += f"{len(odd.frames) - worse} better"
    message += f"; failed: {some(failed)}" if failed else ""
    shown = sorted(odd.named().items(), key=lambda item: item[1].delivery - item[1].expected)
    values = {
        f"{a} to {b}": f"{link.delivery:.2f} +/- {link.deviation:.2f}, expected {link.expected:.2f}"
        for (a, b), link in shown[:_LINKS_SHOWN]
    }
    return Health(OK, message, {"failed": ", ".join(failed), **values}, "links")


def main() -> None:
    run_node(WsnMonitor)


if __name__ == "__main__":
    main()
