"""Run a plan packet by packet and count what arrives."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan, tables_of
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.sim.radio.ctp import CtpNetwork
from rnp_ros.sim.radio.engine import Engine

_WARM_UP = 1.0  # seconds for the queues to fill before counting starts
_CTP_WARM_UP = 30.0  # and for CTP to build its tree
_DRAIN = 10.0  # seconds for the last packets to arrive
_SLICE = 1.0  # Ctrl-C is noticed between slices
_PACKETS_A_SENSOR = 1000  # its delivery is then known to about three points, 19 times in 20
_MOST_PACKETS = 200_000
_SHORTEST, _LONGEST = 5, 86_400  # seconds


@dataclass(frozen=True)
class NodeOutcome:
    """The fate of a node's own packets, and how many of anyone's it dropped, by cause."""

    generated: int
    delivered: int
    delivery_ratio: float | None  # None if it generated nothing
    mean_delay: float | None  # None if nothing arrived
    no_route: int
    queue_full: int
    hop_limit: int


@dataclass(frozen=True)
class LinkOutcome:
    sender: str
    receiver: str
    packets: int
    arrived: int
    delivery_ratio: float | None
    mean_delay: float | None  # from joining the sender's queue
    transmissions: int
    channel_busy: int  # attempts given up before anything was sent


@dataclass(frozen=True)
class Outcome:
    delivery_ratio: float
    unfairness: float  # the standard deviation of the sensors' delivery ratios
    mean_delay: float  # seconds
    generated: int
    delivered: int
    nodes: Mapping[str, NodeOutcome]
    links: tuple[LinkOutcome, ...]


def seconds_to_simulate(scenario: Scenario) -> int:
    """Long enough for a fair count of packets, whatever the sensors' rates."""
    rates = [
        sensor.rate / scenario.radio.packet_bytes for sensor in scenario.sensors if sensor.rate
    ]
    enough = min(_PACKETS_A_SENSOR / median(rates), _MOST_PACKETS / sum(rates)) if rates else 0
    return math.ceil(min(max(enough, _SHORTEST), _LONGEST))


def simulate(
    scenario: Scenario,
    plan: Plan,
    seconds: float = 60.0,
    seed: int = 1,
    progress: Callable[[float], object] | None = None,
    *,
    ctp: bool = False,
) -> Outcome:
    """Follow the packets made in `seconds` of steady traffic, telling `progress` the seconds done.

    Sensors generate at the scenario's rates, and the plan's routes give only the shares. In a mesh,
    or with `ctp`, the motes find their own routes with CTP instead. They then retransmit only in a
    mesh, whose own radio settings these are.
    """
    nodes = (*scenario.nodes, *plan.relays)
    if scenario.routing is Routing.MESH:
        ctp = True
    elif ctp:
        scenario = replace(scenario, radio=replace(scenario.radio, retries=0))
    engine = Engine(scenario, nodes, seed, acknowledge=ctp, arrivals=False)
    if not ctp:
        index = {node.id: k for k, node in enumerate(nodes)}
        for sender, hops in tables_of(route for route in plan.routes if route.rate > 0).items():
            engine.set_routes(index[sender], {index[hop]: share for hop, share in hops.items()})
    network = CtpNetwork(engine, nodes, seed) if ctp else engine
    network.run_until(_CTP_WARM_UP if ctp else _WARM_UP)
    network.reset_counts()

    start, done = engine.now, 0.0
    while done < seconds:
        done = min(done + _SLICE, seconds)
        network.run_until(start + done)
        if progress:
            progress(done)
    return _conclude(engine, nodes)


def _conclude(engine: Engine, nodes: Sequence[Node]) -> Outcome:
    """Stop the sensors, let the queues empty, and sum up what the engine has counted."""
    for node in range(len(nodes)):
        engine.set_rate(node, 0)
    engine.run_until(engine.now + _DRAIN)

    counts = engine.mote_counts()
    generated, delivered = int(counts["generated"].sum()), int(counts["delivered"].sum())
    sources = counts[counts["generated"] > 0]
    links = (
        LinkOutcome(
            nodes[sender].id,
            nodes[receiver].id,
            link.packets,
            link.arrived,
            _ratio(link.arrived, link.packets),
            _ratio(link.delay, link.arrived),
            link.transmissions,
            link.channel_busy,
        )
        for (sender, receiver), link in engine.traffic().items()
    )
    return Outcome(
        delivery_ratio=delivered / max(generated, 1),
        unfairness=float(np.std(sources["delivered"] / sources["generated"])) if generated else 0.0,
        mean_delay=float(counts["delay"].sum()) / max(delivered, 1),
        generated=generated,
        delivered=delivered,
        nodes={
            node.id: NodeOutcome(made, got, _ratio(got, made), _ratio(delay, got), *drops)
            for node, (made, got, delay, *drops) in zip(nodes, counts.tolist(), strict=True)
        },
        links=tuple(links),
    )


def _ratio(part: float, whole: int) -> float | None:
    return part / whole if whole else None
