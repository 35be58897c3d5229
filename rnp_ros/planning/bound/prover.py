"""Raise the lower bound: step the relaxation, and branch on which sensors are congested."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rnp_ros.network.nodes import Flags
from rnp_ros.planning.bound.relaxation import Relaxation
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.graph import Graph, Ints, Reals
from rnp_ros.planning.solution import Solution, local_flows

_VISIT = 20  # steps that a case gets before the weakest is chosen again
_FIRST_SWEEP = 80  # steps


@dataclass(order=True)
class _Case:
    """The plans in which the `quiet` sensors are not congested and the `loud` ones are."""

    bound: float
    quiet: Flags = field(compare=False)
    loud: Flags = field(compare=False)
    prices: Reals = field(compare=False)  # on local flow, to go on from


def unreachable_traffic(graph: Graph) -> float:
    """What no plan can serve, however many relays it has."""
    return float(graph.rate[np.isinf(graph.nearest[: graph.sensors])].sum())


def surely_congested(graph: Graph, unserved: float) -> Flags:
    """The sensors whose neighbours generate too much, in any plan that leaves no more unserved."""
    own = np.zeros(len(graph.nearest))
    own[: graph.sensors] = np.where(np.isfinite(graph.nearest[: graph.sensors]), graph.rate, 0.0)
    may_drop = unserved - unreachable_traffic(graph)
    return local_flows(graph, own) - may_drop > graph.max_local_flow + graph.tolerance


class Prover:
    """Bounds the objective of every plan that serves as much traffic as a given one."""

    def __init__(self, graph: Graph, best: Solution) -> None:
        self._graph, self._relaxation = graph, Relaxation(graph)
        self._restart(best)

    @property
    def bound(self) -> float:
        # The first case may have overtaken the next weakest, which is one of its two children.
        return float(min(self.ceiling, *(case.bound for case in self._cases[:3])))

    def promising_sites(self) -> Ints:
        """The sites that a plan cheaper than the best so far could use."""
        promising = np.flatnonzero(self._with_relay < self.ceiling)
        return (self._graph.first_site + promising).astype(np.int32)

    def tighten(self, best: Solution, work: int, clock: Clock) -> None:
        if abs(best.unserved - self._unserved) > self._graph.tolerance:
            self._restart(best)
        self.ceiling = min(self.ceiling, best.objective)
        self._credit += work
        while self._credit > 0 and clock.left and self.bound < self.ceiling:
            self._step(clock)

    def _restart(self, best: Solution) -> None:
        graph = self._graph
        self._unserved = best.unserved
        self.ceiling = best.objective  # cases and sites that cannot beat this are dropped
        self._may_drop = best.unserved - unreachable_traffic(graph)
        loud = surely_congested(graph, best.unserved)
        least = graph.penalty * np.count_nonzero(loud)
        self._cases = [_Case(least, np.zeros_like(loud), loud, np.zeros(graph.sensors))]
        self._with_relay = np.zeros(len(graph.nearest) - graph.first_site)
        self._credit, self._visited, self._heard = 0, 0, np.zeros(graph.sensors)
        served = best.served > 0
        excess = graph.cost[best.arcs] @ best.flow + graph.relay_cost * len(best.sites)
        excess -= best.served[served] @ graph.nearest[: graph.sensors][served]
        self._steps = _step_sizes(max(1.0, excess / max(best.served.sum(), graph.tolerance)))

    def _step(self, clock: Clock) -> None:
        """One step on the weakest case. It stays first in the heap until its visit ends."""
        graph, case = self._graph, self._cases[0]
        value = self._relaxation.step(case.quiet, self._may_drop, next(self._steps), clock)
        if value is None:
            return
        self._credit -= value.work
        bound = value.bound + graph.penalty * np.count_nonzero(case.loud)
        others = min((other.bound for other in self._cases[1:3]), default=np.inf)
        self._with_relay = np.maximum(self._with_relay, np.minimum(bound + value.opening, others))
        case.bound = max(case.bound, bound)
        self._heard += value.local_flow
        self._visited += 1
        if self._visited == _VISIT or case.bound >= self.ceiling:
            case.prices = self._relaxation.hearing.value
            parts = self._split(heapq.heappop(self._cases), self._heard / self._visited)
            for part in parts:
                heapq.heappush(self._cases, part)
            self._relaxation.hearing.value = self._cases[0].prices
            self._visited, self._heard = 0, np.zeros(graph.sensors)

    def _split(self, case: _Case, local_flow: Reals) -> list[_Case]:
        """Cases that together cover this one, parted at the sensor that hears the most."""
        graph, undecided = self._graph, ~(case.quiet | case.loud)
        if not graph.penalty or not undecided.any():
            return [case]
        dearer = case.bound + graph.penalty
        if dearer >= self.ceiling:  # one more congested sensor would be no better than the best
            return [replace(case, quiet=~case.loud)]
        sensor = np.argmax(np.where(undecided, local_flow, -1.0))
        if local_flow[sensor] <= graph.max_local_flow:
            return [case]
        this = np.arange(graph.sensors) == sensor
        return [
            replace(case, quiet=case.quiet | this),
            replace(case, loud=case.loud | this, bound=dearer),
        ]


def _step_sizes(scale: float) -> Iterator[float]:
    """Sweeps from coarse to fine, each longer and finer than the last."""
    steps, coarse, fine = _FIRST_SWEEP, 0.4, 0.03
    while True:
        yield from (scale * np.geomspace(coarse, fine, steps)).tolist()
        steps, coarse, fine = min(2 * steps, 4000), max(0.7 * coarse, 0.03), max(fine / 2.5, 1e-4)
