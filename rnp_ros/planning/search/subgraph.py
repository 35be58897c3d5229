"""Which sites hold a relay, and the arcs that this makes usable.

A node has about six times as many sites around it as nodes. Keeping its usable arcs apart
spares every path search the rest.
"""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import inline, inner, random_below, wide
from rnp_ros.network.nodes import Flags
from rnp_ros.planning.graph import Graph, Ints


class Subgraph(NamedTuple):
    """The fixed nodes, the sites with a relay, and the arcs among them."""

    present: Flags  # by node: a fixed node, or a site with a relay
    relays: Ints  # the sites that have one
    placed: Ints  # one element: how many those are
    out_arc: Ints  # from out_start[v] up to out_end[v]: the arcs from v to present nodes
    out_end: Ints
    in_arc: Ints  # likewise, the arcs into v from present nodes
    in_end: Ints


def new_subgraph(graph: Graph) -> Subgraph:
    """No relays. Each node's arcs to and from fixed nodes come first in the graph as it is."""
    size, first_site = len(graph.nearest), graph.first_site
    to_fixed = np.bincount(graph.tail[graph.head < first_site], minlength=size)
    from_fixed = np.bincount(graph.head[: graph.out_start[first_site]], minlength=size)
    return Subgraph(
        present=np.arange(size) < first_site,
        relays=np.zeros(size - first_site, np.int32),
        placed=np.zeros(1, np.int32),
        out_arc=np.arange(len(graph.head), dtype=np.int32),
        out_end=(graph.out_start[:-1] + to_fixed).astype(np.int32),
        in_arc=graph.in_arc.copy(),
        in_end=(graph.in_start[:-1] + from_fixed).astype(np.int32),
    )


@inline
def random_relay(subgraph: Subgraph) -> int:
    """The site of one of the relays. There must be one."""
    return wide(subgraph.relays[random_below(subgraph.placed[0])])


@inner
def attach(graph: Graph, subgraph: Subgraph, site: int) -> None:
    """Add an empty site, and its arcs."""
    subgraph.present[site] = True
    subgraph.relays[subgraph.placed[0]] = site
    subgraph.placed[0] += 1
    for k in range(graph.in_start[site], graph.in_start[site + 1]):
        arc = graph.in_arc[k]
        subgraph.out_arc[subgraph.out_end[graph.tail[arc]]] = arc
        subgraph.out_end[graph.tail[arc]] += 1
    for arc in range(graph.out_start[site], graph.out_start[site + 1]):
        subgraph.in_arc[subgraph.in_end[graph.head[arc]]] = arc
        subgraph.in_end[graph.head[arc]] += 1


@inner
def detach(graph: Graph, subgraph: Subgraph, site: int) -> None:
    """Take out a site that is present, and its arcs."""
    subgraph.present[site] = False
    subgraph.placed[0] = _remove(subgraph.relays, subgraph.placed[0], site)
    for k in range(graph.in_start[site], graph.in_start[site + 1]):
        arc = graph.in_arc[k]
        tail = graph.tail[arc]
        subgraph.out_end[tail] = _remove(subgraph.out_arc, subgraph.out_end[tail], arc)
    for arc in range(graph.out_start[site], graph.out_start[site + 1]):
        head = graph.head[arc]
        subgraph.in_end[head] = _remove(subgraph.in_arc, subgraph.in_end[head], arc)


@inner
def _remove(items: Ints, end: int, item: int) -> int:
    """Take an item out of the run that stops at `end`, and give the new end."""
    slot = end - 1
    while items[slot] != item:
        slot -= 1
    items[slot] = items[end - 1]
    return end - 1
