"""Where the relays stand and how traffic flows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from rnp_ros.network.nodes import Node

NextHops = Mapping[str, float]  # the share of a node's packets that each neighbour gets
Tables = Mapping[str, NextHops]  # by node id


class Status(Enum):
    """What is known of a plan."""

    OPTIMAL = "optimal"  # proved
    FEASIBLE = "feasible"
    PARTIAL = "partial"  # some traffic is unserved


class Route(NamedTuple):
    """The traffic on one link, between two node ids."""

    sender: str
    receiver: str
    rate: float  # bytes/s


@dataclass(frozen=True)
class Prediction:
    """The share of packets expected to reach a base station."""

    delivery_ratio: float
    by_sensor: Mapping[str, float]


@dataclass(frozen=True)
class Plan:
    """Relays on sites, and the traffic on every link that carries any."""

    relays: tuple[Node, ...]
    routes: tuple[Route, ...]
    unserved: Mapping[str, float] = field(default_factory=dict)  # bytes/s by sensor
    status: Status = Status.FEASIBLE
    objective: float = 0.0  # always that of RNP-PE, whatever the goal
    bound: float | None = None  # on the objective, over all candidate sites
    seconds: float = 0.0
    predicted: Prediction | None = None


def tables_of(routes: Iterable[Route]) -> dict[str, dict[str, float]]:
    """The forwarding tables that split each node's packets as the routes do."""
    rates: dict[str, dict[str, float]] = {}
    for sender, receiver, rate in routes:
        hops = rates.setdefault(sender, {})
        hops[receiver] = hops.get(receiver, 0.0) + rate
    return {
        sender: {hop: rate / sum(hops.values()) for hop, rate in hops.items()}
        for sender, hops in rates.items()
    }
