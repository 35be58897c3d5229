"""The mote's end of the protocol. firmware/ holds the same in C, and tests hold the two equal.

Time is in whole milliseconds and all arithmetic is on integers, so that they can be.
"""

from collections import deque
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from rnp_ros.gateway import wire
from rnp_ros.gateway.neighbours import HOP_COST, Neighbour, Neighbours
from rnp_ros.gateway.wire import BROADCAST, HOST, MAX_HOPS, NO_ROUTE, TICK_MS, Route
from rnp_ros.network.nodes import Role

UNICAST_RETRIES = 7  # what the protocol expects of the link layer

_FIRST_HELLO_GAP_MS = 100
_STALE_TICKS = 6  # with no new round, after which the numbers may have wrapped
_HOST_TIMEOUT_TICKS = 3
_ROUND_JITTER_MS = 600
_ANNOUNCEMENTS = 4
_QUIET_TICKS = (2, 4)
_BUSY_PACKETS = 3
_FLOOD_COPIES = 6  # that each mote should hear
_FLOOD_JITTER_MS = 40
_TRAILS = 128
_SEEN = 32

_decode = lru_cache(maxsize=256)(wire.decode)  # a broadcast reaches many simulated motes


class Transmission(NamedTuple):
    to: int  # an address, BROADCAST, or HOST for the serial port
    payload: bytes
    delay_ms: int = 0


