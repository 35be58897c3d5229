"""The way in to planning: a checked plan for either goal, with its predicted delivery."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum
from functools import cache

from rnp_ros.network.compiled import announcing_compilation
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Plan, Route, Status
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.planning import check, solve
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.costs import flow_tolerance
from rnp_ros.planning.delivery.layout import move_price
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.planning.delivery.search import improve
from rnp_ros.planning.settings import Settings

_DEFAULTS = Settings()
_MODEL_SHARE = 0.3  # of the time goes to RNP-PE, when it only provides the starting point
_STARTING_GAP = 0.05  # closing RNP-PE's last few per cent does nothing for delivery
_PREDICTION_SECONDS = 1e-4  # for each node


class Goal(Enum):
    RNP_PE = "rnp-pe"
    DELIVERY = "delivery"


def make_plan(
    scenario: Scenario,
    goal: Goal = Goal.DELIVERY,
    settings: Settings = _DEFAULTS,
    *,
    sites: Sequence[Node] | None = None,
    start: Plan | None = None,
    stop: threading.Event | None = None,
    progress: Callable[[solve.Progress], None] | None = None,
) -> Plan:
    """Plan within `settings.time_limit`, or until `stop` is set.

    `sites` replaces the scenario's candidates. Relays and routes stay as they are in `start`
    unless a change gains something.
    """
    warm_up()
    whole = Clock(settings.time_limit, stop)
    if not scenario.relays.count:
        sites = ()
    elif sites is None:
        sites = candidate_sites(scenario)
    predicting = _PREDICTION_SECONDS * len(scenario.nodes)

    found_after: list[float] = []

    def watch(now: solve.Progress) -> None:
        found_after.append(whole.elapsed)
        if progress:
            progress(now)

    def solved(seconds: float, gap: float, among: Sequence[Node]) -> Plan:
        within = replace(settings, time_limit=max(seconds, 0.0), gap=gap)
        return solve.solve(scenario, within, sites=among, start=start, stop=stop, progress=watch)

    if goal is Goal.RNP_PE:
        plan = _with_prediction(scenario, solved(whole.left - predicting, settings.gap, sites))
    else:
        gap = settings.gap if settings.exact else max(settings.gap, _STARTING_GAP)
        seconds = _MODEL_SHARE * settings.time_limit
        starts = [solved(seconds, gap, sites)]
        cut_short = starts[0].seconds >= 0.9 * seconds
        held = [site for site in sites if start and site.id in {r.id for r in start.relays}]
        if 0 < len(held) < len(sites) and whole.left:
            staying = solved(seconds / 3, 1.0, held)
            if _unserved(staying) <= _unserved(starts[0]) + flow_tolerance(scenario):
                starts.append(staying)
        first = _with_prediction(scenario, starts[0])
        found = improve(
            scenario,
            [plan for plan in starts if plan.unserved == first.unserved],
            sites,
            start,
            whole.slice(whole.left - 2 * predicting),
            settings.seed,
            planned_seconds=settings.time_limit - seconds,
            use_all_time=cut_short,  # no two runs would agree anyway
        )
        plan = _better_of(scenario, first, found, start)
    if found_after and found_after[0] > settings.time_limit:
        logging.getLogger(__name__).warning(
            "the time limit is too short for this network; this is the first plan found"
        )
    if faults := check.faults(scenario, plan):
        raise RuntimeError(f"the planner made a plan that breaks the model: {faults[0]}")
    return replace(plan, seconds=whole.elapsed)


def _unserved(plan: Plan) -> float:
    return sum(plan.unserved.values())


def _with_prediction(scenario: Scenario, plan: Plan) -> Plan:
    return replace(plan, predicted=predict(scenario, plan))


def _better_of(scenario: Scenario, first: Plan, found: Plan, start: Plan | None) -> Plan:
    """The search sees one district at a time and no split routes, so judge the whole."""
    if set(found.routes) == set(first.routes):
        return first
    found = _with_prediction(scenario, found)
    held = {relay.id for relay in start.relays} if start else set()

    def worth(plan: Plan) -> float:
        assert plan.predicted is not None
        moves = sum(relay.id not in held for relay in plan.relays) if held else 0
        return plan.predicted.delivery_ratio - move_price(scenario) * moves

    if worth(found) <= worth(first):
        return first
    status = Status.PARTIAL if found.unserved else Status.FEASIBLE
    objective = check.objective(scenario, found)
    bound = first.bound and min(first.bound, objective)
    return replace(found, status=status, objective=objective, bound=bound)


@cache
def warm_up() -> None:
    """Load the compiled kernels, or on first use compile them. No time limit covers this."""
    solve.warm_up()
    nodes = (Node("s", Role.SENSOR, Point(0, 0), 1.0), Node("b", Role.BASE, Point(1, 0)))
    scenario, plan = Scenario(nodes, Radio(range=2)), Plan((), (Route("s", "b", 1.0),))
    with announcing_compilation(solve.COMPILING):
        improve(scenario, [plan], (), None, Clock(1e6), 0, planned_seconds=1, use_all_time=False)
