"""Each mistake is made with real motes in memory, and must be named; a sound network, never."""

from dataclasses import replace

import pytest
from support.air import KEY, Air, grid, line
from support.builders import base, scenario, sensor

from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.link_protocols import LinkCounts
from rnp_ros.gateway.setup_check import SetupCheck
from rnp_ros.transports.examination import LISTENING_TIME

SITE = scenario(base("b1", 0), sensor("s1", 5), sensor("s2", 10))  # addresses 1, 2 and 3
OTHER_KEY = bytes(16)


class Watched(Air):
    def __init__(self, links, site=SITE, host_key=None, **options):
        self.setup, self.counts = SetupCheck(site, host_key), LinkCounts()
        super().__init__(links, **options)
        self.ports = dict(zip(self.bases, (node.id for node in site.bases), strict=True))

    def deliver(self, sender, receiver, payload):
        if receiver == wire.HOST:
            self.setup.receive(self.ports[sender], packet(payload))
        super().deliver(sender, receiver, payload)

    def watch(self, seconds=LISTENING_TIME):
        """What is wrong after this long, by subject."""
        for _ in range(round(seconds)):
            self.run(1)
            self.counts.acks += 1
            self.setup.listened(1, dict.fromkeys(self.ports.values(), self.counts))
        found = [*map(self.setup.gateway, self.ports.values()), *self.setup.findings()]
        assert all(finding.remedy for finding in found if finding.level != "ok")
        return {finding.subject: finding for finding in found if finding.level != "ok"}


def packet(payload, kind=wire.PACKET_TYPE):
    return Packet(wire.HOST, 1, kind, payload)


def data(mote, size=64):
    return packet(wire.encode(wire.Data(mote, 0, 0)).ljust(size, b"x"))


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_network_on_lossy_links_is_never_blamed(seed):
    site = scenario(base("1", 0), base("9", 0), *(sensor(str(n), n) for n in range(2, 9)))
    air = Watched(grid(3), site, KEY, bases=(1, 9), key=KEY, loss=0.2, seed=seed)
    air.watch(5)
    assert [air.watch(1) for _ in range(90)] == [{}] * 90
    assert air.setup.unheard == []


def test_an_unlisted_address_is_named_beside_the_sensor_that_is_missing():
    air = Watched([(1, 2), (2, 66)])
    (finding,) = air.watch().values()
    assert (finding.level, finding.subject) == ("warning", "addresses")
    assert "66 (0x0042)" in finding.message
    assert "s2 (3)" in finding.remedy

    air.setup.receive("b1", data(66))
    assert air.watch(1)["addresses"].level == "error"
    air.setup.adopt(replace(SITE, nodes=(*SITE.nodes[:2], replace(SITE.nodes[2], address=66))))
    assert air.watch(1) == {}


def test_a_sensor_that_was_flashed_to_sleep_is_named_until_the_scenario_agrees():
    setup = SetupCheck(SITE, None)
    for mote, sleeps in (2, False), (3, True):
        report = wire.Report(mote, 0, 0, 0, (), summary=wire.MoteSummary(1, sleeps=sleeps))
        setup.receive("b1", packet(wire.encode(report)))
    (finding,) = setup.findings()
    assert finding.subject == "sleeps"
    assert finding.message.endswith(": s2")
    setup.adopt(replace(SITE, nodes=(*SITE.nodes[:2], replace(SITE.nodes[2], sleeps=True))))
    assert setup.findings() == []


def test_a_stranger_that_is_switched_off_is_forgotten():
    air = Watched([*line(3), (2, 66)])
    assert "addresses" in air.watch()
    air.fail(66)
    assert air.watch(661) == {}


def test_an_enrolled_robot_is_no_stranger_even_after_a_reload():
    air = Watched([*line(3), (2, 0x8005)], relays=[0x8005])
    air.setup.expect({0x8005: "late"})
    air.setup.adopt(SITE)
    assert air.watch() == {}


