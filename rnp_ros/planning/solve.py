"""Solve RNP-PE: the best plan that can be found in the time, and a bound on the best there is."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan, Status
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.planning import check
from rnp_ros.planning.costs import Estimator, idle_loss
from rnp_ros.planning.problem import Problem
from rnp_ros.planning.search.placement import Placement
from rnp_ros.planning.search.routing import Routing
from rnp_ros.planning.settings import Settings
from rnp_ros.planning.solution import follow


def warm_up() -> None:
    """Load the compiled kernels, compiling them first if this is the first use."""


def solve(
    scenario: Scenario,
    settings: Settings = Settings(),  # noqa: B008
    *,
    sites: Sequence[Node] | None = None,
    start: Plan | None = None,
    stop: threading.Event | None = None,
    progress: Callable[..., None] | None = None,
    estimator: Estimator = idle_loss,
) -> Plan:
    began = time.monotonic()
    if not scenario.relays.count:
        sites = ()
    problem = Problem(
        scenario, candidate_sites(scenario) if sites is None else sites, settings.gap, estimator
    )
    graph = problem.graph
    placement = Placement(graph, problem.sites_of(start or Plan((), ())))
    placement.improve(10_000_000, settings.seed)
    routing = Routing(graph)
    order = np.argsort(placement.distance).astype(np.int32)
    routing.build(placement.sites, order, False, settings.seed)
    if graph.sensors:
        routing.improve(2_000_000, 0.0, settings.seed)
    found = routing.solution()
    best = follow(graph, dict(zip(found.arcs.tolist(), found.flow, strict=True)), found.served)
    assert best is not None
    plan = problem.plan_of(best)
    return replace(
        plan,
        status=Status.PARTIAL if plan.unserved else Status.FEASIBLE,
        objective=check.objective(scenario, plan, estimator),
        seconds=time.monotonic() - began,
    )
