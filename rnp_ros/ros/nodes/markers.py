"""The `markers` node: the running deployment, drawn for RViz. It only listens."""

from collections.abc import Iterable
from itertools import chain

from nav_msgs.msg import OccupancyGrid
from visualization_msgs.msg import Marker, MarkerArray

from rnp_ros.network.scenario import Scenario
from rnp_ros.report.deployment import Deployment, deployment_scene
from rnp_ros.report.style import percent
from rnp_ros.ros.common.deployment_feed import DeploymentFeed
from rnp_ros.ros.common.health import OK, WARN, Health
from rnp_ros.ros.common.maps import site_map_to_msg
from rnp_ros.ros.common.marker_shapes import Shape, Shapes
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode, run_node


class MarkersNode(ScenarioNode):
    """Publishes the deployment as markers, and the scenario's map as a grid."""

    def __init__(self) -> None:
        super().__init__("markers")
        period = self.setting("period", 0.5, "Least wall seconds between redraws.", 0.05, 60)
        self._feed = DeploymentFeed(self, self.scenario)
        self._drawn: Deployment | None = None
        self._ids: dict[tuple[str, str], int] = {}
        self._publisher = self.create_publisher(MarkerArray, "markers", LATCHED)
        self._map_publisher = self.create_publisher(OccupancyGrid, "site_map", LATCHED)
        if self.scenario.site_map is not None:
            self._map_publisher.publish(site_map_to_msg(self.scenario.site_map, self.header()))
        self.create_wall_timer(period, self._redraw)

    def adopt(self, scenario: Scenario) -> None:
        if scenario.site_map is not None:
            self._map_publisher.publish(site_map_to_msg(scenario.site_map, self.header()))
        elif self.scenario.site_map is not None:
            self._map_publisher.publish(OccupancyGrid(header=self.header()))  # replaces the old one
        super().adopt(scenario)
        self._feed.adopt(scenario)
        self._drawn = None

    def health(self) -> Iterable[Health]:
        refusals = [f"refused {topic}: {cause}" for topic, cause in self._feed.refusals.items()]
        if refusals:
            return [Health(WARN, "; ".join(refusals), remedy="mend the node that publishes it")]
        return [Health(OK, "running")]

    def _redraw(self) -> None:
        if not self._publisher.get_subscription_count():
            return
        deployment = self._feed.poll()
        if deployment == self._drawn:
            return
        self._drawn = deployment
        drawn = {(namespace, key): marker for namespace, key, marker in self._shapes(deployment)}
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

    def _shapes(self, deployment: Deployment) -> Iterable[Shape]:
        scene = deployment_scene(self.scenario, deployment)
        shapes, (_, _, ratio, predicted) = Shapes(scene), scene.moments[0]
        status = [] if ratio is None else [f"{percent(ratio)} delivered"]
        status += [] if predicted is None else [f"{percent(predicted)} predicted"]
        status += [f"fleet {deployment.fleet.mode.value}"] if deployment.fleet else []
        phases = {robot.name: robot.phase.value for robot in deployment.robots}
        return chain(
            shapes.heat(),
            shapes.plan(deployment.planned_sites, deployment.plan.routes),
            shapes.journeys(),
            shapes.links(),
            shapes.network(),
            shapes.names(phases, "\n".join(status)),
        )


def main() -> None:
    run_node(MarkersNode)


if __name__ == "__main__":
    main()
