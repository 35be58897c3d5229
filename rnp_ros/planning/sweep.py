"""Plans for a rising number of relays, and the number beyond which more do not help."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.goals import Goal, make_plan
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
        allowed = replace(scenario, relays=replace(scenario.relays, count=count))
        plan = make_plan(allowed, Goal.DELIVERY, settings, sites=sites)
        best = max(best or plan, plan, key=_merit)
        yield best


def enough(steps: Sequence[Step], slack: float) -> Step:
    """The first step that serves all that any does, and delivers within `slack` of the most."""
    fewest = min(step.unserved_sensors for step in steps)
    serving = [step for step in steps if step.unserved_sensors == fewest]
    most = max(step.simulated_delivery for step in serving)
    return next(step for step in serving if step.simulated_delivery >= most - slack)


def _merit(plan: Plan) -> tuple[float, float]:
    assert plan.predicted is not None
    return -round(sum(plan.unserved.values()), 3), plan.predicted.delivery_ratio
