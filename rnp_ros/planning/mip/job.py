"""What the solver's process is asked, on which arcs, and what it answers."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rnp_ros.network.nodes import Flags
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.solution import Solution

_NEXT_HOPS = 5  # that each node keeps, besides those that a solution uses


class MipJob(NamedTuple):
    """A MIP to solve, and a solution to start from."""

    graph: Graph
    arcs: Ints  # that flow may use; they include the start's
    start: Solution
    congested: Flags  # by sensor: it is, in every plan that serves as much as the start
    may_serve_more: bool  # than the start does
    solver: str
    gap: float
    deadline: float  # by `time.monotonic`, which all processes share; loading Pyomo counts too
    max_nodes: int | None  # of branch and bound; unlike a time limit, it gives the same result


class MipAnswer(NamedTuple):
    """How far a job has got. All of it is about plans on the job's arcs only."""

    best: Solution
    bound: float = 0.0  # on the objective with surcharges, of plans that serve as much as `best`
    serves_most: bool = False  # proved
    solved: bool = False  # to the gap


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
