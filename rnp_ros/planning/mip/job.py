"""What the solver's process is asked, and what it answers."""

from typing import NamedTuple

from rnp_ros.network.nodes import Flags
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.solution import Solution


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
