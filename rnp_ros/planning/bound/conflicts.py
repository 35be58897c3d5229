"""Prove how many sensors must be congested, even with a relay on every site.

A conflict is a set of sensors that cannot all be spared. Every plan congests a member of every
conflict, so the smallest set that meets them all bounds the count. An LP over paths suggests
conflicts, and one shortest-path search then proves each, so nothing rests on the LP's accuracy.
"""

import math
from collections.abc import Generator, Iterator
from itertools import count

import highspy
import numpy as np
from scipy.sparse import csr_matrix, diags, hstack, identity

from rnp_ros.network.nodes import Flags, Floats
from rnp_ros.planning.bound.subproblem import new_shared_costs, share_out
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.graph import Graph

_ZERO = 1e-7
_TIE_BREAK = 1e-7  # times the link costs, so that paths with equal loads do not wander
_PIVOT_WORK = 10_000  # arc visits that take as long as a simplex iteration
_CALL_WORK = 200_000  # and as a call to the solver
_MAX_NODES = 500  # of branch and bound
_MIP_WORK = 10  # times that of its simplex iterations
_WHOLE = 1e-4  # a bound this little over a whole number is that number


class Conflicts:
    """For plans that serve every sensor that can be reached."""

    def __init__(self, graph: Graph, known: Flags, clock: Clock) -> None:
        self.congested = known  # in every plan
        self.least = int(known.sum())  # how many sensors every plan congests
        self._graph, self._clock = graph, clock
        self._found: list[Flags] = []

    def search(self) -> Iterator[int]:
        """Raise `least` until there is no more to find, yielding the work done on the way."""
        loads, spared = _Loads(self._graph, self._clock), ~self.congested
        while True:
            before = len(self._found)
            while (conflict := (yield from loads.conflict_among(spared))) is not None:
                self._found.append(conflict)
                if conflict.sum() == 1:
                    self.congested = self.congested | conflict
                spared[np.argmax(conflict * np.sum(self._found, axis=0))] = False
            if len(self._found) == before:
                return
            spared = ~(yield from self._fewest_that_meet_all())

    def _fewest_that_meet_all(self) -> Generator[int, None, Flags]:
        sensors, highs = self._graph.sensors, _new_highs()
        columns = np.arange(sensors, dtype=np.int32)
        highs.addVars(sensors, self.congested.astype(float), np.ones(sensors))
        highs.changeColsCost(sensors, columns, np.ones(sensors))
        highs.changeColsIntegrality(sensors, columns, np.ones(sensors, np.uint8))
        for conflict in self._found:
            highs.addRow(1, math.inf, conflict.sum(), columns[conflict], np.ones(conflict.sum()))
        highs.setOptionValue("mip_max_nodes", _MAX_NODES)
        yield _MIP_WORK * _run(highs, self._clock)
        bound, solution = highs.getInfo().mip_dual_bound, highs.getSolution()
        if math.isfinite(bound):
            self.least = max(self.least, math.ceil(bound - _WHOLE))
        return np.array(solution.col_value) > 0.5 if solution.value_valid else columns >= 0


