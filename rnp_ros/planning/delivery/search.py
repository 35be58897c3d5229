"""From an RNP-PE plan to one that is predicted to deliver more."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from rnp_ros.network.nodes import Node, Role, coordinates
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.delivery.annealing import anneal
from rnp_ros.planning.delivery.district import districts
from rnp_ros.planning.delivery.encoding import Encoding
from rnp_ros.planning.delivery.scoring import settle
from rnp_ros.planning.delivery.tree import EXCESS, REACH, SearchSpace, Tree, clone

_CHAINS = 2  # one a core; relay placement has many local optima
_HOTTEST, _COLDEST = 0.1, 0.001  # in the price of the average sensor's whole traffic
_STARVED = 0.95  # of what the worst sensor delivers at the start
# Work is counted in pairs of nodes looked at, of which a core does about 100 million a second.
_MOST_WORK = 160_000_000  # for a chain
_WORK_A_CHOICE = 3000  # for each node and site, times the nodes; a tiny network has few trees
_REPLANNING_SHARE = 0.25  # of the work, where an earlier plan's relays are to be kept if they can
_LEAST_STEP = 300_000  # between looks at the clock
_STEP_PASSES = 16  # in a step, for each node; settling the tree after it takes about two
_FEWEST_STEPS = 40
# Cooling goes by the clock once the share of the time used is over _GRACE, and over _BEHIND times
# the share of the work done.
_GRACE, _BEHIND = 0.15, 1.05
_SETTLING_ROUNDS, _SETTLED = 20, 1e-3  # at most so many, or until the score changes by less
_MOST_SITES, _FEWEST_SITES, _SITES_A_SECOND = 1400, 250, 2000  # that a district may choose from
_MOST_NODES = 3000  # the tables of who hears whom are dense
_SET_UP_SECONDS = 2e-7  # to encode a district, for each node times each node and site
_SHORTEST_SEARCH = 0.3  # seconds; with less, setting a district up would take most of the time


def improve(
    scenario: Scenario,
    starts: Sequence[Plan],
    sites: Sequence[Node],
    earlier: Plan | None,
    clock: Clock,
    seed: int,
    planned_seconds: float,
    move_share: float = 1.0,
) -> Plan:
    """Anneal from `starts`, which serve the same traffic, and return the best plan found.

    The work to be done follows from `planned_seconds` and not from the clock, so that a search
    which ends early always ends the same way.
    """
    plan = starts[0]
    parts = districts(scenario, plan)
    others = starts[1:] if len(parts) == 1 else []
    seconds = max(planned_seconds / len(parts), min(_SHORTEST_SEARCH, planned_seconds))
    most_sites = int(np.clip(_SITES_A_SECOND * seconds, _FEWEST_SITES, _MOST_SITES))
    effort = _REPLANNING_SHARE if earlier and earlier.routes else 1.0
    points = coordinates(sites)
    for done, district in enumerate(parts):
        set_up = _SET_UP_SECONDS * (len(district) + min(len(sites), most_sites)) * len(district)
        if len(district) > _MOST_NODES or clock.left <= set_up:
            continue
        waiting = len(parts) - done
        share = clock.slice(max(clock.left / waiting, _SHORTEST_SEARCH) - set_up / 2)
        own = [node for node in district if node.role is Role.RELAY]
        needed = {relay.id: relay for start in others for relay in start.relays}
        needed |= {relay.id: relay for relay in own}
        near = list(needed.values())
        free = _sites_for(scenario, district, sites, points, near, most_sites, seed)
        taken = {relay.id for relay in plan.relays} | needed.keys()
        pool = [*near, *(site for site in free if site.id not in taken)]
        spare = math.ceil((scenario.relays.count - len(plan.relays)) / waiting)
        encoding = Encoding(
            scenario, plan, district, pool, min(len(own) + spare, len(pool)), earlier, move_share
        )
        trees = [encoding.tree_of(start) for start in (plan, *others)]
        best = _best_of(encoding.space, trees, share, seed, effort)
        if best is not None:
            relays, routes = encoding.part_of(best)
            inside = {node.id for node in district}
            plan = replace(
                plan,
                relays=(*(relay for relay in plan.relays if relay.id not in inside), *relays),
                routes=(*(route for route in plan.routes if route.sender not in inside), *routes),
            )
    return plan


def _sites_for(
    scenario: Scenario,
    district: Sequence[Node],
    sites: Sequence[Node],
    points: np.ndarray,
    relays: Sequence[Node],
    most: int,
    seed: int,
) -> list[Node]:
    """All sites, or where there are too many, those next to the relays and a sample of the rest."""
    if len(sites) <= most:
        return list(sites)
    rank = np.random.default_rng(seed).random(len(sites))
    nodes = coordinates(district)
    if scenario.radio.range and not (np.isnan(points).any() or np.isnan(nodes).any()):
        rank += KDTree(nodes).query(points, distance_upper_bound=scenario.radio.range)[0] * 1e-9
        if relays:
            distance, _ = KDTree(coordinates(relays)).query(points)
            rank[np.argsort(distance)[: most // 3]] = 0
    return [sites[k] for k in np.argsort(rank, kind="stable")[:most] if np.isfinite(rank[k])]


def _best_of(
    space: SearchSpace, starts: Sequence[Tree], clock: Clock, seed: int, effort: float
) -> Tree | None:
    """Anneal on a thread for each chain. None if no tree gets within the hard limits."""
    starts = [tree for tree in starts if math.isfinite(_settled_score(space, tree))]
    if not starts:
        return None
    worst = starts[0].values[REACH, space.worth > 0].min(initial=1.0)
    space = space._replace(starved=float(_STARVED * worst))
    with ThreadPoolExecutor(_CHAINS, "annealing") as pool:
        chains = [
            pool.submit(_cooled, space, starts[k % len(starts)], clock, [seed, k], effort)
            for k in range(_CHAINS)
        ]
        scored = [(settle(space, tree), tree) for tree in starts]
        scored += [chain.result() for chain in chains]
    lawful = [pair for pair in scored if math.isfinite(pair[0]) and not pair[1].totals[EXCESS]]
    return max(lawful, key=lambda pair: pair[0])[1] if lawful else None


def _cooled(
    space: SearchSpace, start: Tree, clock: Clock, seed: list[int], effort: float
) -> tuple[float, Tree]:
    """Cool by the work done, or by the time used once it is clear that it will not all fit."""
    size, tree, trial = len(start.parent), clone(start), clone(start)
    choices = size + len(space.price) - space.first_site
    total = effort * min(_WORK_A_CHOICE * choices * size, _MOST_WORK) / size
    step = math.ceil(min(max(_LEAST_STEP / size, _STEP_PASSES * size), total / _FEWEST_STEPS))
    seeds, seconds, made, by_clock = np.random.default_rng(seed), clock.left, 0, False
    while clock.left and made < total:
        used = 1 - clock.left / seconds
        by_clock = by_clock or used > max(_GRACE, _BEHIND * made / total)
        progress = max(used, made / total) if by_clock else made / total
        heat = _HOTTEST * (_COLDEST / _HOTTEST) ** progress
        anneal(space, tree, trial, step, heat, int(seeds.integers(2**31)))
        settle(space, tree)
        made += step
    return _settled_score(space, tree), tree


def _settled_score(space: SearchSpace, tree: Tree) -> float:
    """Settle the tree until its score stands still."""
    score = math.inf
    for _ in range(_SETTLING_ROUNDS):
        last, score = score, settle(space, tree)
        if not abs(score - last) > _SETTLED:
            break
    return score
