"""Ruin and recreate under annealing, on the whole model: every limit, and congestion.

A step withdraws the traffic around one node, perhaps moves a relay, and routes that traffic
again in a random order.
"""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import inner, kernel, random_below, wide
from rnp_ros.network.nodes import Flags, Floats
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.search.flows import (
    COST,
    DROPPED,
    WORK,
    FlowState,
    apply,
    end_step,
    new_flows,
    new_stamp,
    room_at,
    withdraw,
)
from rnp_ros.planning.search.insertion import Batch, Inserter, insert, new_inserter
from rnp_ros.planning.search.subgraph import attach, detach, random_relay
from rnp_ros.planning.solution import Solution, evaluate, surely_congested, unreachable_traffic

_PACE = 2  # arcs are visited this many times faster here than in the search for sites
_STEP_WORK = 200  # arc visits that take as long as starting a step
_SENSOR_DRAWS, _SITE_DRAWS = 100, 4  # at most, in search of a troubled sensor and of a good site
_SENSORS_AT_ONCE = 128  # between looks at the clock
_MAX_RUIN = 64  # sensors, but for those that a lifted relay carries
_SPLITTING = 0.2  # share of the steps that may split a sensor's traffic round a congestion limit
_TROUBLED = 0.3  # share that look for a sensor which is congested or short of service
# One draw from 0 to 1 picks a step's kind: the first whose number is above it.
_SHIFT_RELAY, _REPLACE_RELAY, _DROP_RELAY, _BRING_RELAY, _ALLOW_RELAY = 0.1, 0.13, 0.15, 0.25, 0.3


class _Ruin(NamedTuple):
    nodes: Ints  # whose traffic is withdrawn
    size: Ints  # one element
    marked: np.ndarray  # by node: the last batch that it was in
    avoidable: Flags  # by sensor: its congestion has a price, and other routes might end it


class RouteSearch:
    """A solution that is improved in place."""

    def __init__(self, graph: Graph) -> None:
        size = len(graph.nearest)
        self._graph, self._flows, self._inserter = graph, new_flows(graph), new_inserter(graph)
        avoidable = ~surely_congested(graph, unreachable_traffic(graph)) & (graph.penalty > 0)
        self._ruin = _Ruin(
            np.zeros(size, np.int32), np.zeros(1, np.int32), np.zeros(size, np.int64), avoidable
        )

    def build(self, sites: Ints, order: Ints, seed: int, clock: Clock) -> bool:
        """Route the sensors afresh in this order, with relays on these sites, if time allows."""
        graph, flows = self._graph, self._flows
        self.load(evaluate(graph, np.zeros(0, np.int32), np.zeros(0), np.zeros(graph.sensors)))
        batch = Batch(_prepare(graph, flows, sites), may_place=False, split=False)
        for first in range(0, len(order), _SENSORS_AT_ONCE):
            if not clock.left:
                return False
            sensors = order[first : first + _SENSORS_AT_ONCE]
            _insert_all(graph, flows, self._inserter, sensors, batch, seed)
        self.load(self.solution())  # lifts the relays that carry nothing
        return True

    def load(self, solution: Solution) -> None:
        """Go on from this solution."""
        _load(self._graph, self._flows, solution.arcs, solution.flow, solution.served)

    def improve(self, work: int, temperature: Floats, leniency: float, seed: int) -> None:
        """Search for about this many arc visits, at a temperature for each node."""
        self._flows.leniency[:] = leniency * self._ruin.avoidable
        _improve(self._graph, self._flows, self._inserter, self._ruin, work, temperature, seed)

    def trouble(self, solution: Solution) -> Flags:
        """The nodes within two hops of a sensor that is congested, and perhaps need not be."""
        graph = self._graph
        near = np.zeros(len(graph.nearest), bool)
        near[: graph.sensors] = solution.congested & self._ruin.avoidable
        for _ in range(2 if near.any() else 0):
            near[graph.head[near[graph.tail]]] = True
        return near

    def solution(self) -> Solution:
        """The flows as they stand, which may hold a loop; see `follow`."""
        graph, flows = self._graph, self._flows
        arcs = np.flatnonzero(flows.flow > 0).astype(np.int32)
        return evaluate(graph, arcs, flows.flow[arcs], flows.offered[: graph.sensors].copy())


