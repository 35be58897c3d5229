"""The delivery model on a tree: its score, and the marginal costs by which moves are chosen.

Losses change the traffic, which changes the losses. Only `settle` follows that round. Between two
calls, each node's attempts and losses are held for the loads, and their drift is charged at its
marginal cost, so that judging a move takes one pass over the nodes.
"""

import numpy as np

from rnp_ros.network.compiled import inline, inner, kernel
from rnp_ros.planning.delivery import mac, prices
from rnp_ros.planning.delivery.tree import (
    BASE,
    BREACH,
    BYSTANDER,
    COST,
    CROSSES,
    EXCESS,
    FLOW,
    FRAME_COST,
    FRAMES,
    KEPT,
    LOAD,
    NONE,
    OFFERED,
    REACH,
    RELAY,
    SENDS,
    SENSOR,
    SLOPE,
    TRAFFIC,
    SearchSpace,
    Tree,
)

_FAIRNESS = 0.5  # weight of each sensor's squared loss
_FORBIDDEN = 10.0  # for each unit by which a limit is passed or a sensor starved
_LEAST_EXCESS = 0.1  # is charged for passing a limit at all
_DAMPING = 0.7  # share of each round's correction that is taken; overload would oscillate
_NEVER_FULL = 0.5  # a queue with less utilisation than this drops nothing
_NUDGE = 0.1  # frames a second, for derivatives
_SAME_LOAD = 1e-9

_exposure, _crossing, _admitted = inline(mac.exposure), inline(mac.crossing), inline(mac.admitted)
_loss_price, _loss_price_slope = inline(prices.loss_price), inline(prices.loss_price_slope)


@kernel
def settle(space: SearchSpace, tree: Tree) -> float:
    """Bring traffic and losses one round nearer to agreement, and return the score.

    It is minus infinity if some traffic has no way to a base station.
    """
    values, size = tree.values, len(tree.parent)
    offered, sent = 0.0, 0.0
    for node in range(size):
        if tree.parent[node] != NONE and values[SENDS, node] > 0:
            values[KEPT, node] += _DAMPING * (values[CROSSES, node] - values[KEPT, node])
            values[FRAMES, node] += _DAMPING * (values[SENDS, node] - values[FRAMES, node])
            offered += values[OFFERED, node]
            sent += values[OFFERED, node] * values[FRAMES, node]
    for node in range(size):
        if space.role[node] == BYSTANDER and offered > 0:  # their links are unknown here
            values[FRAMES, node] = sent / offered
    if not carry(space, tree):
        return -np.inf
    for node in range(size):
        _listen(space, tree, node)
    score(space, tree)
    for node in range(size):
        _differentiate(space, tree, node)
    for node in range(size):
        if tree.location[node] != NONE and space.role[node] != BYSTANDER:
            values[FRAME_COST, node] = frame_cost(space, tree, node, tree.location[node])
    return score(space, tree)


@inner
def carry(space: SearchSpace, tree: Tree) -> bool:
    """Pass traffic down the tree. False means that some of it has no way to a base station."""
    parent, values, order, size = tree.parent, tree.values, tree.order, len(tree.parent)
    for node in range(size):
        tree.children[node] = 0
        values[OFFERED, node], values[FLOW, node] = space.rate[node], space.served[node]
    for node in range(size):
        if parent[node] != NONE:
            tree.children[parent[node]] += 1
    done = 0
    for leaf in range(size):
        node = leaf
        while node != NONE and tree.children[node] == 0:
            order[done], tree.children[node], above = node, NONE, parent[node]
            done += 1
            values[LOAD, node] = values[OFFERED, node] * values[FRAMES, node]
            if above != NONE:
                values[OFFERED, above] += values[OFFERED, node] * values[KEPT, node]
                values[FLOW, above] += values[FLOW, node]
                tree.children[above] -= 1
            elif values[FLOW, node] > 0 and space.role[node] != BASE:
                return False
            node = above
    return done == size


