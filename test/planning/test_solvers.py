"""Solvers other than HiGHS, run for real where they are installed."""

import time
from importlib.util import find_spec
from shutil import which

import numpy as np
import pytest
from support import brute_force

from rnp_ros.planning.costs import idle_loss
from rnp_ros.planning.mip import solvers, stages
from rnp_ros.planning.mip.job import MipJob, arcs_among
from rnp_ros.planning.problem import Problem
from rnp_ros.planning.solution import follow

INSTALLED = {"cbc": which("cbc"), "glpk": which("glpsol"), "gurobi": find_spec("gurobipy")}
OTHERS = [
    pytest.param(solver, marks=pytest.mark.skipif(not found, reason=f"{solver} is not installed"))
    for solver, found in INSTALLED.items()
]


@pytest.fixture(scope="module")
def optima():
    cases = map(brute_force.random_scenario, brute_force.small_seeds(4))
    return [(case, brute_force.optimum(case)[1]) for case in cases]


@pytest.mark.parametrize("solver", ["highs", *OTHERS])
def test_from_a_plan_that_serves_nobody_it_finds_the_optimum(solver, optima, caplog):
    for case, least in optima:
        problem = Problem(case, case.relays.sites, 0.0, idle_loss)
        graph = problem.graph
        arcs = arcs_among(graph, np.arange(graph.first_site, len(graph.nearest)))
        nobody, spared = follow(graph, {}, graph.rate), np.zeros(graph.sensors, bool)
        job = MipJob(graph, arcs, nobody, spared, True, solver, 0.0, time.monotonic() + 600, None)
        answer = stages.solve_job(job, lambda _: None)
        assert answer.solved
        found = np.array([answer.best.objective, answer.bound]) * problem.cost_unit
        assert found == pytest.approx(least, rel=1e-4, abs=1e-6)
    assert "deprecated" not in caplog.text.lower()


@pytest.mark.parametrize("solver", OTHERS)
def test_at_its_time_limit_it_hands_back_what_it_has(solver):
    # A market split problem: any choice is a solution, and none is proved best in hours.
    pyo, weights = solvers.pyo, np.random.default_rng(1).integers(100, size=(6, 50)).tolist()
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(range(50), within=pyo.Binary, initialize=0)
    model.short = pyo.Var(range(6), within=pyo.NonNegativeReals)
    model.rules = pyo.ConstraintList()
    for k, row in enumerate(weights):
        taken = sum(weight * model.chosen[j] for j, weight in enumerate(row))
        model.rules.add(taken + model.short[k] == sum(row) // 2)
    model.cost = pyo.Objective(expr=sum(model.short.values()))
    bounds = []
    assert not solvers.run(solver, model, solvers.Limits(0.0, 1.0, None), bounds.append)
    assert bounds == [0.0]
    assert any(chosen.value > 0.5 for chosen in model.chosen.values())
