"""A running deployment as a scene, for RViz and for the live page."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Phase, RobotStatus, position_of
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.plan import Tables
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.state import Liveness, NetworkState
from rnp_ros.report.run import Delivery, Frame, Position, RelayMark
from rnp_ros.report.scene import Moment, Scene, Side, Viewer
from rnp_ros.report.traffic import routes_through


@dataclass(frozen=True)
class Deployment:
    """The newest of what the nodes have published."""

    state: NetworkState = field(default_factory=NetworkState)
    fleet: FleetStatus | None = None
    plan: FleetPlan = field(default_factory=FleetPlan)  # the newest, deployed or not
    deployed_plan: FleetPlan | None = None
    tables: Tables | None = None  # None under mesh routing, and until the first are sent
    links: LinkEstimates | None = None

    @property
    def robots(self) -> tuple[RobotStatus, ...]:
        """The fleet, located or not."""
        return self.fleet.robots if self.fleet else ()

    @property
    def awaits_approval(self) -> bool:
        """Whether the newest plan does."""
        return self.fleet is not None and 0 < self.plan.number == self.fleet.awaiting_approval

    @property
    def planned_sites(self) -> Mapping[str, Position]:
        """The newest plan's, by robot."""
        return {robot: position_of(site)[:2] for robot, site in self.plan.assignments.items()}

    @property
    def predicted(self) -> float | None:
        """The delivery ratio that the deployed plan promises."""
        return self.deployed_plan.predicted_delivery if self.deployed_plan else None


def deployment_scene(scenario: Scenario, deployment: Deployment) -> Scene:
    """A scene of one side and one moment."""
    motes, robots = deployment.state.motes, deployment.robots
    dead = {mote.id for mote in motes if mote.liveness is Liveness.DEAD}
    dead |= {robot.name for robot in robots if robot.phase is Phase.ABSENT}
    rates = {sensor.id: sensor.rate for sensor in scenario.sensors}
    known = [mote for mote in motes if mote.id in rates and mote.liveness is not Liveness.UNKNOWN]
    rates |= {mote.id: 0.0 if mote.id in dead else mote.rate for mote in known}
    ratio = deployment.state.delivery_ratio if any(rates[mote.id] for mote in known) else None

    marks = tuple(
        RelayMark(r.name, r.position[:2], position_of(r.site)[:2] if r.site else None)
        for r in robots
        if r.position
    )
    routes = routes_through(deployment.tables or {}, rates)
    frame = Frame(0, marks, routes, ratio, frozenset(dead))
    viewer = Viewer(scenario, [frame])
    view = viewer.view(frame, deployment.links)
    if deployment.tables is None:  # then no sensor has a route that we know of, heard or not
        silent = frozenset(mote.id for mote in known if mote.liveness is Liveness.CUT_OFF)
        view = replace(view, traffic=replace(view.traffic, cut_off=silent))
    if viewer.to_scale:
        view = replace(view, planned_sites=tuple(deployment.planned_sites.values()))
    now = Side("Now", "", view, Delivery(ratio or 0, {m.id: m.delivery_ratio for m in known}))
    moment = Moment(0, view, ratio, deployment.predicted)
    return Scene(scenario, viewer.fixed, viewer.to_scale, (now,), "", (moment,))
