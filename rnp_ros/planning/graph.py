"""RNP-PE as plain arrays, which compiled code and the solver's process can both take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnp_ros.network.nodes import Floats

Ints = NDArray[np.int32]


class Graph(NamedTuple):
    """Nodes are numbered sensors first, then base stations, then candidate sites.

    Arcs are sorted by tail and then by head, so a node's first arcs lead to the sensors that
    hear it. An arc into a sensor that sleeps has an infinite cost: it counts towards that sensor's
    local flow, but carries none. Flows are in units of about one sensor's rate, and costs are
    scaled to match.
    """

    sensors: int  # how many
    first_site: int
    out_start: Ints  # the arcs out of node v are out_start[v] up to out_start[v + 1]
    tail: Ints
    head: Ints
    cost: Floats
    in_start: Ints  # the arcs into node v are in_arc[in_start[v] : in_start[v + 1]]
    in_arc: Ints
    nearest: Floats  # the cost of a path to a base station, were there a relay on every site
    rate: Floats  # by sensor
    surcharge: Floats  # by node; steers the search away from a site, and is not in the objective
    relays: int
    relay_cost: float
    capacity: float
    max_in_degree: int
    max_local_flow: float
    penalty: float  # for each congested sensor
    tolerance: float  # by which a flow may pass a limit
    quantum: float  # flows are multiples of this power of two, so their sums are exact
