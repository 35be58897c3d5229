"""Iterated local search for the sites that shorten paths the most.

A step shakes a few relays that stand together, refills greedily, moves each shaken relay to
the best site there is, and is undone if the cost rose. One kind of shake lays a whole chain
along a sensor's cheapest path: no single relay helps a group that is two hops out of reach.
"""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import inner, kernel, random_below, wide
from rnp_ros.network.nodes import Floats
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.paths import Labels, cheapest_path, new_labels
from rnp_ros.planning.search.distances import Distances, lift, new_distances, place, refresh_gain
from rnp_ros.planning.search.subgraph import random_relay

_RIVALS = 8  # relays compared when one must go
_MAX_MOVES = 8  # relays that one step tries to move
_LEAST_SAVING = 1e-6  # a smaller saving may be rounding
_NOISE = 0.4  # the most by which a gain is understated, so that refilling varies
_WALK = 40  # steps in search of a nearby relay
_STEP_WORK = 100  # arc visits that take as long as starting a step
_LONGEST_DETOUR = 8.0  # that the charge for a chain's relays allows for
_LEAST_CHARGE = 0.7  # each site's charge is varied, from this share of it to one more


class _Step(NamedTuple):
    """What a step needs to undo itself, and its workspace."""

    log: Ints  # sites placed, and the complements of sites lifted
    logged: Ints  # one element
    gain: Floats  # as before the step
    charge: Floats
    labels: Labels


class SiteSearch:
    """A choice of sites, which starts as `sites` and is improved in place."""

    def __init__(self, graph: Graph, sites: Ints) -> None:
        size = len(graph.nearest)
        self._graph, self._state = graph, new_distances(graph)
        self._step = _Step(
            log=np.zeros(8 * (size + _MAX_MOVES), np.int32),
            logged=np.zeros(1, np.int32),
            gain=np.zeros(size),
            charge=np.zeros(size),
            labels=new_labels(graph),
        )
        self.move_to(sites)

    @property
    def sites(self) -> Ints:
        """Those with a relay, in rising order."""
        subgraph = self._state.subgraph
        return np.sort(subgraph.relays[: subgraph.placed[0]])

    @property
    def distance(self) -> Floats:
        """From each sensor to a base station; infinite for one that is cut off."""
        distance = self._state.distance[: self._graph.sensors]
        return np.where(distance < self._state.far, distance, np.inf)

    @property
    def cost(self) -> float:
        """Of shortest paths through these sites. Traffic that is cut off adds a great deal."""
        graph, sites = self._graph, self.sites
        paths = graph.rate @ self._state.distance[: graph.sensors]
        return float(paths + graph.relay_cost * len(sites) + graph.surcharge[sites].sum())

    def move_to(self, sites: Ints) -> None:
        """Put the relays on these sites, as far as they go."""
        _move_to(self._graph, self._state, sites[: self._graph.relays])

    def improve(self, work: int, seed: int) -> None:
        """Search for about this many arc visits."""
        if self._graph.relays:
            _improve(self._graph, self._state, self._step, work, seed)


@kernel
def _move_to(graph: Graph, state: Distances, sites: Ints) -> None:
    while state.subgraph.placed[0]:
        lift(graph, state, wide(state.subgraph.relays[0]))
    for site in sites:
        place(graph, state, wide(site))


@kernel
def _improve(graph: Graph, state: Distances, step: _Step, work: int, seed: int) -> None:
    np.random.seed(seed)
    state.work[0] = 0
    while state.work[0] < work:
        state.work[0] += _STEP_WORK + len(state.gain) // 2
        step.logged[0] = 0
        site = _best_site(graph, state, 0.0)
        if site >= 0 and state.subgraph.placed[0] < graph.relays:
            place(graph, state, site)
            continue
        for node in range(graph.first_site, len(state.gain)):
            step.gain[node] = state.gain[node]
        change = _shake(graph, state, step) + _descend(graph, state, step)
        if change > -_LEAST_SAVING:
            _undo(graph, state, step)


@inner
def _shake(graph: Graph, state: Distances, step: _Step) -> float:
    subgraph = state.subgraph
    if subgraph.placed[0] and np.random.random() < 0.5:
        change = _lift_group(graph, state, step)
        if np.random.random() < 0.5:
            return change + _fill(graph, state, step, _NOISE)
        change += _lay_chain(graph, state, step)
    else:
        change = _lay_chain(graph, state, step)
    while subgraph.placed[0] > graph.relays:
        change += _toggle(graph, state, step, _least_useful(graph, state, step))
    return change + _fill(graph, state, step, 0.0)


@inner
def _lift_group(graph: Graph, state: Distances, step: _Step) -> float:
    """Lift a random relay and up to two that are near it."""
    subgraph = state.subgraph
    site = random_relay(subgraph)
    change = _toggle(graph, state, step, site)
    for _ in range(random_below(3)):
        other = _relay_near(graph, state, site)
        if other >= 0:
            change += _toggle(graph, state, step, other)
    return change


