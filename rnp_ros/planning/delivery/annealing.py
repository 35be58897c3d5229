"""Simulated annealing over routing trees and relay sites, scored by the delivery model.

Nearly all random moves are bad. Marginal costs show that for a small part of what scoring a move
takes, so only those that they give a chance are scored. Work is counted in passes over the nodes.
"""

import numpy as np

from rnp_ros.network.compiled import inline, inner, kernel, random_below
from rnp_ros.planning.delivery import prices
from rnp_ros.planning.delivery.scoring import carry, cost_through, frame_cost, score, update
from rnp_ros.planning.delivery.tree import (
    BASE,
    BREACH,
    BYSTANDER,
    COST,
    FRAME_COST,
    LOAD,
    NONE,
    OFFERED,
    RELAY,
    SLOPE,
    TRAFFIC,
    SearchSpace,
    Tree,
    copy,
)

_SHIFTS, _NEAR_MOVES, _FAR_MOVES = 0.03, 0.06, 0.12  # shares; other moves change one parent
_NEAREST_OF = 200  # random sites, at most, of which a short move takes the nearest
_SCORING_PASSES = 12  # scoring takes as long as this many passes
_RELAY_PASSES = 4  # and copying the tree and pricing a relay's new site as this many
_UNSCREENED = 4  # while a limit is passed, one move in this many is scored whatever it should lose
_OWN_HARM = 0.5  # the share of a marginal cost that may be the moved traffic's harm to itself
_MOST_ATTRACTED = 8  # nodes that change parent for a relay's new site, and may draw in others


@kernel
def anneal(
    space: SearchSpace, tree: Tree, trial: Tree, passes: int, heat: float, seed: int
) -> None:
    """Try moves on a settled tree, taking a worse one with the chance exp(-loss / heat)."""
    np.random.seed(seed)
    present, relays = score(space, tree), len(tree.parent) - space.first_relay
    while passes > 0:
        allowed = -heat * np.log(1 - np.random.random())
        draw = np.random.random()
        # While a limit is passed, a move that loses packets may well be the way out.
        limit = np.inf if tree.totals[BREACH] > 0 and random_below(_UNSCREENED) == 0 else allowed
        if relays and draw < _SHIFTS + _NEAR_MOVES + _FAR_MOVES:
            moved, spent = _move_relay(space, tree, trial, draw, limit)
        else:
            moved, spent = _change_parent(space, tree, trial, limit)
        passes -= spent
        if moved and carry(space, trial):
            passes -= update(space, tree, trial) + _SCORING_PASSES
            tried = score(space, trial)
            if tried > present - allowed:
                present = tried
                copy(trial, tree)


# Moves. Each makes `trial` from `tree` with every parent at the end of a link, unless it expects
# to lose more than `limit`. It says whether it did, and gives the passes made.


@inner
def _change_parent(space: SearchSpace, tree: Tree, trial: Tree, limit: float) -> tuple[bool, int]:
    size, values = len(tree.parent), tree.values
    node, passes = random_below(size), 1
    if tree.location[node] == NONE or space.role[node] == BASE or space.role[node] == BYSTANDER:
        return False, passes
    offered, parent, dearest = values[OFFERED, node], tree.parent[node], np.inf
    if offered > 0:
        if space.usual_hop[node] != NONE and space.usual_hop[node] != tree.location[parent]:
            limit += prices.ROUTE_CHANGE_PRICE
        if space.role[parent] == RELAY and values[OFFERED, parent] <= offered:
            limit += space.price[tree.location[parent]]  # the relay could go home
        own_share = values[LOAD, node] / (values[LOAD, node] + values[TRAFFIC + 3, node])
        dearest = values[COST, node] * (1 + _OWN_HARM * own_share)
        dearest += limit / (offered * tree.totals[SLOPE])
    choices, onward = 0, dearest - values[FRAME_COST, node]
    for hop in range(size):
        if values[COST, hop] < onward and hop != parent and _is_link(space, tree, node, hop):
            trial.order[choices] = hop
            choices += 1
    for left in range(choices, 0, -1):
        k = random_below(left)
        hop, trial.order[k] = trial.order[k], trial.order[left - 1]
        if _leads_to_base(space, tree, hop, node):
            passes += 1
            if cost_through(space, tree, node, hop) < dearest:
                copy(tree, trial)
                trial.parent[node] = hop
                return True, passes
    return False, passes


