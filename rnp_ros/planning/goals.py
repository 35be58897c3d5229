"""The way in to planning: a checked plan for either goal, with its predicted delivery."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum
from functools import cache

from rnp_ros.network.compiled import announcing_compilation
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.planning import check, solve
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.delivery import prices
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.planning.delivery.search import improve
from rnp_ros.planning.mesh import forecast
from rnp_ros.planning.mesh.placement import place_for_mesh
from rnp_ros.planning.mip.process import require_solver
from rnp_ros.planning.problem import distinct_sites, sites_to_use
from rnp_ros.planning.settings import Settings

_DEFAULTS = Settings()
_MODEL_SHARE = 0.3  # of the time goes to RNP-PE, when it only provides the starting point
_STAYING_SHARE = 0.1  # and this to a second one, with the relays where they stand
_STARTING_ROUNDS = 2  # closing RNP-PE's last few per cent does nothing for delivery
_JUDGING_SECONDS = 2e-4  # for each node, to check a plan and to predict its delivery
_JUDGING_MARGIN = 2.0  # time kept back, since the last district may end late

_log = logging.getLogger(__name__)


class Goal(Enum):
    """The paper's objective, or the most packets that are predicted to arrive."""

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
    unless a change gains something. The plan's `bound`, and a status of optimal, hold for the
    sites that were given and no others.
    """
    prepare(scenario, settings)
    clock = Clock(settings.time_limit, stop)
    sites = sites_to_use(scenario, sites)
    judging = _JUDGING_SECONDS * len(scenario.nodes)
    found_after: list[float] = []

    def watch(now: solve.Progress) -> None:
        found_after.append(clock.elapsed)
        if progress:
            progress(now)

    def solved(share: float, among: Sequence[Node], rounds: int | None) -> Plan:
        seconds = max(min(share * settings.time_limit, clock.left - judging), 0.0)
        within = replace(settings, time_limit=seconds)
        return solve.solve(
            scenario, within, sites=among, start=start, stop=stop, progress=watch, rounds=rounds
        )

    def improved(first: Plan, usable: Sequence[Node]) -> Plan:
        if scenario.routing is Routing.MESH:
            rest = clock.slice(clock.left - judging)
            found = place_for_mesh(scenario, first, usable, start, rest, settings.seed)
            return replace(found, predicted=predict(scenario, found))
        starts, standing = [first], {relay.id for relay in start.relays} if start else set()
        held = [site for site in usable if site.id in standing]
        if 0 < len(held) < len(usable) and clock.left:
            staying = solved(_STAYING_SHARE, held, _STARTING_ROUNDS)
            starts += [staying] if staying.unserved == first.unserved else []
        rest, planned = clock.slice(clock.left - judging), (1 - _MODEL_SHARE) * settings.time_limit
        found = improve(
            scenario, starts, usable, start, rest, settings.seed, planned, settings.move_share
        )
        return _better_of(scenario, first, found, start, settings.move_share)

    if goal is Goal.RNP_PE:
        plan = _checked(scenario, solved(1.0, sites, None))
    else:
        plan, solved_after = solved(_MODEL_SHARE, sites, _STARTING_ROUNDS), clock.elapsed
        plan = _checked(scenario, plan)
        judging = _JUDGING_MARGIN * (clock.elapsed - solved_after)  # now known for this machine
        try:
            plan = improved(plan, distinct_sites(sites))
        except Exception as error:  # a fleet is better served by a lawful plan than by none
            _log.warning("improving the plan's delivery failed, so it stays as it was: %r", error)
    if found_after and found_after[0] > settings.time_limit:
        _log.warning("the time limit is too short for this network; this is the first plan found")
    return replace(plan, seconds=clock.elapsed)


def prepare(scenario: Scenario, settings: Settings) -> None:
    """Load all that this plan needs, which no time limit covers.

    Raises `SetupError` if the solver is missing.
    """
    if settings.solver != _DEFAULTS.solver:
        require_solver(settings.solver)
    warm_up()
    if scenario.routing is Routing.MESH:
        forecast.warm_up()


def _checked(scenario: Scenario, plan: Plan) -> Plan:
    """The plan with its predicted delivery, once it is known to keep every rule."""
    if faults := check.faults(scenario, plan):
        raise RuntimeError(f"the planner made a plan that breaks the model: {faults[0]}")
    return replace(plan, predicted=predict(scenario, plan))


def _better_of(
    scenario: Scenario, first: Plan, found: Plan, start: Plan | None, move_share: float
) -> Plan:
    """The search sees one district at a time and no split routes, so judge the whole."""
    if set(found.routes) == set(first.routes):
        return first
    found = _checked(scenario, check.unproved(scenario, found))
    found = replace(found, bound=first.bound and min(first.bound, found.objective))
    held = {relay.id for relay in start.relays} if start else set()
    # Traffic with no route is left out, or the rest of the loss would be priced too low.
    senders, sensors = {route.sender for route in first.routes}, scenario.sensors
    unrouted = sum(s.rate for s in sensors if s.id not in senders) / sum(s.rate for s in sensors)

    def price(plan: Plan) -> float:
        assert plan.predicted is not None
        moves = sum(relay.id not in held for relay in plan.relays) if held else 0
        loss = prices.loss_price(max(1 - unrouted - plan.predicted.delivery_ratio, 0.0))
        moving = move_share * prices.move_price(scenario) * moves
        return prices.sending_sensors(scenario) * loss + moving

    return min(first, found, key=price)


@cache
def warm_up() -> None:
    """Load the compiled kernels, or on first use compile them. No time limit covers this."""
    solve.warm_up()
    nodes = (Node("s", Role.SENSOR, Point(0, 0), 1.0), Node("b", Role.BASE, Point(1, 0)))
    scenario, plan = Scenario(nodes, Radio(range=2)), Plan((), (Route("s", "b", 1.0),))
    with announcing_compilation():
        improve(scenario, [plan], (), None, Clock(1e6), seed=0, planned_seconds=1)