@inner
def _relay_near(graph: Graph, state: Distances, node: int) -> int:
    """The first relay that a short random walk meets, or -1."""
    subgraph, at = state.subgraph, node
    for _ in range(_WALK):
        arcs = subgraph.out_end[at] - graph.out_start[at]
        if not arcs:
            at = node
            continue
        at = graph.head[subgraph.out_arc[graph.out_start[at] + random_below(arcs)]]
        if at >= graph.first_site and at != node:
            return at
    return -1


@inner
def _lay_chain(graph: Graph, state: Distances, step: _Step) -> float:
    """Put relays along the cheapest path of a sensor that has much to gain by them."""
    source, total = -1, 0.0
    for sensor in range(graph.sensors):
        detour = state.distance[sensor] - graph.nearest[sensor]
        weight = graph.rate[sensor] * (detour if state.parent[sensor] >= 0 else graph.sensors)
        if detour > _LEAST_SAVING and weight > 0:
            total += weight
            if np.random.random() * total < weight:
                source = sensor
    if source < 0:
        return 0.0
    # A high charge for each new relay finds the fewest, a low one the shortest path.
    detour = state.distance[source] - graph.nearest[source]
    charge = np.random.random() ** 2 * min(detour, _LONGEST_DETOUR) / 2
    if state.parent[source] < 0 and np.random.random() < 0.5:
        charge = float(graph.sensors)
    for site in range(graph.first_site, len(step.charge)):
        is_empty = not state.subgraph.present[site]
        step.charge[site] = charge * (_LEAST_CHARGE + np.random.random()) if is_empty else 0.0
    node, _, work = cheapest_path(graph, step.labels, source, step.charge, graph.nearest, np.inf)
    state.work[0] += work + len(step.charge)
    change = 0.0
    while node != source:
        if not state.subgraph.present[node]:
            change += _toggle(graph, state, step, node)
        node = graph.tail[step.labels.via[node]]
    return change


@inner
def _least_useful(graph: Graph, state: Distances, step: _Step) -> int:
    """Of a few random relays, the one that is missed least, sparing those just placed."""
    subgraph, worst, least = state.subgraph, -1, np.inf
    for _ in range(1 + random_below(2 * _RIVALS)):
        site = random_relay(subgraph)
        loss = lift(graph, state, site)
        place(graph, state, site)
        for k in range(step.logged[0]):
            if step.log[k] == site:
                loss = np.inf
        if loss <= least:
            worst, least = site, loss
    return worst


@inner
def _fill(graph: Graph, state: Distances, step: _Step, noise: float) -> float:
    change = 0.0
    while state.subgraph.placed[0] < graph.relays:
        site = _best_site(graph, state, noise)
        if site < 0:
            break
        change += _toggle(graph, state, step, site)
    return change


@inner
def _descend(graph: Graph, state: Distances, step: _Step) -> float:
    """Move the relays that this step placed, and their neighbours, to the best sites."""
    change, moves, k = 0.0, 0, 0
    while k < step.logged[0] and moves < _MAX_MOVES:
        entry = wide(step.log[k])
        k += 1
        if entry < 0:
            continue
        for site in (_relay_near(graph, state, entry), entry):
            if site < 0 or not state.subgraph.present[site]:
                continue
            moves += 1
            loss = _toggle(graph, state, step, site)
            best = _best_site(graph, state, 0.0)
            if best >= 0:
                loss += _toggle(graph, state, step, best)
            if best == site:
                step.logged[0] -= 2
            change += loss
    return change


@inner
def _best_site(graph: Graph, state: Distances, noise: float) -> int:
    """The empty site that saves the most, or -1 if none pays for its relay."""
    while True:
        best, most = -1, _LEAST_SAVING
        for site in range(graph.first_site, len(state.gain)):
            if state.subgraph.present[site]:
                continue
            if state.stale[site]:
                refresh_gain(graph, state, site)
            if state.gain[site] > most:
                gain = state.gain[site] * (1 - noise * np.random.random() if noise else 1.0)
                if gain > most:
                    best, most = site, gain
        state.work[0] += len(state.gain) // 4
        if best < 0:
            return best
        # A change further off than its neighbours may have spoilt the winner's gain.
        promised = state.gain[best]
        refresh_gain(graph, state, best)
        if state.gain[best] >= promised - _LEAST_SAVING:
            return best


@inner
def _toggle(graph: Graph, state: Distances, step: _Step, site: int) -> float:
    lifting = state.subgraph.present[site]
    step.log[step.logged[0]] = ~site if lifting else site
    step.logged[0] += 1
    return lift(graph, state, site) if lifting else place(graph, state, site)


@inner
def _undo(graph: Graph, state: Distances, step: _Step) -> None:
    for k in range(step.logged[0] - 1, -1, -1):
        entry = wide(step.log[k])
        if entry < 0:
            place(graph, state, ~entry)
        else:
            lift(graph, state, entry)
    for site in range(graph.first_site, len(state.gain)):
        state.gain[site], state.stale[site] = step.gain[site], False
