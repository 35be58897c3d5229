"""The Collection Tree Protocol (Gnawali et al., SenSys 2009), with TinyOS's constants.

Beacons are real frames that contend for the channel. Costs are expected transmissions (ETX).
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from rnp_ros.network.nodes import Node, Role
from rnp_ros.sim.radio.engine import Engine
from rnp_ros.sim.radio.state import LinkTraffic

_BEACON = struct.Struct("!BHf")  # sequence number, parent, cost of the path
_NO_PARENT = 0xFFFF

_SHORTEST_INTERVAL = 0.128  # seconds between beacons
_LONGEST_INTERVAL = 512.0
_BEACON_WINDOW = 3  # beacons for one sample of a link's quality
_DATA_WINDOW = 5  # and data frames
_MEMORY = 0.9  # the weight of the past in a link's estimate
_WORST_LINK = 5.0  # a new parent's link must be better
_SWITCH_GAIN = 1.5  # and its path better by this much
_NEWS = 2.0  # a fall in cost that is announced at once

_TICK = 0.05  # seconds; how late a mote may act on what it has heard
_TICKS_PER_FEEDBACK = 5
_NO_TRAFFIC = LinkTraffic(0, 0, 0, 0, 0, 0, 0.0)


@dataclass
class _Neighbour:
    """What it last announced, and an estimate of the link from its beacons and its acks."""

    sequence: int
    parent: int | None = None
    cost: float = math.inf
    link_cost: float = math.inf  # until the first sample
    beacons_sent: int = 0
    beacons_heard: int = 0
    frames_sent: int = 0
    frames_acked: int = 0

    def count_beacon(self, sequence: int) -> None:
        self.beacons_sent += (sequence - self.sequence) % 256 or 1
        self.beacons_heard += 1
        self.sequence = sequence
        if self.beacons_sent >= _BEACON_WINDOW:
            self._blend(self.beacons_sent / self.beacons_heard)
            self.beacons_sent = self.beacons_heard = 0

    def count_frames(self, sent: int, acked: int) -> None:
        self.frames_sent += sent
        self.frames_acked += acked
        if self.frames_sent >= _DATA_WINDOW:
            self._blend(self.frames_sent / max(self.frames_acked, 1))
            if self.frames_acked:  # otherwise the run of failures goes on counting
                self.frames_sent = self.frames_acked = 0

    def _blend(self, sample: float) -> None:
        past = self.link_cost if math.isfinite(self.link_cost) else sample
        self.link_cost = _MEMORY * past + (1 - _MEMORY) * sample


class CtpMote:
    """One mote's routing engine. Events and the time go in; beacons and a parent come out."""

    def __init__(self, address: int, is_root: bool, random: Random) -> None:
        self.parent: int | None = address if is_root else None
        self._address, self._random = address, random
        self._neighbours: dict[int, _Neighbour] = {}
        self._sequence = 0
        self._start_interval(0.0, _SHORTEST_INTERVAL)

    @property
    def cost(self) -> float:
        if self.parent == self._address:
            return 0.0
        return math.inf if self.parent is None else self._cost_through(self.parent)

    def beacon(self) -> bytes:
        """The beacon that falls due at `beacon_at`. They grow rarer while nothing changes."""
        now, due = self.beacon_at, self._interval_end
        self._start_interval(due, min(2 * self._interval, _LONGEST_INTERVAL))
        self._choose_parent(now)
        if self.parent is None:
            self._start_interval(due, _SHORTEST_INTERVAL)
        self._sequence = (self._sequence + 1) % 256
        parent = _NO_PARENT if self.parent is None else self.parent
        return _BEACON.pack(self._sequence, parent, self.cost)

    def hear_beacon(self, now: float, sender: int, payload: bytes) -> None:
        sequence, parent, cost = _BEACON.unpack(payload)
        neighbour = self._neighbours.setdefault(sender, _Neighbour(sequence))
        neighbour.count_beacon(sequence)
        neighbour.parent, neighbour.cost = parent, cost
        if parent == _NO_PARENT:  # it is asking for routes
            self._hurry(now)

    def hear_data(self, now: float, sender_cost: float) -> None:
        """Data should come from further out. If it does not, there may be a loop."""
        if sender_cost <= self.cost:
            self._hurry(now)

    def learn_from_acks(self, now: float, neighbour: int, sent: int, acked: int) -> None:
        self._neighbours[neighbour].count_frames(sent, acked)
        if acked < sent:
            self._choose_parent(now)

    def _choose_parent(self, now: float) -> None:
        if self.parent == self._address:
            return
        usable = (k for k, other in self._neighbours.items() if other.link_cost < _WORST_LINK)
        best = min(usable, key=self._cost_through, default=None)
        old, new = self.cost, math.inf if best is None else self._cost_through(best)
        if new + _SWITCH_GAIN < old:
            self.parent = best
            if new + _NEWS < old:
                self._hurry(now)
        elif math.isinf(old):
            self.parent = None

    def _cost_through(self, neighbour: int) -> float:
        other = self._neighbours[neighbour]
        return math.inf if other.parent == self._address else other.link_cost + other.cost

    def _hurry(self, now: float) -> None:
        if self.beacon_at > now + _SHORTEST_INTERVAL:
            self._start_interval(now, _SHORTEST_INTERVAL)

    def _start_interval(self, start: float, length: float) -> None:
        """Trickle: one beacon, at a random time in the second half."""
        self._interval, self._interval_end = length, start + length
        self.beacon_at = start + length * self._random.uniform(0.5, 1)


