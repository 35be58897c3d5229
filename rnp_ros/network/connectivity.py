"""Who can reach a base station, and whom a base station can reach. Sleeping sensors are leaves."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rnp_ros.network.links import Links
from rnp_ros.network.nodes import Floats, Node, Role


def hops_to_base(nodes: Sequence[Node], links: Links) -> Floats:
    """The fewest links from each node to any base station; infinite if it is cut off."""
    return hops_from_base(nodes, Links(links.receiver, links.sender, links.delivery))


def hops_from_base(nodes: Sequence[Node], links: Links) -> Floats:
    """The way that tables travel, which differs where measured links work one way only."""
    bases = [k for k, node in enumerate(nodes) if node.role is Role.BASE]
    onward = ~np.array([node.sleeps for node in nodes], bool)[links.sender]
    arcs = np.ones(onward.sum()), (links.sender[onward], links.receiver[onward])
    graph = csr_matrix(arcs, shape=(len(nodes), len(nodes)))
    return np.asarray(dijkstra(graph, indices=bases, unweighted=True, min_only=True))
