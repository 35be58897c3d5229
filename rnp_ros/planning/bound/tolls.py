"""The compiled part of the relaxation: every sensor takes its cheapest path under tolls."""

from typing import NamedTuple

import numpy as np

from rnp_ros.planning.compiled import Heap, kernel, new_heap, pop, push
from rnp_ros.planning.graph import Graph, Ints, Reals
from rnp_ros.planning.paths import Labels, cheapest_path, new_labels

_MAX_TOLLED_SITES = 1024  # for one sensor; it passes any others free, which is still valid


class SharedTolls(NamedTuple):
    """What every sensor pays alike, for a unit of its flow."""

    to_enter: Reals  # by node
    to_start: Reals  # by sensor
    ahead: Reals  # by node: the least cost from there on
    next_hop: Ints  # on that path; -1 at its end
    heap: Heap


def new_shared_tolls(graph: Graph) -> SharedTolls:
    size = len(graph.nearest)
    return SharedTolls(
        to_enter=np.zeros(size),
        to_start=np.zeros(graph.sensors),
        ahead=graph.nearest.copy(),
        next_hop=np.full(size, -1, np.int32),
        heap=new_heap(size),
    )


class Tolls(NamedTuple):
    """What each sensor pays for a unit of its flow to pass a site, and what follows from that."""

    site: Ints  # a row for each sensor: the sites where it pays,
    toll: Reals  # how much,
    tolled: Ints  # and how many those are
    shared: SharedTolls
    income: Reals  # by site: rate times toll, summed over the sensors
    raised_income: Reals  # the same once each sensor has raised its tolls,
    payers: Reals  # and the total rate of those who then pay there
    received: Reals  # by node, on the cheapest paths
    served: Reals  # by sensor, likewise
    own: Reals  # scratch: by node, all that the present sensor pays
    column: Ints  # scratch: where in its row each site is; -1 for none
    labels: Labels


def new_tolls(graph: Graph) -> Tolls:
    size = len(graph.nearest)
    shape = (graph.sensors, min(size - graph.first_site, _MAX_TOLLED_SITES))
    return Tolls(
        site=np.zeros(shape, np.int32),
        toll=np.zeros(shape),
        tolled=np.zeros(graph.sensors, np.int32),
        shared=new_shared_tolls(graph),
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
    graph: Graph, tolls: SharedTolls, hearing: Reals, handling: Reals, link_weight: float
) -> None:
    """Set the shared tolls from prices on what each sensor hears and what each node handles."""
    heap = tolls.heap
    for node in range(len(handling)):
        heard = 0.0
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            if graph.head[arc] >= graph.sensors:
                break
            heard += hearing[graph.head[arc]]
        if node < graph.sensors:
            tolls.to_start[node] = heard + handling[node]
        if graph.sensors <= node < graph.first_site:
            tolls.to_enter[node], tolls.ahead[node] = handling[node], 0.0
            push(heap, node, 0.0)
        else:
            tolls.to_enter[node], tolls.ahead[node] = heard + 2 * handling[node], np.inf
    while heap.size[0]:
        node = pop(heap)
        for k in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arc[k]
            ahead = link_weight * graph.cost[arc] + tolls.to_enter[node] + tolls.ahead[node]
            if ahead < tolls.ahead[graph.tail[arc]]:
                tolls.ahead[graph.tail[arc]], tolls.next_hop[graph.tail[arc]] = ahead, node
                push(heap, graph.tail[arc], ahead)


@kernel
def route_all(
    graph: Graph, tolls: Tolls, first: int, end: int, cut: Reals, step: float, give_up: float
) -> tuple[float, int]:
    """For a range of sensors: lower the tolls by `cut`, route, and raise them along the path.

    A sensor goes unserved, for `give_up` a unit, where that is cheaper. Gives what the sensors
    pay in all, and the work done.
    """
    shared, paid, work = tolls.shared, 0.0, 0
    for sensor in range(first, end):
        rate = graph.rate[sensor]
        if rate == 0 or graph.nearest[sensor] == np.inf:
            continue
        sites, row, count = tolls.site[sensor], tolls.toll[sensor], 0
        for k in range(tolls.tolled[sensor]):
            site, toll = sites[k], row[k] - cut[sites[k]]
            if toll > 0:
                sites[count], row[count], tolls.column[site] = site, toll, count
                count += 1
                tolls.own[site] += toll
                tolls.income[site] += rate * toll

        start = shared.to_start[sensor]
        node, cost, visited = cheapest_path(
            graph, tolls.labels, sensor, tolls.own, shared.ahead, give_up - start
        )
        paid += rate * (start + cost)
        work += visited + 4 * count
        tolls.served[sensor] = rate if node >= 0 else 0.0
        while node >= 0 and node != sensor:
            tolls.received[node] += rate
            if tolls.column[node] >= 0:
                row[tolls.column[node]] += step
            elif node >= graph.first_site and count < len(row):
                sites[count], row[count] = node, step
                count += 1
            node = graph.tail[tolls.labels.via[node]]

        tolls.tolled[sensor] = count
        for k in range(count):
            site = sites[k]
            tolls.own[site], tolls.column[site] = shared.to_enter[site], -1
            tolls.raised_income[site] += rate * row[k]
            tolls.payers[site] += rate
    return paid, work