class Mote:
    """`boot` must differ each time that the mote starts. Call `wake` when `wake_at` comes."""

    def __init__(
        self, address: int, role: Role, boot: int, now: int, key: bytes | None = None
    ) -> None:
        self.address, self.boot = address, boot
        self.table: wire.Table = ()
        self.version = 0
        self._role, self._key = role, wire.checked_key(key)
        self._seed = (boot ^ address * 0x9E3779B1) & 0xFFFFFFFF or 1
        self._outbox: list[Transmission] = []

        self._parts: dict[int, wire.Table] = {}
        # Neighbours may remember the serial numbers of an earlier boot.
        self._serial = self._hello_serial = self._roll_call = self._random(0x100)
        self._seen: deque[bytes] = deque(maxlen=_SEEN)
        self._trails: dict[int, int] = {}  # the neighbour that each mote's messages came from

        self._neighbours = Neighbours(address)
        self._route = Route()
        self._host_ticks = 0
        self._round, self._round_age = wire.ROUNDS, _STALE_TICKS
        self._least_cost = NO_ROUTE  # that this mote has had in its round
        self._announcements = 0
        self._announce_at = now
        self._hello_gap = _FIRST_HELLO_GAP_MS
        self._hello_at = now + self._random(5 * _FIRST_HELLO_GAP_MS)
        self._tick_at = now + self._random(TICK_MS)
        self._report_in = 1 + self._random(wire.REPORT_TICKS)
        self._generated = self._burst = self._idle_ticks = 0

    @property
    def wake_at(self) -> int:
        due = min(self._hello_at, self._tick_at)
        return min(due, self._announce_at) if self._announcements else due

    def wake(self, now: int, generated: int) -> list[Transmission]:
        """Do what is due. `generated` counts the sensor's packets since it started."""
        if now >= self._tick_at:
            self._tick_at = now + TICK_MS
            self._tick(now, generated & 0xFFFF)
        if now >= self._hello_at:
            self._send_hello(now)
        if self._announcements and now >= self._announce_at:
            gap = 8 * TICK_MS >> self._announcements
            self._announcements -= 1
            self._announce_at = now + gap + self._random(gap)
            self._send_up(self._status())
        return self._flush()

    def receive(self, sender: int, payload: bytes, now: int) -> list[Transmission]:
        """Act on a control message from a neighbour, or from HOST over the serial port."""
        message = _decode(payload)
        if sender == self.address or (sender == HOST and self._role is not Role.BASE):
            return []
        if isinstance(message, wire.Fragment):
            self._on_fragment(sender, message, payload)
        elif sender == HOST:
            if isinstance(message, wire.Keepalive):
                self._on_keepalive(message, now)
        elif isinstance(message, wire.Hello):
            self._on_hello(sender, message, now)
        elif isinstance(message, wire.Status | wire.Report):
            self._pass_up(sender, message.mote, payload)
        return self._flush()

    def overheard(self, neighbour: int, heard: int, sent: int) -> None:
        """Count frames of any kind. Without this, links are judged by hellos alone."""
        self._neighbours.overheard(neighbour, heard, sent)

    # The control tree

    def _on_keepalive(self, keepalive: wire.Keepalive, now: int) -> None:
        self._host_ticks = _HOST_TIMEOUT_TICKS + 1
        self._roll_call = (self._roll_call + keepalive.roll_call) & 0xFF
        self._follow(Route(self.address, self._roll_call, keepalive.round, 0, HOST), now)
        if keepalive.roll_call:
            self._send_up(self._status())

    def _on_hello(self, sender: int, hello: wire.Hello, now: int) -> None:
        route = self._route
        neighbour = self._neighbours.greeted(sender, hello, route)
        if neighbour is None:
            return
        if sender == route.parent or _is_worth_switching(neighbour.offer, route.cost):
            self._choose_parent(now)
        elif hello.route.cost == NO_ROUTE and route.cost != NO_ROUTE:
            self._hello_soon(now, TICK_MS // 3)

    def _choose_parent(self, now: int) -> None:
        if self._role is Role.BASE:
            return
        parent = self._neighbours.get(self._route.parent)
        if parent and parent.offer == NO_ROUTE:
            parent = None
        best = min(
            filter(self._is_safe, self._neighbours.all()), key=attrgetter("offer"), default=None
        )
        if best and (not parent or _is_worth_switching(best.offer, parent.offer)):
            parent = best
        if parent:
            self._follow(parent.route._replace(cost=parent.offer, parent=parent.address), now)
        elif self._route.cost != NO_ROUTE:
            self._follow(Route(), now)

    def _is_safe(self, neighbour: Neighbour) -> bool:
        """Whether it has a route that cannot lead back here: Babel's feasibility condition."""
        if neighbour.offer == NO_ROUTE:
            return False
        if neighbour.route.round == self._round:
            return neighbour.route.cost < self._least_cost
        is_newer = (neighbour.route.round - self._round) % wire.ROUNDS < wire.ROUNDS // 2
        return is_newer or self._round_age >= _STALE_TICKS

    def _follow(self, route: Route, now: int) -> None:
        old, self._route = self._route, route
        if route.cost == NO_ROUTE:
            self._announcements = 0
            self._hello_soon(now, _FIRST_HELLO_GAP_MS)
            return
        if route.round != self._round:
            self._round, self._round_age, self._least_cost = route.round, 0, NO_ROUTE
            self._hello_at = min(self._hello_at, now + self._random(_ROUND_JITTER_MS))
        self._least_cost = min(self._least_cost, route.cost)
        if old.cost == NO_ROUTE or (route.root == old.root and route.roll_call != old.roll_call):
            self._announce(now, _ANNOUNCEMENTS)
            self._hello_soon(now, _FIRST_HELLO_GAP_MS)
        elif route.root != old.root:
            self._announce(now, 2)
        elif route.parent != old.parent and (self._role is Role.RELAY or not self.version):
            self._announce(now, 1)  # the old trail is gone, or may never have been laid

    def _announce(self, now: int, times: int) -> None:
        self._announcements = max(self._announcements, times)
        self._announce_at = now + self._random(TICK_MS // 2)

    def _hello_soon(self, now: int, gap: int) -> None:
        self._hello_gap = min(self._hello_gap, gap)
        self._hello_at = min(self._hello_at, now + self._random(gap))

    def _send_hello(self, now: int) -> None:
        self._hello_serial = (self._hello_serial + 1) & 0xFF
        mobile, qualities = self._role is Role.RELAY, self._neighbours.next_qualities()
        hello = wire.Hello(self._hello_serial, self._route, mobile, qualities)
        self._outbox.append(Transmission(BROADCAST, wire.encode(hello)))
        self._hello_gap = gap = min(2 * self._hello_gap, TICK_MS)
        self._hello_at = now + gap - gap // 8 + self._random(gap // 4)

    # Reports and statuses, on their way to the host

    def _tick(self, now: int, generated: int) -> None:
        lost_one = self._neighbours.tick() and self._role is not Role.RELAY
        went_quiet = self._went_quiet(generated)
        self._seen.extend([b""] * (_SEEN // 4))  # forget in time, as serial numbers come round
        self._round_age = min(self._round_age + 1, _STALE_TICKS)
        self._choose_parent(now)
        if self._host_ticks:
            self._host_ticks -= 1
            if not self._host_ticks:
                self._follow(Route(), now)
        is_due = lost_one or went_quiet or self._role is Role.BASE  # the serial port is free
        self._report_in = 0 if is_due else max(0, self._report_in - 1)
        if not self._report_in and self._route.cost != NO_ROUTE:
            self._report_in = wire.REPORT_TICKS
            links = self._neighbours.next_links()
            epoch = self.boot & 0xFF
            report = wire.Report(self.address, self._next_serial(), epoch, generated, links)
            self._send_up(wire.encode(report))

    def _went_quiet(self, generated: int) -> bool:
        """Whether packets have just stopped, which the host cannot tell from their being lost."""
        fresh, self._generated = (generated - self._generated) & 0xFFFF, generated
        if fresh:
            earlier = self._burst if self._idle_ticks < _QUIET_TICKS[0] else 0
            self._burst, self._idle_ticks = min(earlier + fresh, _BUSY_PACKETS), 0
        elif self._idle_ticks <= _QUIET_TICKS[-1]:
            self._idle_ticks += 1
        return self._burst == _BUSY_PACKETS and self._idle_ticks in _QUIET_TICKS

    def _status(self) -> bytes:
        digest = wire.digest_of(self.table)
        status = wire.Status(self.address, self._next_serial(), self.boot, self.version, digest)
        return wire.encode(status._replace(tag=wire.tag_of(status, self._key, self.boot)))

    def _pass_up(self, sender: int, origin: int, payload: bytes) -> None:
        if origin == self.address or not 1 < payload[1] <= MAX_HOPS or not self._is_new(payload):
            return
        if origin not in self._trails and len(self._trails) == _TRAILS:
            del self._trails[next(iter(self._trails))]
        self._trails[origin] = sender
        self._send_up(_one_hop_on(payload))

    def _send_up(self, payload: bytes) -> None:
        if self._route.cost != NO_ROUTE:
            self._outbox.append(Transmission(self._route.parent, payload))

    # Tables, on their way from the host

    def _on_fragment(self, sender: int, fragment: wire.Fragment, payload: bytes) -> None:
        if fragment.mote == self.address:
            if self._is_new(payload) and self._take(fragment):
                self._announcements = 0
                status = self._status()
                self._send_up(status)
                if sender != self._route.parent:  # the parent may have just gone out of range
                    self._outbox.append(Transmission(sender, status))
            return
        trail = None if fragment.flood else self._trails.get(fragment.mote)
        spreads = fragment.flood or sender in (HOST, self._route.parent)
        if not fragment.hops_left or (trail is None and not spreads) or not self._is_new(payload):
            return
        payload = _one_hop_on(payload)
        if trail is not None:
            self._outbox.append(Transmission(trail, payload))
            return
        if self._neighbours.get(fragment.mote):
            self._outbox.append(Transmission(fragment.mote, payload))
        crowd = max(1, self._neighbours.crowd())
        for copy in range(min(2, (_FLOOD_COPIES + self._random(crowd)) // crowd)):
            delay = copy * _FLOOD_JITTER_MS + self._random(_FLOOD_JITTER_MS)
            self._outbox.append(Transmission(BROADCAST, payload, delay))

    def _take(self, fragment: wire.Fragment) -> bool:
        """Use the fragment if it is good, and say whether to answer it now."""
        if not fragment.version or fragment.version < self.version:
            return True
        if not wire.is_authentic(fragment, self._key, self.boot):
            return True
        if fragment.version > self.version:
            self.version, self._parts = fragment.version, {}
        self._parts.setdefault(fragment.part, fragment.hops)
        if set(self._parts) != set(range(fragment.parts)):
            return False
        self.table = tuple(hop for part in sorted(self._parts) for hop in self._parts[part])
        return True

    def _is_new(self, payload: bytes) -> bool:
        name = payload[:1] + payload[2:5]  # kind, mote and serial number
        if name in self._seen:
            return False
        self._seen.append(name)
        return True

    def _next_serial(self) -> int:
        self._serial = (self._serial + 1) & 0xFF
        return self._serial

    def _random(self, bound: int) -> int:
        """Marsaglia's xorshift32."""
        seed = self._seed
        seed ^= seed << 13 & 0xFFFFFFFF
        seed ^= seed >> 17
        seed ^= seed << 5 & 0xFFFFFFFF
        self._seed = seed
        return seed % bound

    def _flush(self) -> list[Transmission]:
        sent, self._outbox = self._outbox, []
        return sent


def _is_worth_switching(offer: int, cost: int) -> bool:
    return offer + offer // 4 + 3 * HOP_COST < cost


def _one_hop_on(payload: bytes) -> bytes:
    return bytes((payload[0], payload[1] - 1)) + payload[2:]
