"""Simulate a network without and with its plan."""

import math
from statistics import median

from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.baselines import etx_plan
from rnp_ros.report.run import Delivery
from rnp_ros.report.scene import Scene, plan_scene
from rnp_ros.sim.simulate import simulate

_PACKETS_A_SENSOR = 1000  # its delivery is then known to about three points, 19 times in 20
_MOST_PACKETS = 200_000
_SHORTEST, _LONGEST = 5, 86_400  # seconds


def compare(scenario: Scenario, plan: Plan) -> Scene:
    plans, seconds = (etx_plan(scenario), plan), _seconds_to_simulate(scenario)
    before, after = (_delivery(scenario, each, seconds) for each in plans)
    method = f"Delivery is simulated packet by packet, for {seconds:,} s."
    return plan_scene(scenario, plans, (before, after), method)


def _seconds_to_simulate(scenario: Scenario) -> int:
    rates = [
        sensor.rate / scenario.radio.packet_bytes for sensor in scenario.sensors if sensor.rate
    ]
    enough = min(_PACKETS_A_SENSOR / median(rates), _MOST_PACKETS / sum(rates)) if rates else 0
    return math.ceil(min(max(enough, _SHORTEST), _LONGEST))


def _delivery(scenario: Scenario, plan: Plan, seconds: float) -> Delivery:
    outcome = simulate(scenario, plan, seconds)
    ratios = {name: node.delivery_ratio for name, node in outcome.nodes.items()}
    return Delivery(outcome.delivery_ratio, {n: r for n, r in ratios.items() if r is not None})