@kernel
def _load(graph: Graph, flows: FlowState, arcs: Ints, flow: Floats, served: Floats) -> None:
    subgraph = flows.subgraph
    for node in range(len(flows.received)):
        if flows.senders[node]:
            for k in range(graph.in_start[node], subgraph.in_end[node]):
                arc = wide(subgraph.in_arc[k])
                if flows.flow[arc] > 0:
                    apply(graph, flows, arc, -flows.flow[arc])
    for k in range(len(arcs)):
        apply(graph, flows, wide(arcs[k]), flow[k])
    for sensor in range(graph.sensors):
        apply(graph, flows, ~sensor, served[sensor] - flows.offered[sensor])
        flows.pending[sensor] = 0.0
    end_step(graph, flows, np.bool_(True))


@kernel
def _prepare(graph: Graph, flows: FlowState, sites: Ints) -> int:
    """Place the relays, make all traffic pending, and give a new batch's number."""
    for site in sites:
        attach(graph, flows.subgraph, wide(site))
    for sensor in range(graph.sensors):
        _offer(graph, flows, sensor)
    return new_stamp(flows)


@kernel
def _insert_all(
    graph: Graph, flows: FlowState, inserter: Inserter, sensors: Ints, batch: Batch, seed: int
) -> None:
    np.random.seed(seed)
    for sensor in sensors:
        insert(graph, flows, inserter, wide(sensor), batch)


@kernel
def _improve(
    graph: Graph,
    flows: FlowState,
    inserter: Inserter,
    ruin: _Ruin,
    work: int,
    temperature: Floats,
    seed: int,
) -> None:
    np.random.seed(seed)
    flows.counts[WORK] = 0
    while flows.counts[WORK] < _PACE * work:
        flows.counts[WORK] += _STEP_WORK
        number = new_stamp(flows)
        ruin.size[0] = 0
        centre, may_place = _ruin(graph, flows, ruin, number)
        batch = Batch(number, may_place, np.random.random() < _SPLITTING)
        allowed = -temperature[centre] * np.log(1 - np.random.random())
        for left in range(ruin.size[0], 0, -1):
            k = random_below(left)
            node = wide(ruin.nodes[k])
            ruin.nodes[k] = ruin.nodes[left - 1]
            if node < graph.sensors:
                insert(graph, flows, inserter, node, batch)
        dropped = flows.change[DROPPED]
        keep = dropped < -graph.tolerance or (dropped <= 0 and flows.change[COST] <= allowed)
        end_step(graph, flows, keep)


