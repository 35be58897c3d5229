"""A network of motes that is run packet by packet, and can be stopped and changed at any time."""

import heapq
from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.errors import InputError
from rnp_ros.network.link_budget import Signals
from rnp_ros.network.nodes import Indices, Node, Point, Role
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Scenario
from rnp_ros.sim.radio import kernel, queues, state
from rnp_ros.sim.radio.happenings import Arrival, Happenings, Heard, Sent
from rnp_ros.sim.radio.propagation import Propagation
from rnp_ros.sim.radio.state import NOBODY, TIMERS, LinkTraffic, Records

_MAX_PACKET_RATE = 10_000  # a second; far more than a radio can send
_MOTE_COUNTS = ("generated", "delivered", "delay", "no_route", "queue_full", "hop_limit")


class Engine:
    """Motes are known by their index in `nodes`. They start alive, at their rates, with no routes.

    Data frames are acknowledged if the radio has retries, or if `acknowledge` asks for it.
    Without `arrivals`, data packets are counted but not listed.
    """

    def __init__(
        self,
        scenario: Scenario,
        nodes: Sequence[Node],
        seed: int,
        *,
        acknowledge: bool = False,
        arrivals: bool = True,
        start: float = 0.0,
    ) -> None:
        radio = scenario.radio
        if radio.packet_bytes > phy.MAX_PAYLOAD_BYTES:
            raise InputError(
                f"radio.packet_bytes: an IEEE 802.15.4 frame holds at most "
                f"{phy.MAX_PAYLOAD_BYTES} bytes, so {radio.packet_bytes} cannot be simulated"
            )
        self._scenario, self._nodes = scenario, tuple(nodes)
        self._propagation = Propagation(scenario, nodes)
        self._changed: set[int] = set()  # motes whose links must be worked out again
        self._random = np.random.default_rng(seed)
        self._state = state.empty_state(len(nodes), self._propagation.budget.fading)
        self._world, self._motes = self._state.world[0], self._state.motes
        self._world["random"] = self._random.integers(1, 2**63)
        self._world["now"] = start
        self._world["log_data"] = arrivals
        self._world["data_airtime"] = phy.airtime(radio.packet_bytes)
        self._world["data_retries"] = radio.retries
        self._world["retry_wait"] = radio.retry_wait
        self._world["data_wants_ack"] = acknowledge or radio.retries > 0
        self._motes["is_base"] = [node.role is Role.BASE for node in nodes]
        self._motes["sleeps"] = self._motes["asleep"] = [node.sleeps for node in nodes]

        self._payloads: dict[tuple[int, int], bytes] = {}  # by sender and place in its queue
        self._delayed: list[tuple[float, int, int, bytes, int, int]] = []  # a heap
        self._order = count()

        self._keys: Indices = np.empty(0, np.intp)  # one for each pair, and sorted as they are
        self._inward: dict[int, Indices] = {}  # the rows of the pairs that end at a mote
        self._set_gains(self._propagation.initial_signals())
        for index, node in enumerate(nodes):
            self.set_rate(index, node.rate)

    @property
    def now(self) -> float:
        """Simulated seconds."""
        return float(self._world["now"])

    def run_until(self, time: float, *, reaction: float = np.inf) -> Happenings:
        """Run on to `time`, or to `reaction` seconds after any happening but an arrival."""
        if self._changed:
            self._relink()
        self._world["reaction"], self._world["pause_at"] = reaction, np.inf
        received = Happenings([], [], [], [])
        while self._delayed and self._delayed[0][0] <= time:
            self._run(self._delayed[0][0], received)
            if self.now < self._delayed[0][0]:
                return received
            self._queue(*heapq.heappop(self._delayed)[2:])
        self._run(max(float(time), self.now), received)
        return received

    def send(
        self, node: int, payload: bytes, to: int | None = None, delay: float = 0.0, retries: int = 0
    ) -> None:
        """Queue a control frame behind the mote's data. A full queue or a dead mote drops it.

        With no `to` it is a broadcast. A unicast with `retries` is acknowledged.
        """
        if len(payload) > phy.MAX_PAYLOAD_BYTES:
            raise ValueError(f"{len(payload)} bytes do not fit in a frame")
        frame = (node, payload, NOBODY, 0) if to is None else (node, payload, to, retries)
        if delay > 0:
            heapq.heappush(self._delayed, (self.now + delay, next(self._order), *frame))
        else:
            self._queue(*frame)

    def set_routes(self, node: int, weights: Mapping[int, float]) -> None:
        """Split the mote's packets among these next hops. With none, it drops them."""
        hops = np.array([hop for hop in weights if weights[hop] > 0 and hop != node], np.intp)
        shares = np.array([weights[hop] for hop in hops], float)
        rows = self._rows(node, hops)
        mote, share = self._motes[node], self._state.pairs["share"]
        share[mote["first_pair"] : mote["end_pair"]] = 0
        share[rows] = shares / shares.sum()

    def set_detour(self, node: int, detour: int | None, drops_own: bool = False) -> None:
        """Give the mote a way for packets that have no route, or have left their routes before."""
        if detour is not None:
            self._rows(node, np.array([detour]))
        self._motes["detour"][node] = NOBODY if detour is None else detour
        self._motes["drops_own"][node] = drops_own

    def set_listening(self, node: int, listening: bool) -> None:
        """Turn the receiver on or off. That of a sensor that sleeps starts off."""
        self._motes["asleep"][node] = not listening

    def set_rate(self, node: int, rate: float) -> None:
        """Have the mote generate this many bytes a second."""
        packets = rate / self._scenario.radio.packet_bytes
        if packets > _MAX_PACKET_RATE:
            raise InputError(
                f"{self._nodes[node].id!r} generates {packets:.3g} packets a second, "
                f"and at most {_MAX_PACKET_RATE:,} can be simulated"
            )
        period = 1 / packets if packets > 0 else np.inf
        if period != self._motes["period"][node]:
            self._motes["period"][node] = period
            first = self.now + period * (1 - self._random.random())
            queues.set_timer(self._state, node * TIMERS + state.SENSOR_TIMER, first)

    def set_tag(self, node: int, tag: int) -> None:
        """Stamp the packets that the mote makes from now on."""
        self._motes["tag"][node] = tag

    def set_alive(self, node: int, alive: bool) -> None:
        """A dead mote is silent and deaf. It loses its queue, but keeps its routes and sequence."""
        if self._motes["alive"][node] and not alive:
            self._flush(node)
        self._motes["alive"][node] = alive

    def reboot(self, node: int) -> None:
        """Clear the mote's sequence number, queue, routes and link counts."""
        self._flush(node)
        self._motes["sequence"][node] = 0
        self.set_routes(node, {})
        self.set_detour(node, None)
        self.take_data_counts(node)
        pairs, inward = self._state.pairs, self._rows_into(node)
        pairs["heard"][inward] = pairs["sent"][inward] = 0

    def carry_on(self, earlier: "Engine", indices: Mapping[int, int]) -> None:
        """Go on with another engine's counts. `indices` gives motes' indices there, by ours."""
        for name in (*_MOTE_COUNTS, "sequence", "tag"):
            self._motes[name][list(indices)] = earlier._motes[name][list(indices.values())]
        self._world["data_on_air"], self._world["control_on_air"] = earlier.airtime

    def move(self, node: int, position: Point) -> None:
        """Put the mote's radio somewhere else. `Propagation` says what becomes of its links."""
        if self._propagation.move(node, position):
            self._changed.add(node)

    def set_cut(self, one: int, other: int, cut: bool) -> None:
        """Let no signal pass between two motes, in either direction; or undo that."""
        self._propagation.set_cut(one, other, cut)
        self._changed.add(one)

    def take_link_counts(self, node: int) -> dict[int, tuple[int, int]]:
        """For each neighbour heard since the last call: frames heard, and frames that it sent.

        As with link sequence numbers, missed frames show only once their sender is heard again.
        """
        pairs, rows = self._state.pairs, self._rows_into(node)
        rows = rows[pairs["heard"][rows] > 0]
        counts = pairs[["sender", "heard", "sent"]][rows].tolist()
        pairs["heard"][rows] = pairs["sent"][rows] = 0
        return {sender: (heard, sent) for sender, heard, sent in counts}

    def take_data_counts(self, node: int) -> tuple[int, bool, list[Sent]]:
        """Since the last call: packets handled, whether one came back, and acknowledgements.

        From a packet's return until this call, the mote sends all that it has by its detour.
        """
        mote = self._motes[node]
        handled, looped = int(mote["handled"]), bool(mote["looped"])
        mote["handled"], mote["looped"] = 0, False
        pairs = self._state.pairs[mote["first_pair"] : mote["end_pair"]]
        sent = []
        for row in pairs["attempts"].nonzero()[0]:
            pair = pairs[row]
            sent.append(Sent(node, int(pair["receiver"]), int(pair["attempts"]), int(pair["acks"])))
            pair["attempts"] = pair["acks"] = 0
        return handled, looped, sent

    @property
    def airtime(self) -> tuple[float, float]:
        """Seconds that data and control frames have been on the air, with their acks."""
        return float(self._world["data_on_air"]), float(self._world["control_on_air"])

    @property
    def generated(self) -> Indices:
        """How many packets each mote has made."""
        return self._motes["generated"].copy()

    @property
    def delivered(self) -> Indices:
        """How many of each mote's packets have reached a base station."""
        return self._motes["delivered"].copy()

    def mote_counts(self) -> Records:
        """A record for each mote, with the counts of `state.MOTE`."""
        return self._motes[list(_MOTE_COUNTS)].copy()

    def traffic(self) -> dict[tuple[int, int], LinkTraffic]:
        """By sender and receiver, for each link that has been given a packet."""
        rows = np.flatnonzero(self._state.traffic["packets"][:-1])
        links = self._state.pairs[["sender", "receiver"]][rows].tolist()
        counts = map(LinkTraffic._make, self._state.traffic[rows].tolist())
        return dict(zip(links, counts, strict=True))

    def reset_counts(self) -> None:
        """Count only the packets that are made from now on."""
        self._world["count_from"] = self.now
        self._state.traffic[:] = 0
        for name in _MOTE_COUNTS:
            self._motes[name] = 0

    def _relink(self) -> None:
        """Work out the links of all the motes that have changed in one go, which is cheaper."""
        changed, pairs = np.zeros(len(self._nodes), bool), self._state.pairs
        changed[list(self._changed)] = True
        pairs["gain"][changed[pairs["sender"]] | changed[pairs["receiver"]]] = 0
        self._set_gains(self._propagation.signals_of(self._changed))
        self._changed.clear()

    def _set_gains(self, signals: Signals) -> None:
        rows = self._rows(signals.sender, signals.receiver)
        self._state.pairs["gain"][rows] = 10 ** (signals.snr / 10)

    def _run(self, until: float, received: Happenings) -> None:
        finished = False
        while not finished:
            finished = kernel.run(self._state, until)
            entries = self._state.log[: self._world["logged"]].tolist()
            self._world["logged"] = 0
            for time, kind, mote, other, number, detail, flag in entries:
                if kind == state.ARRIVAL:
                    received.arrivals.append(Arrival(time, mote, other, number, detail, flag))
                elif kind == state.HEARD:
                    received.heard.append(Heard(time, mote, other, self._payloads[other, number]))
                elif kind == state.SENT:
                    received.sent.append(Sent(mote, other, number, int(flag)))
                else:
                    received.readings.append(mote)

    def _queue(self, node: int, payload: bytes, to: int, retries: int) -> None:
        if self._motes["alive"][node]:
            place = queues.queue_control(self._state, node, to, phy.airtime(len(payload)), retries)
            self._payloads[node, place] = payload

    def _flush(self, node: int) -> None:
        """Forget all that the mote meant to send, but for a frame that has won the channel."""
        mote = self._motes[node]
        mote["locked_on"], mote["retries_left"] = NOBODY, 0
        if mote["activity"] in (state.TURNING_ROUND, state.SENDING):
            mote["queued"] = 1
        else:
            mote["queued"], mote["activity"] = 0, state.IDLE
            queues.set_timer(self._state, node * TIMERS + state.MAC_TIMER, np.inf)
        self._delayed = [entry for entry in self._delayed if entry[2] != node]
        heapq.heapify(self._delayed)

    def _rows_into(self, node: int) -> Indices:
        if node not in self._inward:
            self._inward[node] = np.flatnonzero(self._state.pairs["receiver"] == node)
        return self._inward[node]

    def _rows(self, senders: Indices | int, receivers: Indices) -> Indices:
        """Where these pairs are in the state. One that is missing is added, with no signal."""
        keys = senders * len(self._nodes) + receivers
        rows = np.searchsorted(self._keys, keys)
        known = rows < len(self._keys)
        known[known] = self._keys[rows[known]] == keys[known]
        if known.all():
            return rows
        self._add_pairs(np.unique(keys[~known]))
        return np.searchsorted(self._keys, keys)

    def _add_pairs(self, keys: Indices) -> None:
        self._inward.clear()
        places = np.searchsorted(self._keys, keys)
        pairs = np.zeros(len(keys), state.PAIR)
        pairs["sender"], pairs["receiver"] = np.divmod(keys, len(self._nodes))
        self._keys = np.insert(self._keys, places, keys)
        self._state = self._state._replace(
            pairs=np.insert(self._state.pairs, places, pairs),
            traffic=np.insert(self._state.traffic, places, np.zeros(1, state.TRAFFIC)),
        )
        ends = np.searchsorted(self._keys, np.arange(len(self._nodes) + 1) * len(self._nodes))
        self._motes["first_pair"], self._motes["end_pair"] = ends[:-1], ends[1:]


def warm_up() -> None:
    """Compile the kernels into numba's cache."""
    nodes = (Node("sensor", rate=64),)
    engine = Engine(Scenario(nodes, Radio()), nodes, seed=0)
    engine.send(0, b"")
    engine.run_until(1)
