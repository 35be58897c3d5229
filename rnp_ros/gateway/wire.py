"""The messages that the host and the motes exchange, as docs/protocol.md specifies them.

Motes of protocol 1 pass on only what looks like their own messages. So protocol 2 keeps those
layouts, and puts what it adds in a first entry under the host's address, which is no neighbour's.
"""

import hmac
import struct
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from hashlib import blake2s
from math import isfinite
from typing import NamedTuple

from rnp_ros.network.addresses import MAX_ADDRESS
from rnp_ros.network.errors import InputError

PROTOCOL_VERSION = 2
PACKET_TYPE = 0x72  # the active message type of all these messages
PAYLOAD_BYTES = 28
BROADCAST = 0xFFFF
HOST = 0xFFFE

TICK_MS = 3000  # motes greet their neighbours, and count silence, at this pace
REPORT_TICKS = 10
CALM_REPORT_TICKS = 100  # once a mote has backed off, and always for one that sleeps
CALM_HELLO_TICKS = 64
LISTEN_MS = 2000  # for which a sleeping sensor stays awake once it has sent something
ROUNDS = 128  # after which their numbers wrap
MAX_HOPS = 64
MAX_NEXT_HOPS = 12
MAX_VERSION = 0xFFFFFFFF
NO_ROUTE = 0xFFFF
HOPS_PER_FRAGMENT = 3
LINKS_PER_HELLO = 5
LINKS_PER_REPORT = 4  # a summary takes the place of one, and so does each of its next hops
HOPS_PER_REPORT = 2

Table = tuple[tuple[int, int], ...]  # next hops in order of address, with weights of 1 to 255

_KEY_BYTES = range(16, 33)
_TAG_BYTES = 8
_DIGEST_BYTES = 4
_SUMMARY_FLAGS = 7
_TOP_BIT = 0x80
_VERSION_SHIFT = 5  # the version is in the top three bits of an entry of protocol 2

_HELLO = struct.Struct(">BBHBBHH")
_FRAGMENT = struct.Struct(">BBHBIB")
_STATUS = struct.Struct(f">BBHBII{_DIGEST_BYTES}s")
_REPORT = struct.Struct(">BBHBBH")
_DATA = struct.Struct(">BBHBH")
_PAIR = struct.Struct(">HB")
_LINK = struct.Struct(">HBBB")

DATA_HEADER_BYTES = _DATA.size


class Kind(IntEnum):
    """A payload's first byte: the protocol version that brought the message, then its number."""

    DATA = 0x10
    HELLO = 0x11
    FRAGMENT = 0x12
    STATUS = 0x13
    REPORT = 0x14
    KEEPALIVE = 0x15
    PROBE = 0x26


class Data(NamedTuple):
    """The header of a sensor's packet."""

    mote: int
    epoch: int  # the low byte of the boot number
    sequence: int
    hops_left: int = MAX_HOPS
    detoured: bool = False  # whether it has left the tables for the control tree


class ControlRoute(NamedTuple):
    """A mote's way to the host, for control messages."""

    root: int = 0  # the base station at its end
    roll_call: int = 0  # changes when the host wants to hear from everyone
    round: int = 0  # of the host, when this cost was true of the base station
    cost: int = NO_ROUTE
    parent: int = BROADCAST


class Traits(NamedTuple):
    """What a hello of protocol 2 says of its sender."""

    calm: bool = False  # the host lets motes back off
    slow: bool = False  # it is backing off, so its silence says little
    detours: bool = False  # data can follow the control tree from it to a base station
    sleeps: bool = False
    placed: bool = False  # a relay that has a table, and so stands still


class Hello(NamedTuple):
    """A mote's greeting to its neighbours. One of protocol 1 has no `traits`."""

    serial: int
    route: ControlRoute
    mobile: bool
    qualities: tuple[tuple[int, int], ...]  # how well the sender hears some neighbours, of 255
    traits: Traits | None = None


class Fragment(NamedTuple):
    """Part of one mote's table. With version 0 it only asks for a status."""

    mote: int
    serial: int
    version: int
    part: int
    parts: int
    hops: Table
    flood: bool = False  # whether to ignore the trails that the mote's messages have left
    hops_left: int = MAX_HOPS
    tag: bytes = bytes(_TAG_BYTES)


class TableStatus(NamedTuple):
    """A mote's signed word on the table that it holds."""

    mote: int
    serial: int
    boot: int
    version: int  # the newest of which the mote has accepted a fragment
    digest: bytes  # of the table that it forwards by
    hops_left: int = MAX_HOPS
    tag: bytes = bytes(_TAG_BYTES)


class Link(NamedTuple):
    """How well a mote hears one neighbour."""

    neighbour: int
    heard: int  # frames, since this neighbour was last reported
    sent: int
    silent: int  # whole ticks since it was last heard; always 0 for one that has backed off


class NextHop(NamedTuple):
    """How well one of a table's next hops answers."""

    address: int
    acked: int  # data frames, since this next hop was last reported
    attempts: int  # those that asked for an acknowledgement, retries included
    down: bool  # it has stopped answering, and the mote sends its packets another way if it can


