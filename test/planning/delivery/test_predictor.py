from dataclasses import replace
from itertools import pairwise

import pytest
from support.builders import base, scenario, sensor

from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.radio import Radio
from rnp_ros.planning.baselines import etx_plan
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.sim.generators import Connectivity, Recipe, TopologyKind, generate
from rnp_ros.sim.simulate import simulate

CURVE = ((0, 1), (6, 1), (8, 0.965), (9, 0.915), (10, 0.83), (12, 0.605), (16, 0.215))
RADIO = Radio(range=10, delivery_by_distance=CURVE)


def test_on_an_idle_channel_losses_multiply_along_a_route_and_retries_win_them_back():
    case = scenario(
        base("b", 0), sensor("near", 10, rate=1), sensor("far", 20, rate=1), radio=RADIO
    )
    plan = etx_plan(case)
    assert predict(case, plan).by_sensor == pytest.approx({"near": 0.83, "far": 0.83**2}, abs=0.005)
    patient = replace(case, radio=replace(RADIO, retries=1))
    assert predict(patient, plan).by_sensor["near"] == pytest.approx(1 - 0.17**2, abs=0.005)


def test_a_split_route_is_weighed_and_a_sensor_without_one_delivers_nothing():
    nodes = base("w", -10), base("e", 1), sensor("s", 0, rate=4), sensor("lost", 90, rate=4)
    plan = Plan((), (Route("s", "w", 1), Route("s", "e", 3)))
    predicted = predict(scenario(*nodes, radio=RADIO), plan)
    assert predicted.by_sensor == pytest.approx({"s": (0.83 + 3) / 4, "lost": 0}, abs=0.005)
    assert predicted.delivery_ratio == pytest.approx(predicted.by_sensor["s"] / 2)


def test_senders_that_cannot_hear_each_other_lose_more():
    def delivery(x, y):
        nodes = base("b", 0), sensor("s", 8, rate=3000), sensor("t", x, y, rate=3000)
        case = scenario(*nodes, radio=RADIO)
        return predict(case, etx_plan(case)).delivery_ratio

    assert delivery(-8, 0) < delivery(7.9, 1.2) - 0.04


@pytest.mark.parametrize("topology", TopologyKind)
def test_it_is_near_the_packet_simulator_even_under_overload(topology):
    case = generate(Recipe(topology, connectivity=Connectivity.CONNECTED), 7)
    plan = etx_plan(case)
    simulated = simulate(case, plan, 30).delivery_ratio
    assert predict(case, plan).delivery_ratio == pytest.approx(simulated, abs=0.06)


@pytest.mark.parametrize("wait", [0, 0.016])
def test_with_retries_it_foresees_the_loss_and_not_just_the_delivery(wait):
    recipe = Recipe(sensors=30, bases=2, side=40, rates=(128, 256))
    case = generate(replace(recipe, connectivity=Connectivity.CONNECTED), 3)
    case = replace(case, radio=replace(case.radio, retries=3, retry_wait=wait))
    plan = etx_plan(case)
    simulated = 1 - simulate(case, plan, 300).delivery_ratio
    assert 1 - predict(case, plan).delivery_ratio == pytest.approx(simulated, rel=0.3)


def test_a_wait_before_retries_parts_two_hidden_senders():
    def loss(wait):
        nodes = base("b", 0), sensor("s", 9, rate=640), sensor("t", -9, rate=640)
        case = scenario(*nodes, radio=replace(RADIO, retries=3, retry_wait=wait))
        return 1 - predict(case, etx_plan(case)).delivery_ratio

    assert loss(0.016) < 0.8 * loss(0)


def test_a_repeat_after_a_lost_acknowledgement_may_spoil_the_packet_at_the_next_hop():
    """One sensor sends, so nothing else could collide. A wait parts the repeat from the packet."""
    ids, hears = ["b", *(f"s{k}" for k in range(1, 7))], {1: 0.5, 2: 0.4, 3: 0.2}
    nodes = [sensor(name, k, rate=64 * (name == "s6")) for k, name in enumerate(ids)][1:]
    links = {(a, b): hears.get(abs(i - j), 0) for i, a in enumerate(ids) for j, b in enumerate(ids)}
    plan = Plan((), tuple(Route(a, b, 64) for b, a in pairwise(ids)))
    hasty, waiting = (
        scenario(
            base("b", 0), *nodes, radio=replace(RADIO, retries=3, retry_wait=w), measured=links
        )
        for w in (0, 0.016)
    )
    simulated = [simulate(case, plan, 40_000).delivery_ratio for case in (hasty, waiting)]
    predicted = [predict(case, plan).delivery_ratio for case in (hasty, waiting)]
    assert simulated[1] - simulated[0] > 0.015
    assert predicted[1] - predicted[0] == pytest.approx(simulated[1] - simulated[0], abs=0.01)