class _Loads:
    """The LP that mixes paths so that the worst excess over any limit is least.

    Its rows are what each sensor hears, what each fixed node handles, and each source's mix.
    """

    def __init__(self, graph: Graph, clock: Clock) -> None:
        size, sensors, fixed = len(graph.nearest), graph.sensors, graph.first_site
        self._graph, self._clock, self._shared = graph, clock, new_shared_costs(graph)
        self._sources = np.flatnonzero((graph.rate > 0) & np.isfinite(graph.nearest[:sensors]))
        limits = np.r_[np.full(sensors, graph.max_local_flow), np.full(fixed, graph.capacity)]
        self._limits = limits + graph.tolerance
        hears = csr_matrix((np.ones(len(graph.head)), graph.head, graph.out_start), (size, size))
        handles = identity(size, format="csr")[:, :fixed]
        twice = diags(np.where(np.arange(size) < sensors, 2.0, 1.0))
        self._sending = hstack([hears[:, :sensors], handles], format="csr")
        self._passing = hstack([hears[:, :sensors], twice @ handles], format="csr")

        self._highs = highs = _new_highs()
        rows, mixes = len(limits), np.ones(len(self._sources))
        lower, upper = np.r_[np.full(rows, -math.inf), mixes], np.r_[self._limits, mixes]
        highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])
        highs.addCol(1.0, 0.0, math.inf, rows, np.arange(rows, dtype=np.int32), -np.ones(rows))
        self._add_paths(np.zeros(rows), np.full(len(mixes), math.inf))

    def conflict_among(self, spared: Flags) -> Generator[int, None, Flags | None]:
        """Some of these sensors that cannot all be spared, or None if none can be proved."""
        highs, sensors, rows = self._highs, self._graph.sensors, len(self._limits)
        upper = np.where(spared, self._limits[:sensors], math.inf)
        for row, limit in enumerate(upper.tolist()):
            highs.changeRowBounds(row, -math.inf, limit)
        for tries in count():
            yield _run(highs, self._clock) + len(self._graph.head)
            is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            if not is_optimal or highs.getObjectiveValue() < _ZERO:
                return None
            duals = np.array(highs.getSolution().row_dual)
            multipliers = np.where(-duals[:rows] > _ZERO, -duals[:rows], 0.0)
            is_stuck = tries and not highs.getInfo().simplex_iteration_count  # on rounding
            if is_stuck or not self._add_paths(multipliers, duals[rows:]):
                break
        conflict = (multipliers[:sensors] > 0) & spared
        multipliers[:sensors] *= conflict
        least_paid = self._graph.rate[self._sources] @ self._route(multipliers, 0.0)
        return (
            conflict if conflict.any() and least_paid > multipliers @ self._limits + _ZERO else None
        )

    def _route(self, multipliers: Floats, link_weight: float) -> Floats:
        """What a unit of each source's traffic pays on its cheapest path."""
        graph, shared = self._graph, self._shared
        on_capacity = np.r_[
            multipliers[graph.sensors :], np.zeros(len(graph.nearest) - graph.first_site)
        ]
        share_out(graph, shared, multipliers[: graph.sensors], on_capacity, link_weight)
        return np.asarray(shared.to_start[self._sources] + shared.ahead[self._sources])

    def _add_paths(self, multipliers: Floats, paying: Floats) -> bool:
        """Add each source's cheapest path if it costs less than the source pays now."""
        rate = self._graph.rate[self._sources]
        better = np.flatnonzero(rate * self._route(multipliers, _TIE_BREAK) < paying - _ZERO)
        if not len(better):
            return False
        paths, nodes, rows, columns = np.arange(len(better)), self._sources[better], [], []
        while len(paths):
            nodes = self._shared.next_hop[nodes].astype(np.intp)
            paths, nodes = paths[nodes >= 0], nodes[nodes >= 0]
            rows.append(paths)
            columns.append(nodes)
        at = np.concatenate(rows), np.concatenate(columns)
        passed = csr_matrix((np.ones(len(at[0])), at), (len(better), len(self._graph.nearest)))
        loads = diags(rate[better]) @ (
            self._sending[self._sources[better]] + passed @ self._passing
        )
        new = hstack([loads, identity(len(rate), format="csr")[better]], format="csr")
        zeros, unbounded = np.zeros(len(better)), np.full(len(better), math.inf)
        self._highs.addCols(
            len(better), zeros, zeros, unbounded, new.nnz, new.indptr[:-1], new.indices, new.data
        )
        return True


def _new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def _run(highs: highspy.Highs, clock: Clock) -> int:
    """Solve one of these small problems, and give the work that it took."""
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.left)
    highs.run()
    return _CALL_WORK + _PIVOT_WORK * max(highs.getInfo().simplex_iteration_count, 0)
