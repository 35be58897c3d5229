"""The compiled part of the relaxation: every sensor takes its cheapest path."""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import kernel
from rnp_ros.network.nodes import Floats
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.heap import Heap, new_heap, pop, push
from rnp_ros.planning.paths import Labels, cheapest_path, new_labels

_MAX_MULTIPLIERS = 1024  # for one sensor; it passes any others free, which is still valid


class SharedCosts(NamedTuple):
    """What every sensor pays alike, for a unit of its flow."""

    to_enter: Floats  # by node
    to_start: Floats  # by sensor
    ahead: Floats  # by node: the least cost from there on
    next_hop: Ints  # on that path; -1 at its end
    heap: Heap


def new_shared_costs(graph: Graph) -> SharedCosts:
    """The costs while every multiplier is 0."""
    size = len(graph.nearest)
    return SharedCosts(
        to_enter=np.zeros(size),
        to_start=np.zeros(graph.sensors),
        ahead=graph.nearest.copy(),
        next_hop=np.full(size, -1, np.int32),
        heap=new_heap(size),
    )


class Subproblem(NamedTuple):
    """What each sensor pays for a unit of its flow to pass a site, and what follows from that."""

    site: Ints  # a row for each sensor: the sites where it pays,
    multiplier: Floats  # how much,
    length: Ints  # and how many those are
    shared: SharedCosts
    income: Floats  # by site: rate times multiplier, summed over the sensors
    raised_income: Floats  # the same once each sensor has raised its multipliers,
    payers: Floats  # and the total rate of those who then pay there
    received: Floats  # by node, on the cheapest paths
    served: Floats  # by sensor, likewise
    own: Floats  # scratch: by node, all that the present sensor pays
    column: Ints  # scratch: where in its row each site is; -1 for none
    labels: Labels


def new_subproblem(graph: Graph) -> Subproblem:
    """A subproblem in which every multiplier is 0."""
    size = len(graph.nearest)
    shape = (graph.sensors, min(size - graph.first_site, _MAX_MULTIPLIERS))
    return Subproblem(
        site=np.zeros(shape, np.int32),
        multiplier=np.zeros(shape),
        length=np.zeros(graph.sensors, np.int32),
        shared=new_shared_costs(graph),
        income=np.zeros(size),
        raised_income=np.zeros(size),
        payers=np.zeros(size),
        received=np.zeros(size),
        served=np.zeros(graph.sensors),
        own=np.zeros(size),
        column=np.full(size, -1, np.int32),
        labels=new_labels(graph),
    )


@kernel
def share_out(
    graph: Graph,
    shared: SharedCosts,
    on_local_flow: Floats,
    on_capacity: Floats,
    link_weight: float,
) -> None:
    """Set the shared costs from the multipliers of local flow, by sensor, and of capacity."""
    heap = shared.heap
    for node in range(len(on_capacity)):
        heard = 0.0
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            if graph.head[arc] >= graph.sensors:
                break
            heard += on_local_flow[graph.head[arc]]
        if node < graph.sensors:
            shared.to_start[node] = heard + on_capacity[node]
        if graph.sensors <= node < graph.first_site:
            shared.to_enter[node], shared.ahead[node] = on_capacity[node], 0.0
            push(heap, node, 0.0)
        else:
            shared.to_enter[node], shared.ahead[node] = heard + 2 * on_capacity[node], np.inf
    while heap.size[0]:
        node = pop(heap)
        for k in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arc[k]
            ahead = link_weight * graph.cost[arc] + shared.to_enter[node] + shared.ahead[node]
            if ahead < shared.ahead[graph.tail[arc]]:
                shared.ahead[graph.tail[arc]], shared.next_hop[graph.tail[arc]] = ahead, node
                push(heap, graph.tail[arc], ahead)


@kernel
def route_all(
    graph: Graph,
    subproblem: Subproblem,
    first: int,
    end: int,
    cut: Floats,
    step: float,
    give_up: float,
) -> tuple[float, int]:
    """For a range of sensors: lower the multipliers by `cut`, route, and raise them along the path.

    A sensor goes unserved, for `give_up` a unit, where that is cheaper. Gives what the sensors
    pay in all, and the work done.
    """
    shared, paid, work = subproblem.shared, 0.0, 0
    for sensor in range(first, end):
        rate = graph.rate[sensor]
        if rate == 0 or graph.nearest[sensor] == np.inf:
            continue
        sites, row, count = subproblem.site[sensor], subproblem.multiplier[sensor], 0
        for k in range(subproblem.length[sensor]):
            site, multiplier = sites[k], row[k] - cut[sites[k]]
            if multiplier > 0:
                sites[count], row[count], subproblem.column[site] = site, multiplier, count
                count += 1
                subproblem.own[site] += multiplier
                subproblem.income[site] += rate * multiplier

        start = shared.to_start[sensor]
        node, cost, visited = cheapest_path(
            graph, subproblem.labels, sensor, subproblem.own, shared.ahead, give_up - start
        )
        paid += rate * (start + cost)
        work += visited + 4 * count
        subproblem.served[sensor] = rate if node >= 0 else 0.0
        while node >= 0 and node != sensor:
            subproblem.received[node] += rate
            if subproblem.column[node] >= 0:
                row[subproblem.column[node]] += step
            elif node >= graph.first_site and count < len(row):
                sites[count], row[count] = node, step
                count += 1
            node = graph.tail[subproblem.labels.via[node]]

        subproblem.length[sensor] = count
        for k in range(count):
            site = sites[k]
            subproblem.own[site], subproblem.column[site] = shared.to_enter[site], -1
            subproblem.raised_income[site] += rate * row[k]
            subproblem.payers[site] += rate
    return paid, work
