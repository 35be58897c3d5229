"""bound <= optimum <= plan, on random instances with tight limits. RNP_INSTANCES sets how many."""

import os

import pytest
from support import brute_force

from rnp_ros.network.plan import Status
from rnp_ros.planning.bound.prover import Prover
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.costs import idle_loss
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.problem import Problem
from rnp_ros.planning.settings import Settings

INSTANCES = int(os.environ.get("RNP_INSTANCES", "40"))
ROUNDING = 1e-5


def served(scenario, plan):
    return sum(node.rate for node in scenario.sensors) - sum(plan.unserved.values())


def relaxation_bound(scenario, plan):
    """The Lagrangian bound alone. A plan's own bound is capped, which could hide a wrong one."""
    problem = Problem(scenario, scenario.relays.sites, 0.0, idle_loss)
    graph, solution = problem.graph, problem.solution_of(plan)
    if solution is None or not graph.rate.any():
        return 0.0
    poor = solution._replace(objective=2 * solution.objective + 1, congested=graph.rate >= 0)
    prover = Prover(graph, poor, Clock(600))
    for _ in range(4):
        prover.tighten(poor, 4_000_000)
    return prover.bound * problem.cost_unit


@pytest.mark.parametrize("seed", brute_force.small_seeds(INSTANCES))
def test_against_brute_force(seed, caplog):
    scenario = brute_force.random_scenario(seed)
    most, least = brute_force.optimum(scenario)
    for exact in (False, True):
        plan = make_plan(scenario, Goal.RNP_PE, Settings(time_limit=120, gap=0, exact=exact))
        assert served(scenario, plan) == pytest.approx(most, abs=1e-3)
        assert plan.objective == pytest.approx(least, rel=ROUNDING, abs=1e-6)
        assert plan.status is (Status.PARTIAL if plan.unserved else Status.OPTIMAL)
    assert relaxation_bound(scenario, plan) <= least * (1 + ROUNDING) + 1e-6
    assert "above this plan's objective" not in caplog.text


@pytest.mark.parametrize("seed", range(INSTANCES // 2))
def test_against_the_whole_mip(seed, caplog):
    scenario = brute_force.random_scenario(seed, sensors=9, sites=8, side=26)
    best = make_plan(scenario, Goal.RNP_PE, Settings(time_limit=120, gap=0, exact=True))
    assert relaxation_bound(scenario, best) <= best.objective * (1 + ROUNDING) + 1e-6
    plan = make_plan(scenario, Goal.RNP_PE, Settings(time_limit=120, gap=0.05))
    assert served(scenario, plan) == pytest.approx(served(scenario, best), abs=1e-3)
    assert plan.bound <= best.objective * (1 + ROUNDING) + 1e-6
    assert best.objective <= plan.objective * (1 + ROUNDING) + 1e-6
    if plan.status is Status.OPTIMAL:
        assert plan.objective == pytest.approx(best.objective, rel=ROUNDING)
    assert "above this plan's objective" not in caplog.text