@inner
def update(space: SearchSpace, tree: Tree, trial: Tree) -> int:
    """Bring the trial's TRAFFIC up to date with its move. Gives the passes over the nodes made."""
    passes = 0
    for node in range(len(tree.parent)):
        was, now = tree.values[LOAD, node], trial.values[LOAD, node]
        if tree.location[node] != trial.location[node]:
            _add_sender(space, trial, node, tree.location[node], -was)
            _add_sender(space, trial, node, trial.location[node], now)
            passes += 2
        elif abs(now - was) > _SAME_LOAD:
            _add_sender(space, trial, node, trial.location[node], now - was)
            passes += 1
    for node in range(len(tree.parent)):
        hop = trial.parent[node]
        if hop != NONE and (
            hop != tree.parent[node]
            or trial.location[node] != tree.location[node]
            or trial.location[hop] != tree.location[hop]
        ):
            _listen(space, trial, node)
            passes += 1
    return passes


@inner
def score(space: SearchSpace, tree: Tree) -> float:
    """Higher is better. It takes `carry` and TRAFFIC to be up to date."""
    values, packet = tree.values, space.packet_worth
    loss, worth, paid, excess, starved = 0.0, 0.0, 0.0, 0.0, 0.0
    for rank in range(len(tree.order) - 1, -1, -1):
        node = tree.order[rank]
        hop, role, flow = tree.parent[node], space.role[node], values[FLOW, node]
        tree.children[node], reach = 0, 1.0 if role == BASE else 0.0
        values[COST, node] = packet * (1 - reach)
        if hop != NONE:
            crosses, sends, cost = _hop(space, tree, node, hop, _traffic_at(tree, node))
            values[CROSSES, node], values[SENDS, node], values[COST, node] = crosses, sends, cost
            reach = crosses * values[REACH, hop]
            harm_onward = values[COST, hop] - packet * (1 - values[REACH, hop])
            drift = (sends - values[FRAMES, node]) * values[FRAME_COST, node]
            loss += values[OFFERED, node] * (drift + (crosses - values[KEPT, node]) * harm_onward)
        values[REACH, node] = reach
        if flow <= 0:
            continue
        handled = flow if role == BASE else 2 * flow - space.served[node]
        excess += max(handled / space.capacity - 1, 0.0)
        if hop != NONE:
            tree.children[hop] += 1
            excess += space.role[hop] == SENSOR and tree.children[hop] > space.max_in_degree
            if space.usual_hop[node] != NONE and space.usual_hop[node] != tree.location[hop]:
                paid += prices.ROUTE_CHANGE_PRICE
        if role == RELAY:
            paid += space.price[tree.location[node]]
        elif space.worth[node] > 0:
            worth += space.worth[node]
            loss += space.worth[node] * (1 - reach) + _FAIRNESS * (1 - reach) ** 2
            starved += max(space.starved - reach, 0.0)
    share = max(loss, 0.0) / worth if worth > 0 else 0.0
    tree.totals[EXCESS], tree.totals[BREACH] = excess, excess + starved
    tree.totals[SLOPE] = _loss_price_slope(share)
    penalty = _FORBIDDEN * (starved + excess + (_LEAST_EXCESS if excess > 0 else 0.0))
    return -worth * _loss_price(share) - paid - penalty


@inner
def cost_through(space: SearchSpace, tree: Tree, node: int, hop: int) -> float:
    """What the node's COST would be with this parent, were all else to stay as it is."""
    return _hop(space, tree, node, hop, _traffic_round(space, tree, node, hop))[2]


@inner
def frame_cost(space: SearchSpace, tree: Tree, sender: int, location: int) -> float:
    """What a node's FRAME_COST would be at this location."""
    cost, weights = 0.0, tree.sensitivity
    for node in range(len(tree.parent)):
        if tree.parent[node] != NONE and node != sender:
            hidden, crowded, repeating, sensed = _exposure_to(space, tree, node, location)
            cost += hidden * weights[node, 0] + crowded * weights[node, 1]
            cost += repeating * weights[node, 2] + sensed * weights[node, 3]
    return min(max(cost, 0.0), space.packet_worth)


