"""The mote's end of the protocol. firmware/ holds the same in C, and tests hold the two equal.

Time is in whole milliseconds and all arithmetic is on integers, so that they can be.
"""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

from rnp_ros.gateway import wire
from rnp_ros.gateway.next_hops import NextHops
from rnp_ros.gateway.reporter import Reporter
from rnp_ros.gateway.tree import ControlTree
from rnp_ros.gateway.wire import BROADCAST, HOST, MAX_HOPS, TICK_MS
from rnp_ros.network.nodes import Role

UNICAST_RETRIES = 7  # what the protocol expects of the link layer

_FLOOD_COPIES = 6  # that each mote should hear
_FLOOD_JITTER_MS = 40
_TRAILS = 128
_SEEN = 32
_MOST_PACKETS = 0xFF  # that are counted in a tick
_PROBE = wire.encode(wire.LinkProbe())

_decode = lru_cache(maxsize=256)(wire.decode)  # a broadcast reaches many simulated motes


class Transmission(NamedTuple):
    """A control message for the link layer to send."""

    to: int  # an address, BROADCAST, or HOST for the serial port
    payload: bytes
    delay_ms: int = 0


class Forwarding(NamedTuple):
    """Where a mote's data goes now. The packet engine, or `rnp_next_hop` in C, carries it out.

    With no `hops` a packet takes the `detour`. It then takes every later mote's detour too, so it
    follows the control tree to its end, and cannot loop between that and the tables.
    """

    hops: wire.Table
    detour: int | None  # the control parent, if data can go that way
    drops_own: bool  # it has no table, or an empty one, so the plan does not serve it


