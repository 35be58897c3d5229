from dataclasses import replace

import pytest
from support import brute_force

from rnp_ros.network.plan import Status
from rnp_ros.network.radio import Shadowing
from rnp_ros.network.scenario import Model
from rnp_ros.planning.baselines import etx_plan, greedy_relays
from rnp_ros.planning.delivery import district
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings
from rnp_ros.sim.generators import Connectivity, Recipe, generate
from rnp_ros.sim.simulate import simulate

AMPLE = Settings(time_limit=600, gap=0.05)  # so that work ends the search, and not the clock
SPARSE = Recipe(sensors=25, bases=2, relays=4, side=40, rates=(128, 384))


@pytest.fixture(autouse=True)
def no_failure_is_passed_over(caplog):
    yield
    assert [r for r in caplog.get_records("call") if "failed" in r.getMessage()] == []


@pytest.fixture(scope="module")
def field():
    return generate(replace(SPARSE, connectivity=Connectivity.CONNECTED), 2)


@pytest.fixture(scope="module")
def model_plan(field):
    return make_plan(field, Goal.RNP_PE, AMPLE)


@pytest.fixture(scope="module")
def plan(field):
    return make_plan(field, settings=AMPLE)


def test_the_default_goal_delivers_more_packets_than_the_papers(field, model_plan, plan):
    ours, theirs = (simulate(field, each, 200) for each in (plan, model_plan))
    assert ours.delivery_ratio > theirs.delivery_ratio + 0.005
    assert plan.status is Status.FEASIBLE
    assert plan.bound <= model_plan.objective <= plan.objective


def test_no_sensor_is_starved_for_it(model_plan, plan):
    worst = min(model_plan.predicted.by_sensor.values())
    assert min(plan.predicted.by_sensor.values()) >= 0.94 * worst


def test_the_same_seed_gives_the_same_plan_whatever_shadowing_the_simulator_has(field, plan):
    shadowed = replace(field, radio=replace(field.radio, shadowing=Shadowing(deviation=8)))
    assert replace(make_plan(shadowed, settings=AMPLE), seconds=0) == replace(plan, seconds=0)


def test_with_retries_it_spends_relays_on_the_last_per_cent_and_beats_greedy(field):
    quiet = tuple(replace(node, rate=node.rate / 2) for node in field.nodes)
    case = replace(field, nodes=quiet, radio=replace(field.radio, retries=3, retry_wait=0.016))
    ours, greedy = make_plan(case, settings=AMPLE), etx_plan(case, greedy_relays(case))
    our_loss, greedy_loss = (1 - simulate(case, p, 600).delivery_ratio for p in (ours, greedy))
    assert our_loss < 0.7 * greedy_loss < 0.01
    assert len(ours.relays) == case.relays.count


def test_relays_stay_put_when_nothing_has_changed(field, plan):
    assert set(make_plan(field, settings=replace(AMPLE, seed=5), start=plan).relays) == set(
        plan.relays
    )


@pytest.mark.parametrize("limits", [Model(max_in_degree=1), Model(capacity=2500)])
def test_tight_limits_still_hold(field, limits):
    plan = make_plan(replace(field, model=limits), settings=Settings(time_limit=2))
    handled, senders = {}, {}
    for sender, receiver, rate in plan.routes:
        handled[sender] = handled.get(sender, 0) + rate
        handled[receiver] = handled.get(receiver, 0) + rate
        senders[receiver] = senders.get(receiver, 0) + 1
    assert max(handled.values()) <= limits.capacity + 1e-3
    assert max(senders.get(node.id, 0) for node in field.sensors) <= limits.max_in_degree


@pytest.mark.parametrize("seed", range(25))
def test_it_serves_as_much_and_predicts_no_worse_on_awkward_instances(seed):
    case = brute_force.random_scenario(seed, sensors=7, sites=5, side=24)
    ours, theirs = (make_plan(case, goal, AMPLE) for goal in (Goal.DELIVERY, Goal.RNP_PE))
    assert sum(ours.unserved.values()) == pytest.approx(sum(theirs.unserved.values()), abs=1e-3)
    assert ours.predicted.delivery_ratio >= theirs.predicted.delivery_ratio


def test_a_large_field_is_searched_a_district_at_a_time(monkeypatch):
    case = generate(Recipe(sensors=40, bases=8, connectivity=Connectivity.CONNECTED), 1)
    monkeypatch.setattr(district, "_NODES", 20)
    start = make_plan(case, Goal.RNP_PE, AMPLE)
    parts = district.districts(case, start)
    assert len(parts) > 2
    assert sum(len(part) for part in parts) == len(case.nodes) + len(start.relays)
    assert make_plan(case, settings=AMPLE).predicted.delivery_ratio > start.predicted.delivery_ratio