class CtpNetwork:
    """Runs CTP on every mote of an engine whose data frames are acknowledged.

    A sensor that sleeps asks for routes but offers none, so it is never a parent.
    """

    def __init__(self, engine: Engine, nodes: Sequence[Node], seed: int) -> None:
        random = Random(seed)
        self.motes = [CtpMote(k, node.role is Role.BASE, random) for k, node in enumerate(nodes)]
        self._sleepers = {k for k, node in enumerate(nodes) if node.sleeps}
        for node in self._sleepers:
            engine.set_listening(node, True)  # for beacons; CTP has no duty cycling of its own
        self._engine = engine
        self._parents = [mote.parent for mote in self.motes]
        self._traffic = engine.traffic()
        self._ticks = 0

    def run_until(self, time: float) -> None:
        engine = self._engine
        while engine.now < time:
            end = min(engine.now + _TICK, time)
            for node, mote in enumerate(self.motes):
                if mote.beacon_at <= end:
                    delay = mote.beacon_at - engine.now
                    beacon = mote.beacon()
                    if node not in self._sleepers or mote.parent is None:
                        engine.send(node, beacon, delay=delay)
                if mote.parent != self._parents[node]:
                    self._parents[node] = mote.parent
                    engine.set_routes(node, {} if mote.parent is None else {mote.parent: 1})
            for frame in engine.run_until(end).heard:
                self.motes[frame.receiver].hear_beacon(end, frame.sender, frame.payload)
            self._ticks += 1
            if self._ticks % _TICKS_PER_FEEDBACK == 0:
                self._feed_back()

    def reset_counts(self) -> None:
        self._engine.reset_counts()
        self._traffic = {}

    def _feed_back(self) -> None:
        """Tell each mote what its acks, and the headers of the data it forwarded, have shown."""
        now, earlier = self._engine.now, self._traffic
        self._traffic = self._engine.traffic()
        for (sender, receiver), total in self._traffic.items():
            before = earlier.get((sender, receiver), _NO_TRAFFIC)
            acked, missed = total.acked - before.acked, total.unacked - before.unacked
            if total.arrived != before.arrived:
                self.motes[receiver].hear_data(now, self.motes[sender].cost)
            if acked + missed:
                self.motes[sender].learn_from_acks(now, receiver, acked + missed, acked)
