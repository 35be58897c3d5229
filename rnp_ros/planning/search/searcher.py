"""Share out a round of work between the search for sites and the search for routes."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from rnp_ros.network.nodes import Floats
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.search.placement import SiteSearch
from rnp_ros.planning.search.routing import RouteSearch
from rnp_ros.planning.solution import Solution, without_loops

_SLICE = 500_000  # arc visits between looks at the clock: about 10 ms
_FEWEST_SLICES = 5  # so that a short run still cools
_RECENT = 12  # solutions that are kept for the MIP to mix
_SURE_WORK = 5_000_000  # done whatever the clock says, or a first plan could lack its relays
_LENIENCY = 0.7  # the share of the congestion penalty that is waived at first, just over the limit
_LIMITS_MATTER = 1e-3  # limits that add more than this share to the objective get most work
_KEPT_ON_RESTART = 0.4  # share of the best sites
_TROUBLE_HEAT = 0.03, 0.2  # the least and the most, as shares of the congestion penalty
_ROUTING_HEATS = 0.0, 0.01, 0.05, 0.2  # one is drawn for each round
_COLD_AFTER, _STRICT_AFTER = 0.8, 0.7  # shares of a run, when heat and leniency reach 0


class Searcher:
    """Finds solutions, starting with relays on `sites`."""

    def __init__(self, graph: Graph, sites: Ints, seed: int, clock: Clock) -> None:
        self._graph, self._clock, self._random = graph, clock, np.random.default_rng(seed)
        self._placement, self._routing = SiteSearch(graph, sites), RouteSearch(graph)
        self._least_site_cost = math.inf  # of any sites so far, the limits aside
        self.recent: deque[Solution] = deque(maxlen=_RECENT)

    def first(self, work: int) -> Solution:
        """A solution, however little time there is."""
        self._placement.improve(min(work, _SURE_WORK), self._seed())
        self._place(max(work - _SURE_WORK, 0))
        self._build(Clock(math.inf))
        return without_loops(self._graph, self._routing.solution())

    def improve(self, best: Solution, work: int) -> Solution:
        """The best of this solution and those found in about this many arc visits."""
        graph, placement, random = self._graph, self._placement, self._random
        is_limited = best.objective + best.surcharge > self._least_site_cost * (1 + _LIMITS_MATTER)
        is_limited |= best.served.sum() < graph.rate[np.isfinite(placement.distance)].sum()
        routing_work = work * 3 // 4 if is_limited else work // 8
        cold = np.zeros(len(graph.nearest))

        before, record = placement.cost, self._least_site_cost
        self._place(work - routing_work)
        if self._least_site_cost < record and self._build(self._clock):
            best = self._anneal(best, routing_work // 4, cold)
        elif placement.cost >= before:  # stuck, so start again from part of the best
            placement.move_to(best.sites[random.random(len(best.sites)) < _KEPT_ON_RESTART])

        trouble = self._routing.trouble(best)
        if trouble.any():  # hot enough there to trade one congested sensor for another
            self._routing.load(best)
            heat = trouble * graph.penalty * random.uniform(*_TROUBLE_HEAT)
            best = self._anneal(best, routing_work * 3 // 4, heat, _LENIENCY)
            routing_work //= 4
        self._routing.load(best)
        return self._anneal(best, routing_work, cold + random.choice(_ROUTING_HEATS))

    def _place(self, work: int) -> None:
        for part, _ in self._slices(work):
            self._placement.improve(part, self._seed())
        if self._placement.cost < self._least_site_cost * (1 - 1e-12):
            self._least_site_cost = self._placement.cost

    def _build(self, clock: Clock) -> bool:
        nearest_first = np.argsort(self._placement.distance, kind="stable").astype(np.int32)
        return self._routing.build(self._placement.sites, nearest_first, self._seed(), clock)

    def _anneal(self, best: Solution, work: int, heat: Floats, leniency: float = 0.0) -> Solution:
        """Cool the routing down, ending on the true objective, and give the better solution."""
        for part, done in self._slices(work):
            cooled = heat * max(1 - done / _COLD_AFTER, 0.0) ** 2
            stricter = leniency * math.sqrt(max(1 - done / _STRICT_AFTER, 0.0))
            self._routing.improve(part, cooled, stricter, self._seed())
        found = self._routing.solution()
        self.recent.append(found)
        return without_loops(self._graph, found) if found.beats(best, self._graph) else best

    def _slices(self, work: int) -> Iterator[tuple[int, float]]:
        """The work in parts, each with the share done by its end, while there is time."""
        count = max(math.ceil(work / _SLICE), _FEWEST_SLICES)
        for k in range(1, count + 1):
            if self._clock.left:
                yield work // count, k / count

    def _seed(self) -> int:
        return int(self._random.integers(2**31))
