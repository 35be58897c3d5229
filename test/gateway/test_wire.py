import random
from math import inf, nan

import pytest
from support.air import KEY

from rnp_ros.gateway import wire
from rnp_ros.network.errors import InputError

FULLEST = [
    wire.Data(0x7E7D, 255, 0xFFFF, 3),
    wire.Hello(
        9, wire.ControlRoute(), True, ((5, 255),) * wire.LINKS_PER_HELLO, wire.Traits(*[True] * 5)
    ),
    wire.Fragment(7, 1, 2**32 - 1, 2, 4, ((1, 1), (2, 2), (3, 255)), True, 64, b"12345678"),
    wire.TableStatus(7, 1, 2**32 - 1, 5, b"1234", 60, b"12345678"),
    wire.Report(7, 1, 2, 3, (wire.Link(8, 1, 255, 29),) * wire.LINKS_PER_REPORT, 5),
    wire.Keepalive(127, True, True),
    wire.LinkProbe(),
]

# Bytes as each version's motes and host send them. Every later release must read them so.
ROUTE = wire.ControlRoute(1, 200, 63, 400, 7)
KEPT = {
    "10 3f 0007 05 0029": wire.Data(7, 5, 41, 63),
    "11 09 0001 c8 bf 0190 0007 0005ff": wire.Hello(9, ROUTE, True, ((5, 255),)),
    "14 40 0007 01 05 002a 0003 0e1002": wire.Report(7, 1, 5, 42, (wire.Link(3, 14, 16, 2),)),
    "15 7f 01": wire.Keepalive(127, True),
    # Protocol 2.
    "10 bf 0007 05 0029": wire.Data(7, 5, 41, 63, detoured=True),
    "11 09 0001 c8 3f 0190 0007 fffe45 0005ff": wire.Hello(
        9, ROUTE, False, ((5, 255),), wire.Traits(calm=True, detours=True)
    ),
    "14 40 0007 01 05 002a fffe41060c 0003001801 0004 0e1000": wire.Report(
        *(7, 1, 5, 42, (wire.Link(4, 14, 16, 0),)),
        summary=wire.MoteSummary(12, (wire.NextHop(3, 0, 24, True),), busy=True, hears_acks=True),
    ),
    "15 ff 00": wire.Keepalive(127, False, calm=True),
    "26": wire.LinkProbe(),
}


@pytest.mark.parametrize(("text", "message"), KEPT.items())
def test_the_messages_of_every_version_keep_their_bytes(text, message):
    assert wire.decode(bytes.fromhex(text)) == message
    assert wire.encode(message) == bytes.fromhex(text)


@pytest.mark.parametrize("message", FULLEST, ids=lambda message: type(message).__name__)
def test_the_fullest_message_of_each_kind_fits_and_reads_back(message):
    payload = wire.encode(message)
    assert len(payload) <= 28
    assert wire.decode(payload) == message


def test_the_example_in_the_manual():
    (fragment,) = wire.fragments_of(7, 42, wire.table_of({3: 0.75, 0x8001: 0.25}))
    signed = fragment._replace(serial=1, tag=wire.tag_of(fragment, KEY, boot=5))
    expected = "12 40 0007 01 0000002a 01 0003ff 800155 182282d929b793c6"
    assert wire.encode(signed) == bytes.fromhex(expected)


def test_a_message_of_a_later_protocol_is_not_read():
    for message in FULLEST:
        payload = wire.encode(message)
        assert wire.decode(bytes([payload[0] + 0x20]) + payload[1:]) is None


def test_noise_is_refused_or_reads_back_as_itself():
    rng = random.Random(1)
    read = 0
    for _ in range(5000):
        payload = bytes([rng.randint(0x11, 0x14)]) + rng.randbytes(rng.randrange(32))
        if message := wire.decode(payload):
            read += 1
            assert wire.encode(message) == payload
    assert 100 < read < 2500
    assert wire.decode(b"") is None


def test_a_tag_covers_all_but_what_steers_the_message():
    fragment = FULLEST[2]._replace(tag=wire.tag_of(FULLEST[2], KEY, 5))
    assert wire.is_authentic(fragment._replace(serial=9, hops_left=2, flood=False), KEY, 5)
    assert not wire.is_authentic(fragment, KEY, 6)
    assert not wire.is_authentic(fragment, KEY[::-1], 5)
    for change in ({"mote": 8}, {"version": 1}, {"part": 1}, {"parts": 3}, {"hops": ((1, 2),)}):
        assert not wire.is_authentic(fragment._replace(**change), KEY, 5)


def test_shares_become_weights_and_no_hop_is_rounded_away():
    assert wire.table_of({9: 0.25, 2: 0.75, 4: 0.0}) == ((2, 255), (9, 85))
    assert wire.table_of({1: 1.0, 2: 1e-9}) == ((1, 255), (2, 1))


def test_a_table_keeps_its_twelve_largest_shares():
    table = wire.table_of({hop: float(hop) for hop in range(1, 16)})
    assert [hop for hop, _ in table] == list(range(4, 16))


@pytest.mark.parametrize("shares", [{1: nan}, {1: inf}, {1: -0.5}, {0xFFFF: 1.0}, {-1: 1.0}])
def test_a_bad_share_or_address_is_refused(shares):
    with pytest.raises(InputError, match="cannot be installed"):
        wire.table_of(shares)


@pytest.mark.parametrize("length", [0, 15, 33])
def test_a_key_of_the_wrong_length_is_refused(length):
    with pytest.raises(InputError, match="needs 16 to 32"):
        wire.checked_key(bytes(length))