class Mote:
    """`boot` must differ each time that the mote starts. Call `wake` when `wake_at` comes.

    Wake a sensor that `sleeps` at each of its readings too.
    """

    def __init__(
        self,
        address: int,
        role: Role,
        boot: int,
        now: int,
        key: bytes | None = None,
        sleeps: bool = False,
    ) -> None:
        self.address, self.boot = address, boot
        self._role, self._key, self._sleeps = role, wire.checked_key(key), sleeps
        self._seed = (boot ^ address * 0x9E3779B1) & 0xFFFFFFFF or 1
        self._outbox: list[Transmission] = []

        # Neighbours may remember the serial numbers of an earlier boot.
        self._serial = self._random(0x100)
        self._seen: deque[bytes] = deque(maxlen=_SEEN)
        self._trails: dict[int, int] = {}  # the neighbour that each mote's messages came from

        self._hops = NextHops()
        self._tree = ControlTree(address, role, sleeps, self._hops, self._random, self._serial, now)
        self._neighbours = self._tree.neighbours
        self._tick_at = now + self._random(TICK_MS)
        self._reporter = Reporter(role, sleeps, self._tree, self._hops, self._random)
        self._sleep_at: int | None = None
        self._hears_acks = False
        self._generated = self._readings = self._packets = 0

    @property
    def table(self) -> wire.Table:
        """The last whole table that the host sent."""
        return self._hops.table

    @property
    def version(self) -> int:
        """The newest of which the mote has taken a fragment."""
        return self._hops.version

    @property
    def detour(self) -> int | None:
        """The control parent, if data can go that way."""
        tree = self._tree
        return tree.route.parent if tree.detours and self._role is not Role.BASE else None

    @property
    def forwarding(self) -> Forwarding:
        """Any call may change it."""
        hops, detour = self._hops, self.detour
        # With no other way, a next hop that does not answer is still better than none.
        table = hops.table if detour is None and not hops.looped else ()
        return Forwarding(hops.live or table, detour, not hops.table)

    @property
    def listens(self) -> bool:
        """Whether the receiver must be on."""
        return not self._sleeps or self._tree.search_ticks > 0 or self._sleep_at is not None

    @property
    def wake_at(self) -> int:
        """Any call may change it."""
        due = min(self._tree.hello_at, self._tick_at)
        if self._tree.announcements:
            due = min(due, self._tree.announce_at)
        return due if self._sleep_at is None else min(due, self._sleep_at)

    def wake(self, now: int, generated: int) -> list[Transmission]:
        """Do what is due. `generated` counts the sensor's packets since it started."""
        tree = self._tree
        if self._sleep_at is not None and now >= self._sleep_at:
            self._sleep_at = None
        if readings := (generated - self._generated) & 0xFFFF:
            self._generated = generated & 0xFFFF
            self._readings = min(self._readings + readings, _MOST_PACKETS)
            self._stay_awake(now)
        if now >= self._tick_at:
            self._tick_at = now + TICK_MS
            self._tick(now)
        if now >= tree.hello_at and (hello := tree.hello(now)):
            self._outbox.append(Transmission(BROADCAST, wire.encode(hello)))
        if tree.announcements and now >= tree.announce_at:
            tree.announced(now)
            self._send_up(self._status())
            self._stay_awake(now)
        return self._flush()

    def receive(self, sender: int, payload: bytes, now: int) -> list[Transmission]:
        """Act on a control message from a neighbour, or from HOST over the serial port."""
        message = _decode(payload)
        if sender == self.address or (sender == HOST and self._role is not Role.BASE):
            return []
        if isinstance(message, wire.Fragment):
            if message.mote == self.address:
                self._on_own_fragment(sender, message, payload, now)
            elif not self._sleeps:
                self._pass_down(sender, message, payload)
        elif sender == HOST:
            if isinstance(message, wire.Keepalive):
                self._tree.on_keepalive(message, now)
                if message.roll_call:
                    self._send_up(self._status())
        elif isinstance(message, wire.Hello):
            self._tree.on_hello(sender, message, now)
        elif isinstance(message, wire.TableStatus | wire.Report) and not self._sleeps:
            self._pass_up(sender, message.mote, payload)
        return self._flush()

    def overheard(self, neighbour: int, heard: int, sent: int) -> None:
        """Count frames of any kind. Without this, links are judged by hellos alone."""
        self._neighbours.overheard(neighbour, heard, sent)

    def sent(self, to: int, attempts: int, acked: int, is_data: bool) -> None:
        """Count unicast frames. Without this, only silence shows that a next hop is down."""
        self._hears_acks = True
        for hop, watch in self._hops.watches:
            if hop == to:
                watch.sent(attempts, acked, is_data)
        if to == self._tree.route.parent:
            self._tree.parent_watch.sent(attempts, acked, False)

    def carried(self, packets: int, looped: bool) -> None:
        """Count the data that the mote has handled, and say if a packet has come back to it."""
        self._packets = min(self._packets + packets, _MOST_PACKETS)
        if looped:
            self._hops.set_aside()

    def _tick(self, now: int) -> None:
        tree, packets = self._tree, self._packets
        self._reporter.count(self._readings, packets)
        self._readings = self._packets = 0
        failed = self._watch_next_hops(packets)
        lost_one = self._neighbours.tick(listening=not self._sleeps or tree.search_ticks > 0)
        self._seen.extend([b""] * (_SEEN // 4))  # forget in time, as serial numbers come round
        tree.tick(now, busy=self._reporter.busy)
        if due := self._reporter.tick(
            lost_one=lost_one, failed=failed, hears_acks=self._hears_acks
        ):
            to, summary, links = due
            serial, epoch = self._next_serial(), wire.epoch_of(self.boot)
            report = wire.Report(
                self.address, serial, epoch, self._generated, links, summary=summary
            )
            self._outbox.append(Transmission(to, wire.encode(report)))
            self._stay_awake(now)

    def _watch_next_hops(self, packets: int) -> bool:
        """Probe those in doubt, and the parent, and say whether the table has just failed."""
        tree, senses = self._tree, {"hears_acks": self._hears_acks, "sleeps": self._sleeps}
        probes, failed = self._hops.tick(self._neighbours, packets, **senses)
        if tree.has_route and self._role is not Role.BASE:
            parent, detoured = tree.route.parent, 0 if self._hops.live else packets
            count = tree.parent_watch.tick(self._neighbours.get(parent), detoured, **senses)
            if parent not in self._hops.addresses:
                probes += [parent] * count
        self._outbox += [Transmission(to, _PROBE) for to in probes]
        return failed

    def _stay_awake(self, now: int) -> None:
        """The host sends a sleeping sensor its table as soon as it hears from it."""
        if self._sleeps:
            self._sleep_at = now + wire.LISTEN_MS

    # Statuses and reports, on their way to the host

    def _status(self) -> bytes:
        digest = wire.digest_of(self.table)
        status = wire.TableStatus(
            self.address, self._next_serial(), self.boot, self.version, digest
        )
        return wire.encode(status._replace(tag=wire.tag_of(status, self._key, self.boot)))

    def _pass_up(self, sender: int, origin: int, payload: bytes) -> None:
        if origin == self.address or not 1 < payload[1] <= MAX_HOPS or not self._is_new(payload):
            return
        if origin not in self._trails and len(self._trails) == _TRAILS:
            del self._trails[next(iter(self._trails))]
        self._trails[origin] = sender
        self._send_up(_one_hop_on(payload))

    def _send_up(self, payload: bytes) -> None:
        if self._tree.has_route:
            self._outbox.append(Transmission(self._tree.route.parent, payload))

    # Tables, on their way from the host

    def _on_own_fragment(
        self, sender: int, fragment: wire.Fragment, payload: bytes, now: int
    ) -> None:
        if not self._is_new(payload):
            return
        self._stay_awake(now)
        is_good = (
            fragment.version > 0
            and fragment.version >= self.version
            and wire.is_authentic(fragment, self._key, self.boot)
        )
        if is_good and not self._hops.take(fragment):
            return  # the answer waits for the other fragments
        self._tree.announcements = 0
        status = self._status()
        self._send_up(status)
        if sender != self._tree.route.parent:  # the parent may have just gone out of range
            self._outbox.append(Transmission(sender, status))

    def _pass_down(self, sender: int, fragment: wire.Fragment, payload: bytes) -> None:
        trail = None if fragment.flood else self._trails.get(fragment.mote)
        spreads = fragment.flood or sender in (HOST, self._tree.route.parent)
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


def _one_hop_on(payload: bytes) -> bytes:
    return bytes((payload[0], payload[1] - 1)) + payload[2:]
