"""The share of each sensor's packets that a plan delivers, without simulating any.

Traffic decides the losses on each link, and the losses decide the traffic further on. The
prediction is where the two agree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.nodes import Floats, Indices, Node, Role
from rnp_ros.network.plan import Plan, Prediction, Tables, tables_of
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.planning.delivery import mac
from rnp_ros.planning.delivery.interference import Interference

_MAX_ROUNDS = 100
_AGREED = 2e-5  # the most that a link's delivery may still change in a round
_DAMPING = 0.7  # share of each round's correction that is taken; overload would oscillate
_BETWEEN_TRIES = phy.ACK_WAIT + 2 ** (phy.MIN_BACKOFF_EXPONENT - 1) * phy.BACKOFF_PERIOD
_TINY = 1e-9


class ControlTraffic(NamedTuple):
    """What each node that is awake sends in a second, beside data."""

    hellos: float  # to its neighbours
    reports: float | Floats  # to or from a base station, acknowledged at each hop; may go by node
    airtime: float  # of either
    retries: int  # of a report


_NO_CONTROL = ControlTraffic(0.0, 0.0, 0.0, 0)


def predict(scenario: Scenario, plan: Plan, control: ControlTraffic = _NO_CONTROL) -> Prediction:
    """The routes only say how motes split their packets, so an old plan can meet new rates.

    In a mesh they say nothing, and those that the motes would pick take their place.
    """
    if scenario.routing is Routing.MESH:
        from rnp_ros.planning.mesh.forecast import as_routed  # loads numba

        plan, control = as_routed(scenario, plan), _NO_CONTROL
    nodes = scenario.nodes + plan.relays
    made = np.array([node.rate for node in nodes]) / scenario.radio.packet_bytes
    reach = SteadyState(scenario, nodes, tables_of(plan.routes), made, control).reach()
    by_sensor = {
        node.id: float(share)
        for node, share in zip(nodes, reach, strict=True)
        if node.role is Role.SENSOR and node.rate
    }
    return Prediction(float(made @ reach / (made.sum() or 1)), by_sensor)


class SteadyState:
    """The traffic and the losses of nodes that have `made` packets a second and follow `tables`."""

    def __init__(
        self,
        scenario: Scenario,
        nodes: Sequence[Node],
        tables: Tables,
        made: Floats,
        control: ControlTraffic,
    ) -> None:
        index = {node.id: k for k, node in enumerate(nodes)}
        self._is_base = np.array([node.role is Role.BASE for node in nodes])
        self._is_awake = np.array([not node.sleeps for node in nodes])
        hops = [
            (index[sender], index[receiver], share)
            for sender, shares in tables.items()
            for receiver, share in shares.items()
            if sender in index and receiver in index and not self._is_base[index[sender]]
        ]
        ends = np.array([hop[:2] for hop in hops], np.intp).reshape(-1, 2)
        self._sender, self._receiver = ends.T
        self._share = np.array([hop[2] for hop in hops], float)
        self._air = Interference(scenario, nodes)
        self._idle = self._air.idle(self._sender, self._receiver) * self._is_awake[self._receiver]
        self._answered = self._idle * self._air.idle(self._receiver, self._sender)
        self._overlaps = self._repeats_while_forwarding(made)
        self._load, self._crosses = self._settle(made, self._control_load(control))

    def reach(self) -> Floats:
        """The chance that a packet at each node gets to a base station."""
        weight = self._share * self._crosses
        return _along(self._is_base * 1.0, weight, self._receiver, self._sender).clip(0, 1)

    def clear_shares(self, sender: Indices, receiver: Indices) -> Floats:
        """Of the frames that these links would deliver on an idle channel, the share they still do.

        The links are any between the nodes, in use or not.
        """
        exposure = self._air.exposure(sender, receiver)
        # A spoilt repeat costs no packet, but those who count frames miss it like any other.
        spoilt = exposure.spoilt_by((self._overlaps + self._overlaps.T)[sender])
        spared = np.exp(-spoilt / (self._load[sender] + _TINY))
        one_try = self._air.channel._replace(retries=0)
        arrive, sent, _ = mac.crossing(one_try, spared, exposure.to(self._load))
        return np.asarray(arrive / sent)

    def _settle(self, made: Floats, background: Floats) -> tuple[Floats, Floats]:
        """The frames that each node sends in a second, and the share that crosses each hop."""
        sender, receiver, share = self._sender, self._receiver, self._share
        channel, exposure = self._air.channel, self._air.exposure(sender, receiver)
        spoilt = exposure.spoilt_by(self._overlaps[sender])
        crosses = self._crosses_when_idle(channel.retries)
        frames = _tries(self._answered, channel.retries)
        for _ in range(_MAX_ROUNDS):
            offered = _along(made, share * crosses, sender, receiver)
            load = background + self._by_sender(offered[sender] * share * frames)
            idle = self._idle * np.exp(-spoilt / (load[sender] + _TINY))
            success, attempts, seconds = mac.crossing(channel, idle, exposure.to(load))
            admitted = mac.admitted(offered * self._by_sender(share * seconds))[0][sender]
            change, more_frames = admitted * success - crosses, admitted * attempts - frames
            crosses, frames = crosses + _DAMPING * change, frames + _DAMPING * more_frames
            if (np.abs(change) < _AGREED).all() and (np.abs(more_frames) < 10 * _AGREED).all():
                break
        return load, crosses

    def _control_load(self, control: ControlTraffic) -> Floats:
        """Each node's control frames, as the data frames a second that would do as much harm.

        Reports go by a tree of the motes' own, which the host does not know. The tables are much
        like it.
        """
        reports = self._packets_when_idle(control.reports * self._is_awake, control.retries)
        sent = reports * _tries(self._answered, control.retries)
        frames = control.hellos * self._is_awake + self._by_sender(sent)
        acks = np.bincount(self._receiver, sent * self._idle, len(frames))
        # Two frames collide if they start within their two airtimes, so a short one counts too.
        data = self._air.channel.airtime
        return (frames * (control.airtime + data) + acks * (phy.ACK_TIME + data)) / (2 * data)

    def _repeats_while_forwarding(self, made: Floats) -> csr_matrix:
        """How many frames a second the row's node forwards while the column's repeats the packet.

        That follows a lost acknowledgement, and so happens however quiet the channel is.
        """
        channel = self._air.channel
        needless = _tries(self._answered, channel.retries) - _tries(self._idle, channel.retries)
        repeats = needless * self._packets_when_idle(made, channel.retries)
        meeting = channel.airtime / (channel.airtime + _BETWEEN_TRIES + channel.retry_wait / 2)
        overlaps = meeting * repeats * ~self._is_base[self._receiver]
        return csr_matrix((overlaps, (self._receiver, self._sender)), (len(made), len(made)))

    def _packets_when_idle(self, made: Floats, retries: int) -> Floats:
        weight = self._share * self._crosses_when_idle(retries)
        return self._share * _along(made, weight, self._sender, self._receiver)[self._sender]

    def _crosses_when_idle(self, retries: int) -> Floats:
        return 1 - (1 - self._idle) ** (1 + retries)

    def _by_sender(self, amounts: Floats) -> Floats:
        return np.bincount(self._sender, amounts, len(self._is_base)).astype(float)


def _tries(success: Floats, retries: int) -> Floats:
    """The mean number of attempts, until one succeeds or the retries are used up."""
    return np.asarray(sum((1 - success) ** k for k in range(retries + 1)))


def _along(own: Floats, weight: Floats, source: Indices, target: Indices) -> Floats:
    """Each node's own amount, plus the weighted totals of the nodes that pass theirs to it."""
    total = own
    for _ in range(phy.MAX_HOPS - 1):
        last, total = total, own + np.bincount(target, weight * total[source], len(own))
        if np.array_equal(last, total):
            break
    return total