@inner
def _move_relay(
    space: SearchSpace, tree: Tree, trial: Tree, draw: float, limit: float
) -> tuple[bool, int]:
    """A shift keeps the relay's links. Other moves, to a near site or any, find it new ones."""
    relay = space.first_relay + random_below(len(tree.parent) - space.first_relay)
    is_used = tree.values[OFFERED, relay] > 0
    stays_near = is_used and draw < _SHIFTS + _NEAR_MOVES
    site = _draw_site(space, tree, tree.location[relay] if stays_near else NONE)
    if site == NONE:
        return False, 1
    copy(tree, trial)
    trial.location[relay] = site
    trial.values[FRAME_COST, relay] = frame_cost(space, tree, relay, site)
    if stays_near and draw < _SHIFTS:
        return _links_hold(space, trial, relay), _RELAY_PASSES
    lost, first_passes = _reconnect(space, tree, trial, relay)
    if lost == np.inf:
        return False, _RELAY_PASSES + first_passes
    gained, second_passes = _attract(space, trial, relay)
    limit += (space.price[tree.location[relay]] if is_used else 0.0) - space.price[site]
    expected = ((1 - _OWN_HARM) * lost - gained) * tree.totals[SLOPE]
    is_promising = stays_near or (gained > 0 and expected < limit)
    return is_promising, _RELAY_PASSES + first_passes + second_passes


@inner
def _draw_site(space: SearchSpace, tree: Tree, near: int) -> int:
    """A free site: any, or the nearest to `near` of a few or of many, for steps of all sizes."""
    sites = len(space.price) - space.first_site
    draws = 1 if near == NONE else 1 + random_below(min(sites, _NEAREST_OF))
    best = NONE
    for _ in range(draws):
        site = space.first_site + random_below(sites)
        if site != near and (best == NONE or space.level[near, site] > space.level[near, best]):
            best = site
    for relay in range(space.first_relay, len(tree.location)):
        if tree.location[relay] == best:
            return NONE
    return best


@inner
def _links_hold(space: SearchSpace, trial: Tree, relay: int) -> bool:
    for node in range(len(trial.parent)):
        hop = trial.parent[node]
        is_affected = hop != NONE and (node == relay or hop == relay)
        if is_affected and not _is_link(space, trial, node, hop):
            return False
    return True


@inner
def _reconnect(space: SearchSpace, tree: Tree, trial: Tree, relay: int) -> tuple[float, int]:
    """Find a moved relay and its children their best parents. Gives what the children lose."""
    size, values = len(tree.parent), trial.values
    for node in range(size):
        if node == relay or tree.parent[node] == relay:
            trial.parent[node] = NONE
    values[LOAD, relay] = values[OFFERED, relay] = 0.0
    lost, passes = 0.0, _take_best_parent(space, trial, relay)
    if trial.parent[relay] == NONE:
        return np.inf, passes
    for is_last in (False, True):  # one child's only way may lie through another
        for node in range(size):
            if tree.parent[node] == relay and trial.parent[node] == NONE:
                passes += _take_best_parent(space, trial, node)
                if trial.parent[node] != NONE:
                    lost += values[OFFERED, node] * (values[COST, node] - tree.values[COST, node])
                elif is_last and values[OFFERED, node] > 0:
                    return np.inf, passes
    return lost, passes


@inner
def _take_best_parent(space: SearchSpace, trial: Tree, node: int) -> int:
    values, least, passes = trial.values, np.inf, 1
    for hop in range(len(trial.parent)):
        if values[COST, hop] + values[FRAME_COST, node] >= least:
            continue
        if _is_link(space, trial, node, hop) and _leads_to_base(space, trial, hop, node):
            cost, passes = cost_through(space, trial, node, hop), passes + 1
            if cost < least:
                least, trial.parent[node], values[COST, node] = cost, hop, cost
    return passes


@inner
def _attract(space: SearchSpace, trial: Tree, relay: int) -> tuple[float, int]:
    """Give a relay the nodes that gain by it, and those in turn theirs. Gives what they gain."""
    values, queue, queued, done = trial.values, trial.order, 1, 0
    queue[0], gained, passes = relay, 0.0, 0
    eagerness = 1 + _OWN_HARM * (np.random.random() - 0.5)
    while done < queued:
        hop, done, passes = queue[done], done + 1, passes + 1
        for node in range(len(trial.parent)):
            dearest = values[COST, node] * (eagerness if hop == relay else min(eagerness, 1.0))
            if values[COST, hop] + values[FRAME_COST, node] >= dearest:
                continue
            if trial.parent[node] in (NONE, hop) or not _is_link(space, trial, node, hop):
                continue
            if not _leads_to_base(space, trial, hop, node):
                continue
            cost, passes = cost_through(space, trial, node, hop), passes + 1
            if cost < dearest:
                gained += values[OFFERED, node] * (dearest - cost)
                trial.parent[node], values[COST, node] = hop, cost
                if queued < min(_MOST_ATTRACTED, len(queue)):
                    queue[queued], queued = node, queued + 1
    return gained, passes


@inline
def _is_link(space: SearchSpace, tree: Tree, node: int, hop: int) -> bool:
    there = tree.location[hop]
    return hop != node and there != NONE and space.idle[tree.location[node], there] > 0


@inline
def _leads_to_base(space: SearchSpace, tree: Tree, node: int, avoiding: int) -> bool:
    while node != avoiding and tree.parent[node] != NONE:
        node = tree.parent[node]
    return node != avoiding and space.role[node] == BASE
