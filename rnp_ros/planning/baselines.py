"""Plans to compare with: textbook routing, and greedy, textbook or random placement."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial.distance import cdist

from rnp_ros.network.errors import InputError
from rnp_ros.network.links import data_links, find_links
from rnp_ros.network.nodes import Floats, Node, Point, Role, coordinates
from rnp_ros.network.plan import Plan, Route, Status
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.planning import check
from rnp_ros.planning.settings import Settings

_TOUCHING = 1e-9  # metres; SciPy takes a distance of 0 for no edge
_GAP_TRANSMISSIONS = 100.0  # for a gap of one range


def etx_plan(scenario: Scenario, relays: Sequence[Node] = ()) -> Plan:
    """The tree of least expected transmissions. It ignores the model's limits."""
    nodes = (*scenario.nodes, *relays)
    sender, receiver, delivery = data_links(nodes, find_links(scenario, nodes))
    live = delivery > 0
    backwards = csr_matrix((1 / delivery[live], (receiver[live], sender[live])), (len(nodes),) * 2)
    bases = [k for k, node in enumerate(nodes) if node.role is Role.BASE]
    cost, parent, _ = dijkstra(backwards, indices=bases, min_only=True, return_predecessors=True)
    flow = np.array([node.rate for node in nodes])
    for k in np.argsort(-cost):
        if parent[k] >= 0:
            flow[parent[k]] += flow[k]
    senders = np.flatnonzero((parent >= 0) & (flow > 0))
    unserved = {n.id: n.rate for n, c in zip(nodes, cost, strict=True) if n.rate and math.isinf(c)}
    used = tuple(nodes[k] for k in senders if nodes[k].role is Role.RELAY)
    routes = tuple(Route(nodes[k].id, nodes[parent[k]].id, float(flow[k])) for k in senders)
    return check.unproved(scenario, Plan(used, routes, unserved))


def spanning_tree_relays(scenario: Scenario) -> list[Node]:
    """Lin and Xue: as many relays as it takes, evenly along the spanning tree's long edges."""
    reach = scenario.radio.range
    if reach is None or not scenario.has_positions:
        raise InputError(f"{scenario.name}: the spanning tree needs positions and a radio range")
    points = coordinates(scenario.nodes)
    distance = cdist(points, points) + _TOUCHING
    is_base = np.array([node.role is Role.BASE for node in scenario.nodes])
    distance[np.ix_(is_base, is_base)] = _TOUCHING  # base stations are wired together
    sleeps = np.array([node.sleeps for node in scenario.nodes])
    for leaf in np.flatnonzero(sleeps):  # its one edge is to the nearest node that is awake
        others = np.arange(len(points)) != np.where(sleeps, np.inf, distance[leaf]).argmin()
        distance[leaf, others] = distance[others, leaf] = 0
    tree = minimum_spanning_tree(csr_matrix(distance)).tocoo()
    beads = [
        Point(*map(float, bead))
        for a, b, length in zip(tree.row, tree.col, tree.data - _TOUCHING, strict=True)
        for bead in np.linspace(points[a], points[b], math.ceil(length / reach) + 1)[1:-1]
    ]
    prefix = "m"
    while any(node.id.startswith(prefix) for node in scenario.nodes):
        prefix += "m"
    return [Node(f"{prefix}{k}", Role.RELAY, bead) for k, bead in enumerate(beads, 1)]


def greedy_relays(scenario: Scenario) -> list[Node]:
    """All the relays, each in turn on the site where it saves the most transmissions.

    With `etx_plan` for the routes, this is what one would do without a planner.
    """
    sites, fixed = candidate_sites(scenario), len(scenario.nodes)
    nodes = (*scenario.nodes, *sites)
    step = _transmissions(scenario, nodes)
    # The least cost from each fixed node or placed relay, through such, to every node and site.
    among_fixed = dijkstra(step[:fixed, :fixed])
    cost = np.array([(row[:, None] + step[:fixed]).min(axis=0) for row in among_fixed])
    is_base = np.array([node.role is Role.BASE for node in scenario.nodes])
    rates = np.array([node.rate for node in scenario.nodes])
    held: list[int] = list(range(fixed))
    for _ in range(min(scenario.relays.count, len(sites))):
        to_base = cost[:, :fixed][:, is_base].min(axis=1)
        onward = (step[:, held] + to_base).min(axis=1)
        total = rates @ np.minimum(to_base[:fixed, None], cost[:fixed] + onward)
        total[held] = np.inf
        site = int(total.argmin())
        from_site = np.minimum(step[site], (step[site, held, None] + cost).min(axis=0))
        cost = np.vstack([np.minimum(cost, cost[:, site, None] + from_site), from_site])
        held.append(site)
    return [nodes[k] for k in held[fixed:]]


def _transmissions(scenario: Scenario, nodes: Sequence[Node]) -> Floats:
    """Expected, for each pair. A gap is dear but finite, so that a chain's first relay gains."""
    points = coordinates(nodes)
    ranges = np.nan_to_num(cdist(points, points) / (scenario.radio.range or np.nan), nan=1.0)
    step = _GAP_TRANSMISSIONS * ranges.clip(min=1.0) ** 2
    sender, receiver, delivery = data_links(nodes, find_links(scenario, nodes))
    live = delivery > 0
    step[sender[live], receiver[live]] = 1 / delivery[live]
    np.fill_diagonal(step, 0.0)
    return np.asarray(step)


def spanning_tree_plan(scenario: Scenario, settings: Settings) -> Plan:
    """Lin and Xue's relays under the model's routes. It takes no notice of the count, or a map."""
    return _routed(scenario, spanning_tree_relays(scenario), settings)


def random_plan(scenario: Scenario, settings: Settings) -> Plan:
    """Relays on sites drawn with `settings.seed`, under the model's routes."""
    sites = candidate_sites(scenario)
    drawn = np.random.default_rng(settings.seed).permutation(len(sites))[: scenario.relays.count]
    return _routed(scenario, [sites[k] for k in drawn], settings)


def _routed(scenario: Scenario, relays: Sequence[Node], settings: Settings) -> Plan:
    from rnp_ros.planning.goals import Goal, make_plan  # `etx_plan` needs no compiled kernels

    plan = make_plan(scenario.with_relay_count(len(relays)), Goal.RNP_PE, settings, sites=relays)
    # The bound would hold for these sites alone.
    return replace(plan, bound=None, status=Status.PARTIAL if plan.unserved else Status.FEASIBLE)
