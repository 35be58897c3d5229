"""Choose the arcs on which the MIP is solved."""

from collections.abc import Iterable

import numpy as np

from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.solution import Solution

_NEXT_HOPS = 5  # that each node keeps, besides those that a solution uses


def arcs_among(graph: Graph, sites: Ints) -> Ints:
    """Every arc that could carry flow with relays on no other sites than these."""
    allowed = np.arange(len(graph.nearest)) < graph.first_site
    allowed[sites] = True
    allowed &= np.isfinite(graph.nearest)
    usable = allowed[graph.tail] & allowed[graph.head] & np.isfinite(graph.cost)
    return np.flatnonzero(usable).astype(np.int32)


def arcs_around(graph: Graph, solutions: Iterable[Solution]) -> Ints:
    """The arcs of these solutions, and each node's most direct ones among their sites."""
    used = np.concatenate([solution.arcs for solution in solutions])
    arcs = arcs_among(graph, graph.tail[used])
    tail, head = graph.tail[arcs], graph.head[arcs]
    by_directness = np.lexsort((graph.cost[arcs] + graph.nearest[head], tail))
    rank = np.arange(len(arcs)) - np.searchsorted(tail, tail)
    return np.union1d(used, arcs[by_directness[rank < _NEXT_HOPS]]).astype(np.int32)
