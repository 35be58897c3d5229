"""Solve RNP-PE: the best plan that can be found in the time, and a bound on the best there is."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from rnp_ros.network.compiled import announcing_compilation
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Plan, Status
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Model, Relays, Scenario
from rnp_ros.planning.bound.prover import Prover
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.costs import LinkLoss, idle_loss
from rnp_ros.planning.mip.process import require_solver
from rnp_ros.planning.problem import Problem, sites_to_use
from rnp_ros.planning.rounds import PROVED, Rounds
from rnp_ros.planning.search.searcher import Searcher
from rnp_ros.planning.settings import Settings

_MAX_EXACT_ARCS = 2_000_000  # Pyomo and HiGHS take about 10 kB for each
_ROUNDING = 1e-5  # the share by which a right bound may pass the objective
_DEFAULTS = Settings()

_log = logging.getLogger(__name__)


class Progress(NamedTuple):
    """How far the search for an RNP-PE plan has got."""

    seconds: float
    objective: float
    bound: float
    served: float  # share of the traffic


def solve(
    scenario: Scenario,
    settings: Settings = _DEFAULTS,
    *,
    sites: Sequence[Node] | None = None,
    start: Plan | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[Progress], None] | None = None,
    estimator: LinkLoss = idle_loss,
    rounds: int | None = None,
) -> Plan:
    """Serve as much traffic as can be served, at the least cost.

    `sites` replaces the scenario's candidates. The search sets out from the plan `start`, and
    keeps it where nothing is better. Setting `stop` ends the search as the time limit does.
    With `rounds`, it ends after that many whatever the gap, unless more traffic might be served.
    """
    warm_up()
    if settings.solver != _DEFAULTS.solver:
        require_solver(settings.solver)
    clock = Clock(settings.time_limit, stop)
    sites = sites_to_use(scenario, sites)
    problem = Problem(scenario, sites, settings.gap, estimator)
    graph, unit = problem.graph, problem.cost_unit
    if settings.exact and len(graph.head) > _MAX_EXACT_ARCS:
        raise InputError(
            f"the whole MIP would have {len(graph.head):,} flows, more than memory is likely to "
            "hold; plan without --exact, or on fewer sites"
        )
    if not graph.rate.any():
        return Plan((), (), status=Status.OPTIMAL, bound=0.0, seconds=clock.elapsed)

    earlier = start or Plan((), ())
    search = Rounds(graph, settings, clock, problem.sites_of(earlier), problem.solution_of(earlier))

    def report() -> None:
        if progress:
            best = search.best
            served = float(best.served.sum() / graph.rate.sum())
            progress(Progress(clock.elapsed, best.objective * unit, search.bound * unit, served))

    report()
    search.run(report, rounds)
    plan = replace(problem.plan_of(search.best), objective=search.best.objective * unit)
    plan = replace(plan, status=Status.PARTIAL if plan.unserved else Status.FEASIBLE)
    if problem.has_every_site:
        plan = _with_bound(plan, search.bound * unit)
    return replace(plan, seconds=clock.elapsed)


def _with_bound(plan: Plan, bound: float) -> Plan:
    if bound > plan.objective * (1 + _ROUNDING):
        _log.warning("the bound %g is above this plan's objective, so none is given", bound)
        return plan
    is_proved = not plan.unserved and bound >= plan.objective * (1 - PROVED)
    status = Status.OPTIMAL if is_proved else plan.status
    return replace(plan, status=status, bound=min(bound, plan.objective))


@cache
def warm_up() -> None:
    """Load the compiled kernels, or on first use compile them. No time limit covers this."""
    nodes = (Node("s", Role.SENSOR, Point(0, 0), 1.0), Node("b", Role.BASE, Point(3, 0)))
    sites = (Node("r", Role.RELAY, Point(1.5, 0)),)
    scenario = Scenario(nodes, Radio(range=2), Relays(1), Model(capacity=1.5))
    problem, clock = Problem(scenario, sites, 0.0, idle_loss), Clock(float("inf"))
    with announcing_compilation():
        searcher = Searcher(problem.graph, problem.sites_of(Plan((), ())), 0, clock)
        best = searcher.improve(searcher.first(1000), 1000)
        Prover(problem.graph, best, clock).tighten(best, 300_000)
