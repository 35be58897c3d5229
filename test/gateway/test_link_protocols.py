import random
from collections import deque

import pytest

from rnp_ros.gateway.framing import FrameKind, Packet, SerialFrame, encode_frame
from rnp_ros.gateway.link_protocols import (
    PATIENCE,
    RESEND_AFTER,
    LinkCounts,
    SerialForwarder,
    SerialHost,
    SerialMote,
)

FIRST, SECOND = Packet(1, 0, 6, b"first"), Packet(1, 0, 6, b"second")
FIRST_FORWARDED = bytes.fromhex("0d 00 0001 0000 05 22 06") + b"first"


def ack(sequence):
    return encode_frame(SerialFrame(FrameKind.ACK, sequence=sequence))


def test_the_host_repeats_one_packet_until_its_own_ack_comes():
    host, waiting = SerialHost(LinkCounts()), deque([FIRST, SECOND])
    first_try = host.transmit(waiting, 0)
    assert first_try == encode_frame(SerialFrame(FrameKind.WANTS_ACK, FIRST, 1))
    assert host.transmit(waiting, RESEND_AFTER / 2) == b""
    host.receive(ack(7))
    assert host.transmit(waiting, RESEND_AFTER) == first_try
    host.receive(ack(1))
    assert host.transmit(waiting, RESEND_AFTER) == encode_frame(
        SerialFrame(FrameKind.WANTS_ACK, SECOND, 2)
    )


def test_a_silent_gateway_ends_the_connection():
    host = SerialHost(LinkCounts())
    host.transmit(deque([FIRST]), 0)
    with pytest.raises(ConnectionError, match="no ack"):
        host.transmit(deque(), PATIENCE)


def test_a_gateway_that_talks_but_does_not_ack_loses_only_the_packet():
    counts = LinkCounts()
    host, waiting = SerialHost(counts), deque([FIRST, SECOND])
    host.transmit(waiting, 0)
    host.receive(encode_frame(SerialFrame(FrameKind.NO_ACK, FIRST)))
    assert b"second" in host.transmit(waiting, PATIENCE)
    assert counts.dropped == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_line_still_carries_each_packet_once_and_in_order(seed):
    rng, counts = random.Random(seed), LinkCounts()
    host, mote = SerialHost(counts), SerialMote(counts)
    packets = [Packet(1, 0, 6, rng.randbytes(28)) for _ in range(600)]  # the sequence wraps twice

    def garbled(data):
        return data[:3] + b"noise" + data[3:] if data and rng.random() < 0.2 else data

    waiting, arrived = deque(packets), []
    for step in range(5000):
        arrived += mote.receive(garbled(host.transmit(waiting, step / 10)))
        host.receive(garbled(mote.transmit(deque(), step / 10)))
    assert arrived == packets
    assert counts.bad_frames > 100


def test_serial_forwarder_sends_nothing_but_its_greeting_until_it_is_greeted():
    end, waiting = SerialForwarder(LinkCounts()), deque([FIRST])
    assert end.transmit(waiting, 0) + end.transmit(waiting, 1) == b"U "
    arrived = [end.receive(bytes([byte])) for byte in b"U " + FIRST_FORWARDED]
    assert arrived == [[]] * (len(arrived) - 1) + [[FIRST]]
    assert end.transmit(waiting, 2) == FIRST_FORWARDED


def test_serial_forwarder_refuses_another_service_and_a_mute_one():
    with pytest.raises(ConnectionError, match="not a SerialForwarder"):
        SerialForwarder(LinkCounts()).receive(b"SSH-2.0")
    end = SerialForwarder(LinkCounts())
    end.transmit(deque(), 0)
    with pytest.raises(ConnectionError, match="no SerialForwarder greeting"):
        end.transmit(deque(), PATIENCE)


def test_serial_forwarder_skips_a_foreign_packet_but_leaves_a_stream_that_is_out_of_step():
    counts = LinkCounts()
    end = SerialForwarder(counts)
    end.transmit(deque(), 0)
    assert end.receive(b"U " + b"\x02\xff\xff" + FIRST_FORWARDED) == [FIRST]
    assert (end.transmit(deque(), 1), counts.bad_frames) == (b"", 1)
    assert end.receive(random.Random(1).randbytes(5000)) == []
    with pytest.raises(ConnectionError, match="unreadable"):
        end.transmit(deque(), 2)
