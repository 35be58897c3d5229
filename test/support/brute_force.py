"""RNP-PE by enumeration, for tiny instances. It shares nothing with the planner but the links."""

import math
from dataclasses import replace
from itertools import combinations, count, islice, permutations, product

import numpy as np
from scipy.optimize import linprog
from support.builders import base, sensor, site

from rnp_ros.network.links import find_links
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Model, Relays, Scenario


def random_scenario(seed, sensors=4, sites=3, side=17):
    """Each limit is tight, or the network in pieces, in a good share of the seeds."""
    rng = np.random.default_rng(seed)

    def place():
        return rng.uniform(0, side, 2).round(1).tolist()

    rates = rng.choice([0, 30, 64, 100, 128, 200, 333], sensors).tolist()
    total = max(sum(rates), 1)
    return Scenario(
        nodes=(
            *(sensor(f"s{k}", *place(), rate=rate) for k, rate in enumerate(rates)),
            *(base(f"b{k}", *place()) for k in range(rng.integers(1, 3))),
        ),
        radio=Radio(range=10, packet_bytes=int(rng.choice([50, 64]))),
        relays=Relays(
            count=int(rng.integers(0, 1 + min(sites, 3))),
            sites=tuple(site(f"p{k}", *place()) for k in range(sites)),
        ),
        model=Model(
            capacity=float(round(total * rng.choice([0.5, 0.8, 1.1, 3, 3]))),
            max_local_flow=float(round(total * rng.choice([0.4, 0.7, 1.0, 9]))),
            max_in_degree=int(rng.choice([1, 1, 2, 6])),
            relay_cost=float(rng.choice([0, 0.2, 1, 5])),
            congestion_weight=float(rng.choice([0.02, 0.1, 0.5])),
            link_quality_weight=float(rng.choice([1, 1, 8])),
        ),
    )


def surveyed_scenario(seed, **sizes):
    """A random scenario with measured links, some one-way or too weak, and perhaps a sleeper.

    In some seeds two sites share a position, and in others nothing has one.
    """
    case, rng = random_scenario(seed, **sizes), np.random.default_rng([seed, 1])
    nodes, sites = list(case.nodes), list(case.relays.sites)
    if rng.random() < 0.3:
        nodes[0] = replace(nodes[0], sleeps=True)
    if rng.random() < 0.2:
        sites[1] = replace(sites[1], position=sites[0].position)
    measured = {
        (a.id, b.id): float(rng.choice([0, 0.3, 0.5, 0.8, 1]))
        for a, b in permutations(nodes + sites, 2)
        if rng.random() < 0.3
    }
    if rng.random() < 0.2:
        nodes, sites = ([replace(n, position=None) for n in group] for group in (nodes, sites))
        case = replace(case, radio=replace(case.radio, range=None))
    relays = replace(case.relays, sites=tuple(sites))
    return replace(case, nodes=tuple(nodes), relays=relays, measured=measured)


def small_seeds(how_many):
    """The first seeds whose scenarios take no more than a moment to enumerate."""
    small = (seed for seed in count() if not any(islice(_choices(random_scenario(seed)), 100, 101)))
    return list(islice(small, how_many))


def optimum(scenario):
    """The most bytes/s that can be served, and the least objective of serving that much."""
    choices = [_Choice(scenario, relays, arcs) for relays, arcs in _choices(scenario)]
    most = max(choice.most for choice in choices)
    best = math.inf
    for choice in choices:
        if choice.most > most - 1e-7:
            best = choice.least_objective(best)
    return most, best


def _choices(scenario):
    for size in range(scenario.relays.count + 1):
        for relays in combinations(scenario.relays.sites, size):
            yield from ((relays, arcs) for arcs in _arc_sets(scenario, relays))


def _arc_sets(scenario, relays):
    """Every way of keeping as many arcs into each sensor as its in-degree allows."""
    nodes = scenario.sensors + scenario.bases + relays
    arcs = [
        link
        for link in zip(*find_links(scenario, nodes), strict=True)
        if nodes[link[0]] not in scenario.bases
    ]
    into = [[arc for arc in arcs if arc[1] == k] for k in range(len(scenario.sensors))]
    free = [arc for arc in arcs if arc[1] >= len(scenario.sensors)]
    limit = scenario.model.max_in_degree
    for kept in product(*(combinations(group, min(limit, len(group))) for group in into)):
        yield free + [arc for group in kept for arc in group]


class _Choice:
    """The LP that is left once relays and arcs are chosen: flows, then what each sensor sends."""

    def __init__(self, scenario, relays, arcs):
        self.scenario, self.relays = scenario, relays
        sensors, nodes = len(scenario.sensors), scenario.sensors + scenario.bases + relays
        out, into = np.zeros((2, len(nodes), len(arcs) + sensors))
        for k, (sender, receiver, _) in enumerate(arcs):
            out[sender, k] = into[receiver, k] = 1
        own = np.eye(len(nodes), len(arcs) + sensors, len(arcs))
        self.balance = (out - into - own)[[node not in scenario.bases for node in nodes]]
        self.handled, self.served = out + into, own.sum(axis=0)
        self.heard = np.zeros((len(nodes), len(self.served)))
        for sender, receiver, _ in zip(*find_links(scenario, nodes), strict=True):
            self.heard[receiver] += out[sender]
        weight, packet = scenario.model.link_quality_weight, scenario.radio.packet_bytes
        self.cost = np.r_[[(1 + weight * (1 - arc[2])) / packet for arc in arcs], np.zeros(sensors)]
        self.bounds = [(0, None)] * len(arcs) + [(0, node.rate) for node in scenario.sensors]
        self.most = -self._minimise(-self.served, [], [])

    def least_objective(self, best):
        model, sensors = self.scenario.model, self.scenario.sensors
        nearest = [
            min(math.dist(s.position, b.position) for b in self.scenario.bases) for s in sensors
        ]
        estimate = np.dot(nearest, [s.rate for s in sensors]) / self.scenario.radio.packet_bytes
        estimate *= (1 + model.link_quality_weight) / self.scenario.radio.range
        unlimited = self._flow_cost([])
        for congested in range(len(sensors) + 1):
            fixed = model.relay_cost * len(self.relays)
            fixed += model.congestion_weight * estimate * congested
            for quiet in combinations(range(len(sensors)), len(sensors) - congested):
                if fixed + unlimited < best - 1e-9:
                    best = min(best, fixed + self._flow_cost(list(quiet)))
        return best

    def _flow_cost(self, quiet):
        limits = [self.scenario.model.max_local_flow] * len(quiet)
        return self._minimise(
            self.cost, [-self.served, *self.heard[quiet]], [1e-9 - self.most, *limits]
        )

    def _minimise(self, cost, rows, limits):
        result = linprog(
            cost,
            A_ub=[*self.handled, *rows],
            b_ub=[self.scenario.model.capacity] * len(self.handled) + limits,
            A_eq=self.balance,
            b_eq=np.zeros(len(self.balance)),
            bounds=self.bounds,
        )
        return result.fun if result.success else math.inf
