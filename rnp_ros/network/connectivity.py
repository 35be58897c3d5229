"""Who can reach a base station, and whom a base station can reach. Sleeping sensors are leaves."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rnp_ros.network.links import Links, find_links
from rnp_ros.network.nodes import Floats, Node, Role
from rnp_ros.network.scenario import Scenario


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


def out_of_reach(scenario: Scenario, sites: tuple[Node, ...]) -> list[Node]:
    """The sensors that have no path to a base station even with a relay on every site."""
    nodes = scenario.nodes + sites
    hops = hops_to_base(nodes, find_links(scenario, nodes))
    return [node for node in compress(nodes, np.isinf(hops)) if node.role is Role.SENSOR]
