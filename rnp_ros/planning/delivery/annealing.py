"""Simulated annealing over routing trees and relay sites, scored by the delivery model.

A *node* is a mote or a slot for a relay; its *place* is a row of the tables of who hears whom.
A move changes the sending of few nodes, so only their part in each link's losses is redone.
Scores are in units of the average sensor's traffic.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnp_ros.network.compiled import inline, inner, kernel, random_below
from rnp_ros.network.nodes import Floats, Indices
from rnp_ros.planning.delivery import mac
from rnp_ros.planning.delivery.channel import Channel, Levels

NONE = -1
SENSOR, BASE, RELAY, BYSTANDER = range(4)  # a bystander only interferes

_FAIRNESS = 0.5  # weight of each sensor's squared loss
_FORBIDDEN = 10.0  # for each unit by which a limit is passed or a sensor starved
_ROUTE_CHANGE = 0.002  # so that near ties keep the tables that motes have
_SHIFTS, _RELOCATIONS = 0.15, 0.07  # shares of the moves; the rest change one parent
_NEAREST_OF = 200  # random sites, at most, of which a shift takes the nearest

_exposure, _crossing, _admitted = inline(mac.exposure), inline(mac.crossing), inline(mac.admitted)


class Field(NamedTuple):
    """What no move changes. Flows are in packets a second."""

    channel: Channel
    level: Levels  # [a, b]: of frames from place a at place b
    level_from: Levels  # the same, transposed
    idle: NDArray[np.float32]  # [a, b]: delivery of the link, or 0 if there is none
    price: Floats  # of a relay at each place
    first_site: int
    first_relay: int
    role: Indices  # this and those below go by node
    rate: Floats
    served: Floats  # the part of the rate that the plan counts on
    worth: Floats  # the rate over the average one
    usual_hop: Indices  # the place that it sends to at present, or NONE
    acknowledging: float
    capacity: float
    max_in_degree: int
    floor: Floats  # one element: the delivery under which a sensor is starved


# Rows of a tree's `values`. KEPT and FRAMES are each node's losses and attempts as they were at
# the last `settle`: a move is judged without following its effect on traffic round again.
LOAD, HIDDEN, MISSED, SENSED, KEPT, FRAMES, OFFERED, FLOW, CROSSES, REACH, SENDS = range(11)
ROWS = 11
_CARRIED = 6  # rows that a move starts from; the others are worked out anew


class Tree(NamedTuple):
    parent: Indices
    place: Indices
    values: Floats
    order: Indices  # children before parents
    children: Indices
    excess: Floats  # one element: by how much hard limits are passed


@kernel
def settle(field: Field, tree: Tree, rounds: int) -> float:
    """Bring traffic and losses towards agreement, and return the score."""
    values, score = tree.values, -np.inf
    for done in range(1, rounds + 1):
        if not _carry(field, tree):
            return -np.inf
        for node in range(len(tree.parent)):
            _listen(field, tree, node)
        score = _score(field, tree)
        for node in range(len(tree.parent)):
            if tree.parent[node] != NONE and done < rounds:
                values[KEPT, node] += 0.7 * (values[CROSSES, node] - values[KEPT, node])
                values[FRAMES, node] += 0.7 * (values[SENDS, node] - values[FRAMES, node])
    return score


@kernel
def anneal(field: Field, tree: Tree, trial: Tree, moves: int, heat: float, seed: int) -> None:
    """Try moves on `tree`, taking a worse one with the chance exp(-loss / heat)."""
    np.random.seed(seed)
    score = settle(field, tree, 2)
    for _ in range(moves):
        _copy(tree, trial, _CARRIED)
        if not (_move(field, tree, trial) and _carry(field, trial)):
            continue
        _update(field, tree, trial)
        tried = _score(field, trial)
        if tried > score + heat * np.log(1 - np.random.random()):
            score = tried
            _copy(trial, tree, ROWS)


@inner
def _copy(source: Tree, target: Tree, rows: int) -> None:
    for node in range(len(source.parent)):
        target.parent[node], target.place[node] = source.parent[node], source.place[node]
    for row in range(rows):
        for node in range(len(source.parent)):
            target.values[row, node] = source.values[row, node]


# Scoring.


@inner
def _carry(field: Field, tree: Tree) -> bool:
    """Pass traffic down the tree. False means that some of it has no way to a base station."""
    parent, values, order, size = tree.parent, tree.values, tree.order, len(tree.parent)
    for node in range(size):
        tree.children[node] = 0
        values[OFFERED, node], values[FLOW, node] = field.rate[node], field.served[node]
    for node in range(size):
        if parent[node] != NONE:
            tree.children[parent[node]] += 1
    done = 0
    for leaf in range(size):
        node = leaf
        while node != NONE and tree.children[node] == 0:
            order[done], tree.children[node], above = node, NONE, parent[node]
            done += 1
            offered = values[OFFERED, node]
            values[LOAD, node] = offered * values[FRAMES, node]
            values[LOAD, node] += field.acknowledging * (offered - field.rate[node])
            if above != NONE:
                values[OFFERED, above] += offered * values[KEPT, node]
                values[FLOW, above] += values[FLOW, node]
                tree.children[above] -= 1
            elif values[FLOW, node] > 0 and field.role[node] != BASE:
                return False
            node = above
    return done == size


@inner
def _listen(field: Field, tree: Tree, node: int) -> None:
    """Sum all that the others send, as it bears on this node's link."""
    if tree.parent[node] != NONE:
        sums = _traffic_round(field, tree, node, tree.parent[node])
        tree.values[HIDDEN, node], tree.values[MISSED, node], tree.values[SENSED, node] = sums


