"""How many of a link's frames other senders spoil, so that a busy link does not look weak."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_matrix

from rnp_ros.estimation.radio_model import find_pairs
from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.link_budget import find_signals
from rnp_ros.network.nodes import Floats, Indices, Node
from rnp_ros.network.plan import Tables
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.delivery.channel import OWN_LEVEL, channel_of, levels_of

_CONTROL_AIRTIME = 7e-4  # the share of the time that a mote spends on hellos and reports


def packets_sent(tables: Tables, made: Mapping[str, float]) -> dict[str, float]:
    """Packets a second that each mote sends, its own and others', if none is lost."""
    sent = dict(made)
    arriving = dict(made)
    for _ in range(phy.MAX_HOPS):
        leaving, arriving = arriving, {}
        for mote, rate in leaving.items():
            for hop, share in tables.get(mote, {}).items():
                arriving[hop] = arriving.get(hop, 0.0) + rate * share
                sent[hop] = sent.get(hop, 0.0) + rate * share
    return {mote: rate for mote, rate in sent.items() if tables.get(mote)}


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
    channel, budget = channel_of(scenario.radio)
    signals = find_signals(scenario, nodes, budget)
    levels = np.r_[levels_of(signals.snr), 0].astype(np.intp)

    def level(one: Indices, other: Indices) -> Indices:
        return levels[find_pairs(signals.sender, signals.receiver, one, other)]

    size, index = len(nodes), {node.id: k for k, node in enumerate(nodes)}
    busy = np.full(size, _CONTROL_AIRTIME)
    flows = [
        (index[mote], index[hop], rate * share)
        for mote, rate in packets_sent(tables, made).items()
        for hop, share in tables[mote].items()
        if mote in index and hop in index
    ]
    if flows:
        start, end, rate = map(np.array, zip(*flows, strict=True))
        confirmed = channel.idle[level(start, end)] * channel.idle[level(end, start)]
        tries = sum((1 - confirmed) ** k for k in range(scenario.radio.retries + 1))
        busy += np.bincount(start, rate * tries * channel.airtime, size)
        busy += np.bincount(end, rate * phy.ACK_TIME * bool(scenario.radio.retries), size)

    everyone = np.arange(size)
    heard = np.r_[levels[:-1], np.full(size, OWN_LEVEL)]
    ends = np.r_[signals.receiver, everyone], np.r_[signals.sender, everyone]
    rivals = csr_matrix((heard, ends), (size, size))[receiver].tocoo()
    apart = rivals.col != sender[rivals.row]
    link, rival = rivals.row[apart].astype(np.intp), rivals.col[apart].astype(np.intp)
    earlier, later = channel.harm[level(sender, receiver)[link], rivals.data[apart]].T
    # Whichever of the two starts second must have failed to sense the first.
    harm = earlier * channel.unseen[level(rival, sender[link])]
    harm += later * channel.unseen[level(sender[link], rival)]
    return np.exp(-np.bincount(link, harm * busy[rival], len(sender)))