@inline
def _hop(
    space: SearchSpace, tree: Tree, node: int, hop: int, traffic: mac.Exposure
) -> tuple[float, float, float]:
    """A node's CROSSES, SENDS and COST with this parent and this traffic round the link."""
    values, packet = tree.values, space.packet_worth
    idle = space.idle[tree.location[node], tree.location[hop]]
    success, frames, seconds = _crossing(space.channel, idle, traffic)
    utilisation = values[OFFERED, node] * seconds
    share, further = _admitted(utilisation) if utilisation > _NEVER_FULL else (1.0, 1.0)
    gain = success * (packet - values[COST, hop]) - frames * values[FRAME_COST, node]
    return share * success, share * frames, packet - further * gain


@inner
def _differentiate(space: SearchSpace, tree: Tree, node: int) -> None:
    values, hop = tree.values, tree.parent[node]
    hidden, crowded, repeating, sensed = _traffic_at(tree, node)
    for k in range(4):
        tree.sensitivity[node, k] = 0.0
        if hop != NONE:
            more = (
                hidden + _NUDGE * (k == 0),
                crowded + _NUDGE * (k == 1),
                repeating + _NUDGE * (k == 2),
                sensed + _NUDGE * (k == 3),
            )
            crosses, sends, _ = _hop(space, tree, node, hop, more)
            loss = (values[CROSSES, node] - crosses) * (space.packet_worth - values[COST, hop])
            loss += (sends - values[SENDS, node]) * values[FRAME_COST, node]
            tree.sensitivity[node, k] = values[OFFERED, node] * loss / _NUDGE


@inline
def _traffic_at(tree: Tree, node: int) -> mac.Exposure:
    values = tree.values
    return (
        values[TRAFFIC, node],
        values[TRAFFIC + 1, node],
        values[TRAFFIC + 2, node],
        values[TRAFFIC + 3, node],
    )


@inner
def _listen(space: SearchSpace, tree: Tree, node: int) -> None:
    if tree.parent[node] != NONE:
        traffic = _traffic_round(space, tree, node, tree.parent[node])
        for k in range(4):
            tree.values[TRAFFIC + k, node] = traffic[k]


@inner
def _traffic_round(space: SearchSpace, tree: Tree, node: int, hop: int) -> mac.Exposure:
    """Sum all that the others send, as it bears on the link from `node` to `hop`."""
    here, there = tree.location[node], tree.location[hop]
    at_sender, at_receiver = space.level_from[here], space.level_from[there]
    of_sender, loads = space.level[here], tree.values[LOAD]
    hidden, crowded, repeating, sensed = 0.0, 0.0, 0.0, 0.0
    for other in range(len(loads)):
        load, location = loads[other], tree.location[other]
        if load > 0 and other != node and location != NONE:
            one = _exposure(
                space.channel,
                of_sender[there],
                at_receiver[location],
                at_sender[location],
                of_sender[location],
            )
            hidden, crowded = hidden + load * one[0], crowded + load * one[1]
            repeating, sensed = repeating + load * one[2], sensed + load * one[3]
    return hidden, crowded, repeating, sensed


@inline
def _exposure_to(space: SearchSpace, tree: Tree, node: int, location: int) -> mac.Exposure:
    """Of a node's link, to a frame from this location."""
    here, there = tree.location[node], tree.location[tree.parent[node]]
    at_receiver, at_sender = space.level[location, there], space.level[location, here]
    if not (at_receiver or at_sender):
        return 0.0, 0.0, 0.0, 0.0
    wanted, of_sender = space.level[here, there], space.level_from[location, here]
    return _exposure(space.channel, wanted, at_receiver, at_sender, of_sender)


@inner
def _add_sender(space: SearchSpace, tree: Tree, sender: int, location: int, load: float) -> None:
    if location == NONE or load == 0:
        return
    for node in range(len(tree.parent)):
        if tree.parent[node] != NONE and node != sender:
            one = _exposure_to(space, tree, node, location)
            for k in range(4):
                tree.values[TRAFFIC + k, node] += load * one[k]