@inner
def _traffic_round(field: Field, tree: Tree, node: int, hop: int) -> tuple[float, float, float]:
    channel, here, there = field.channel, tree.place[node], tree.place[hop]
    wanted, hidden, missed, sensed = field.level[here, there], 0.0, 0.0, 0.0
    for other in range(len(tree.place)):
        load, place = tree.values[LOAD, other], tree.place[other]
        if load > 0 and other != node and place != NONE:
            at_sender = field.level_from[here, place]
            at_receiver, of_sender = field.level_from[there, place], field.level[here, place]
            one, two = _exposure(channel, wanted, at_receiver, at_sender, of_sender)
            hidden, missed = hidden + load * one, missed + load * two
            sensed += load * channel.sensed[at_sender]
    return hidden, missed, sensed


@inner
def _update(field: Field, tree: Tree, trial: Tree) -> None:
    """Bring the trial's sums up to date with what its move changed."""
    for node in range(len(tree.parent)):
        was, now = tree.values[LOAD, node], trial.values[LOAD, node]
        if tree.place[node] != trial.place[node]:
            _add_sender(field, trial, node, tree.place[node], -was)
            _add_sender(field, trial, node, trial.place[node], now)
        elif abs(now - was) > 1e-9:
            _add_sender(field, trial, node, trial.place[node], now - was)
    for node in range(len(tree.parent)):
        hop = trial.parent[node]
        if hop != NONE and (
            hop != tree.parent[node]
            or trial.place[node] != tree.place[node]
            or trial.place[hop] != tree.place[hop]
        ):
            _listen(field, trial, node)


@inner
def _add_sender(field: Field, tree: Tree, other: int, place: int, load: float) -> None:
    if place == NONE or load == 0:
        return
    channel, values = field.channel, tree.values
    for node in range(len(tree.parent)):
        if tree.parent[node] != NONE and node != other:
            here, there = tree.place[node], tree.place[tree.parent[node]]
            at_receiver, at_sender = field.level[place, there], field.level[place, here]
            if at_receiver or at_sender:
                wanted, of_sender = field.level[here, there], field.level_from[place, here]
                one, two = _exposure(channel, wanted, at_receiver, at_sender, of_sender)
                values[HIDDEN, node] += load * one
                values[MISSED, node] += load * two
                values[SENSED, node] += load * channel.sensed[at_sender]


@inner
def _score(field: Field, tree: Tree) -> float:
    values, score, excess = tree.values, 0.0, 0.0
    for rank in range(len(tree.order) - 1, -1, -1):
        node = tree.order[rank]
        hop, role, flow = tree.parent[node], field.role[node], values[FLOW, node]
        tree.children[node], reach = 0, 1.0 if role == BASE else 0.0
        if hop != NONE:
            idle = field.idle[tree.place[node], tree.place[hop]]
            success, attempts, seconds = _crossing(
                field.channel,
                idle,
                values[HIDDEN, node],
                values[MISSED, node],
                values[SENSED, node],
            )
            utilisation = values[OFFERED, node] * seconds
            admitted = _admitted(utilisation) if utilisation > 0.5 else 1.0
            values[CROSSES, node], values[SENDS, node] = admitted * success, admitted * attempts
            reach = values[CROSSES, node] * values[REACH, hop]
        values[REACH, node] = reach
        if flow <= 0:
            continue
        handled = flow if role == BASE else 2 * flow - field.served[node]
        excess += max(handled / field.capacity - 1, 0.0)
        if hop != NONE:
            tree.children[hop] += 1
            excess += field.role[hop] == SENSOR and tree.children[hop] > field.max_in_degree
            if field.usual_hop[node] != NONE and field.usual_hop[node] != tree.place[hop]:
                score -= _ROUTE_CHANGE
        if role == RELAY:
            score -= field.price[tree.place[node]]
        elif field.worth[node] > 0:
            score += field.worth[node] * reach - _FAIRNESS * (1 - reach) ** 2
            score -= _FORBIDDEN * max(field.floor[0] - reach, 0.0)
    tree.excess[0] = excess
    return score - _FORBIDDEN * (excess + (0.1 if excess > 0 else 0.0))


