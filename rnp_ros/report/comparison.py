"""Simulate a network without and with its plan."""

from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.baselines import etx_plan
from rnp_ros.report.run import Delivery
from rnp_ros.report.scene import Scene, plan_scene
from rnp_ros.sim.simulate import seconds_to_simulate, simulate


def compare(scenario: Scenario, plan: Plan) -> Scene:
    """The plan beside least-ETX routes with no relays, both simulated."""
    plans, seconds = (etx_plan(scenario), plan), seconds_to_simulate(scenario)
    before, after = (_delivery(scenario, each, seconds) for each in plans)
    method = f"Delivery is simulated packet by packet, for {seconds:,} s."
    return plan_scene(scenario, plans, (before, after), method)


def _delivery(scenario: Scenario, plan: Plan, seconds: float) -> Delivery:
    outcome = simulate(scenario, plan, seconds)
    ratios = {name: node.delivery_ratio for name, node in outcome.nodes.items()}
    return Delivery(outcome.delivery_ratio, {n: r for n, r in ratios.items() if r is not None})
