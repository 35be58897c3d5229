"""Raise the lower bound: step the relaxation, and branch on which sensors are congested."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rnp_ros.network.nodes import Flags, Floats
from rnp_ros.planning.bound.conflicts import Conflicts
from rnp_ros.planning.bound.relaxation import Relaxation
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.solution import Solution, surely_congested, unreachable_traffic

_VISIT = 20  # steps that a case gets before the weakest is chosen again
_FIRST_SWEEP, _LONGEST_SWEEP = 80, 4000  # steps
_COARSEST, _FINE, _FINEST = 0.4, 0.03, 1e-4  # step sizes, as shares of a typical multiplier
_COARSE_DECAY, _FINE_DIVISOR = 0.7, 2.5  # of a sweep's first and last step, from one to the next
_MAX_CONFLICT_SENSORS = 2000  # beyond this, one LP would outlast a round


@dataclass(eq=False)
class _Branch:
    """The plans in which some sensors are congested, and some others are spared."""

    spared: Flags
    congested: Flags
    cost: float  # a bound on their flow cost and relay cost
    multipliers: Floats  # on local flow, to go on from


class Prover:
    """Bounds the objective of every plan that serves as much traffic as a given one."""

    def __init__(self, graph: Graph, best: Solution, clock: Clock) -> None:
        self._graph, self._clock, self._relaxation = graph, clock, Relaxation(graph)
        self._restart(best)

    def _restart(self, best: Solution) -> None:
        graph = self._graph
        self.ceiling = best.objective  # cases and sites that cannot beat this are dropped
        self._unserved = best.unserved
        self._may_drop = best.unserved - unreachable_traffic(graph)
        congested = surely_congested(graph, best.unserved)
        self._conflicts = Conflicts(graph, congested, self._clock)
        may_search = not self._may_drop and graph.sensors <= _MAX_CONFLICT_SENSORS
        self._search = self._conflicts.search() if may_search else iter(())
        self._with_relay = np.zeros(len(graph.nearest) - graph.first_site)
        self._credit, self._rounds = 0, 0
        shortest = float(best.served @ np.nan_to_num(graph.nearest[: graph.sensors], posinf=0.0))
        least = 0.0 if self._may_drop else shortest
        self._cases = [_Branch(np.zeros_like(congested), congested, least, np.zeros(graph.sensors))]
        # Multipliers must grow to about what a unit of flow costs beyond its shortest path.
        excess = graph.cost[best.arcs] @ best.flow + graph.relay_cost * len(best.sites) - shortest
        self._steps = _step_sizes(
            max(1.0, float(excess) / max(float(best.served.sum()), graph.tolerance))
        )

    @property
    def bound(self) -> float:
        """The best so far, and never above the ceiling."""
        return float(min(self.ceiling, *map(self._bound_of, self._cases)))

    def promising_sites(self) -> Ints:
        """The sites that a plan cheaper than the ceiling could use."""
        promising = np.flatnonzero(self._with_relay < self.ceiling)
        return (self._graph.first_site + promising).astype(np.int32)

    def tighten(self, best: Solution, work: int) -> None:
        """Go on for about this many arc visits."""
        graph, clock = self._graph, self._clock
        if abs(best.unserved - self._unserved) > graph.tolerance:
            self._restart(best)
        self.ceiling = min(self.ceiling, best.objective)
        self._credit += work
        is_unexplained = graph.penalty and best.congested.sum() > self._conflicts.least
        if is_unexplained and self._rounds > 0:  # one round of search often ends such congestion
            while self._credit > work / 3 and clock.left and (spent := next(self._search, 0)):
                self._credit -= spent
        self._rounds += 1
        while self._credit > 0 and clock.left and self.bound < self.ceiling:
            self._visit()

    def _bound_of(self, case: _Branch) -> float:
        congested = max(int(case.congested.sum()), self._conflicts.least)
        return case.cost + self._graph.penalty * congested

    def _visit(self) -> None:
        """Take some steps on the weakest case, then split it if that may help."""
        self._cases.sort(key=self._bound_of)
        case, *others = self._cases
        elsewhere = self._bound_of(others[0]) if others else np.inf
        penalties = self._bound_of(case) - case.cost
        self._relaxation.on_local_flow.value = case.multipliers
        heard: list[Floats] = []
        while len(heard) < _VISIT and self._credit > 0 and self._bound_of(case) < self.ceiling:
            value = self._relaxation.step(
                case.spared, self._may_drop, next(self._steps), self._clock
            )
            if value is None:
                return
            self._credit -= value.work
            case.cost = max(case.cost, value.bound)
            with_relay = np.minimum(value.bound + value.opening + penalties, elsewhere)
            self._with_relay = np.maximum(self._with_relay, with_relay)
            heard.append(value.local_flow)
        case.multipliers = self._relaxation.on_local_flow.value
        self._cases = self._split(case, np.mean(heard, axis=0)) + others

    def _split(self, case: _Branch, local_flow: Floats) -> list[_Branch]:
        """Cases that cover all of this one that could beat the ceiling."""
        graph = self._graph
        case = replace(case, congested=case.congested | self._conflicts.congested)
        if (case.congested & case.spared).any():
            return [replace(case, cost=np.inf)]
        undecided = ~(case.spared | case.congested)
        if not graph.penalty or not undecided.any():
            return [case]
        sensor = np.argmax(np.where(undecided, local_flow, -1.0))
        this = np.arange(graph.sensors) == sensor
        with_it = replace(case, congested=case.congested | this)
        if self._bound_of(with_it) >= self.ceiling:  # no further sensor can be congested
            return [replace(case, spared=~case.congested)]
        if local_flow[sensor] <= graph.max_local_flow:
            return [case]
        return [replace(case, spared=case.spared | this), with_it]


def _step_sizes(scale: float) -> Iterator[float]:
    """Sweeps from coarse to fine, each longer and finer than the last."""
    steps, coarse, fine = _FIRST_SWEEP, _COARSEST, _FINE
    while True:
        yield from (scale * np.geomspace(coarse, fine, steps)).tolist()
        steps = min(2 * steps, _LONGEST_SWEEP)
        coarse, fine = max(_COARSE_DECAY * coarse, _FINE), max(fine / _FINE_DIVISOR, _FINEST)