# Moves. Each keeps every parent at the end of a link, and says whether it changed anything.


@inner
def _move(field: Field, tree: Tree, trial: Tree) -> bool:
    relays, draw = len(tree.parent) - field.first_relay, np.random.random()
    if not relays or draw > _SHIFTS + _RELOCATIONS:
        return _change_parent(field, trial, random_below(len(tree.parent)))
    relay = field.first_relay + random_below(relays)
    stays_near = tree.place[relay] != NONE and draw < _SHIFTS + _RELOCATIONS / 2
    site = _draw_site(field, tree, tree.place[relay] if stays_near else NONE)
    if site == NONE:
        return False
    trial.place[relay] = site
    if stays_near and draw < _SHIFTS:
        return _links_hold(field, trial, relay)
    return _reconnect(field, tree, trial, relay)


@inline
def _is_link(field: Field, tree: Tree, node: int, hop: int) -> bool:
    return (
        hop != node
        and tree.place[hop] != NONE
        and field.idle[tree.place[node], tree.place[hop]] > 0
    )


@inner
def _leads_to_base(field: Field, tree: Tree, node: int, avoiding: int) -> bool:
    while node != avoiding and tree.parent[node] != NONE:
        node = tree.parent[node]
    return node != avoiding and field.role[node] == BASE


@inner
def _change_parent(field: Field, trial: Tree, node: int) -> bool:
    if trial.place[node] == NONE or field.role[node] == BASE or field.role[node] == BYSTANDER:
        return False
    choices = 0
    for hop in range(len(trial.parent)):
        if hop != trial.parent[node] and _is_link(field, trial, node, hop):
            trial.order[choices] = hop
            choices += 1
    if not choices:
        return False
    hop = trial.order[random_below(choices)]
    if not _leads_to_base(field, trial, hop, node):
        return False
    trial.parent[node] = hop
    return True


@inner
def _draw_site(field: Field, tree: Tree, near: int) -> int:
    """A free site: any, or the nearest to `near` of a few or of many, for steps of all sizes."""
    sites = len(field.price) - field.first_site
    draws = 1 if near == NONE else 1 + random_below(min(sites, _NEAREST_OF))
    best = NONE
    for _ in range(draws):
        site = field.first_site + random_below(sites)
        if site != near and (best == NONE or field.level[near, site] > field.level[near, best]):
            best = site
    for relay in range(field.first_relay, len(tree.place)):
        if tree.place[relay] == best:
            return NONE
    return best


@inner
def _links_hold(field: Field, trial: Tree, relay: int) -> bool:
    for node in range(len(trial.parent)):
        hop = trial.parent[node]
        if (
            hop != NONE
            and (node == relay or hop == relay)
            and not _is_link(field, trial, node, hop)
        ):
            return False
    return True


@inner
def _reconnect(field: Field, tree: Tree, trial: Tree, relay: int) -> bool:
    """Find the relay's children other parents, and give it those that gain by its new site."""
    size, values = len(tree.parent), trial.values
    trial.parent[relay] = NONE
    for node in range(size):
        values[REACH, node] = tree.values[REACH, node]
        if trial.parent[node] == relay:
            trial.parent[node] = NONE
    values[LOAD, relay] = 0.0
    for node in range(size):
        if tree.parent[node] == relay:
            _take_best_parent(field, trial, node)
    _take_best_parent(field, trial, relay)
    if trial.parent[relay] == NONE:
        return False
    eagerness = 0.92 + 0.13 * np.random.random()
    for node in range(size):
        if trial.place[node] == NONE or not _is_link(field, trial, node, relay):
            continue
        if field.role[node] != BASE and _leads_to_base(field, trial, relay, node):
            through = _chance(field, trial, node, relay) * values[REACH, relay]
            if through * eagerness > values[REACH, node]:
                trial.parent[node] = relay
    return True


@inner
def _take_best_parent(field: Field, trial: Tree, node: int) -> None:
    best = 0.0
    for hop in range(len(trial.parent)):
        onward = trial.values[REACH, hop]
        if onward <= best or not _is_link(field, trial, node, hop):
            continue
        if _leads_to_base(field, trial, hop, node):
            through = _chance(field, trial, node, hop) * onward
            if through > best:
                best, trial.parent[node] = through, hop
    trial.values[REACH, node] = best


@inner
def _chance(field: Field, tree: Tree, node: int, hop: int) -> float:
    hidden, missed, sensed = _traffic_round(field, tree, node, hop)
    idle = field.idle[tree.place[node], tree.place[hop]]
    return float(_crossing(field.channel, idle, hidden, missed, sensed)[0])
