import random
import subprocess
from collections import Counter
from dataclasses import replace

import pytest
from support.air import KEY, Air, chain, line
from support.builders import base, scenario, sensor
from support.field import Field
from support.firmware import SOURCES, STRICT

from rnp_ros.gateway import wire
from rnp_ros.gateway.mote import Mote
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Robot
from rnp_ros.sim import motes

PASSING = wire.encode(wire.Data(0xEEEE, 0, 0, hops_left=9))  # as the driver makes them


@pytest.fixture
def twins(driver):
    """A Python mote that makes every call on the C library too, and demands the same bytes."""

    class Twins(Mote):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.twin = driver.mote(*arguments)

        def wake(self, *arguments):
            return self._same(super().wake(*arguments), self.twin.wake(*arguments))

        def receive(self, *arguments):
            return self._same(super().receive(*arguments), self.twin.receive(*arguments))

        def overheard(self, *arguments):
            super().overheard(*arguments)
            self.twin.overheard(*arguments)

        def sent(self, to, attempts, acked, is_data):
            super().sent(to, attempts, acked, is_data)
            self.twin.sent(to, attempts, acked, is_data)

        def carried(self, packets, looped):
            """The Python mote has no data path, so its `forwarding` is held to the library's."""
            if packets:
                self.twin.carry(packets - 1)
                (to,) = [sent.to for sent in self.twin.forward(PASSING)] or [None]
                if self._role is not Role.BASE and not self._sleeps:
                    assert to in (dict(self.forwarding.hops) or [self.forwarding.detour])
            if looped:
                self.twin.forward(PASSING[:1] + bytes([PASSING[1] - 2]) + PASSING[2:])
            super().carried(packets + looped, looped)

        def _same(self, sent, sent_by_twin):
            assert sent_by_twin == sent
            assert (self.twin.table, self.twin.wake_at) == (self.table, self.wake_at)
            assert not self._sleeps or self.twin.listens == self.listens
            return sent

    return Twins


def fragments(version, table, key=KEY, boot=1):
    return [
        wire.encode(f._replace(serial=4 * version + f.part & 255, tag=wire.tag_of(f, key, boot)))
        for f in wire.fragments_of(7, version, table)
    ]


def holding(driver, table):
    mote = driver.mote(7, Role.SENSOR, 1, 0, KEY)
    for fragment in fragments(5, table):
        mote.receive(3, fragment, 0)
    return mote


def random_message(rng, crowd):
    """Well formed, and about a few addresses, so that it reaches deep into a mote."""
    other, serial = rng.randrange(crowd), rng.randrange(256)
    hops_left = rng.choice([0, 1, 2, 30, 64, 65])
    pairs = tuple((rng.randrange(crowd), rng.randrange(256)) for _ in range(rng.randrange(13)))
    cost = rng.choice([0, 10, 50, 65000, wire.NO_ROUTE])
    route = wire.ControlRoute(
        rng.randrange(2), rng.randrange(2), rng.choice([0, 1, 64, 127]), cost, other
    )
    fragment = rng.choice(wire.fragments_of(rng.choice([7, other]), rng.randrange(50), pairs))
    tag = wire.tag_of(fragment, KEY, rng.choice([1, 1, 2]))
    traits = wire.Traits(*(rng.random() < chance for chance in (0.9, 0.5, 0.7, 0.1, 0.3)))
    return rng.choice(
        [
            wire.Hello(serial % 4, route, rng.random() < 0.2, pairs[:6]),
            wire.Hello(serial % 4, route, rng.random() < 0.2, pairs[:5], traits),
            wire.TableStatus(rng.randrange(300), serial, 1, 1, b"1234", hops_left),
            wire.Report(other, serial, 1, 1, (wire.Link(1, 2, 3, 4),), hops_left),
            fragment._replace(serial=serial, flood=serial < 80, hops_left=hops_left, tag=tag),
            wire.Keepalive(serial % 3, serial < 30, serial > 100),
        ]
    )


def test_the_installer_brings_c_motes_through_loss_a_reboot_and_the_wrap_of_their_clock(driver):
    links = [*line(6), (6, 1)]
    air = Air(links, loss=0.15, key=KEY, firmware=driver.mote, start=2**32 - 3000)
    air.install(chain(6, 5, 4, 3, 2, 1), within=40)
    air.install(chain(2, 3, 4, 5, 6, 1), within=40)
    air.reboot(4)
    air.run(15)
    assert air.held[4] == ((5, 255),)


def test_c_and_python_send_the_same_bytes_in_a_simulated_deployment(twins, monkeypatch):
    monkeypatch.setattr(motes, "Mote", twins)
    sensors = [sensor(f"s{k}", 7 * k) for k in range(1, 5)]
    robots = (Robot("r", Point(0, 3)),)
    field = Field(scenario(base("b", 0), *sensors, radio=Radio(range=10), robots=robots), key=KEY)
    field.install(chain("s4", "s3", "s2", "s1", "b"))
    field.run(30)
    field.network.set_rate("s4", 0)
    field.network.fail("s2")
    field.network.move("r", Point(14, 1))
    field.install(chain("s4", "s3", "r", "s1", "b"))
    field.run(100)
    field.network.reboot("s2")
    field.install({"s2": {"s1": 0.4, "b": 0.3, "r": 0.2, "s3": 0.1}})


