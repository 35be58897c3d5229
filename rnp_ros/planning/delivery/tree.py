"""The arrays that the annealing works on.

A *node* is a mote or a slot for a relay. Its *location* is a row of the tables of who hears whom:
a mote's is its own number, and a relay's is that of its site. Flows are in packets a second.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnp_ros.network.compiled import inner
from rnp_ros.network.nodes import Floats, Indices
from rnp_ros.planning.delivery.channel import Channel, Levels

NONE = -1
SENSOR, BASE, RELAY, BYSTANDER = range(4)  # a bystander, of another district, only interferes


class SearchSpace(NamedTuple):
    """What no move changes."""

    channel: Channel
    level: Levels  # [a, b]: of frames from location a at location b
    level_from: Levels  # the same, transposed
    idle: NDArray[np.float32]  # [a, b]: delivery of the link, or 0 if there is none
    price: Floats  # of a relay at each location
    first_site: int
    first_relay: int
    role: Indices  # this and the next four go by node
    rate: Floats
    served: Floats  # the part of the rate that the plan counts on
    worth: Floats  # the rate, over that of the average sensor
    usual_hop: Indices  # the location that it sends to at present, or NONE
    packet_worth: float  # the `worth` of one packet a second
    capacity: float
    max_in_degree: int
    starved: float  # the delivery under which a sensor counts as starved


# Rows of a tree's `values`, which go by node.
LOAD = 0  # frames that it sends in a second
TRAFFIC = 1  # four rows: the exposure of its link, summed over the others' frames
KEPT, FRAMES = 5, 6  # CROSSES and SENDS as the loads assume them, from the last `settle`
FRAME_COST = 7  # the loss that a further frame a second from here causes on the others' links
OFFERED, FLOW = 8, 9  # packets to send on: those that get here, and those that the plan counts
CROSSES, SENDS = 10, 11  # for each packet offered: its chance to cross, and the frames sent
REACH = 12  # a packet's chance to get from here to a base station
COST = 13  # the loss that a further packet a second from here suffers and causes
ROWS = 14

# Entries of a tree's `totals`.
EXCESS = 0  # by how much hard limits are passed
BREACH = 1  # the same, plus by how much sensors are starved
SLOPE = 2  # what a unit of loss takes off the score


class Tree(NamedTuple):
    """Where the relays stand, whom each node sends to, and what follows from that."""

    parent: Indices
    location: Indices
    values: Floats
    totals: Floats
    sensitivity: Floats  # [node, k]: the loss for each unit of its link's TRAFFIC + k
    order: Indices  # scratch: children before parents
    children: Indices  # scratch


def new_tree(space: SearchSpace, parent: Indices, location: Indices) -> Tree:
    """A tree that has yet to be settled."""
    size = len(parent)
    values = np.zeros((ROWS, size))
    values[KEPT], values[FRAMES] = 1, space.role != BASE
    scratch = np.zeros((2, size), np.intp)
    return Tree(parent, location, values, np.zeros(3), np.zeros((size, 4)), scratch[0], scratch[1])


def clone(tree: Tree) -> Tree:
    """A tree that shares no array with this one."""
    return Tree._make(array.copy() for array in tree)


@inner
def copy(source: Tree, target: Tree) -> None:
    """Copy all that a move can change."""
    for node in range(len(source.parent)):
        target.parent[node], target.location[node] = source.parent[node], source.location[node]
    for row in range(ROWS):
        old, new = source.values[row], target.values[row]
        for node in range(len(old)):
            new[node] = old[node]
    for k in range(len(source.totals)):
        target.totals[k] = source.totals[k]
