"""The fewest relays with which a plan is predicted to deliver a given share."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace

from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan, Status
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning import check
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.goals import Goal, make_plan, prepare
from rnp_ros.planning.settings import Settings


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
    free = replace(scenario.model, relay_cost=0.0)  # the count alone limits them

    def planned(count: int, untried: int) -> Plan:
        plans_left = 1 + math.ceil(math.log2(untried + 1))
        allowed = replace(scenario, model=free, relays=replace(scenario.relays, count=count))
        within = replace(settings, time_limit=clock.left / plans_left)
        return make_plan(allowed, Goal.DELIVERY, within, sites=sites, stop=stop)

    best, fewest = planned(scenario.relays.count, scenario.relays.count), 0
    while reaches(best, target) and fewest < len(best.relays) and clock.left:
        count = (fewest + len(best.relays)) // 2
        plan = planned(count, (len(best.relays) - fewest) // 2)
        if reaches(plan, target):
            best = plan
        else:
            fewest = count + 1
    # The bound was for fewer relays than the scenario has, and for free ones.
    status = Status.PARTIAL if best.unserved else Status.FEASIBLE
    objective = check.objective(scenario, best)
    return replace(best, status=status, objective=objective, bound=None, seconds=clock.elapsed)
