from dataclasses import replace
from datetime import datetime, timezone

from support.builders import base, scenario, sensor

from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.readings import Reading, ReadingFilter

SITE = scenario(base("b1", 0), sensor("s1", 5), sensor("s2", 10))  # addresses 1, 2 and 3


def data(mote=2, epoch=5, sequence=41, hops_left=60, payload=b"\x0a\x1f", source=1):
    header = wire.encode(wire.Data(mote, epoch, sequence, hops_left))
    return Packet(wire.HOST, source, wire.PACKET_TYPE, header + payload)


def status(boot):
    return Packet(
        wire.HOST, 1, wire.PACKET_TYPE, wire.encode(wire.TableStatus(2, 0, boot, 0, bytes(4)))
    )


def test_the_line_of_format_1():
    utc = datetime(2026, 3, 2, 9, 14, 7, 120000, timezone.utc)
    assert ReadingFilter(SITE).receive(data(), 0).as_json(utc) == (
        '{"format": 1, "utc": "2026-03-02T09:14:07.120+00:00", "mote": "s1", "sequence": 41, '
        '"payload": "0a1f"}'
    )


def test_a_copy_that_came_another_way_is_dropped():
    readings = ReadingFilter(SITE)
    assert readings.receive(data(), 0) == Reading("s1", 41, b"\x0a\x1f")
    assert readings.receive(data(hops_left=57, source=9), 30) is None


def test_late_packets_other_motes_and_other_boots_are_no_copies():
    packets = [data(), data(sequence=39), data(mote=3), data(epoch=6), data(payload=b"")]
    readings = ReadingFilter(SITE)
    assert all(readings.receive(packet, 0) for packet in packets)
    assert not any(readings.receive(packet, 1) for packet in packets)


def test_a_reboot_into_the_same_epoch_loses_nothing():
    readings = ReadingFilter(SITE)
    packets = [status(0x105), data(), status(0x105), data(), status(0x905), data()]
    assert [bool(readings.receive(packet, 0)) for packet in packets[:4]] == [0, 1, 0, 0]
    assert [bool(readings.receive(packet, 0)) for packet in packets[4:]] == [0, 1]


def test_a_sequence_number_that_comes_round_again_is_new():
    readings = ReadingFilter(SITE)
    assert readings.receive(data(), 0)
    assert readings.receive(data(), 131)


def test_only_whole_packets_of_listed_sensors_are_readings():
    cut = data()._replace(payload=data().payload[:6])
    others = [data(mote=66), data(mote=1), data()._replace(type=6), cut, cut._replace(payload=b"")]
    readings = ReadingFilter(SITE)
    assert [readings.receive(packet, 0) for packet in others] == [None] * 5
    readings.adopt(replace(SITE, nodes=(*SITE.nodes, sensor("66", 1))))
    assert readings.receive(data(mote=66), 0).mote == "66"