class MoteSummary(NamedTuple):
    """What a mote of protocol 2 says of itself, in some of its reports."""

    known: int  # neighbours
    hops: tuple[NextHop, ...] = ()
    calm: bool = False
    busy: bool = False  # it has too much traffic to back off
    hears_acks: bool = False  # and so can tell a dead neighbour from one that has backed off
    sleeps: bool = False
    looped: bool = False  # a packet came back to it, so it has set its table aside
    needs_round: bool = False  # before it may take a parent
    mobile: bool = False  # a relay


class Report(NamedTuple):
    """A mote's count of its own packets, and news of some of its links."""

    mote: int
    serial: int
    epoch: int
    generated: int  # the sequence number of the mote's next packet
    links: tuple[Link, ...]
    hops_left: int = MAX_HOPS
    summary: MoteSummary | None = None


class Keepalive(NamedTuple):
    """Tells a base station that a host listens."""

    round: int
    roll_call: bool
    calm: bool = False


class LinkProbe(NamedTuple):
    """Asks a neighbour for nothing but the link layer's acknowledgement."""


Message = Data | Hello | Fragment | TableStatus | Report | Keepalive | LinkProbe


def encode(message: Message) -> bytes:
    """The payload that carries a message."""
    match message:
        case Data(mote, epoch, sequence, hops_left, detoured):
            return _DATA.pack(Kind.DATA, hops_left | _TOP_BIT * detoured, mote, epoch, sequence)
        case Hello(
            serial, ControlRoute(root, roll_call, round_, cost, parent), mobile, qualities, traits
        ):
            if traits:
                qualities = ((HOST, _versioned(_pack_flags(traits))), *qualities)
            round_ |= _TOP_BIT * mobile
            head = _HELLO.pack(Kind.HELLO, serial, root, roll_call, round_, cost, parent)
            return head + _pack_pairs(qualities)
        case Fragment(mote, serial, version, part, parts, hops, flood, hops_left, tag):
            hops_left |= _TOP_BIT * flood
            head = _FRAGMENT.pack(
                Kind.FRAGMENT, hops_left, mote, serial, version, part << 4 | parts
            )
            return head + _pack_pairs(hops) + tag
        case TableStatus(mote, serial, boot, version, digest, hops_left, tag):
            return _STATUS.pack(Kind.STATUS, hops_left, mote, serial, boot, version, digest) + tag
        case Report(mote, serial, epoch, generated, links, hops_left, summary):
            head = _REPORT.pack(Kind.REPORT, hops_left, mote, serial, epoch, generated)
            entries = (*_summary_entries(summary), *links) if summary else links
            return head + b"".join(_LINK.pack(*entry) for entry in entries)
        case Keepalive(round_, roll_call, calm):
            return bytes((Kind.KEEPALIVE, round_ | _TOP_BIT * calm, roll_call))
        case _:
            return bytes((Kind.PROBE,))


def decode(payload: bytes) -> Message | None:
    """The message in a payload, or None if it is malformed or of an unknown kind."""
    try:
        if len(payload) > PAYLOAD_BYTES and payload[0] != Kind.DATA:
            return None
        return _DECODERS[payload[0]](payload)
    except (LookupError, struct.error):
        return None


def epoch_of(boot: int) -> int:
    """What data and reports carry of a boot number, to show most reboots in one byte."""
    return boot & 0xFF


def tag_of(message: Fragment | TableStatus, key: bytes, boot: int) -> bytes:
    """Binds a message to the key and to one boot of its mote, so that it cannot be replayed."""
    payload = encode(message)
    # The hop count and the serial number only steer the message, and may change on the way.
    return _hash(payload[:1] + payload[2:4] + payload[5:-_TAG_BYTES] + boot.to_bytes(4, "big"), key)


def is_authentic(message: Fragment | TableStatus, key: bytes, boot: int) -> bool:
    """Whether its tag was made with this key, for this boot of its mote."""
    return hmac.compare_digest(message.tag, tag_of(message, key, boot))


def checked_key(key: bytes | None) -> bytes:
    """The key as the hash takes it. With none, tags still bind each message to a boot."""
    if key is not None and len(key) not in _KEY_BYTES:
        raise InputError(
            f"the table key has {len(key)} bytes; it needs {_KEY_BYTES[0]} to {_KEY_BYTES[-1]}"
        )
    return key or b""


def digest_of(table: Table) -> bytes:
    """What a status says of the table in use."""
    return _hash(_pack_pairs(table), b"")[:_DIGEST_BYTES]


def table_of(shares: Mapping[int, float]) -> Table:
    """The table that a mote can hold for these shares: the largest, to 1 part in 255."""
    for hop, share in shares.items():
        if not (0 <= hop <= MAX_ADDRESS and isfinite(share) and share >= 0):
            raise InputError(f"next hop {hop} with a share of {share} cannot be installed")
    used = sorted((hop for hop in shares if shares[hop]), key=lambda hop: (-shares[hop], hop))
    return tuple(
        (hop, max(1, round(shares[hop] / shares[used[0]] * 255)))
        for hop in sorted(used[:MAX_NEXT_HOPS])
    )


