"""How many relays a site needs: to reach a target, or before more stop helping."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning import check
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.goals import make_plan, prepare
from rnp_ros.planning.settings import Settings

_MOST_STEPS = 12


class Step(NamedTuple):
    """What one number of relays achieves."""

    relays: int
    placed: int
    unserved_sensors: int
    predicted_delivery: float
    simulated_delivery: float
    unfairness: float


def counts_up_to(most: int) -> list[int]:
    """Every number from 0, or for a large fleet an even spread."""
    steps = max(min(most, _MOST_STEPS), 1)
    return sorted({round(most * k / steps) for k in range(steps + 1)})


def plans(
    scenario: Scenario, sites: Sequence[Node], counts: Sequence[int], settings: Settings
) -> Iterator[Plan]:
    """For each of the rising counts, the best plan found with that many relays or fewer."""
    best = None
    for count in counts:
        plan = make_plan(scenario.with_relay_count(count), settings=settings, sites=sites)
        best = max(best or plan, plan, key=_merit)
        yield best


def enough(steps: Sequence[Step], slack: float) -> Step:
    """The first step that serves all that any does, and delivers within `slack` of the most."""
    fewest = min(step.unserved_sensors for step in steps)
    serving = [step for step in steps if step.unserved_sensors == fewest]
    most = max(step.simulated_delivery for step in serving)
    return next(step for step in serving if step.simulated_delivery >= most - slack)


def reaches(plan: Plan, target: float) -> bool:
    """Whether the plan is predicted to deliver at least this share of all packets."""
    return plan.predicted is not None and plan.predicted.delivery_ratio >= target


def plan_for_target(
    scenario: Scenario,
    target: float,
    settings: Settings,
    sites: Sequence[Node],
    stop: threading.Event | None = None,
) -> Plan:
    """The plan with the fewest relays found to reach `target`, or else the one that is nearest.

    It halves the range of counts each time, and the plans share the time limit.
    """
    prepare(scenario, settings)
    clock = Clock(settings.time_limit, stop)
    free = replace(scenario, model=replace(scenario.model, relay_cost=0.0))  # the count limits them

    def planned(count: int, untried: int) -> Plan:
        plans_left = 1 + math.ceil(math.log2(untried + 1))
        within = replace(settings, time_limit=clock.left / plans_left)
        return make_plan(free.with_relay_count(count), settings=within, sites=sites, stop=stop)

    best, fewest = planned(scenario.relays.count, scenario.relays.count), 0
    while reaches(best, target) and fewest < len(best.relays) and clock.left:
        count = (fewest + len(best.relays)) // 2
        plan = planned(count, (len(best.relays) - fewest) // 2)
        if reaches(plan, target):
            best = plan
        else:
            fewest = count + 1
    # The bound was for fewer relays than the scenario has, and for free ones.
    return replace(check.unproved(scenario, best), seconds=clock.elapsed)


def _merit(plan: Plan) -> tuple[float, float]:
    assert plan.predicted is not None
    return -round(sum(plan.unserved.values()), 3), plan.predicted.delivery_ratio
