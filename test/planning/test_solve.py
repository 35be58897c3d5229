import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from support import brute_force
from support.builders import base, scenario, sensor

from rnp_ros.network.errors import SetupError
from rnp_ros.network.plan import Status
from rnp_ros.network.scenario import Grid, Relays
from rnp_ros.planning import check
from rnp_ros.planning.goals import make_plan
from rnp_ros.planning.mip import process
from rnp_ros.planning.settings import Settings
from rnp_ros.planning.solve import solve
from rnp_ros.sim.generators import Connectivity, Recipe, generate

AMPLE = Settings(time_limit=300, gap=0.05)


@pytest.fixture(scope="module")
def field():
    return generate(Recipe(sensors=40, bases=4, relays=4, connectivity=Connectivity.CONNECTED), 1)


def test_the_same_seed_gives_the_same_plan(field):
    one, other = (replace(solve(field, AMPLE), seconds=0) for _ in range(2))
    assert one == other
    assert one.bound >= 0.95 * one.objective


def test_progress_only_gets_better(field):
    seen = []
    plan = solve(field, AMPLE, progress=seen.append)
    objectives, bounds = [p.objective for p in seen], [p.bound for p in seen]
    assert objectives == sorted(objectives, reverse=True)
    assert bounds == sorted(bounds)
    assert objectives[-1] == plan.objective


def test_too_little_time_gives_the_first_plan_and_a_warning(field, caplog):
    plan = make_plan(field, settings=Settings(time_limit=1e-6))
    assert (check.faults(field, plan), plan.unserved, plan.status) == ([], {}, Status.FEASIBLE)
    assert "too short" in caplog.text


def test_even_the_first_plan_joins_up_a_split_network():
    case = scenario(base("b", 0), sensor("s", 27), relays=Relays(2, Grid(2)))
    assert solve(case, Settings(time_limit=0)).unserved == {}


def test_a_stop_ends_a_search_that_would_go_on(field):
    stop, seen = threading.Event(), []

    def stop_at_the_third(progress):
        seen.append(progress)
        if len(seen) == 3:
            stop.set()

    plan = solve(field, Settings(1e6, gap=0), stop=stop, progress=stop_at_the_third)
    assert len(seen) == 3
    assert check.faults(field, plan) == []


def test_an_earlier_plan_is_kept_unless_one_is_better(field):
    first = solve(field, AMPLE)
    again = solve(field, Settings(time_limit=1e-6, seed=9), start=first)
    assert again.objective <= first.objective * (1 + 1e-9)


def test_the_link_estimator_is_replaceable():
    case = scenario(base("b", 0), sensor("s", 5))
    assert solve(case, estimator=lambda _, links: 0.5 * links.delivery).objective == 1.5


def test_another_solver_can_replace_highs_and_be_replaced_again():
    case = brute_force.random_scenario(4)
    for solver in ("appsi_highs", "highs"):
        plan = solve(case, Settings(120, gap=0, exact=True, solver=solver))
        assert plan.objective == pytest.approx(brute_force.optimum(case)[1], rel=1e-3)
        assert plan.bound == pytest.approx(plan.objective, rel=1e-3)


def test_a_missing_solver_is_named(field):
    with pytest.raises(SetupError, match="no solver 'abacus'"):
        solve(field, Settings(solver="abacus"))


def test_the_mip_needs_no_call_that_windows_lacks():
    script = """
import os, random, threading, concurrent.futures.thread
del os.fork, os.killpg, os.setpgrp, os.register_at_fork
from rnp_ros.planning.mip.process import require_solver
require_solver("highs")
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_solver_that_never_answers_is_ended_at_the_time_limit(field, monkeypatch):
    children, take = [], process._Child
    monkeypatch.setattr(process, "_BOOT", "import time; time.sleep(1e6)")
    monkeypatch.setattr(process, "_take_child", lambda: children.append(take()) or children[-1])
    plan = solve(field, Settings(time_limit=3, gap=0, exact=True))
    assert check.faults(field, plan) == []
    assert children
    assert all(child.process.poll() is not None for child in children)
