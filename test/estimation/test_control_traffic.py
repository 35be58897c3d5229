"""The protocol's own frames, against simulated motes."""

from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor
from support.field import Field

from rnp_ros.estimation.control_traffic import ControlMeter, promised_delivery
from rnp_ros.network.plan import tables_of
from rnp_ros.network.radio import Radio
from rnp_ros.planning.baselines import etx_plan
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.sim.simulate import simulate


def test_the_promise_allows_for_what_hellos_and_reports_take_from_data():
    grid = (sensor(f"s{x}_{y}", 6 * x, 6 * y, rate=64) for x in range(1, 7) for y in range(-2, 3))
    site = scenario(base("b", 0), *grid, radio=Radio(range=10))
    plan, field = etx_plan(replace(site, radio=Radio(range=7))), Field(site)
    field.install(tables_of(plan.routes))
    field.monitor.receive = lambda *_: None
    field.run(70)
    counts = field.network.generated, field.network.delivered
    field.run(400)
    made, arrived = (
        sum(now.values()) - sum(then.values())
        for now, then in zip(
            (field.network.generated, field.network.delivered), counts, strict=True
        )
    )
    taken = simulate(site, plan, 1000).delivery_ratio - arrived / made
    allowed = predict(site, plan).delivery_ratio - promised_delivery(site, plan)
    assert taken > 0.015
    assert allowed == pytest.approx(taken, rel=0.35)


def test_the_meter_shows_a_burst_of_new_tables_and_then_forgets_it():
    meter = ControlMeter()

    def rate_after(start, seconds, messages):
        for now in range(start, start + seconds, 10):
            meter.count("m", messages, now)
            rate = meter.rates(now + 10)["m"]
        return rate

    assert rate_after(0, 30, 20) == pytest.approx(2)
    assert rate_after(30, 30, 1) > 0.7
    assert rate_after(60, 600, 1) == pytest.approx(0.1, abs=0.005)
