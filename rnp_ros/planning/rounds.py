"""The planner's main loop: search, bound and MIP side by side, in rounds.

Rounds are measured in work, never in time, and the three meet only between rounds. A run that
ends before its time limit therefore gives the same plan on a fast machine and on a busy one.
"""

import logging
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from rnp_ros.network.errors import SetupError
from rnp_ros.planning.bound.prover import Prover, surely_congested, unreachable_traffic
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.mip.job import Answer, Job
from rnp_ros.planning.mip.process import Request
from rnp_ros.planning.mip.reduction import arcs_among, arcs_around
from rnp_ros.planning.search.searcher import Searcher
from rnp_ros.planning.settings import Settings
from rnp_ros.planning.solution import Solution

PROVED = 1e-6  # a gap this small is the solvers' rounding

_MAX_WORK = 24_000_000  # arc visits in a round, about 0.4 s, unless the first needs more
_BOUND_PACE = 2  # the bound visits arcs this many times faster than the search does
_MIN_ROUNDS = 3  # a gap that is met at once says little of how cheaply the plan can improve
_SETTLED = 2e-4  # likewise, go on while a round saves more than this share
_PATIENCE = 8  # rounds without more service, after which an unproved shortfall is accepted
_MIP_ROUNDS = 4  # that pass before a MIP is waited for
_MIP_ARCS_A_SECOND = 1000  # of the time limit: what the solver can be expected to handle
_MAX_MIP_ARCS = 30_000
_FIRST_MIP_NODES = 50

_log = logging.getLogger(__name__)


class Rounds:
    """Holds the best solution so far and what has been proved. Iterating improves both."""

    def __init__(
        self, graph: Graph, settings: Settings, clock: Clock, sites: Ints, start: Solution | None
    ) -> None:
        self._graph, self._settings, self._clock = graph, settings, clock
        self._work = 200_000 + 8 * len(graph.head)
        self._searcher = Searcher(graph, sites, settings.seed, clock)
        self.best = self._searcher.first(self._work)
        if start is not None and not self.best.beats(start, graph):
            self.best = start
        self._prover = Prover(graph, self.best)
        self._least_unserved = unreachable_traffic(graph)
        self._mip_bound = 0.0
        self._mips = 0  # started so far
        self._mip_works, self._is_solved = True, False
        self._cap = 0.0  # what plans on arcs that the running MIP lacks are known to cost

    @property
    def bound(self) -> float:
        """On the objective of every plan that serves as much as the best."""
        return max(self._prover.bound, self._mip_bound)

    def __iter__(self) -> Iterator[Solution]:
        clock = self._clock
        request, due, stalled = None, 0, 0
        yield self.best
        with ThreadPoolExecutor(1, "rnp-bound") as second_core:
            try:
                for done in count(1):
                    before = self.best
                    work = max(min(self._work << min(done - 1, 6), _MAX_WORK), self._work)
                    proof = second_core.submit(
                        self._prover.tighten, before, _BOUND_PACE * work, clock
                    )
                    self.best = self._searcher.improve(before, work)
                    proof.result()
                    if request and (done >= due or not clock.left):
                        request.wait(clock)
                        finished, request = request, None
                        self._collect(finished)
                    yield self.best
                    stalled = 0 if self.best.unserved < before.unserved else stalled + 1
                    settled = self.best.objective >= before.objective * (1 - _SETTLED)
                    if not clock.left or self._is_done(done >= _MIN_ROUNDS and settled, stalled):
                        return
                    if not request and done >= _MIN_ROUNDS and (job := self._next_job()):
                        request, due = Request(job), done + _MIP_ROUNDS
            finally:
                clock.run_out()  # or an error here would wait for the other thread's round
                if request:
                    request.close()

    def _is_done(self, settled: bool, stalled: int) -> bool:
        best = self.best
        if self._is_solved or self._settings.exact:
            return self._is_solved
        if best.unserved > self._least_unserved + self._graph.tolerance and stalled < _PATIENCE:
            return False
        if settled:
            return self.bound >= best.objective * (1 - max(self._settings.gap, PROVED))
        return self.bound >= (best.objective + best.surcharge) * (1 - PROVED)

    def _next_job(self) -> Job | None:
        """The MIP over all sites that matter if it is small, or else one around good solutions."""
        graph, settings, best = self._graph, self._settings, self.best
        if not self._mip_works:
            return None
        may_serve_more = best.unserved > self._least_unserved + graph.tolerance
        most_arcs = min(_MIP_ARCS_A_SECOND * settings.time_limit, _MAX_MIP_ARCS)
        sites, self._cap = np.arange(graph.first_site, len(graph.nearest), dtype=np.int32), math.inf
        if not (settings.exact or may_serve_more):
            sites = np.union1d(self._prover.promising_sites(), best.sites)
            self._cap = self._prover.ceiling
        arcs = arcs_among(graph, sites)
        takes_turns = len(arcs) > most_arcs / 10 and self._mips % 2 == 0
        if not settings.exact and (len(arcs) > most_arcs or takes_turns):
            arcs, self._cap = arcs_around(graph, [best, *self._searcher.recent]), 0.0
            if len(arcs) > most_arcs:
                return None
        self._mips += 1
        return Job(
            graph=graph,
            arcs=arcs,
            start=best,
            congested=surely_congested(graph, best.unserved),
            may_serve_more=may_serve_more,
            solver=settings.solver,
            gap=settings.gap / 2 if self._cap else min(settings.gap, _SETTLED),
            seconds=self._clock.left,
            max_nodes=None if settings.exact else _FIRST_MIP_NODES << min(self._mips, 20),
        )

    def _collect(self, request: Request) -> None:
        request.close()
        graph, answer = self._graph, request.answer
        if request.failure:
            self._mip_works = False
            if self._settings.exact:
                raise SetupError(f"the solver {self._settings.solver} failed: {request.failure}")
            _log.warning("the MIP solver failed, so the search goes on alone: %s", request.failure)
        if not isinstance(answer, Answer):
            return
        if answer.best.beats(self.best, graph):
            self.best = answer.best
        if self._cap:
            surcharges = np.sort(graph.surcharge)[::-1][: graph.relays].sum()
            self._mip_bound = max(self._mip_bound, min(self._cap, answer.bound - surcharges))
            self._is_solved = answer.solved
            if answer.serves_most:
                self._least_unserved = answer.best.unserved
