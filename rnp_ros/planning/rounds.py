"""The planner's main loop: search, bound and MIP side by side, in rounds.

Rounds are measured in work, never in time, and the three meet only between rounds. A run that
ends before its time limit therefore gives the same plan on a fast machine and on a busy one.
"""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from rnp_ros.network.errors import SetupError
from rnp_ros.planning.bound.prover import Prover
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.mip.job import MipJob, arcs_among, arcs_around
from rnp_ros.planning.mip.process import Request
from rnp_ros.planning.search.searcher import Searcher
from rnp_ros.planning.settings import Settings
from rnp_ros.planning.solution import Solution, surely_congested, unreachable_traffic

PROVED = 1e-6  # a gap this small is the solvers' rounding

_MAX_WORK = 24_000_000  # arc visits, about 0.4 s; from here on rounds grow only slowly
_BASE_WORK, _LEAST_AN_ARC, _MOST_AN_ARC = 100_000, 8, 1000  # a round's work on a small graph
_DOUBLINGS = 10  # rounds in which the work doubles; as many more add the most work once again
_BOUND_PACE = 2  # the bound visits arcs this many times faster than the search does
_MIN_BOUND_WORK = 800_000  # on a tiny graph a step is all overhead
_MIN_ROUNDS = 3  # even if the gap is met at once, since the first rounds are cheap and save much
_SETTLED = 2e-4  # likewise, go on while a round saves more than this share
# Rounds that must have saved nothing, unless the plan is within a tenth of the gap.
_POLISH, _CONGESTED_POLISH = 3, 7
_PATIENCE = 8  # rounds without more service, after which an unproved shortfall is accepted
# A MIP is waited for only after as many rounds as it should need.
_MIN_MIP_ROUNDS, _MAX_MIP_ROUNDS, _MIP_ARCS_A_ROUND = 3, 24, 200
_SMALL_MIP_ARCS, _MAX_MIP_ARCS = 1500, 20_000
_FIRST_MIP_NODES, _MIP_DOUBLINGS = 50, 20  # each MIP may branch twice as much as the last

_log = logging.getLogger(__name__)


class _Mip(NamedTuple):
    request: Request
    due: int  # the round after which its answer is taken
    elsewhere: float | None  # a bound on the plans that need arcs which it lacks, if there is one


