"""Cut a plan into districts that are small enough to search one at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rnp_ros.network.nodes import Floats, Indices, Node, coordinates
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario

_NODES = 350  # in a district, unless one routing tree has more
_EARSHOT = 2.0  # ranges; traffic from farther off does little


class District(NamedTuple):
    """Whole routing trees, and the senders of other districts that they can hear."""

    nodes: tuple[Node, ...]
    bystanders: tuple[Node, ...]


def districts(scenario: Scenario, plan: Plan) -> list[District]:
    nodes = scenario.nodes + plan.relays
    points = coordinates(nodes)
    if len(nodes) <= _NODES or np.isnan(points).any() or scenario.radio.range is None:
        return [District(nodes, ())]
    index = {node.id: k for k, node in enumerate(nodes)}
    ends = np.array([(index[a], index[b]) for a, b, _ in plan.routes], np.intp).reshape(-1, 2).T
    hops = csr_matrix((np.ones(ends.shape[1]), tuple(ends)), (len(nodes), len(nodes)))
    _, tree = connected_components(hops, directed=False)
    found = []
    for members in _halve(np.arange(len(nodes)), tree, points):
        earshot = _EARSHOT * scenario.radio.range
        distance, _ = KDTree(points[members]).query(points, distance_upper_bound=earshot)
        around = np.setdiff1d(np.flatnonzero(np.isfinite(distance)), members)
        found.append(District(tuple(nodes[k] for k in members), tuple(nodes[k] for k in around)))
    return found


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