@pytest.mark.parametrize(
    ("host", "motes", "words"),
    [
        (KEY, OTHER_KEY, "is not that of these motes"),
        (None, KEY, "the host has no table key"),
        (KEY, None, "these motes have none"),
    ],
)
def test_a_wrong_key_is_told_from_a_missing_one(host, motes, words):
    (finding,) = Watched(line(3), host_key=host, key=motes).watch().values()
    assert (finding.level, finding.subject) == ("error", "table key")
    assert words in finding.message


def test_only_the_mote_with_the_wrong_key_is_named_and_only_until_it_is_reflashed():
    air = Watched(line(3), host_key=KEY, key=KEY)
    air.key = OTHER_KEY
    air.reboot(3)
    assert air.watch()["table key"].message.endswith(": s2")
    air.key = KEY
    air.reboot(3)
    assert air.watch() == {}


def test_a_base_station_whose_radio_only_receives():
    air = Watched(line(3))
    air.drops = lambda sender, receiver, message: sender == 1 and receiver != wire.HOST
    assert "hears but is not heard: s1" in air.watch()["gateway b1"].message
    air.drops = lambda *_: False
    assert air.watch() == {}


def test_a_base_station_whose_radio_stops_sending_later():
    air = Watched(line(3))
    assert air.watch() == {}
    air.drops = lambda sender, receiver, message: sender == 1 and receiver != wire.HOST
    assert "hears but is not heard: s1" in air.watch(700)["gateway b1"].message
    air.fail(2)
    assert "is not heard" not in str(air.watch())


def test_a_base_station_that_hears_nobody():
    air = Watched(line(3))
    air.drops = lambda sender, receiver, message: sender != wire.HOST and receiver == 1
    assert "hears no mote" in air.watch()["gateway b1"].message


def test_swapped_ports_are_named():
    site = scenario(base("b1", 0), sensor("s1", 5), base("b2", 10))
    found = Watched(line(3), site, bases=(3, 1)).watch()
    assert "has the address 3, which is b2's; the scenario says 1" in found["gateway b1"].message


HELLO = packet(wire.encode(wire.Hello(1, wire.ControlRoute(), False, ())))


@pytest.mark.parametrize(
    ("acks", "noise", "passed", "words"),
    [
        (1, 0, [], "stock BaseStation"),
        (1, 0, [HELLO], "stock BaseStation"),
        (0, 0, [packet(b"abc", kind=0x06)], "stock BaseStation"),  # a SerialForwarder never acks
        (0, 0, [packet(b"")], "does not hear the host"),
        (0, 0, [data(2)], "does not hear the host"),
        (0, 3, [], "only garbage"),
        (0, 0, [], "nothing answers"),
    ],
)
def test_why_a_base_station_does_not_answer(acks, noise, passed, words):
    setup = SetupCheck(SITE, None)
    for second in range(1, 12):
        assert setup.gateway("b1").level != "ok"
        setup.listened(1, {"b1": LinkCounts(bad_frames=noise * second, acks=acks * second)})
        for each in passed:
            setup.receive("b1", each)
    assert setup.gateway("b1").level == "error"
    assert words in setup.gateway("b1").message


def test_time_with_the_link_down_is_not_held_against_a_base_station():
    air = Watched(line(3))
    air.watch()
    air.setup.listened(1000, {})
    assert air.setup.gateway("b1").level == "ok"
    assert air.setup.unheard == []


@pytest.mark.parametrize(
    ("sizes", "advice"),
    [
        ([64] * 5, None),
        ([50, 70, 60, 76], None),
        ([28] * 5, 28),
        ([60] * 5, 60),
        ([20, 30] * 2, 25),
    ],
)
def test_packet_bytes_is_held_against_what_arrives(sizes, advice):
    setup = SetupCheck(SITE, None)
    for size in sizes:
        setup.receive("b1", data(2, size))
    remedies = [finding.remedy for finding in setup.findings()]
    assert [f"packet_bytes: {advice}}}" in text for text in remedies] == [True] * bool(advice)


def test_a_later_protocol_is_named_and_a_damaged_message_is_not():
    setup = SetupCheck(SITE, None)
    setup.receive("b1", packet(bytes([wire.Kind.STATUS, 0])))
    assert setup.findings() == []
    setup.receive("b1", packet(b"\x93" + bytes(24)))
    assert "protocol version, 9" in setup.findings()[0].message
