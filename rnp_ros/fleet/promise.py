"""What a plan is expected to deliver once it runs beside the protocol's own traffic."""

from dataclasses import replace

from rnp_ros.gateway import wire
from rnp_ros.network.ieee802154 import airtime
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.planning.delivery.predictor import predict


def promised_delivery(scenario: Scenario, plan: Plan) -> float:
    """The predicted delivery ratio, with hellos and reports counted as that much more data."""
    offered = sum(sensor.rate for sensor in scenario.sensors)
    if not plan.routes or not offered or scenario.routing is Routing.MESH:
        return predict(scenario, plan).delivery_ratio
    # A report travels as far as data does, but a hello goes one hop.
    hops = max(sum(route.rate for route in plan.routes) / offered, 1.0)
    packet = scenario.radio.packet_bytes
    control = (
        (wire.HELLO_RATE / hops + wire.REPORT_RATE)
        * packet
        * airtime(wire.PAYLOAD_BYTES)
        / airtime(packet)
    )
    nodes = tuple(
        replace(node, rate=node.rate + control) if node.rate and not node.sleeps else node
        for node in scenario.nodes
    )
    shares = predict(replace(scenario, nodes=nodes), plan).by_sensor
    return sum(sensor.rate * shares.get(sensor.id, 0.0) for sensor in scenario.sensors) / offered
