"""Routes for the time in which robots drive, planned on the relays that are in place."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace

from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Phase, position_of
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan, Route, Tables, tables_of
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings

_TIME_SHARE = 0.25  # of the time that a decision may take
_LEAST_GAIN = 0.003  # in delivery, over the plan's routes with detours, to be worth new tables


@dataclass(frozen=True)
class InterimJob:
    """One search for routes, which may run on another thread."""

    scenario: Scenario  # as it is believed to be
    plan: FleetPlan
    relays: Mapping[str, Node]  # the sites at which robots stand, by robot
    time_limit: float

    def solve(self, stop: threading.Event | None = None) -> FleetPlan:
        """The routes, under the plan's number and with the relays that they count on.

        A route's rate is only its share of what its sender forwards.
        """
        sites = tuple(replace(site, id=robot) for robot, site in self.relays.items())
        scenario = replace(
            self.scenario,
            relays=replace(self.scenario.relays, count=len(sites)),
            model=replace(self.scenario.model, relay_cost=0),  # they are there already
        )
        topology = Topology(scenario, {site.id: position_of(site) for site in sites})
        patched = topology.tables(self.relays, tables_of(self.plan.routes))

        def as_plan(tables: Tables) -> Plan:
            hops = (Route(mote, *hop) for mote in tables for hop in tables[mote].items())
            return Plan(sites, tuple(hops))

        def delivery(tables: Tables) -> float:
            return predict(scenario, as_plan(tables)).delivery_ratio

        settings, start = Settings(self.time_limit), as_plan(patched)
        found = make_plan(scenario, Goal.DELIVERY, settings, sites=sites, start=start, stop=stop)
        # Completed as the dispatcher would, since sensors that a plan leaves out still send.
        tables = topology.tables(self.relays, tables_of(found.routes), patched)
        pays = delivery(tables) > delivery(patched) + _LEAST_GAIN
        routes = as_plan(tables).routes if pays else ()
        return FleetPlan(self.plan.number, "while robots drive", self.relays, routes)


class InterimPlanner:
    """Says when such routes are due: each time that a robot of the plan leaves or arrives."""

    def __init__(self, tuning: ReplanTuning) -> None:
        self._time_limit = _TIME_SHARE * tuning.time_limit
        self._stage: object = None

    def next_job(
        self, scenario: Scenario, estimate: Estimate, plan: FleetPlan, fleet: FleetStatus
    ) -> InterimJob | None:
        relays = {
            robot.name: robot.site
            for robot in fleet.robots
            if robot.site
            and robot.phase is (Phase.HOLDING if robot.name in plan.assignments else Phase.IDLE)
        }
        driving = any(robot.phase is Phase.MOVING for robot in fleet.robots)
        due = driving and fleet.plan == plan.number and scenario.routing is Routing.STATIC
        if not due or self._stage == (plan.number, relays):
            return None
        self._stage = plan.number, relays
        return InterimJob(estimate.applied_to(scenario), plan, relays, self._time_limit)
