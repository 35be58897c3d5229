"""The `markers` node: the running deployment, drawn for RViz. It only listens."""

import math
from array import array
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from typing import Any

from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from rnp_ros.fleet.orders import FleetPlan, FleetStatus, Phase, place_of
from rnp_ros.msg import FleetState, RelayPlan, RoutingTables, WsnState
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.site_map import SiteMap
from rnp_ros.network.state import Liveness, NetworkState
from rnp_ros.report.run import Delivery, Frame, RobotView, Run
from rnp_ros.report.scene import run_scene
from rnp_ros.report.style import percent
from rnp_ros.report.traffic import routes_through
from rnp_ros.ros.common import conversions
from rnp_ros.ros.common.marker_shapes import Shape, Shapes
from rnp_ros.ros.common.runtime import LATCHED, OK, WARN, Health, ScenarioNode, run_node
from rnp_ros.ros.common.topics import subscribe_latched_or_not


class MarkersNode(ScenarioNode):
    def __init__(self) -> None:
        super().__init__("markers")
        period = self.setting("period", 0.5, "Least wall seconds between redraws.", 0.05, 60)
        self._latest: dict[str, Any] = {}  # by topic, as the core's data
        self._refusals: dict[str, str] = {}
        self._ids: dict[tuple[str, str], int] = {}
        self._changed = True
        self._publisher = self.create_publisher(MarkerArray, "markers", LATCHED)
        if self.scenario.site_map is not None:
            self._map_publisher = self.create_publisher(OccupancyGrid, "site_map", LATCHED)
            self._map_publisher.publish(_grid(self.scenario.site_map, self.header()))

        addresses = radio_addresses(self.scenario)
        read_tables = partial(conversions.named_tables_from_msg, addresses=addresses)
        subscribe_latched_or_not(self, WsnState, "wsn_state", self._keeper("wsn_state", _state))
        for kind, topic, convert in (
            (RelayPlan, "relay_plan", conversions.plan_from_msg),
            (FleetState, "fleet_state", _fleet),
            (RoutingTables, "routing_tables", read_tables),
        ):
            self.create_subscription(kind, topic, self._keeper(topic, convert), LATCHED)
        self.create_wall_timer(period, self._redraw)

    def health(self) -> Iterable[Health]:
        refusals = [f"refused {topic}: {cause}" for topic, cause in self._refusals.items()]
        return [Health(WARN, "; ".join(refusals)) if refusals else Health(OK, "running")]

    def _keeper(self, topic: str, convert: Callable[[Any], Any]) -> Callable[[Any], None]:
        def keep(message: Any) -> None:
            try:
                value = convert(message)
            except ValueError as error:
                self._refusals[topic] = str(error)
                return
            self._refusals.pop(topic, None)
            self._changed |= value != self._latest.get(topic)
            self._latest[topic] = value

        return keep

    def _redraw(self) -> None:
        if not self._changed or not self._publisher.get_subscription_count():
            return
        self._changed = False
        drawn = {(namespace, key): marker for namespace, key, marker in self._shapes()}
        for name in drawn:
            self._ids.setdefault(name, len(self._ids))
        # Each array deletes all that was ever drawn and is gone, since RViz may miss an array.
        markers = []
        for name, number in self._ids.items():
            marker = drawn.get(name) or Marker(action=Marker.DELETE)
            # With no stamp, RViz draws at once, whichever clock it follows.
            marker.header.frame_id, marker.ns, marker.id = self.map_frame, name[0], number
            markers.append(marker)
        self._publisher.publish(MarkerArray(markers=markers))

    def _shapes(self) -> Iterable[Shape]:
        motes = self._latest.get("wsn_state", NetworkState()).motes
        fleet = self._latest.get("fleet_state")
        robots = [r for r in fleet.robots if r.position] if fleet else []
        dead = {mote.id for mote in motes if mote.liveness is Liveness.DEAD}
        dead |= {robot.name for robot in robots if robot.phase is Phase.ABSENT}
        rates = {sensor.id: sensor.rate for sensor in self.scenario.sensors}
        known = [m for m in motes if m.id in rates and m.liveness is not Liveness.UNKNOWN]
        rates |= {mote.id: 0.0 if mote.id in dead else mote.rate for mote in known}

        generated = sum(rates[mote.id] for mote in known)
        ratio = sum(rates[mote.id] * mote.delivery_ratio for mote in known) / (generated or 1)
        delivery = Delivery(ratio, {mote.id: mote.delivery_ratio for mote in known})
        views = [RobotView(r.name, r.position, r.site and place_of(r.site)) for r in robots]
        routes = routes_through(self._latest.get("routing_tables", {}), rates)
        frame = Frame(0, tuple(views), routes, ratio, frozenset(dead))
        shapes = Shapes(run_scene(self.scenario, Run((frame,), (), delivery, delivery)))

        status = [f"{percent(ratio)} delivered"] if generated else []
        status += [f"fleet {fleet.mode.value}"] if fleet else []
        return chain(
            shapes.heat(),
            shapes.plan(self._latest.get("relay_plan", FleetPlan())),
            shapes.journeys(),
            shapes.network(),
            shapes.names({robot.name: robot.phase.value for robot in robots}, "\n".join(status)),
        )


def _state(message: WsnState) -> NetworkState:
    for mote in message.motes:
        if not (0 <= mote.rate < math.inf and 0 <= mote.delivery_ratio <= 1):
            raise InputError(f"{mote.id!r} has an impossible rate or delivery ratio")
    return NetworkState(conversions.state_from_msg(message).motes)


def _fleet(message: FleetState) -> FleetStatus:
    for robot in message.robots:
        if not all(math.isfinite(at.x + at.y) for at in (robot.position, robot.goal)):
            raise InputError(f"{robot.name!r} has a position or a goal that is not finite")
    return conversions.fleet_from_msg(message)


def _grid(site_map: SiteMap, header: Header) -> OccupancyGrid:
    grid = OccupancyGrid(header=header, data=array("b", site_map.cells.tobytes()))
    grid.info.height, grid.info.width = site_map.cells.shape
    grid.info.resolution = float(site_map.resolution)
    grid.info.origin.position = conversions.point_to_msg(site_map.origin)
    return grid


def main() -> None:
    run_node(MarkersNode)


if __name__ == "__main__":
    main()
