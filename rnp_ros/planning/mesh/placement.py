"""Choose relay sites by the losses on the routes that the network will pick for itself."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from random import Random

import numpy as np

from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning import check
from rnp_ros.planning.baselines import etx_plan
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.delivery import prices
from rnp_ros.planning.mesh.forecast import MOST_NODES, MeshForecast

_MOST_SITES = 1500
_MOVES_A_RELAY, _MOVES_A_SITE = 3000, 20  # whichever is fewer, for each relay
_HASTE = 1.1  # cooling by the clock starts after about a tenth of the time, and ends with it
_HOTTEST, _COLDEST = 0.06, 0.002  # in the price of the average sensor's whole traffic
_SHIFTS, _REMOVALS = 0.6, 0.05  # shares of the moves; the rest go to any site
_TYPICAL_SHIFT = 8  # to about the eighth nearest site
_LEAST_PRICE = 0.002  # of a relay, so that one which does nothing stays home
_UNSERVED_PRICE = 100.0  # no gain elsewhere is worth cutting a sensor off

Choice = frozenset[int]  # of sites, by index


def place_for_mesh(
    scenario: Scenario,
    first: Plan,
    sites: Sequence[Node],
    earlier: Plan | None,
    clock: Clock,
    seed: int,
) -> Plan:
    """Move the relays of `first`, which connects all that can be, until the least is lost.

    A site that `earlier` lacks has the price of a move. The routes of the result are the tree of
    fewest transmissions, which the network is near but not bound to, so no limit of RNP-PE applies.
    """
    relays = first.relays
    if sites and len(scenario.nodes) <= MOST_NODES and clock.left:
        held = {relay.id for relay in earlier.relays} if earlier else set()
        placed = {relay.id for relay in first.relays}
        pool = _shortlist(sites, placed | held, seed)
        forecast = MeshForecast(scenario, pool)
        price = prices.site_prices(scenario, pool, earlier, _LEAST_PRICE)
        sensors = prices.sending_sensors(scenario)
        start, staying = (
            frozenset(k for k, site in enumerate(pool) if site.id in ids) for ids in (placed, held)
        )
        # Traffic that cannot be served is left out, or the other losses would be priced too low.
        hopeless = forecast.outcome(sorted(start))[1]

        @cache
        def cost(choice: Choice) -> float:
            lost, unserved = forecast.outcome(sorted(choice))
            loss = prices.loss_price(max(lost - min(hopeless, unserved), 0.0))
            return float(sensors * (loss + _UNSERVED_PRICE * unserved) + price[list(choice)].sum())

        count = min(scenario.relays.count, len(pool))
        start = min(start, staying, key=cost) if len(staying) <= count else start
        best = _anneal(
            start, cost, cache(forecast.neighbours), count, len(pool), clock, Random(seed)
        )
        relays = tuple(pool[k] for k in sorted(best))
    # A relay that the tree passes by still takes a share of the packets.
    return check.unproved(scenario, replace(etx_plan(scenario, relays), relays=relays))


def _shortlist(sites: Sequence[Node], needed: set[str], seed: int) -> list[Node]:
    """All sites, or if they are too many, the needed ones and a sample of the rest."""
    rank = np.random.default_rng(seed).random(len(sites)) - [site.id in needed for site in sites]
    return [sites[k] for k in np.sort(np.argsort(rank)[: max(_MOST_SITES, 2 * len(needed))])]


def _anneal(
    start: Choice,
    cost: Callable[[Choice], float],
    neighbours: Callable[[int], np.ndarray],
    relays: int,
    sites: int,
    clock: Clock,
    random: Random,
) -> Choice:
    """Simulated annealing, which cools by the clock only if its moves would not all fit."""
    best = current = start
    moves, seconds = min(_MOVES_A_RELAY, _MOVES_A_SITE * sites) * relays, clock.left
    for made in range(moves):
        if not (left := clock.left):
            break
        progress = max(made / moves, 1 - _HASTE * left / seconds)
        heat = _HOTTEST * (_COLDEST / _HOTTEST) ** progress
        slot, draw = random.randrange(relays), random.random()
        leaving = sorted(current)[slot : slot + 1]  # none, for a relay that is still at home
        if leaving and draw < _SHIFTS and sites > 1:
            rank = int(random.expovariate(1 / _TYPICAL_SHIFT)) % (sites - 1)
            arriving = [int(neighbours(leaving[0])[rank])]
        else:
            arriving = [] if leaving and draw > 1 - _REMOVALS else [random.randrange(sites)]
        trial = current.difference(leaving).union(arriving)
        if cost(trial) < cost(current) - heat * math.log(1 - random.random()):
            current = trial
            best = min(best, current, key=cost)
    return best
