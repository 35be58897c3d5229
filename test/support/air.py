"""Both ends of the wire protocol joined in memory, by links that lose, repeat and reorder."""

import heapq
import random
from collections import Counter
from graphlib import TopologicalSorter
from itertools import count, pairwise

from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.installer import Installer
from rnp_ros.gateway.mote import UNICAST_RETRIES, Mote
from rnp_ros.network.nodes import Role

KEY = bytes(range(16))
_POLL_MS = 100


def line(length):
    """Links between addresses 1, 2, ... in a row."""
    return list(pairwise(range(1, length + 1)))


def grid(side):
    """Links of a square, with addresses from 1 along its rows."""
    cells = range(1, side * side + 1)
    return [(a, a + 1) for a in cells if a % side] + [(a, a + side) for a in cells[:-side]]


def chain(*addresses):
    """Tables that pass every packet along these addresses."""
    return {mote: {hop: 1.0} for mote, hop in pairwise(addresses)}


class Air:
    """Whenever a mote switches, this checks that the tables truly held have no loop.

    With `acks`, motes are told how their unicasts fared.
    """

    def __init__(
        self,
        links,
        bases=(1,),
        *,
        relays=(),
        seed=0,
        loss=0.0,
        key=None,
        firmware=Mote,
        start=0,
        acks=False,
    ):
        self.random = random.Random(seed)
        self.loss, self.key, self.firmware, self.bases = loss, key, firmware, bases
        self.roles = dict.fromkeys(bases, Role.BASE) | dict.fromkeys(relays, Role.RELAY)
        self.now, self.acks = start, acks
        self.links = {}
        for one, other in links:
            self.links.setdefault(one, set()).add(other)
            self.links.setdefault(other, set()).add(one)
        self.motes, self.wanted = {}, {}
        self.frames = Counter()  # radio transmissions, by kind
        self.from_host = []  # (time, message)
        self.switches = []  # addresses, in the order that they took new tables
        self.drops = lambda sender, receiver, message: False
        self._events, self._order = [], count()
        for address in self.links:
            self.reboot(address)
        self.restart_host(0)

    @property
    def seconds(self):
        return self.now / 1000

    @property
    def held(self):
        return {address: mote.table for address, mote in self.motes.items() if mote.table}

    def reboot(self, address):
        role, boot = self.roles.get(address, Role.SENSOR), self.random.getrandbits(32)
        mote = self.motes[address] = self.firmware(address, role, boot, self.now, self.key)
        self._at(mote.wake_at, self._wake, address)

    def fail(self, address):
        del self.motes[address]

    def cut(self, one, other):
        self.links[one].remove(other)
        self.links[other].remove(one)

    def restart_host(self, first_version):
        self.installer = Installer(self.bases, first_version, self.key)
        for base in self.bases:
            self.installer.set_connected(base, True)
        self.connected = set(self.bases)
        self.want(self.wanted)

    def set_connected(self, base, connected):
        (self.connected.add if connected else self.connected.discard)(base)
        self.installer.set_connected(base, connected)

    def want(self, tables):
        self.wanted = tables
        self.installer.want(tables, self.seconds)

    def install(self, tables, within=20):
        """Have these tables confirmed, and return how many seconds that took."""
        self.want(tables)
        start = self.seconds
        while self.installer.unconfirmed:
            assert self.seconds < start + within, f"unconfirmed: {set(self.installer.unconfirmed)}"
            self.run(_POLL_MS / 1000)
        for address, shares in tables.items():
            assert self.motes[address].table == wire.table_of(shares)
        return self.seconds - start

    def run(self, seconds):
        for _ in range(round(seconds * 1000 / _POLL_MS)):
            for base, packet in self.installer.poll(self.seconds):
                assert base in self.connected
                self.from_host.append((self.seconds, wire.decode(packet.payload)))
                self._at(self.now + 5, self.deliver, wire.HOST, base, packet.payload)
            end = self.now + _POLL_MS
            while self._events and self._events[0][0] <= end:
                self.now, _, action, arguments = heapq.heappop(self._events)
                action(*arguments)
            self.now = end

    def deliver(self, sender, receiver, payload):
        if self.drops(sender, receiver, wire.decode(payload)):
            return
        if receiver == wire.HOST:
            if sender in self.connected:
                packet = Packet(wire.HOST, sender, wire.PACKET_TYPE, payload)
                self.installer.receive(sender, packet, self.seconds)
        elif mote := self.motes.get(receiver):
            table, wake_at = mote.table, mote.wake_at
            self._transmit(receiver, mote.receive(sender, payload, self.now))
            if mote.wake_at != wake_at:
                self._at(mote.wake_at, self._wake, receiver)
            if mote.table != table:
                self.switches.append(receiver)
                hops = {a: dict(held) for a, held in self.held.items() if a in self.wanted}
                TopologicalSorter(hops).prepare()  # raises CycleError

    def tables_sent(self):
        """Every fragment of a table that the host has sent."""
        return [m for _, m in self.from_host if isinstance(m, wire.Fragment) and m.version]

    def _wake(self, address):
        mote = self.motes.get(address)
        if mote and mote.wake_at == self.now:
            self._transmit(address, mote.wake(self.now, 0))
            self._at(mote.wake_at, self._wake, address)

    def _transmit(self, sender, transmissions):
        for to, payload, delay in transmissions:
            assert len(payload) <= wire.PAYLOAD_BYTES
            if to == wire.HOST:
                self._at(self.now + 5, self.deliver, sender, to, payload)
                continue
            self.frames[wire.Kind(payload[0])] += 1
            if self.acks and to != wire.BROADCAST:
                is_acked = to in self.motes and to in self.links[sender]
                self.motes[sender].sent(
                    to, 1 if is_acked else 1 + UNICAST_RETRIES, int(is_acked), False
                )
            # A unicast is retried, so it is lost less often, and may arrive twice.
            for receiver in sorted(self.links[sender]):
                for _ in range(1 if to == wire.BROADCAST else 2 * (receiver == to)):
                    if self.random.random() >= self.loss:
                        lag = self.random.randint(1, 400 if self.random.random() < 0.02 else 20)
                        self._at(self.now + delay + lag, self.deliver, sender, receiver, payload)

    def _at(self, time, action, *arguments):
        heapq.heappush(self._events, (time, next(self._order), action, arguments))