class Rounds:
    """Holds the best solution so far and what has been proved."""

    def __init__(
        self, graph: Graph, settings: Settings, clock: Clock, sites: Ints, start: Solution | None
    ) -> None:
        self._graph, self._settings, self._clock = graph, settings, clock
        self._searcher = Searcher(graph, sites, settings.seed, clock)
        self.best = self._searcher.first(self._work_in(1))
        if start is not None and not self.best.beats(start, graph):
            self.best = start
        self._prover = Prover(graph, self.best, clock)
        self._least_unserved = unreachable_traffic(graph)
        self._mip_bound = 0.0
        self._mips = 0  # started so far
        self._mip: _Mip | None = None
        self._solver_works, self._is_solved = True, False

    @property
    def bound(self) -> float:
        """On the objective of every plan that serves as much as the best."""
        return max(self._prover.bound, self._mip_bound)

    def run(self, report: Callable[[], None], enough: int | None = None) -> None:
        """Improve both until the gap is met or the clock runs out, reporting after each round.

        After `enough` rounds the gap no longer matters, though more service still does.
        """
        clock, rounds, stalled, fruitless = self._clock, 0, 0, 0
        with ThreadPoolExecutor(1, "rnp-bound") as second_core:
            try:
                while clock.left:
                    rounds, before = rounds + 1, self.best
                    work = self._work_in(rounds)
                    bound_work = _BOUND_PACE * work + _MIN_BOUND_WORK
                    proof = second_core.submit(self._prover.tighten, before, bound_work)
                    self.best = self._searcher.improve(before, work)
                    proof.result()
                    if self._mip and rounds >= self._mip.due:
                        self._collect(self._mip)
                    report()
                    stalled = 0 if self.best.unserved < before.unserved else stalled + 1
                    saved = self.best.objective < before.objective * (1 - _SETTLED)
                    fruitless = 0 if saved else fruitless + 1
                    has_enough = enough is not None and rounds >= enough
                    if self._is_done(
                        fruitless if rounds >= _MIN_ROUNDS else 0, stalled, has_enough
                    ):
                        return
                    if not self._mip and rounds >= _MIN_ROUNDS and clock.left and self._needs_mip():
                        self._start_mip(rounds)
                if self._mip:
                    self._collect(self._mip)
            finally:
                clock.run_out()  # or an error here would wait for the other thread's round
                if self._mip:
                    self._mip.request.close()

    def _work_in(self, round_number: int) -> int:
        """Arc visits. They double each round, up to what a graph of this size can make use of."""
        arcs = len(self._graph.head)
        least = _BASE_WORK + _LEAST_AN_ARC * arcs
        most = min(_BASE_WORK + _MOST_AN_ARC * arcs, _MAX_WORK) * (1 + round_number // _DOUBLINGS)
        return max(least, min(least << min(round_number - 1, _DOUBLINGS), most))

    @property
    def _may_serve_more(self) -> bool:
        return self.best.unserved > self._least_unserved + self._graph.tolerance

    def _is_within(self, gap: float) -> bool:
        return self.bound >= self.best.objective * (1 - max(gap, PROVED))

    def _needs_mip(self) -> bool:
        is_open = self._may_serve_more or not self._is_within(self._settings.gap)
        return self._solver_works and (self._settings.exact or is_open)

    def _is_done(self, fruitless: int, stalled: int, has_enough: bool) -> bool:
        """Both counts are of rounds: without a saving, and without more service."""
        best, gap = self.best, self._settings.gap
        if self._is_solved or self._settings.exact:
            return self._is_solved
        if self._may_serve_more and stalled < _PATIENCE:
            return False
        if has_enough:
            return True
        if fruitless:
            polish = _CONGESTED_POLISH if best.congested.any() else _POLISH
            return self._is_within(gap if fruitless >= polish else gap / 10)
        return self.bound >= (best.objective + best.surcharge) * (1 - PROVED)

    def _start_mip(self, rounds: int) -> None:
        """Start the MIP on all sites that matter, or a reduced one around the best solutions."""
        graph, settings, best = self._graph, self._settings, self.best
        elsewhere: float | None
        if settings.exact or self._may_serve_more:
            sites = np.arange(graph.first_site, len(graph.nearest), dtype=np.int32)
            elsewhere = math.inf
        else:
            sites = np.union1d(self._prover.promising_sites(), best.sites)
            elsewhere = self._prover.ceiling
        nodes = _FIRST_MIP_NODES << min(self._mips, _MIP_DOUBLINGS)
        job = MipJob(
            graph=graph,
            arcs=arcs_among(graph, sites),
            start=best,
            congested=surely_congested(graph, best.unserved),
            may_serve_more=self._may_serve_more,
            solver=settings.solver,
            gap=settings.gap / 2,  # the other half is for surcharges
            deadline=time.monotonic() + self._clock.left,
            max_nodes=None if settings.exact else nodes,
        )
        if settings.exact:
            self._mip = _Mip(Request(job), rounds + _MIN_MIP_ROUNDS, elsewhere)
            return
        is_reduced_turn = len(job.arcs) > _SMALL_MIP_ARCS and self._mips % 2 == 0
        if is_reduced_turn or len(job.arcs) > _MAX_MIP_ARCS:
            arcs = arcs_around(graph, [best, *self._searcher.recent])
            # The search is the better at sparing sensors, and the MIP far faster without that.
            job = job._replace(arcs=arcs, congested=best.congested, gap=min(job.gap, _SETTLED))
            elsewhere = None
        if len(job.arcs) <= _MAX_MIP_ARCS:
            wait = min(_MIN_MIP_ROUNDS + len(job.arcs) // _MIP_ARCS_A_ROUND, _MAX_MIP_ROUNDS)
            self._mip, self._mips = _Mip(Request(job), rounds + wait, elsewhere), self._mips + 1

    def _collect(self, mip: _Mip) -> None:
        mip.request.wait(self._clock)
        self._mip = None
        mip.request.close()
        graph, answer, failure = self._graph, mip.request.answer, mip.request.failure
        if failure:
            if self._settings.exact:
                raise SetupError(f"the solver {self._settings.solver} failed: {failure}")
            _log.warning("the MIP solver failed, so the search goes on alone: %s", failure)
            self._solver_works = False
        if answer is None:
            return
        if answer.best.beats(self.best, graph):
            self.best = answer.best
        if mip.elsewhere is not None:
            surcharges = float(np.sort(graph.surcharge)[::-1][: graph.relays].sum())
            self._mip_bound = max(self._mip_bound, min(mip.elsewhere, answer.bound - surcharges))
            self._is_solved = answer.solved
            if answer.serves_most:
                self._least_unserved = answer.best.unserved
