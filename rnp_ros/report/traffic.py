"""What a set of routes means for each node."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rnp_ros.network.connectivity import hops_to_base
from rnp_ros.network.links import Links, find_links
from rnp_ros.network.nodes import Node, Role
from rnp_ros.network.plan import Route, Tables
from rnp_ros.network.scenario import Scenario

_ROUNDING = 1e-6  # bytes/s; a flow exactly at the limit is not congested


@dataclass(frozen=True, eq=False)
class NetworkLoad:
    """Rates are in bytes/s, and cover the nodes that are alive."""

    routes: tuple[Route, ...]  # lightest first, which is the order to draw them in
    sent: Mapping[str, float]
    nearby: Mapping[str, float]  # all that a node's neighbours send: the model's local flow
    cut_off: frozenset[str]  # sensors with something to send and no route to a base station
    congested: frozenset[str]


def traffic_of(scenario: Scenario, alive: Sequence[Node], routes: Sequence[Route]) -> NetworkLoad:
    """Routes from or to a node that is not among `alive` carry nothing."""
    sent = dict.fromkeys((node.id for node in alive), 0.0)
    working = [route for route in routes if route.sender in sent and route.receiver in sent]
    for route in working:
        sent[route.sender] += route.rate
    links = find_links(scenario, alive)
    heard = np.bincount(links.receiver, np.array([*sent.values()])[links.sender], len(alive))
    nearby = dict(zip(sent, heard.tolist(), strict=True))

    sensors = [node for node in alive if node.role is Role.SENSOR]
    index = {name: k for k, name in enumerate(sent)}
    ends = np.array([(index[a], index[b]) for a, b, _ in working], np.intp).reshape(-1, 2).T
    hops = hops_to_base(alive, Links(ends[0], ends[1], np.ones(len(working))))
    limit = scenario.model.max_local_flow + _ROUNDING
    return NetworkLoad(
        routes=tuple(sorted(working, key=lambda route: route.rate)),
        sent=sent,
        nearby=nearby,
        cut_off=frozenset(s.id for s in sensors if s.rate and np.isinf(hops[index[s.id]])),
        congested=frozenset(node.id for node in sensors if nearby[node.id] > limit),
    )


def routes_through(tables: Tables, rates: Mapping[str, float]) -> tuple[Route, ...]:
    """What each link carries when motes generate at these rates and forward by these tables."""
    senders_left = Counter(hop for hops in tables.values() for hop in hops)
    load, routes = defaultdict(float, rates), []
    ready = [mote for mote in tables if not senders_left[mote]]
    for mote in ready:  # it grows, as each mote's senders are all done
        for hop, share in tables.get(mote, {}).items():
            load[hop] += share * load[mote]
            senders_left[hop] -= 1
            if not senders_left[hop]:
                ready.append(hop)
            if load[mote]:
                routes.append(Route(mote, hop, share * load[mote]))
    return tuple(routes)
