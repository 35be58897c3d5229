"""The priority queue that the planner's kernels share."""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import inline
from rnp_ros.network.nodes import Floats
from rnp_ros.planning.graph import Ints


class Heap(NamedTuple):
    """A binary heap of nodes, in which a node's key can be lowered."""

    nodes: Ints
    keys: Floats
    slot: Ints  # of each node in the two arrays above; -1 if it is not in the heap
    size: Ints  # one element


def new_heap(nodes: int) -> Heap:
    """An empty heap with room for the nodes numbered below `nodes`."""
    return Heap(
        np.zeros(nodes, np.int32),
        np.zeros(nodes),
        np.full(nodes, -1, np.int32),
        np.zeros(1, np.int32),
    )


@inline
def push(heap: Heap, node: int, key: float) -> None:
    """Add a node, or lower its key."""
    slot = heap.slot[node]
    if slot < 0:
        slot = heap.size[0]
        heap.size[0] += 1
    while slot > 0 and heap.keys[(slot - 1) >> 1] > key:
        above = (slot - 1) >> 1
        heap.nodes[slot], heap.keys[slot] = heap.nodes[above], heap.keys[above]
        heap.slot[heap.nodes[slot]] = slot
        slot = above
    heap.nodes[slot], heap.keys[slot], heap.slot[node] = node, key, slot


@inline
def pop(heap: Heap) -> int:
    """Take out the node with the least key."""
    least = heap.nodes[0]
    heap.size[0] -= 1
    size = heap.size[0]
    node, key, slot = heap.nodes[size], heap.keys[size], 0
    while 2 * slot + 1 < size:
        below = 2 * slot + 1
        if below + 1 < size and heap.keys[below + 1] < heap.keys[below]:
            below += 1
        if heap.keys[below] >= key:
            break
        heap.nodes[slot], heap.keys[slot] = heap.nodes[below], heap.keys[below]
        heap.slot[heap.nodes[slot]] = slot
        slot = below
    heap.nodes[slot], heap.keys[slot], heap.slot[node] = node, key, slot
    heap.slot[least] = -1
    return int(least)


@inline
def clear(heap: Heap) -> None:
    """Take out every node."""
    for slot in range(heap.size[0]):
        heap.slot[heap.nodes[slot]] = -1
    heap.size[0] = 0