@pytest.mark.parametrize(
    ("role", "sleeps"), [*((role, False) for role in Role), (Role.SENSOR, True)]
)
@pytest.mark.parametrize("crowd", [9, 60])
def test_c_and_python_answer_random_and_damaged_messages_alike(twins, role, sleeps, crowd):
    rng = random.Random(crowd)
    mote, now, kinds = twins(7, role, 1, 0, KEY, sleeps), 0, set()
    for step in range(3000):
        now += rng.choice([1] * 50 + [500] * 10 + [3000])
        payload = bytearray(wire.encode(random_message(rng, crowd)))
        if rng.random() < 0.2:
            payload[rng.randrange(len(payload))] = rng.randrange(256)
            payload = (payload + bytes(3))[: rng.choice([len(payload), rng.randrange(32)])]
        sender = wire.HOST if rng.random() < 0.1 else rng.randrange(crowd)
        sent = mote.receive(sender, bytes(payload), now)
        if step > 1500 and rng.random() < 0.3:  # until then, it is told of no acknowledgements
            to = rng.choice([*dict(mote.table), mote.detour or 0])
            mote.sent(to, rng.choice([4, 8, 200]), rng.random() < 0.1, rng.random() < 0.5)
        if now >= mote.wake_at:
            packets = rng.choice([0, 0, 1, 5, 300])
            may_loop = packets > 0 and mote.detour is not None and not sleeps
            mote.carried(packets, may_loop and rng.random() < 0.05)
            sent += mote.wake(now, now // 20_000 * 50)
        kinds |= {transmission.payload[0] for transmission in sent}
    assert kinds >= {wire.Kind.STATUS, wire.Kind.REPORT}
    assert (kinds >= {wire.Kind.HELLO, wire.Kind.FRAGMENT}) != sleeps
    assert wire.Kind.PROBE in kinds or role is Role.BASE
    assert mote.version


def test_c_and_python_send_the_same_bytes_through_a_calm_and_its_end(twins, monkeypatch):
    monkeypatch.setattr(motes, "Mote", twins)
    leaf = replace(sensor("leaf", 21, rate=2), sleeps=True)
    sensors = sensor("left", 7, 3, rate=1), sensor("right", 7, -3, rate=1), sensor("s", 14, rate=1)
    field = Field(scenario(base("b", 0), *sensors, leaf, radio=Radio(range=10, retries=3)))
    field.install(chain("leaf", "s", "left", "b") | chain("right", "b"), within=60)
    field.run(420)
    assert field.installer.calm
    field.network.fail("left")
    assert field.run(90, until=lambda: not field.installer.calm)
    field.install(chain("leaf", "right", "b") | chain("s", "right"), within=60)


def test_forged_and_replayed_tables_are_rejected(driver):
    mote = holding(driver, ((3, 255),))
    other = ((4, 255),)
    forged = fragments(6, other, key=b"") + fragments(7, other, key=KEY[::-1])
    for payload in forged + fragments(4, other):
        mote.receive(3, payload, 0)
    assert mote.table == ((3, 255),)

    rebooted = driver.mote(7, Role.SENSOR, 2, 0, KEY)
    rebooted.receive(3, *fragments(8, other, boot=1), 0)
    assert rebooted.table == ()
    rebooted.receive(3, *fragments(9, other, boot=2), 0)
    assert rebooted.table == other


def test_a_radio_frame_cannot_pose_as_the_host(driver):
    driver.mote(1, Role.BASE, 1, 0)
    assert driver.ask("r", 1, wire.HOST, payload=wire.encode(wire.Keepalive(0, True))).sent == []


def test_each_next_hop_gets_exactly_its_share_of_numbered_packets(driver):
    weights = {2: 255, 3: 85, 4: 1, 5: 30}
    mote = holding(driver, tuple(weights.items()))
    sent = [mote.originate()[0] for _ in range(sum(weights.values()))]
    assert Counter(transmission.to for transmission in sent) == weights
    assert wire.decode(sent[300].payload) == wire.Data(7, epoch=1, sequence=300, hops_left=63)


def test_data_is_dropped_with_no_table_or_no_hops_left_and_a_base_hands_it_over(driver):
    packet = wire.encode(wire.Data(9, 1, 1, hops_left=1)) + b"a reading"
    assert holding(driver, ()).forward(packet) == []
    mote = holding(driver, ((3, 255),))
    ((_, spent, _),) = mote.forward(packet)
    assert mote.forward(spent) == mote.forward(packet[:3]) == []
    assert driver.mote(1, Role.BASE, 1, 0).forward(spent) == [(wire.HOST, spent, 0)]


@pytest.mark.parametrize(("address", "key_bytes"), [(7, 15), (7, 33), (0xFFFE, 16)])
def test_a_bad_key_or_address_is_refused(driver, address, key_bytes):
    assert not driver.ask("i", address, payload=bytes(key_bytes)).result


def test_a_mote_takes_under_2_kb_and_the_library_allocates_nothing(driver, tmp_path):
    assert 1000 < driver.ask("z", 1).result < 1800  # which leaves room for the stack
    library = tmp_path / "library.o"
    flags = ["-Os", "-fno-stack-protector", "-U_FORTIFY_SOURCE", "-nostdlib", "-r"]
    subprocess.run(["cc", *STRICT, *flags, *SOURCES, "-o", library], check=True)
    listing = subprocess.run(["nm", "-P", library], check=True, capture_output=True, text=True)
    symbols = [entry.split()[:2] for entry in listing.stdout.splitlines()]
    needed = {name for name, kind in symbols if kind == "U"}
    assert needed <= {"memcpy", "memmove", "memset", "_GLOBAL_OFFSET_TABLE_"}
    assert not [name for name, kind in symbols if kind in "bBdDC"]