def fragments_of(mote: int, version: int, table: Table) -> list[Fragment]:
    """The table in parts that still lack their serial numbers and tags."""
    starts = range(0, len(table) or 1, HOPS_PER_FRAGMENT)
    return [
        Fragment(mote, 0, version, part, len(starts), table[start : start + HOPS_PER_FRAGMENT])
        for part, start in enumerate(starts)
    ]


def _hash(data: bytes, key: bytes) -> bytes:
    return blake2s(data, key=key, digest_size=_TAG_BYTES).digest()


def _pack_pairs(pairs: tuple[tuple[int, int], ...]) -> bytes:
    return b"".join(_PAIR.pack(*pair) for pair in pairs)


def _pack_flags(flags: Iterable[object]) -> int:
    return sum(bool(flag) << bit for bit, flag in enumerate(flags))


def _unpack_flags(byte: int, count: int) -> list[bool]:
    return [bool(byte >> bit & 1) for bit in range(count)]


def _versioned(low_bits: int) -> int:
    return PROTOCOL_VERSION << _VERSION_SHIFT | low_bits


def _is_of_protocol_2(entry: tuple[int, ...]) -> bool:
    return entry[0] == HOST and entry[1] >> _VERSION_SHIFT >= PROTOCOL_VERSION


def _summary_entries(summary: MoteSummary) -> tuple[tuple[int, int, int, int], ...]:
    known, hops, *flags = summary
    return ((HOST, _versioned(len(hops)), _pack_flags(flags), known), *hops)


def _decode_data(payload: bytes) -> Data:
    _, hops_left, mote, epoch, sequence = _DATA.unpack_from(payload)
    return Data(mote, epoch, sequence, hops_left % _TOP_BIT, hops_left >= _TOP_BIT)


def _decode_hello(payload: bytes) -> Hello:
    _, serial, root, roll_call, round_, cost, parent = _HELLO.unpack_from(payload)
    route = ControlRoute(root, roll_call, round_ % ROUNDS, cost, parent)
    qualities = tuple(_PAIR.iter_unpack(payload[_HELLO.size :]))
    traits = None
    if qualities and _is_of_protocol_2(qualities[0]):
        traits = Traits(*_unpack_flags(qualities[0][1], len(Traits._fields)))
        qualities = qualities[1:]
    return Hello(serial, route, round_ >= _TOP_BIT, qualities, traits)


def _decode_fragment(payload: bytes) -> Fragment | None:
    body, tag = payload[:-_TAG_BYTES], payload[-_TAG_BYTES:]
    _, hops_left, mote, serial, version, place = _FRAGMENT.unpack_from(body)
    hops = tuple(_PAIR.iter_unpack(body[_FRAGMENT.size :]))
    part, parts = divmod(place, 16)
    if not part < parts <= MAX_NEXT_HOPS // HOPS_PER_FRAGMENT:
        return None
    if part + 1 < parts and len(hops) < HOPS_PER_FRAGMENT:
        return None
    flood, hops_left = divmod(hops_left, _TOP_BIT)
    return Fragment(mote, serial, version, part, parts, hops, bool(flood), hops_left, tag)


def _decode_status(payload: bytes) -> TableStatus:
    _, hops_left, mote, serial, boot, version, digest = _STATUS.unpack(payload[:-_TAG_BYTES])
    return TableStatus(mote, serial, boot, version, digest, hops_left, payload[-_TAG_BYTES:])


def _decode_report(payload: bytes) -> Report:
    _, hops_left, mote, serial, epoch, generated = _REPORT.unpack_from(payload)
    entries, summary = list(_LINK.iter_unpack(payload[_REPORT.size :])), None
    if entries and _is_of_protocol_2(entries[0]):
        (_, count, flags, known), *entries = entries
        count %= 1 << _VERSION_SHIFT
        hops = tuple(
            NextHop(hop, acked, tried, down > 0) for hop, acked, tried, down in entries[:count]
        )
        summary = MoteSummary(known, hops, *_unpack_flags(flags, _SUMMARY_FLAGS))
        entries = entries[count:]
    links = tuple(map(Link._make, entries))
    return Report(mote, serial, epoch, generated, links, hops_left, summary)


def _decode_keepalive(payload: bytes) -> Keepalive:
    _, round_, roll_call = struct.unpack(">BB?", payload)
    return Keepalive(round_ % ROUNDS, roll_call, round_ >= _TOP_BIT)


_DECODERS: dict[int, Callable[[bytes], Message | None]] = {
    Kind.DATA: _decode_data,
    Kind.HELLO: _decode_hello,
    Kind.FRAGMENT: _decode_fragment,
    Kind.STATUS: _decode_status,
    Kind.REPORT: _decode_report,
    Kind.KEEPALIVE: _decode_keepalive,
    Kind.PROBE: lambda payload: LinkProbe() if len(payload) == 1 else None,
}
