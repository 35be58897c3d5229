"""How many of a link's frames other senders spoil, so that a busy link does not look weak."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from rnp_ros.estimation.radio_model import find_pairs
from rnp_ros.gateway import wire
from rnp_ros.gateway.mote import UNICAST_RETRIES
from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.link_budget import find_signals
from rnp_ros.network.nodes import Floats, Indices, Node
from rnp_ros.network.plan import Tables
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.delivery.channel import OWN_LEVEL, channel_of, levels_of

_CONTROL_AIRTIME = phy.airtime(wire.PAYLOAD_BYTES)
_BETWEEN_TRIES = phy.ACK_WAIT + 2 ** (phy.MIN_BACKOFF_EXPONENT - 1) * phy.BACKOFF_PERIOD
_ROUNDS = 3  # collisions change the traffic, and the traffic the collisions


def clear_shares(
    scenario: Scenario,
    nodes: Sequence[Node],
    tables: Tables,
    made: Mapping[str, float],
    sender: Indices,
    receiver: Indices,
) -> Floats:
    """Of the frames that each link would deliver on an idle channel, the share that it still does.

    `scenario` holds the links as they are believed to be, and `made` the packets a second that
    each sensor makes. Senders and receivers are indices into `nodes`.
    """
    air, size = _Hearing(scenario, nodes), len(nodes)
    index = {node.id: k for k, node in enumerate(nodes)}
    hops = [
        (index[mote], index[hop], share)
        for mote, shares in tables.items()
        for hop, share in shares.items()
        if mote in index and hop in index
    ]
    start, end = np.array([hop[:2] for hop in hops], np.intp).reshape(-1, 2).T
    share, radio = np.array([hop[2] for hop in hops]), scenario.radio
    rates = np.array([made.get(node.id, 0.0) for node in nodes])
    kinds = (
        _Packets(rates, air.channel.airtime, radio.retries, radio.retry_wait),
        # Reports go by the control tree, which the host does not know; the tables are much like it.
        _Packets(
            np.full(size, wire.REPORT_RATE),
            _CONTROL_AIRTIME,
            UNICAST_RETRIES,
            phy.CONTROL_RETRY_WAIT,
        ),
    )
    harm, heard, back = air.harm(start, end), air.idle(start, end), air.idle(end, start)
    clear = np.ones(len(hops))
    for _ in range(_ROUNDS):
        traffic = _traffic(kinds, start, end, share, heard * clear, back)
        clear = traffic.clear(harm, start)
    return traffic.clear(air.harm(sender, receiver), sender)


class _Packets(NamedTuple):
    """One kind of packet, and how it is sent."""

    made: Floats  # by each node, in a second
    airtime: float
    retries: int
    retry_wait: float


class _Traffic(NamedTuple):
    """Shares of the time on the air."""

    busy: Floats  # of each node
    in_step: csr_matrix  # more, of the column's node, while the row's sends

    def clear(self, harm: csr_matrix, sender: Indices) -> Floats:
        in_step = np.asarray(harm.multiply(self.in_step[sender]).sum(axis=1)).ravel()
        return np.asarray(np.exp(-(harm @ self.busy) - in_step))


def _traffic(
    kinds: Sequence[_Packets],
    start: Indices,
    end: Indices,
    share: Floats,
    heard: Floats,
    back: Floats,
) -> _Traffic:
    """On hops that take this `share` of their sender's packets, and deliver so much each way."""
    size = len(kinds[0].made)
    frames, busy = np.full(size, wire.HELLO_RATE), np.full(size, wire.HELLO_RATE * _CONTROL_AIRTIME)
    overlaps = np.zeros(len(start))
    for made, airtime, retries, wait in kinds:
        crossing = share * (1 - (1 - heard) ** (retries + 1))
        packets = _with_forwarded(made, crossing, start, end)[start] * share
        sent = packets * sum((1 - heard * back) ** k for k in range(retries + 1))
        frames += np.bincount(start, sent, size)
        busy += np.bincount(start, sent * airtime, size)
        busy += np.bincount(end, sent * heard * phy.ACK_TIME * bool(retries), size)
        # After a lost acknowledgement a mote repeats a packet while its next hop passes that on.
        repeats = sent - packets * sum((1 - heard) ** k for k in range(retries + 1))
        overlaps += repeats * airtime / (airtime + _BETWEEN_TRIES + wait / 2)
    overlaps *= np.isin(end, start)  # a base station passes nothing on
    one, other = np.r_[start, end], np.r_[end, start]
    in_step = csr_matrix((np.tile(overlaps, 2) / frames[one], (one, other)), (size, size))
    return _Traffic(busy, in_step)


class _Hearing:
    """How strongly each node hears each other."""

    def __init__(self, scenario: Scenario, nodes: Sequence[Node]) -> None:
        self.channel, budget = channel_of(scenario.radio)
        self._signals, self._size = find_signals(scenario, nodes, budget), len(nodes)
        self._levels = np.r_[levels_of(self._signals.snr), 0].astype(np.intp)  # 0 for no signal

    def idle(self, sender: Indices, receiver: Indices) -> Floats:
        """The share of frames that arrive on an idle channel."""
        return self.channel.idle[self._level(sender, receiver)]

    def harm(self, sender: Indices, receiver: Indices) -> csr_matrix:
        """A row for each link: its hazard of loss from each node, were that always on the air."""
        channel, signals, size = self.channel, self._signals, self._size
        everyone = np.arange(size)
        heard = np.r_[self._levels[:-1], np.full(size, OWN_LEVEL)]
        ends = np.r_[signals.receiver, everyone], np.r_[signals.sender, everyone]
        rivals = csr_matrix((heard, ends), (size, size))[receiver].tocoo()
        apart = rivals.col != sender[rivals.row]
        link, rival = rivals.row[apart].astype(np.intp), rivals.col[apart].astype(np.intp)
        earlier, later = channel.harm[self._level(sender, receiver)[link], rivals.data[apart]].T
        # Whichever of the two starts second must have failed to sense the first.
        harm = earlier * channel.unseen[self._level(rival, sender[link])]
        harm += later * channel.unseen[self._level(sender[link], rival)]
        return csr_matrix((harm, (link, rival)), (len(sender), size))

    def _level(self, one: Indices, other: Indices) -> Indices:
        return self._levels[find_pairs(self._signals.sender, self._signals.receiver, one, other)]


def _with_forwarded(own: Floats, crossing: Floats, start: Indices, end: Indices) -> Floats:
    """Each node's own packets a second, and those that reach it over the hops."""
    total = own
    for _ in range(phy.MAX_HOPS):
        last, total = total, own + np.bincount(end, crossing * total[start], len(own))
        if np.array_equal(last, total):
            break
    return total
