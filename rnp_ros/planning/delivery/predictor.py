"""The share of each sensor's packets that a plan delivers, without simulating any.

Traffic decides the losses on each link, and the losses decide the traffic further on. The
prediction is where the two agree.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix, identity

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.link_budget import find_signals
from rnp_ros.network.nodes import Floats, Indices, Node, Role
from rnp_ros.network.plan import Plan, Prediction, tables_of
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.planning.delivery import mac
from rnp_ros.planning.delivery.channel import OWN_LEVEL, channel_of, idle_delivery, levels_of

_MAX_ROUNDS = 100
_AGREED = 2e-5  # the most that a link's delivery may still change in a round
_DAMPING = 0.7  # share of each round's correction that is taken; overload would oscillate
_NO_SIGNAL = -200.0  # dB; what a pair that is missing from a sparse table stands for


def predict(scenario: Scenario, plan: Plan) -> Prediction:
    """The routes only say how motes split their packets, so an old plan can meet new rates.

    In a mesh they say nothing, and those that the motes would pick take their place.
    """
    if scenario.routing is Routing.MESH:
        from rnp_ros.planning.mesh.forecast import as_routed  # loads numba

        plan = as_routed(scenario, plan)
    nodes = scenario.nodes + plan.relays
    reach = _reach(scenario, nodes, plan)[: len(scenario.nodes)]
    rates = np.array([node.rate for node in scenario.nodes])
    by_sensor = {
        node.id: float(share)
        for node, share in zip(scenario.nodes, reach, strict=True)
        if node.role is Role.SENSOR and node.rate
    }
    return Prediction(float(rates @ reach / (rates.sum() or 1)), by_sensor)


def _reach(scenario: Scenario, nodes: Sequence[Node], plan: Plan) -> Floats:
    """The chance that a packet at each node gets to a base station."""
    size, index = len(nodes), {node.id: k for k, node in enumerate(nodes)}
    at_base = np.array([node.role is Role.BASE for node in nodes], float)
    hops = [
        (index[sender], index[receiver], share)
        for sender, shares in tables_of(plan.routes).items()
        for receiver, share in shares.items()
        if sender in index and receiver in index and not at_base[index[sender]]
    ]
    if not hops:
        return at_base
    sender, receiver, share = map(np.array, zip(*hops, strict=True))
    interference = _Interference(scenario, nodes, sender, receiver)
    made = np.array([node.rate for node in nodes]) / scenario.radio.packet_bytes

    crosses, frames = (
        1 - (1 - interference.idle) ** (1 + interference.channel.retries),
        np.ones(len(hops)),
    )
    for _ in range(_MAX_ROUNDS):
        offered = _along_routes(made, share * crosses, sender, receiver)
        load = np.bincount(sender, offered[sender] * share * frames, size).astype(float)
        success, attempts, seconds = interference.crossing(load)
        admitted = mac.admitted(offered * np.bincount(sender, share * seconds, size))[0][sender]
        change = admitted * success - crosses
        crosses = crosses + _DAMPING * change
        more_frames = admitted * attempts - frames
        frames = frames + _DAMPING * more_frames
        if np.abs(change).max() < _AGREED and np.abs(more_frames).max() < 10 * _AGREED:
            break
    return _along_routes(at_base, share * crosses, receiver, sender).clip(0, 1)


def _along_routes(own: Floats, weight: Floats, source: Indices, target: Indices) -> Floats:
    """Each node's own amount, plus the weighted totals of the nodes that pass theirs to it."""
    total = own
    for _ in range(phy.MAX_HOPS - 1):
        last, total = total, own + np.bincount(target, weight * total[source], len(own))
        if np.array_equal(last, total):
            break
    return total


class _Interference:
    """How every node's sending bears on each of the links in use."""

    def __init__(
        self, scenario: Scenario, nodes: Sequence[Node], sender: Indices, receiver: Indices
    ) -> None:
        self.channel, budget = channel_of(scenario.radio)
        signals, square = find_signals(scenario, nodes, budget), (len(nodes), len(nodes))
        pairs = signals.sender, signals.receiver
        strength = csr_matrix((signals.snr - _NO_SIGNAL, pairs), square)
        snr = _entries(strength, sender, receiver) + _NO_SIGNAL
        awake = np.array([not node.sleeps for node in nodes])
        self.idle = idle_delivery(self.channel, snr) * awake[receiver]

        level = csr_matrix((levels_of(signals.snr), pairs), square)  # a row for each sender
        heard = level.T.tocsr()
        others = (heard + OWN_LEVEL * identity(len(nodes), np.uint8, "csr"))[receiver].tocoo()
        apart = others.col != sender[others.row]
        link, other, at_receiver = others.row[apart], others.col[apart], others.data[apart]
        at_sender, of_sender = (_entries(table, sender[link], other) for table in (heard, level))
        harm = mac.exposure(self.channel, levels_of(snr)[link], at_receiver, at_sender, of_sender)
        rows = np.r_[0, np.cumsum(np.bincount(link, minlength=len(sender)))]
        self._exposure = [csr_matrix((h, other, rows), others.shape) for h in harm[:3]]
        # A sender also hears nodes that its receiver does not.
        sensed = csr_matrix((self.channel.sensed[heard.data], heard.indices, heard.indptr), square)
        self._exposure.append(sensed[sender])

    def crossing(self, load: Floats) -> tuple[Floats, Floats, Floats]:
        """`mac.crossing` for each link, when each node sends this many frames a second."""
        hidden, crowded, repeating, sensed = (part @ load for part in self._exposure)
        return mac.crossing(self.channel, self.idle, (hidden, crowded, repeating, sensed))


def _entries(table: csr_matrix, rows: Indices, columns: Indices) -> np.ndarray:
    return np.asarray(table[rows, columns]).ravel() if len(rows) else np.zeros(0, table.dtype)
