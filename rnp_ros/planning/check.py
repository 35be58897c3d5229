"""Hold a plan against the rules of RNP-PE. This shares no code with the search."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Flags, Role
from rnp_ros.network.plan import Plan, Status
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.costs import congestion_penalty, flow_tolerance, link_costs

_AGREEMENT = 1e-6  # relative, between a stated objective and the true one


def objective(scenario: Scenario, plan: Plan) -> float:
    """Flow cost, relay cost and congestion penalty. A hop that is no link costs the most."""
    return _RouteArrays(scenario, plan).objective()


def unproved(scenario: Scenario, plan: Plan) -> Plan:
    """The plan with its true objective, and with no claim of a bound or of being optimal."""
    status = Status.PARTIAL if plan.unserved else Status.FEASIBLE
    return replace(plan, status=status, objective=objective(scenario, plan), bound=None)


def faults(scenario: Scenario, plan: Plan) -> list[str]:
    """Every rule that the plan breaks, in words."""
    return list(_naming_faults(scenario, plan)) or list(_flow_faults(scenario, plan))


class _RouteArrays:
    """A plan's routes as arrays over the scenario's nodes and the plan's relays."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.relay_count = scenario, len(plan.relays)
        self.nodes = scenario.nodes + plan.relays
        self.is_sensor = np.array([node.role is Role.SENSOR for node in self.nodes], bool)
        size, index = len(self.nodes), {node.id: k for k, node in enumerate(self.nodes)}
        self.sender = np.array([index[route.sender] for route in plan.routes], np.intp)
        self.receiver = np.array([index[route.receiver] for route in plan.routes], np.intp)
        self.rate = np.array([route.rate for route in plan.routes], float)
        self.sent = np.bincount(self.sender, self.rate, size)
        self.received = np.bincount(self.receiver, self.rate, size)

        links = find_links(scenario, self.nodes)
        self.local_flow = np.bincount(links.receiver, self.sent[links.sender], size)
        costs = link_costs(scenario, self.nodes, links)
        keys = links.sender * size + links.receiver
        cost_of = dict(zip(keys.tolist(), costs.tolist(), strict=True))
        hops = (self.sender * size + self.receiver).tolist()
        self.cost = np.array([cost_of.get(hop, np.nan) for hop in hops], float)

    def objective(self) -> float:
        model = self.scenario.model
        limit = model.max_local_flow + flow_tolerance(self.scenario)
        congested = np.count_nonzero(self.is_sensor & (self.local_flow > limit))
        cost = np.nan_to_num(self.cost, nan=1 + model.link_quality_weight)
        return float(
            cost @ self.rate / self.scenario.radio.packet_bytes
            + model.relay_cost * self.relay_count
            + (congestion_penalty(self.scenario) * congested if congested else 0.0)
        )


def _naming_faults(scenario: Scenario, plan: Plan) -> Iterator[str]:
    uses = Counter(node.id for node in scenario.nodes + plan.relays)
    yield from (f"two nodes have the id {name!r}" for name in uses if uses[name] > 1)
    for (sender, receiver), times in Counter(route[:2] for route in plan.routes).items():
        for name in (sender, receiver):
            if name not in uses:
                yield f"a route names {name!r}, which is neither a node nor a placed relay"
        if times > 1:
            yield f"the route from {sender!r} to {receiver!r} is given {times} times"
    rates = {sensor.id: sensor.rate for sensor in scenario.sensors}
    for name, rate in plan.unserved.items():
        if name not in rates:
            yield f"{name!r} is listed as unserved, but is no sensor"
        elif not 0 <= rate <= rates[name] + flow_tolerance(scenario):
            yield f"{name!r} has {rate:g} bytes/s unserved, of {rates[name]:g}"


def _flow_faults(scenario: Scenario, plan: Plan) -> Iterator[str]:
    traffic, model = _RouteArrays(scenario, plan), scenario.model
    nodes, size, tolerance = traffic.nodes, len(traffic.nodes), flow_tolerance(scenario)

    if len(plan.relays) > scenario.relays.count:
        yield f"{len(plan.relays)} relays are placed, but there are {scenario.relays.count}"
    positions = Counter(relay.position for relay in plan.relays if relay.position is not None)
    yield from (f"two relays stand at ({p.x:g}, {p.y:g})" for p in positions if positions[p] > 1)
    for route, cost in zip(plan.routes, traffic.cost, strict=True):
        if np.isnan(cost):
            yield f"there is no link from {route.sender!r} to {route.receiver!r}"
        if not 0 < route.rate < math.inf:
            yield f"the route from {route.sender!r} to {route.receiver!r} has no proper rate"

    is_base = np.array([node.role is Role.BASE for node in nodes], bool)
    served = np.array([node.rate - plan.unserved.get(node.id, 0.0) for node in nodes])
    surplus = traffic.sent - traffic.received - np.where(traffic.is_sensor, served, 0.0)
    senders = np.bincount(traffic.receiver, minlength=size)
    hops = csr_matrix((np.ones(len(plan.routes)), (traffic.sender, traffic.receiver)), (size, size))
    _, circle = connected_components(hops, connection="strong")
    rules: dict[str, Flags] = {
        "is a base station, but sends": is_base & (traffic.sent > 0),
        "does not send what it generates and receives": ~is_base & (abs(surplus) > tolerance),
        "sleeps, but is sent to": np.array([node.sleeps for node in nodes]) & (senders > 0),
        "is over capacity": traffic.sent + traffic.received > model.capacity + tolerance,
        "has too many nodes sending to it": traffic.is_sensor & (senders > model.max_in_degree),
        "is on a routing loop": np.bincount(circle)[circle] > 1,
    }
    for rule, broken in rules.items():
        yield from (f"{nodes[k].id!r} {rule}" for k in np.flatnonzero(broken))

    true = traffic.objective()
    if not math.isclose(plan.objective, true, rel_tol=_AGREEMENT):
        yield f"the objective is {true:.9g}, not {plan.objective:.9g}"
    if plan.bound is not None and plan.bound > true * (1 + _AGREEMENT):
        yield f"the bound {plan.bound:.9g} is above the objective {true:.9g}"
