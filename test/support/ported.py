"""firmware/rnp_node.c under sanitizers, on links that lose frames and acks, with the real host."""

import heapq
import random
import subprocess
from collections import Counter, defaultdict, deque
from enum import IntEnum
from itertools import count

from rnp_ros.gateway import wire
from rnp_ros.gateway.installer import Installer
from rnp_ros.gateway.link_protocols import LinkCounts, SerialHost

SENSOR, BASE, RELAY, SLEEPER = range(4)
_POLL_MS, _AIRTIME_MS = 100, 3
_CLOCK = 2**32


class Outcome(IntEnum):
    SENT = 0
    UNANSWERED = 1
    NOT_SENT = 2


class Ported:
    """The base station has the address 1. The motes' clocks wrap 20 s after the start."""

    def __init__(self, program, links, key=None):
        self._process = subprocess.Popen(
            [program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={"ASAN_OPTIONS": "detect_leaks=0"},
        )
        self.links = {pair: 1.0 for one, other in links for pair in ((one, other), (other, one))}
        self.key, self.now, self.random = key, 0, random.Random(1)
        self.installer, self.counts = Installer([1], 0, key), LinkCounts()
        self.installer.set_connected(1, True)
        self.host_speaks = True
        self.stuck = set()  # motes whose driver reports nothing
        self.frames, self.packets = [], []  # (time, sender, to, payload); what reached the host
        self.sensed, self.listening = Counter(), {}
        self.serial = b""  # that the host has yet to read
        self._host, self._waiting = SerialHost(self.counts), deque()
        self._events, self._order, self._wakes = [], count(), defaultdict(int)

    def close(self):
        self._process.communicate(timeout=30)
        assert self._process.returncode == 0

    def start(self, address, role=SENSOR, period=0, size=20, retries=0, retry_wait=0):
        self.listening[address] = True
        return self.ask("i", address, role, period, size, retries, retry_wait, data=self.key or b"")

    def data(self, mote):
        """The headers of this mote's packets, as the host got them."""
        messages = (wire.decode(packet.payload) for packet in self.packets)
        return [m for m in messages if isinstance(m, wire.Data) and m.mote == mote]

    def install(self, tables, within=60):
        self.installer.want(tables, self.now / 1000)
        deadline = self.now + 1000 * within
        while self.installer.unconfirmed:
            assert self.now < deadline
            self.run(_POLL_MS / 1000)

    def run(self, seconds):
        for _ in range(round(seconds * 1000 / _POLL_MS)):
            end = self.now + _POLL_MS
            self._serve_host()
            while self._events and self._events[0][0] <= end:
                self.now, _, action, arguments = heapq.heappop(self._events)
                action(*arguments)
            self.now = end

    def ask(self, command, address, *numbers, data=b""):
        clock = (self.now - 20_000) % _CLOCK
        words = [command, address, clock, *(*map(int, numbers), 0, 0, 0, 0, 0)[:5]]
        print(*words, f"x{data.hex()}", file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, f"the node crashed on {words}"
        *calls, result, wait = answer.split()
        for name, number, text in (call.split(":") for call in calls):
            if name == "transmit":
                self._transmit(address, int(number), bytes.fromhex(text))
            elif name == "listen":
                self.listening[address] = number == "1"
            elif name == "write":
                self.serial += bytes.fromhex(text)
            else:
                self.sensed[address] += 1
        if self._wakes[address] != self.now + int(wait):
            self._wakes[address] = self.now + int(wait)
            self._at(int(wait), self._wake, address)
        return result == "1"

    def _serve_host(self):
        seconds, (data, self.serial) = self.now / 1000, (self.serial, b"")
        for packet in self._host.receive(data):
            self.packets.append(packet)
            self.installer.receive(1, packet, seconds)
        if self.host_speaks:
            self._waiting += [packet for _, packet in self.installer.poll(seconds)]
            if data := self._host.transmit(self._waiting, seconds):
                self.ask("r", 1, data=data)

    def _wake(self, address):
        if self._wakes[address] == self.now:
            self._wakes[address] = -1
            self.ask("p", address)

    def _transmit(self, sender, to, payload):
        assert self.listening[sender], "it would miss the acknowledgement"
        self.frames.append((self.now, sender, to, payload))
        if sender not in self.stuck:
            self._at(_AIRTIME_MS, self._land, sender, to, payload)

    def _land(self, sender, to, payload):
        is_sent = to == wire.BROADCAST
        for other, listens in list(self.listening.items()):
            if listens and to in (other, wire.BROADCAST) and self._passes(sender, other):
                is_sent |= self._passes(other, sender)
                self.ask("h", other, sender, data=payload)
        self.ask("s", sender, Outcome.SENT if is_sent else Outcome.UNANSWERED)

    def _passes(self, sender, receiver):
        return self.random.random() < self.links.get((sender, receiver), 0)

    def _at(self, delay, action, *arguments):
        heapq.heappush(self._events, (self.now + delay, next(self._order), action, arguments))
