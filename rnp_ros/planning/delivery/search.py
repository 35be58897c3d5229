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
from rnp_ros.planning.delivery.annealing import REACH, Field, Tree, anneal, settle
from rnp_ros.planning.delivery.district import District, districts
from rnp_ros.planning.delivery.layout import Layout

_CHAINS = 2  # one a core; relay placement has many local optima
_MOVES_A_NODE = 6000
_HOTTEST, _COLDEST = 0.06, 0.0005
_STARVED = 0.95  # of what the worst sensor delivers at the start
_STEP_WORK = 100_000  # moves times nodes between looks at the clock: a few milliseconds
_SETTLING_ROUNDS = 20
_MOST_SITES, _FEWEST_SITES, _SITES_A_SECOND = 1200, 250, 600
_MOST_NODES = 3000  # the tables of who hears whom are dense
_SHORTEST_SEARCH = 0.4  # seconds; with less, laying a district out would take most of the time


def improve(
    scenario: Scenario,
    starts: Sequence[Plan],
    sites: Sequence[Node],
    earlier: Plan | None,
    clock: Clock,
    seed: int,
    *,
    planned_seconds: float,
    use_all_time: bool,
) -> Plan:
    """Anneal from `starts`, which serve the same traffic, and return the best plan found.

    The work to be done follows from `planned_seconds` and not from the clock, so that a search
    which ends early always ends the same way.
    """
    plan = starts[0]
    parts = districts(scenario, plan)
    starts = starts if len(parts) == 1 else starts[:1]
    spare = scenario.relays.count - len(plan.relays)
    seconds = max(planned_seconds / len(parts), min(_SHORTEST_SEARCH, planned_seconds))
    most_sites = int(np.clip(_SITES_A_SECOND * seconds, _FEWEST_SITES, _MOST_SITES))
    points = coordinates(sites)
    for done, district in enumerate(parts):
        if not clock.left:
            break
        if len(district.nodes) > _MOST_NODES:
            continue
        waiting = len(parts) - done
        share = clock.slice(max(clock.left / waiting, _SHORTEST_SEARCH))
        own = [node for node in district.nodes if node.role is Role.RELAY]
        needed = {relay.id: relay for start in starts[1:] for relay in start.relays}
        needed |= {relay.id: relay for relay in own}
        free = _sites_for(
            scenario, district, sites, points, list(needed.values()), most_sites, seed
        )
        taken = {relay.id for relay in plan.relays} | needed.keys()
        pool = [*needed.values(), *(site for site in free if site.id not in taken)]
        slots = min(len(own) + math.ceil(spare / waiting), len(pool))
        layout = Layout(scenario, plan, district, pool, slots, earlier)
        trees = [layout.tree_of(starts[k % len(starts)]) for k in range(_CHAINS)]
        best = _best_of(layout.field, trees, share, seed, use_all_time)
        if best is not None:
            relays, routes = layout.part_of(best)
            inside = {node.id for node in district.nodes}
            spare -= len(relays) - len(own)
            plan = replace(
                plan,
                relays=(*(relay for relay in plan.relays if relay.id not in inside), *relays),
                routes=(*(route for route in plan.routes if route.sender not in inside), *routes),
            )
    return plan


def _sites_for(
    scenario: Scenario,
    district: District,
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
    nodes = coordinates(district.nodes)
    if scenario.radio.range and not (np.isnan(points).any() or np.isnan(nodes).any()):
        rank += KDTree(nodes).query(points, distance_upper_bound=scenario.radio.range)[0] * 1e-9
        if relays:
            distance, _ = KDTree(coordinates(relays)).query(points)
            rank[np.argsort(distance)[: most // 3]] = 0
    return [sites[k] for k in np.argsort(rank, kind="stable")[:most] if np.isfinite(rank[k])]


def _best_of(
    field: Field, trees: Sequence[Tree], clock: Clock, seed: int, use_all_time: bool
) -> Tree | None:
    """Anneal each tree on a thread of its own. None if none gets within the hard limits."""
    if not math.isfinite(settle(field, trees[0], _SETTLING_ROUNDS)):
        return None
    field.floor[0] = _STARVED * trees[0].values[REACH, field.worth > 0].min(initial=1.0)
    unchanged = [_copy(tree) for tree in trees]
    with ThreadPoolExecutor(len(trees), "annealing") as pool:
        chains = [
            pool.submit(_cool, field, tree, clock, [seed, k], use_all_time)
            for k, tree in enumerate(trees)
        ]
        for chain in chains:
            chain.result()
    scored = [(settle(field, tree, _SETTLING_ROUNDS), tree) for tree in (*unchanged, *trees)]
    lawful = [pair for pair in scored if math.isfinite(pair[0]) and not pair[1].excess[0]]
    return max(lawful, key=lambda pair: pair[0])[1] if lawful else None


def _cool(field: Field, tree: Tree, clock: Clock, seed: list[int], by_clock: bool) -> None:
    """Cool by the moves made, or by the time used once it is clear that they will not all fit."""
    size, trial = len(tree.parent), _copy(tree)
    choices = size + len(field.price) - field.first_site
    total = min(_MOVES_A_NODE * size, 20 * choices**2)  # a tiny network has few trees to try
    step = max(min(_STEP_WORK // size, total // 50), 1)
    seeds, seconds, made = np.random.default_rng(seed), clock.left, 0
    while clock.left and (by_clock or made < total):
        used = 1 - clock.left / seconds
        by_clock = by_clock or used > max(0.15, 1.05 * made / total)
        progress = used if by_clock else made / total
        heat = _HOTTEST * (_COLDEST / _HOTTEST) ** progress
        anneal(field, tree, trial, step, heat, int(seeds.integers(2**31)))
        made += step


def _copy(tree: Tree) -> Tree:
    return Tree._make(array.copy() for array in tree)
