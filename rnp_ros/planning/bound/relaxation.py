"""The Lagrangian relaxation of RNP-PE. docs/planning.md shows why its value is a lower bound.

Rules are replaced by Lagrange multipliers, after which each sensor simply takes its cheapest path
and the sites that earn the most get the relays. Any multipliers that are not negative give a valid
bound; subgradient steps only look for better ones.
"""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.nodes import Flags, Floats
from rnp_ros.planning.bound.subproblem import new_subproblem, route_all, share_out
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.graph import Graph
from rnp_ros.planning.solution import local_flows

_SENSORS_AT_ONCE = 128  # between looks at the clock
_OVERHEAD = 30_000  # of one step's Python, in arc visits
_NODE_OVERHEAD = 10  # more, for each node
_SPEED_UP, _SLOW_DOWN = 1.25, 0.5  # a multiplier's steps, as its limit's excess keeps or turns sign
_SIZE_DECAY = 0.9  # of the largest recent excess, by which steps are scaled
_MAX_BOOST = 1e4


class Evaluation(NamedTuple):
    """The relaxation at one set of multipliers."""

    bound: float  # on flow cost and relay cost
    opening: Floats  # by site: how much higher the bound is for plans with a relay there
    local_flow: Floats  # by sensor, on the cheapest paths
    work: int


class _Multipliers:
    """The multipliers of limits. Each takes longer steps for as long as its direction holds."""

    def __init__(self, count: int) -> None:
        self.value = np.zeros(count)
        self._boost, self._size, self._last = np.ones(count), np.zeros(count), np.zeros(count)

    def step(self, excess: Floats, step: float) -> None:
        excess = np.where(self.value > 0, excess, np.maximum(excess, 0.0))
        growth = np.where(excess * self._last > 0, _SPEED_UP, _SLOW_DOWN)
        self._boost = np.clip(self._boost * growth, 1.0, _MAX_BOOST)
        self._size = np.maximum(_SIZE_DECAY * self._size, np.maximum(abs(excess), 1e-9))
        self.value = np.maximum(self.value + step / 2 * self._boost * excess / self._size, 0.0)
        self._last = excess


class Relaxation:
    """Holds the multipliers from one step to the next."""

    def __init__(self, graph: Graph) -> None:
        size = len(graph.nearest)
        self._graph, self._subproblem = graph, new_subproblem(graph)
        self._cut = np.zeros(size)
        self.on_local_flow = _Multipliers(graph.sensors)
        self._on_capacity = _Multipliers(size)
        self._on_unserved = _Multipliers(1)
        self._reachable = np.isfinite(graph.nearest[: graph.sensors])
        dearest_path = graph.nearest[: graph.sensors][self._reachable].max(initial=0)
        self._on_unserved.value[0] = 2 * dearest_path
        self._shared_out = False

    def step(self, spared: Flags, may_drop: float, step: float, clock: Clock) -> Evaluation | None:
        """Evaluate the present multipliers and move them; None if the time ran out.

        The bound is for plans in which no `spared` sensor is congested, and at most `may_drop`
        of the traffic that could reach a base station goes unserved.
        """
        graph, subproblem = self._graph, self._subproblem
        sites = slice(graph.first_site, None)
        on_local_flow, on_capacity = self.on_local_flow.value * spared, self._on_capacity.value
        give_up = float(self._on_unserved.value[0]) if may_drop else np.inf
        capacity = graph.capacity + graph.tolerance
        local_limit = graph.max_local_flow + graph.tolerance

        is_active = bool(on_local_flow.any() or on_capacity.any())
        if is_active or self._shared_out:
            share_out(graph, subproblem.shared, on_local_flow, on_capacity, 1.0)
            subproblem.own[:] = subproblem.shared.to_enter
        work, self._shared_out = _OVERHEAD + is_active * len(graph.head), is_active
        for sums in (
            subproblem.income,
            subproblem.raised_income,
            subproblem.payers,
            subproblem.received,
        ):
            sums.fill(0.0)
        bound = (
            -local_limit * on_local_flow.sum() - capacity * on_capacity[: graph.first_site].sum()
        )
        bound -= give_up * may_drop if may_drop else 0.0
        for first in range(0, graph.sensors, _SENSORS_AT_ONCE):
            if not clock.left:
                return None
            end = min(first + _SENSORS_AT_ONCE, graph.sensors)
            paid, visited = route_all(graph, subproblem, first, end, self._cut, step, give_up)
            bound, work = bound + paid, work + visited

        fixed_profit = capacity * on_capacity[sites] - graph.relay_cost
        profit = subproblem.income[sites] + fixed_profit
        chosen = np.partition(profit, -graph.relays)[-graph.relays :].clip(0)
        bound -= chosen.sum()
        opening = np.maximum(chosen.min(initial=np.inf) - profit, 0.0)

        held = _holdings(
            subproblem.raised_income[sites] + fixed_profit,
            step * subproblem.payers[sites],
            graph.relays,
        )
        self._cut[sites] = step * held
        sent = subproblem.received.copy()
        sent[: graph.sensors] += subproblem.served
        sent[graph.sensors : graph.first_site] = 0.0
        local_flow = local_flows(graph, sent)
        room = (
            np.r_[np.ones(graph.first_site), np.where(on_capacity[sites] > 0, held, 1.0)] * capacity
        )
        self.on_local_flow.value = on_local_flow
        self.on_local_flow.step((local_flow - local_limit) * spared, step)
        self._on_capacity.step(sent + subproblem.received - room, step / 2)
        if may_drop:
            dropped = (graph.rate - subproblem.served)[self._reachable].sum()
            self._on_unserved.step(np.array([dropped - may_drop]), step)
        return Evaluation(float(bound), opening, local_flow, work + _NODE_OVERHEAD * len(sent))


def _holdings(profit: Floats, response: Floats, relays: int) -> Floats:
    """Spread the relays in fractions over the sites, so as to level the highest profits.

    Holding a whole relay lowers a site's profit by its `response`. Cutting multipliers in these
    proportions is a proximal step, which is far steadier than favouring only the best sites.
    """
    held = np.zeros(len(profit))
    paying = np.flatnonzero(profit > 0)
    profit, response = profit[paying], np.maximum(response[paying], 1e-9)
    # The total held is piecewise linear in the level; walk down through its kinks.
    kinks = np.r_[profit, profit - response]
    order = np.argsort(-kinks, kind="stable")
    slope = np.cumsum(np.r_[1 / response, -1 / response][order])[:-1]
    total = np.maximum.accumulate(np.r_[0.0, np.cumsum(-np.diff(kinks[order]) * slope)])
    level = max(np.interp(relays, total, kinks[order]), 0.0) if len(paying) > relays else 0.0
    held[paying] = ((profit - level) / response).clip(0, 1)
    return held
