"""The host's end of the protocol: brings every mote to the table that it should hold.

A packet can loop only if the next hops of all the tables that motes may hold form a cycle. So
a table is sent only if its hops add no cycle to them, and old hops count until the mote has
confirmed. The wanted tables have no cycle, so some mote can always go next.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from math import inf

from rnp_ros.gateway import wire
from rnp_ros.gateway.contacts import BaseContact, MoteContact, TokenBucket
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.rounds import TreeRounds
from rnp_ros.gateway.table_knowledge import LIFETIME, TableKnowledge
from rnp_ros.network.addresses import MAX_ADDRESS
from rnp_ros.network.errors import InputError

_KEEPALIVE_PERIOD = 2.0  # seconds, as are all the times here
_PATIENCE = 10.0  # after this, motes that would forward to a silent one no longer wait for it
_WRITE_OFF = 60.0  # after this, a silent mote is taken not to forward
_NEAR_FLOODS = 3  # attempts, after which a flood covers the whole network
_FLOOD_MARGIN = 3  # hops past where the mote last was
_FRAGMENT_PACE = (25, 8)  # a second and at once, for each base station
_FLOOD_PACE = (2, 2)  # and for the whole network


class Installer:
    """Motes and base stations go by radio address. Every gateway starts disconnected.

    Store `version` before sending what `poll` returns, and pass it back after a restart.
    """

    def __init__(self, bases: Iterable[int], first_version: int, key: bytes | None = None) -> None:
        self.version = first_version  # the newest that was sent, or that a mote reported
        self._key = wire.checked_key(key)
        self._bases = {base: BaseContact(TokenBucket(*_FRAGMENT_PACE)) for base in bases}
        self._floods = TokenBucket(*_FLOOD_PACE)
        self._rounds = TreeRounds()
        self._wanted: dict[int, wire.Table] = {}
        self._changed_at: dict[int, float] = {}
        self._knowledge: defaultdict[int, TableKnowledge] = defaultdict(TableKnowledge)
        self._contacts: dict[int, MoteContact] = {}
        self._open: set[int] = set()  # motes that may need something sent
        self._newcomers: set[int] = set()  # just listed, so their old hops may be out of range
        self._released: set[int] = set()  # relays no longer listed, whose tables are to be emptied
        self._sleepers: frozenset[int] = frozenset()
        self._serial = 0
        self._warned: set[str] = set()
        # The clock runs only while a gateway is up: nobody can be blamed for silence otherwise.
        self._clock = self._last_arrival = 0.0
        self._now: float | None = None

    @property
    def unconfirmed(self) -> frozenset[int]:
        """The listed motes that are not known to hold the table wanted of them."""
        return frozenset(filter(self._is_pending, self._open))

    @property
    def calm(self) -> bool:
        """Whether motes are let back off."""
        return self._rounds.calm

    @property
    def asleep(self) -> frozenset[int]:
        """Those of the unconfirmed that sleep, and have not yet had a reading to be asked at."""
        contacts = ((mote, self._contacts.get(mote)) for mote in self.unconfirmed)
        return frozenset(m for m, c in contacts if c and c.sleeps and c.asked_at is None)

    @property
    def hops_in_use(self) -> frozenset[int]:
        """The addresses that some listed mote may still forward to."""
        hops: set[int] = set()
        for mote in self._wanted:
            if self._silence(mote) < _WRITE_OFF:
                known = self._knowledge[mote]
                if known.foreign and (known.boot is not None or self._clock < _PATIENCE):
                    return frozenset({*self._knowledge, *self._bases})
                hops |= known.hops
        return frozenset(hops)

    def want(self, tables: Mapping[int, Mapping[int, float]], now: float) -> None:
        """Set what motes should hold. Those not listed are taken not to forward.

        They are left alone, except that a relay which leaves the list is told so by an empty table.
        Tables with a loop, a bad address or a bad share raise `InputError` and change nothing.
        """
        wanted = _checked(tables)
        self._advance(now)
        for mote, table in wanted.items():
            if mote not in self._wanted:
                self._newcomers.add(mote)
            if self._wanted.get(mote) != table:
                self._changed_at[mote] = self._clock
                self._knowledge[mote].recognise(table)
                self._open.add(mote)
                self._rounds.note_change(self._clock)
        for mote in self._wanted.keys() - wanted.keys():
            self._knowledge[mote].distrust()
            if contact := self._contacts.get(mote):
                contact.asked_at, contact.attempts, contact.retry_at = None, 0, -inf
                if contact.mobile and self._wanted[mote]:
                    self._changed_at[mote] = self._clock
                    self._released.add(mote)
                    self._open.add(mote)
        self._released -= wanted.keys()
        self._wanted = wanted

    def expect_sleepers(self, motes: Iterable[int]) -> None:
        """Name the sensors that sleep. Their own word comes seldom, and the first may be missed."""
        self._sleepers = frozenset(motes)

    def set_connected(self, base: int, connected: bool) -> None:
        """Say whether a base station's gateway is up."""
        state = self._bases[base]
        if connected != state.connected:
            state.connected, state.answered, state.keepalive_at = connected, False, -inf
            self._rounds.note_change(self._clock)

    def receive(self, base: int, packet: Packet, now: float) -> None:
        """Take in any packet that a base station passed on."""
        if packet.type != wire.PACKET_TYPE or not packet.payload or base not in self._bases:
            return
        self._advance(now)
        message = wire.decode(packet.payload)
        if self._clock < LIFETIME:
            return  # a table that an earlier host sent may yet arrive and outdate this message
        if isinstance(message, wire.Data):
            self._on_data(base, message)
        elif isinstance(message, wire.TableStatus):
            self._on_status(base, message)
        elif isinstance(message, wire.Report):
            self._on_report(base, message)

    def poll(self, now: float) -> list[tuple[int, Packet]]:
        """What to send now, and to which base station."""
        self._advance(now)
        bases = {address: base for address, base in self._bases.items() if base.connected}
        messages: list[tuple[int, wire.Message]] = []
        is_news = self._rounds.advance(now, self._clock)
        for address, base in bases.items():
            if is_news or self._clock >= base.keepalive_at:
                base.keepalive_at = self._clock + _KEEPALIVE_PERIOD
                roll_call = not base.answered and self._clock >= LIFETIME
                keepalive = wire.Keepalive(self._rounds.number, roll_call, self._rounds.calm)
                messages.append((address, keepalive))
        self._open = set(filter(self._needs_attention, self._open))
        self._newcomers &= self._open
        self._released &= self._open
        due = [
            (contact.attempts, contact.depth, mote)
            for mote in self._open
            if bases and (contact := self._contacts.get(mote))
        ]
        for *_, mote in sorted(due):
            messages += self._attend(mote, list(bases))
        return [
            (base, Packet(base, wire.HOST, wire.PACKET_TYPE, wire.encode(message)))
            for base, message in messages
        ]

    # What has been heard

    def _advance(self, now: float) -> None:
        if self._now is not None and any(base.connected for base in self._bases.values()):
            self._clock += max(0.0, now - self._now)
        self._now = now

    def _on_data(self, base: int, data: wire.Data) -> None:
        contact = self._contacts.get(data.mote)
        if contact is None and data.mote in self._wanted and self._clock >= _PATIENCE:
            # It has missed the roll call, as a sensor that sleeps does.
            depth = max(0, wire.MAX_HOPS - data.hops_left)
            contact = self._contacts[data.mote] = MoteContact(
                base, depth, boot_unknown=True, sleeps=True
            )
            self._open.add(data.mote)
        if contact:
            contact.heard(self._clock)
            self._rounds.heard_data(data.mote, self._clock)

    def _on_report(self, base: int, report: wire.Report) -> None:
        contact = self._locate(base, report)
        contact.sleeps = bool(report.summary and report.summary.sleeps)
        if report.summary:
            contact.mobile = report.summary.mobile
        self._rounds.heard_report(report, self._clock)
        boot = self._knowledge[report.mote].boot
        if boot is None or wire.epoch_of(boot) != report.epoch:
            contact.boot_unknown = True
            self._open.add(report.mote)

    def _on_status(self, base: int, status: wire.TableStatus) -> None:
        if status.mote == base:
            self._bases[base].answered = True
        if not wire.is_authentic(status, self._key, status.boot):
            return
        known = self._knowledge[status.mote]
        if known.boot is None:
            self._last_arrival = self._clock
        boot = known.boot
        known.heard(status, self._clock)
        if known.boot != boot:
            self._rounds.note_change(self._clock)
        if status.mote in self._wanted:
            known.recognise(self._wanted[status.mote])
            self._open.add(status.mote)
        self.version = max(self.version, status.version)
        contact = self._locate(base, status)
        if known.offer is None or known.boot != boot or self._silence(status.mote) > _PATIENCE:
            contact.attempts, contact.retry_at = 0, -inf
        contact.asked_at, contact.boot_unknown = None, False

    def _locate(self, base: int, message: wire.TableStatus | wire.Report) -> MoteContact:
        new = MoteContact(base, sleeps=message.mote in self._sleepers)
        contact = self._contacts.setdefault(message.mote, new)
        contact.base, contact.depth = base, max(0, wire.MAX_HOPS - message.hops_left)
        contact.heard(self._clock)
        return contact

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            logging.getLogger(__name__).warning(message)

    # What may be sent

    def _is_pending(self, mote: int) -> bool:
        return mote in self._wanted and self._knowledge[mote].table != self._wanted[mote]

    def _needs_attention(self, mote: int) -> bool:
        if mote in self._released:
            return self._knowledge[mote].table != () and self._silence(mote) < _WRITE_OFF
        contact = self._contacts.get(mote)
        return self._is_pending(mote) or bool(
            mote in self._wanted and contact and contact.boot_unknown
        )

    def _silence(self, mote: int) -> float:
        contact = self._contacts.get(mote)
        return 0.0 if not contact or contact.asked_at is None else self._clock - contact.asked_at

    def _is_stalled(self, mote: int) -> bool:
        if self._knowledge[mote].boot is None and self._silence(mote) < _PATIENCE:
            # While others are still turning up, this one may too.
            return self._clock - max(self._changed_at[mote], self._last_arrival) >= _PATIENCE
        return self._silence(mote) >= _PATIENCE

    def _may_switch(self, mote: int) -> bool:
        """Whether the mote's wanted table is safe now, whatever the others turn out to hold."""
        if not self._wanted.get(mote):
            return not self._is_relied_on(mote)
        has_traffic_to_lose = not self._knowledge[mote].is_empty
        ahead = [hop for hop, _ in self._wanted[mote]]
        reached = set(ahead)
        while ahead:
            other = ahead.pop()
            if other == mote:
                return False
            if other not in self._wanted or self._silence(other) >= _WRITE_OFF:
                continue
            known = self._knowledge[other]
            if known.foreign and (known.boot is not None or not self._is_stalled(other)):
                return False
            if has_traffic_to_lose and self._awaits_way_on(other):
                return False
            ahead += known.hops - reached
            reached |= known.hops
        return True

    def _awaits_way_on(self, mote: int) -> bool:
        """Whether the mote may drop packets now, and soon will not."""
        if not self._is_pending(mote) or not self._wanted[mote] or self._is_stalled(mote):
            return False
        known = self._knowledge[mote]
        if mote in self._newcomers or known.is_empty:
            return True
        return any(hop not in self._bases and not self._wanted.get(hop) for hop in known.hops)

    def _is_relied_on(self, mote: int) -> bool:
        """Whether emptying the mote's table should wait for others to route around it."""
        if self._knowledge[mote].is_empty or self._clock >= self._changed_at[mote] + _PATIENCE:
            return False
        return any(
            mote in self._knowledge[other].hops and mote not in dict(self._wanted[other])
            for other in self._open - self._released
        )

    # Sending

    def _attend(self, mote: int, bases: list[int]) -> list[tuple[int, wire.Message]]:
        contact = self._contacts[mote]
        if contact.sleeps and self._clock > contact.awake_until:
            return []
        pace, has_trail = self._bases[contact.base].pace, contact.base in bases
        # Trails are cheap but may be stale, so every other attempt is a flood.
        flood = (contact.attempts % 2 == 1 or not has_trail) and self._floods.allows(self._clock)
        if self._clock < contact.retry_at or not pace.allows(self._clock):
            return []
        fragments = self._next_fragments(mote) if flood or has_trail else []
        if not fragments:
            return []

        reach, through = wire.MAX_HOPS, [contact.base]
        if flood:
            self._floods.spend(self._clock, len(fragments))
            if has_trail and contact.attempts <= _NEAR_FLOODS:
                reach = min(contact.depth + _FLOOD_MARGIN, reach)
            else:
                through = bases
        pace.spend(self._clock, len(fragments))
        contact.ask(self._clock)

        messages: list[tuple[int, wire.Message]] = []
        for fragment in fragments:
            self._serial = (self._serial + 1) & 0xFF
            tag = wire.tag_of(fragment, self._key, self._knowledge[mote].boot or 0)
            ready = fragment._replace(serial=self._serial, flood=flood, hops_left=reach, tag=tag)
            messages += [(base, ready) for base in through]
        return messages

    def _next_fragments(self, mote: int) -> list[wire.Fragment]:
        """The mote's table if that is safe, or else a request for the status that it owes."""
        contact, known = self._contacts[mote], self._knowledge[mote]
        table = self._wanted.get(mote, ())
        # A repeat is checked too: others may have switched while this mote did not count.
        if known.boot is not None and not contact.boot_unknown and self._may_switch(mote):
            if known.offer and known.offer[1] == table:
                return wire.fragments_of(mote, *known.offer)
            if self.version < wire.MAX_VERSION:
                self.version += 1
                known.offered(self.version, table)
                return wire.fragments_of(mote, self.version, table)
            self._warn("table versions have run out: reboot the motes and start again from 0")
        owes_status = contact.boot_unknown or contact.asked_at is not None
        return wire.fragments_of(mote, 0, ()) if owes_status else []


def _checked(tables: Mapping[int, Mapping[int, float]]) -> dict[int, wire.Table]:
    for mote in tables:
        if not 0 <= mote <= MAX_ADDRESS:
            raise InputError(f"{mote} is not a mote's radio address")
    wanted = {mote: wire.table_of(shares) for mote, shares in tables.items()}
    try:
        TopologicalSorter({mote: dict(table) for mote, table in wanted.items()}).prepare()
    except CycleError as error:
        loop = " -> ".join(map(str, reversed(error.args[1])))
        raise InputError(f"the tables have a loop: {loop}") from None
    return wanted