@inner
def _ruin(graph: Graph, flows: FlowState, ruin: _Ruin, batch: int) -> tuple[int, bool]:
    """Withdraw the traffic around some node. Gives it, and whether new paths may place relays."""
    subgraph, kind = flows.subgraph, np.random.random()
    centre = wide(random_below(graph.sensors))
    troubled = _troubled_sensor(graph, flows, ruin) if np.random.random() < _TROUBLED else -1
    lifted = placed = wide(-1)
    may_place = False
    if troubled >= 0:
        centre = troubled
    if kind < _DROP_RELAY and subgraph.placed[0]:  # move a relay a little, or do without it
        centre = lifted = random_relay(subgraph)
        if kind < _SHIFT_RELAY:
            placed = _site_near(graph, flows, centre)
        else:
            may_place = kind < _REPLACE_RELAY
    elif kind < _ALLOW_RELAY and graph.relays:  # bring a relay here
        if subgraph.placed[0] == graph.relays:
            lifted = _idle_relay(flows)
        if kind < _BRING_RELAY:
            placed = _site_near(graph, flows, centre)
        else:
            may_place = True

    if lifted >= 0:
        _gather(graph, flows, ruin, lifted, batch, len(ruin.nodes))
    most = ruin.size[0] + _MAX_RUIN
    _gather(graph, flows, ruin, centre, batch, most)
    around = placed if placed >= 0 and troubled < 0 else centre
    first, end = graph.in_start[around], subgraph.in_end[around]
    share = 1.0 if troubled >= 0 and np.random.random() < 0.5 else np.random.random() ** 2
    for k in range(first, end):
        node = wide(graph.tail[subgraph.in_arc[k]])
        if np.random.random() < share and (share < 1 or flows.received[node] > 0):
            _gather(graph, flows, ruin, node, batch, most)

    for k in range(ruin.size[0]):
        if ruin.nodes[k] < graph.sensors:
            withdraw(graph, flows, wide(ruin.nodes[k]))
    for k in range(ruin.size[0]):
        if ruin.nodes[k] < graph.sensors:
            _offer(graph, flows, wide(ruin.nodes[k]))
    if lifted >= 0 and flows.received[lifted] == 0:
        detach(graph, subgraph, lifted)
    if placed >= 0 and subgraph.placed[0] < graph.relays:
        attach(graph, subgraph, placed)
    return centre, may_place


@inner
def _gather(graph: Graph, flows: FlowState, ruin: _Ruin, start: int, batch: int, most: int) -> None:
    """Add a node to the ruin, with all whose traffic passes through it."""
    if ruin.marked[start] == batch or ruin.size[0] >= most:
        return
    subgraph, done = flows.subgraph, ruin.size[0]
    ruin.nodes[done], ruin.marked[start] = start, batch
    ruin.size[0] += 1
    while done < ruin.size[0] < most:
        node = ruin.nodes[done]
        done += 1
        if flows.senders[node]:
            for k in range(graph.in_start[node], subgraph.in_end[node]):
                child = graph.tail[subgraph.in_arc[k]]
                if flows.flow[subgraph.in_arc[k]] > 0 and ruin.marked[child] != batch:
                    ruin.nodes[ruin.size[0]], ruin.marked[child] = child, batch
                    ruin.size[0] += 1


@inner
def _offer(graph: Graph, flows: FlowState, sensor: int) -> None:
    """Have a sensor offer all that it has room to send."""
    amount = min(graph.rate[sensor] - flows.offered[sensor], 2 * room_at(graph, flows, sensor))
    if amount > 0 and graph.nearest[sensor] < np.inf:
        apply(graph, flows, ~sensor, amount)


@inner
def _troubled_sensor(graph: Graph, flows: FlowState, ruin: _Ruin) -> int:
    """A sensor that is short of service or congested, and need not be; -1 if none turns up."""
    limit = graph.max_local_flow + graph.tolerance
    for _ in range(min(graph.sensors, _SENSOR_DRAWS)):
        sensor = random_below(graph.sensors)
        if flows.offered[sensor] < graph.rate[sensor] and graph.nearest[sensor] < np.inf:
            return sensor
        if ruin.avoidable[sensor] and flows.local[sensor] > limit:
            return sensor
    return -1


@inner
def _site_near(graph: Graph, flows: FlowState, node: int) -> int:
    """An empty site that hears this node, or -1. Those on short paths are likelier."""
    first, arcs = graph.out_start[node], graph.out_start[node + 1] - graph.out_start[node]
    best, least = -1, np.inf
    for _ in range(min(arcs, 1 + random_below(_SITE_DRAWS))):
        arc = first + random_below(arcs)
        site = graph.head[arc]
        if not flows.subgraph.present[site] and graph.cost[arc] + graph.nearest[site] < least:
            best, least = site, graph.cost[arc] + graph.nearest[site]
    return best


@inner
def _idle_relay(flows: FlowState) -> int:
    """Of two random relays, the one that carries less."""
    subgraph = flows.subgraph
    one, other = random_relay(subgraph), random_relay(subgraph)
    return one if flows.received[one] < flows.received[other] else other
