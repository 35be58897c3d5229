"""How every node's sending bears on a set of links, as sparse tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, identity

from rnp_ros.network.link_budget import find_signals
from rnp_ros.network.nodes import Floats, Indices, Node
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.delivery import mac
from rnp_ros.planning.delivery.channel import OWN_LEVEL, channel_of, idle_delivery, levels_of

_NO_SIGNAL = -200.0  # dB; what a pair that is missing from a sparse table stands for


class Exposure(NamedTuple):
    """The parts of `mac.exposure`, each with a row for a link and a column for a node."""

    hidden: csr_matrix
    crowded: csr_matrix
    repeating: csr_matrix
    sensed: csr_matrix

    def to(self, load: Floats) -> mac.Exposure:
        """Summed over the frames that each node sends in a second."""
        return self.hidden @ load, self.crowded @ load, self.repeating @ load, self.sensed @ load

    def spoilt_by(self, overlaps: csr_matrix) -> Floats:
        """How many of each link's frames are lost, if so many of them meet one of each node's."""
        # `hidden` adds the harm of an earlier frame to that of a later one, but it is only one.
        return np.asarray(self.hidden.multiply(overlaps).sum(axis=1)).ravel() / 2


class Interference:
    """Who hears whom among these nodes, and how strongly. Links are pairs of indices into them."""

    def __init__(self, scenario: Scenario, nodes: Sequence[Node]) -> None:
        self.channel, budget = channel_of(scenario.radio)
        signals, square = find_signals(scenario, nodes, budget), (len(nodes), len(nodes))
        pairs = signals.sender, signals.receiver
        self._strength = csr_matrix((signals.snr - _NO_SIGNAL, pairs), square)
        self._level = csr_matrix((levels_of(signals.snr), pairs), square)  # a row for each sender

    def idle(self, sender: Indices, receiver: Indices) -> Floats:
        """The share of each link's frames that arrive on an idle channel."""
        return idle_delivery(self.channel, _entries(self._strength, sender, receiver) + _NO_SIGNAL)

    def exposure(self, sender: Indices, receiver: Indices) -> Exposure:
        """Of each link, to every node but its own sender."""
        level, heard = self._level, self._level.T.tocsr()
        others = (heard + OWN_LEVEL * identity(level.shape[0], np.uint8, "csr"))[receiver].tocoo()
        apart = others.col != sender[others.row]
        link, other, at_receiver = others.row[apart], others.col[apart], others.data[apart]
        at_sender, of_sender = (_entries(table, sender[link], other) for table in (heard, level))
        wanted = _entries(level, sender, receiver)[link]
        harm = mac.exposure(self.channel, wanted, at_receiver, at_sender, of_sender)
        rows = np.r_[0, np.cumsum(np.bincount(link, minlength=len(sender)))]
        hidden, crowded, repeating = (csr_matrix((h, other, rows), others.shape) for h in harm[:3])
        # A sender also hears nodes that its receiver does not.
        sensed = self.channel.sensed[heard.data], heard.indices, heard.indptr
        return Exposure(hidden, crowded, repeating, csr_matrix(sensed, level.shape)[sender])


def _entries(table: csr_matrix, rows: Indices, columns: Indices) -> np.ndarray:
    return np.asarray(table[rows, columns]).ravel() if len(rows) else np.zeros(0, table.dtype)
