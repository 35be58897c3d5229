"""Cut a plan into districts that are small enough to search one at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rnp_ros.network.nodes import Floats, Indices, Node, coordinates
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario

_NODES = 350  # in a district, unless one routing tree has more
_EARSHOT = 2.0  # ranges; traffic from farther off does little


def districts(scenario: Scenario, plan: Plan) -> list[tuple[Node, ...]]:
    """The nodes and relays, in groups of whole routing trees."""
    nodes = scenario.nodes + plan.relays
    points = coordinates(nodes)
    if len(nodes) <= _NODES or np.isnan(points).any() or scenario.radio.range is None:
        return [nodes]
    index = {node.id: k for k, node in enumerate(nodes)}
    ends = np.array([(index[a], index[b]) for a, b, _ in plan.routes], np.intp).reshape(-1, 2).T
    hops = csr_matrix((np.ones(ends.shape[1]), tuple(ends)), (len(nodes), len(nodes)))
    _, tree = connected_components(hops, directed=False)
    groups = _halve(np.arange(len(nodes)), tree, points)
    return [tuple(nodes[k] for k in members) for members in groups]


def bystanders(scenario: Scenario, plan: Plan, district: Sequence[Node]) -> list[Node]:
    """The nodes and relays of other districts that this one can hear."""
    inside = {node.id for node in district}
    others = [node for node in scenario.nodes + plan.relays if node.id not in inside]
    if not others or scenario.radio.range is None:
        return []
    earshot, near = _EARSHOT * scenario.radio.range, KDTree(coordinates(district))
    distance, _ = near.query(coordinates(others), distance_upper_bound=earshot)
    return [others[k] for k in np.flatnonzero(np.isfinite(distance))]


def _halve(members: Indices, tree: Indices, points: Floats) -> Iterator[Indices]:
    """Split across the longer side, with each tree going where its centre is."""
    along = points[members, np.ptp(points[members], axis=0).argmax()]
    centre = np.bincount(tree[members], along) / np.maximum(np.bincount(tree[members]), 1)
    lower = centre[tree[members]] < along.mean()
    if len(members) <= _NODES or lower.all() or not lower.any():
        yield members
    else:
        yield from _halve(members[lower], tree, points)
        yield from _halve(members[~lower], tree, points)
