"""Whenever the search is stopped, the plan is lawful and claims only what `exact` confirms.

RNP_INSTANCES sets how many scenarios are tried.
"""

import os
import threading
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from support import brute_force
from support.builders import base, scenario, sensor, site

from rnp_ros.network.plan import Status
from rnp_ros.network.scenario import Relays
from rnp_ros.planning import check, goals
from rnp_ros.planning.delivery import district, search
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings
from rnp_ros.sim.generators import Connectivity, Recipe, generate

INSTANCES = int(os.environ.get("RNP_INSTANCES", "12"))
ROUNDING = 1e-5
AMPLE = Settings(time_limit=600, gap=0)


class StopAfter(threading.Event):
    """Is set from the planner's nth look at it, so that a seed picks the moment."""

    def __init__(self, looks):
        super().__init__()
        self._looks, self._most = count(), looks

    def is_set(self):
        return next(self._looks) >= self._most


def unserved(plan):
    return sum(plan.unserved.values())


@pytest.mark.parametrize("seed", range(INSTANCES))
def test_a_stopped_search_claims_no_more_than_is_true(seed, caplog):
    case = brute_force.surveyed_scenario(seed, sensors=6, sites=5, side=22)
    best, earlier = make_plan(case, Goal.RNP_PE, replace(AMPLE, exact=True)), None
    moments = np.geomspace(1, 200, 6) * np.random.default_rng(seed).uniform(0.5, 1.5, 6)
    for k, looks in enumerate(moments):
        goal, settings = list(Goal)[(seed + k) % 2], replace(AMPLE, seed=k, exact=k == 5)
        plan = make_plan(case, goal, settings, start=earlier, stop=StopAfter(int(looks)))
        earlier = plan if k % 3 == 0 else None
        assert check.faults(case, plan) == []
        assert unserved(plan) >= unserved(best) - 1e-3
        assert (plan.status is Status.PARTIAL) == bool(plan.unserved)
        assert (plan.bound or 0) <= best.objective * (1 + ROUNDING) + 1e-6
        if plan.status is Status.OPTIMAL:
            assert plan.objective == pytest.approx(best.objective, rel=ROUNDING)
    assert "failed" not in caplog.text
    assert "above this plan's objective" not in caplog.text


@pytest.mark.parametrize("seed", range(INSTANCES // 4))
def test_districts_hand_relays_on_whenever_the_search_is_stopped(seed, monkeypatch, caplog):
    monkeypatch.setattr(district, "_NODES", 12)
    monkeypatch.setattr(search, "_MOST_WORK", 200_000)
    recipe = Recipe(sensors=36, bases=8, relays=8, side=45, connectivity=Connectivity.CONNECTED)
    case = generate(recipe, seed)
    case = replace(case, model=replace(case.model, relay_cost=0.1 * seed))
    for looks in (*np.random.default_rng(seed).integers(20, 1200, 2), np.inf):
        assert check.faults(case, make_plan(case, settings=AMPLE, stop=StopAfter(looks))) == []
    assert "failed" not in caplog.text


def test_no_bound_is_given_if_a_surveyed_site_was_left_out_for_its_twin():
    twins = site("poor", 8), site("good", 8)
    case = scenario(
        base("b", 0), sensor("s", 16), relays=Relays(1, sites=twins), measured={("s", "poor"): 0.5}
    )
    plan = make_plan(case, Goal.RNP_PE, AMPLE)
    assert (plan.status, plan.bound) == (Status.FEASIBLE, None)
    assert make_plan(replace(case, measured={}), Goal.RNP_PE, AMPLE).status is Status.OPTIMAL


def crash(*_):
    raise IndexError("no such node")


def drop_a_route(scenario, starts, *_):
    return replace(starts[0], routes=starts[0].routes[1:])


@pytest.mark.parametrize("faulty", [crash, drop_a_route])
def test_if_improving_fails_the_starting_plan_stands(faulty, monkeypatch, caplog):
    goals.warm_up()
    monkeypatch.setattr(goals, "improve", faulty)
    case = scenario(base("b", 0), sensor("near", 8), sensor("far", 16))
    plan = make_plan(case)
    assert (check.faults(case, plan), len(plan.routes)) == ([], 2)
    assert "improving the plan's delivery failed" in caplog.text
