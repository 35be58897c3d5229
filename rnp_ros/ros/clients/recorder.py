"""Keep what a report will show of a simulated run."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from rnp_ros.fleet.plan_and_status import Phase, position_of
from rnp_ros.msg import FleetState, RelayPlan, RoutingTables, SimTraffic
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.plan import Route
from rnp_ros.network.scenario import Scenario
from rnp_ros.report.run import Delivery, Frame, RelayMark
from rnp_ros.report.traffic import routes_through
from rnp_ros.ros.clients.console import Console
from rnp_ros.ros.common.conversions import fleet_from_msg, named_tables_from_msg, seconds_from_msg
from rnp_ros.ros.common.runtime import LATCHED

CURVE_WINDOW = 10  # counts, a second apart, behind each point of the delivery curve


class PacketCounts(NamedTuple):
    """Packets since the start, by sensor."""

    time: float
    generated: Mapping[str, int]
    delivered: Mapping[str, int]

    def delivery_since(self, start: "PacketCounts") -> Delivery:
        made = {name: n - start.generated.get(name, 0) for name, n in self.generated.items()}
        # A packet in flight at the start may arrive although it was not made in the window.
        got = {
            name: min(n - start.delivered.get(name, 0), made[name])
            for name, n in self.delivered.items()
        }
        by_sensor = {name: got[name] / n for name, n in made.items() if n}
        return Delivery(sum(got.values()) / max(sum(made.values()), 1), by_sensor)


class Recorder:
    """Makes a frame of each count that the simulator publishes."""

    def __init__(self, console: Console, scenario: Scenario) -> None:
        self._console, self._scenario = console, scenario
        self._addresses = radio_addresses(scenario)
        self._recent = deque([PacketCounts(0.0, {}, {})], maxlen=CURVE_WINDOW + 1)
        self._routes: tuple[Route, ...] = ()
        self._routes_for: object = None
        self._predicted: dict[int, float] = {}  # by the plan's number
        self.frames: list[Frame] = []
        console.follow(RelayPlan, "relay_plan")
        console.follow(FleetState, "fleet_state")
        console.follow(RoutingTables, "routing_tables")
        console.node.create_subscription(SimTraffic, "sim_traffic", self._on_traffic, LATCHED)

    @property
    def counts(self) -> PacketCounts:
        return self._recent[-1]

    def _on_traffic(self, traffic: SimTraffic) -> None:
        now = seconds_from_msg(traffic.header.stamp)
        generated = dict(zip(traffic.sensors, traffic.generated, strict=True))
        delivered = dict(zip(traffic.sensors, traffic.delivered, strict=True))
        self._recent.append(PacketCounts(now, generated, delivered))
        if fleet := self._console.latest.get("fleet_state"):
            self.frames.append(self._frame(fleet, now))

    def _frame(self, fleet: FleetState, now: float) -> Frame:
        past = [event for event in self._scenario.events if event.at <= now]
        dead = frozenset(filter(None, (name for e in past for name in (e.fail_node, e.fail_robot))))
        tables = self._console.latest.get("routing_tables")
        if tables and (tables.revision, len(past)) != self._routes_for:
            rates = rates_at(self._scenario, now) | dict.fromkeys(dead, 0.0)
            self._routes = routes_through(named_tables_from_msg(tables, self._addresses), rates)
            self._routes_for = tables.revision, len(past)
        bound = (Phase.WAITING, Phase.MOVING, Phase.HOLDING)
        fleet_now = fleet_from_msg(fleet).robots
        goals = {r.name: position_of(r.site)[:2] for r in fleet_now if r.site and r.phase in bound}
        robots = tuple(
            RelayMark(r.name, r.position[:2], goals.get(r.name)) for r in fleet_now if r.position
        )
        recent = self.counts.delivery_since(self._recent[0])
        if plan := self._console.latest.get("relay_plan"):
            self._predicted[plan.number] = plan.predicted_delivery
        ratio = recent.ratio if recent.by_sensor else None
        return Frame(now, robots, self._routes, ratio, dead, self._predicted.get(fleet.plan))


def rates_at(scenario: Scenario, time: float) -> dict[str, float]:
    """Each sensor's rate, as the scenario's events have set it by this time."""
    changes = {k: rate for e in scenario.events if e.at <= time for k, rate in e.set_rate.items()}
    return {sensor.id: sensor.rate for sensor in scenario.sensors} | changes
