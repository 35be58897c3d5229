from pathlib import Path

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from support.reports import GAP_LINKS, gap, write_empty_map
from visualization_msgs.msg import Marker, MarkerArray

from rnp_ros import msg
from rnp_ros.formats.scenario import scenario_text
from rnp_ros.ros.common.conversions import links_to_msg
from rnp_ros.ros.common.runtime import LATCHED

RVIZ = Path(__file__).parents[2] / "config" / "rnp.rviz"
SITE, DOCK, NEAR, FAR, ROVER = Point(x=16.0), 1, 2, 3, 0x8001


def rviz_topic(display):
    displays = yaml.safe_load(RVIZ.read_text())["Visualization Manager"]["Displays"]
    (topic,) = (d["Topic"] for d in displays if d["Class"] == f"rviz_default_plugins/{display}")
    assert topic["Durability Policy"] == "Transient Local"
    return topic["Value"]


def fleet(phase, x):
    robot = msg.RobotState(
        name="rover", phase=phase, located=True, position=Point(x=x), site="r1", goal=SITE
    )
    return msg.FleetState(mode="running", robots=[robot])


def table(mote, address, hop):
    return msg.RoutingTable(mote=mote, address=address, next_hops=[hop], shares=[1.0])


def state(far_delivery):
    near = msg.Mote(id="near", status=msg.Mote.HEARD, rate=64.0, delivery_ratio=1.0)
    far = msg.Mote(id="far", status=msg.Mote.HEARD, rate=192.0, delivery_ratio=far_delivery)
    return msg.WsnState(motes=[near, far])


class Viewer:
    """Starts the node, feeds it, and reads the topics that the RViz file names."""

    def __init__(self, graph, folder):
        (folder / "site.yaml").write_text(scenario_text(gap()) + write_empty_map(folder))
        self.graph, self.publishers = graph, {}
        self.arrays = graph.listen(MarkerArray, rviz_topic("MarkerArray"))
        self.maps = graph.listen(OccupancyGrid, rviz_topic("Map"))
        graph.start("markers", scenario=folder / "site.yaml", period=0.05)

    def publish(self, **messages):
        for topic, message in messages.items():
            if topic not in self.publishers:
                create = self.graph.node.create_publisher
                self.publishers[topic] = create(type(message), topic, LATCHED)
            self.publishers[topic].publish(message)

    def shown(self, namespace, action=Marker.ADD):
        markers = self.arrays[-1].markers if self.arrays else []
        return [m for m in markers if (m.ns, m.action) == (namespace, action)]

    def wait_for_text(self, namespace, text):
        def found():
            return [marker for marker in self.shown(namespace) if text in marker.text]

        return self.graph.wait(found, f"the text {text!r}")[0]


@pytest.fixture
def viewer(graph, tmp_path):
    return Viewer(graph, tmp_path)


def test_markers_follow_a_deployment_with_stable_ids_and_no_leftovers(graph, viewer):
    dock = viewer.wait_for_text("names", "dock")
    (grid,) = graph.wait(lambda: viewer.maps, "the map")
    assert (grid.info.width, grid.info.height, grid.info.origin.position.x) == (60, 20, -3)

    plan = msg.RelayPlan(relays=[msg.Relay(site="r1", position=SITE, robot="rover")])
    viewer.publish(relay_plan=plan, fleet_state=fleet("moving", 4.0), wsn_state=state(0.0))
    viewer.wait_for_text("status", "25% delivered")
    moving = viewer.wait_for_text("names", "rover:moving")
    (site,) = graph.wait(lambda: viewer.shown("sites"), "the site")
    (arrow,) = viewer.shown("goals")
    assert [point.x for point in (*arrow.points, site.pose.position)] == [4, 16, 16]

    tables = [table("far", FAR, ROVER), table("rover", ROVER, NEAR), table("near", NEAR, DOCK)]
    viewer.publish(
        fleet_state=fleet("holding", 16.0),
        routing_tables=msg.RoutingTables(tables=tables),
        wsn_state=state(1.0),
    )
    viewer.wait_for_text("status", "100% delivered")
    holding = viewer.wait_for_text("names", "rover:holding")
    routes = graph.wait(lambda: viewer.shown("routes"), "the routes")
    light, heavy = ([p.x for p in m.points] for m in sorted(routes, key=lambda m: m.scale.x))
    assert (light, heavy) == ([24, 16, 16, 8], [8, 0])
    assert viewer.shown("congestion")
    assert (holding.id, viewer.wait_for_text("names", "dock").id) == (moving.id, dock.id)
    assert [marker.id for marker in viewer.shown("goals", Marker.DELETE)] == [arrow.id]
    markers = viewer.arrays[-1].markers
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    assert {marker.header.frame_id for marker in markers} == {"map"}


def test_markers_show_measured_links_and_the_prediction(graph, viewer):
    tables = [table("far", FAR, ROVER), table("rover", ROVER, NEAR), table("near", NEAR, DOCK)]
    holding = fleet("holding", 16.0)
    holding.plan = 3
    viewer.publish(
        relay_plan=msg.RelayPlan(number=3, predicted_delivery=0.97),
        fleet_state=holding,
        routing_tables=msg.RoutingTables(tables=tables),
        link_estimates=links_to_msg(GAP_LINKS, Header()),
    )
    viewer.wait_for_text("status", "97% predicted")
    assert viewer.wait_for_text("link figures", "60%/95%").pose.position.x == 20
    assert sorted([p.x for p in m.points] for m in viewer.shown("links")) == [[24, 8], [24, 16]]


def test_a_reload_draws_the_edited_scenario_and_drops_its_old_map(graph, viewer, tmp_path):
    viewer.wait_for_text("names", "far")
    (tmp_path / "site.yaml").write_text(scenario_text(gap()).replace("far", "moved"))
    assert graph.call(Trigger, "markers/reload").success
    viewer.wait_for_text("names", "moved")
    assert "far" not in [marker.text for marker in viewer.shown("names")]
    graph.wait(lambda: viewer.maps and not viewer.maps[-1].data, "the map to be cleared")


def test_a_bad_state_is_refused_and_the_last_good_one_stays(graph, viewer):
    health = graph.listen(DiagnosticArray, "/diagnostics", 10)
    viewer.publish(wsn_state=state(0.0))
    viewer.wait_for_text("status", "25% delivered")
    viewer.publish(wsn_state=state(float("nan")))
    graph.wait(lambda: health and "refused wsn_state" in health[-1].status[0].message, "a warning")
    viewer.publish(fleet_state=fleet("moving", 4.0))
    assert "25% delivered" in viewer.wait_for_text("status", "fleet running").text
