"""The monitor, on what simulated motes tell it."""

import random
from math import isfinite

import pytest
from support.air import chain
from support.builders import base, scenario, sensor
from support.field import Field

from rnp_ros.estimation.monitor import Monitor
from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Robot
from rnp_ros.network.state import Liveness

ROW = scenario(base("b", 0), sensor("near", 8), sensor("mid", 16), sensor("far", 24))
ROW_TABLES = chain("far", "mid", "near", "b")
BRIDGED = scenario(
    base("b", 0), sensor("near", 8), sensor("far", 24), robots=(Robot("robot", Point(16, 0)),)
)
BRIDGED_TABLES = chain("far", "robot", "near", "b")
ADDRESSES = {"b": 1, "near": 2, "mid": 3, "far": 4}


def running(site, tables):
    field = Field(site)
    field.install(tables)
    field.run(45)
    return field


def packet(message):
    return Packet(wire.HOST, 0, wire.PACKET_TYPE, wire.encode(message))


def liveness(monitor, now):
    return {mote.id: mote.liveness for mote in monitor.state(now).motes}


def test_until_a_mote_is_heard_the_scenario_speaks_for_it():
    state = Monitor(ROW, ADDRESSES).state(1e9)
    assert {mote.liveness for mote in state.motes} == {Liveness.UNKNOWN}
    assert [mote.rate for mote in state.motes] == [0, 64, 64, 64]
    assert state.links == ()


def test_a_dead_mote_is_told_from_those_that_it_cuts_off_and_is_seen_to_return():
    field = running(ROW, ROW_TABLES)
    assert field.those(Liveness.HEARD) == {"b", "near", "mid", "far"}
    field.network.fail("mid")
    assert field.run(35, until=lambda: field.those(Liveness.DEAD))
    field.want(chain("near", "b"))
    field.run(300)
    assert field.those(Liveness.DEAD) == {"mid"}
    assert field.those(Liveness.CUT_OFF) == {"far"}
    assert field.mote("far").rate == 64
    assert not [link for link in field.state().links if "mid" in link[:2]]

    field.network.reboot("mid")
    assert field.run(8, until=lambda: field.mote("mid").liveness is Liveness.HEARD)
    assert field.network.table("mid") == {}


def test_several_witnesses_settle_it_sooner():
    site = scenario(base("b", 0), sensor("x", 5), sensor("y", 0, 5), sensor("z", 5, 5))
    field = running(site, {name: {"b": 1.0} for name in "xyz"})
    field.network.fail("x")
    assert field.run(18, until=lambda: field.those(Liveness.DEAD) == {"x"})


@pytest.mark.parametrize("before", [45, 120], ids=["remembered", "forgotten"])
def test_a_mote_that_died_before_monitoring_began_is_found_out(before):
    field = running(ROW, ROW_TABLES)
    field.network.fail("mid")
    field.run(before)
    field.restart_monitor()
    field.want(ROW_TABLES)
    field.run(200)
    assert field.those(Liveness.DEAD) == {"mid"}
    assert field.those(Liveness.CUT_OFF) == {"far"}


def test_a_restarted_monitor_keeps_the_rates_and_the_dead_of_an_earlier_state():
    field = running(ROW, ROW_TABLES)
    field.network.fail("far")
    field.network.set_rate("near", 640)
    field.run(40)
    field.restart_monitor(earlier=field.state())
    assert field.those(Liveness.DEAD) == {"far"}
    assert not field.run(60, until=lambda: abs(field.mote("near").rate - 640) > 40)
    assert field.those(Liveness.DEAD) == {"far"}
    field.network.reboot("far")
    assert field.run(10, until=lambda: not field.those(Liveness.DEAD))


def test_weak_links_kill_nobody():
    weak = Radio(range=10, delivery_by_distance=((0, 1), (8, 0.6), (12, 0.2), (15, 0.01)))
    nodes = [sensor(f"s{k}", 8 * k, rate=0 if k % 2 else 32) for k in range(1, 5)]
    field = Field(scenario(base("b", 0), *nodes, radio=weak))
    field.want(chain("s4", "s3", "s2", "s1", "b"))
    assert not field.run(900, until=lambda: field.those(Liveness.DEAD))
    assert field.mote("s1").liveness is Liveness.HEARD


def test_a_relay_that_drives_away_is_not_dead_nor_is_the_mote_that_it_served():
    field = running(BRIDGED, BRIDGED_TABLES)
    assert (field.mote("robot").role, field.mote("robot").liveness) == (Role.RELAY, Liveness.HEARD)
    field.want(chain("near", "b"))
    field.network.move("robot", Point(0, 3))
    field.run(120)
    assert field.those(Liveness.CUT_OFF) == {"far"}
    field.network.move("robot", Point(0, 500))
    field.run(120)
    assert field.those(Liveness.CUT_OFF) == {"far", "robot"}
    assert not [link for link in field.state().links if "robot" in link[:2]]


def test_a_relay_that_falls_silent_at_its_site_is_dead():
    field = running(BRIDGED, BRIDGED_TABLES)
    field.network.fail("robot")
    field.run(70)
    assert field.those(Liveness.DEAD) == {"robot"}


def test_a_relay_that_died_on_its_way_is_dead_once_it_should_be_heard():
    field = running(BRIDGED, chain("near", "b"))
    field.network.fail("robot")
    field.run(100)
    assert not field.those(Liveness.DEAD)
    field.want(BRIDGED_TABLES)
    field.run(80)
    assert field.those(Liveness.DEAD) == {"robot"}


def test_a_sensor_that_goes_quiet_is_seen_and_is_not_lost():
    field = running(ROW, ROW_TABLES)
    field.network.set_rate("far", 0)
    assert field.run(16, until=lambda: field.mote("far").rate < 10)
    assert not field.run(200, until=lambda: field.mote("far").liveness is not Liveness.HEARD)
    assert field.mote("far").rate < 1
    field.network.set_rate("far", 256)
    field.run(15)
    assert field.mote("far").rate == pytest.approx(256, rel=0.2)


def test_link_quality_and_delivery_are_what_the_radio_gives():
    radio = Radio(range=10, delivery_by_distance=((0, 1), (4, 1), (8, 0.7), (16, 0.1)))
    field = running(scenario(base("b", 0), sensor("s", 8, rate=640), radio=radio), chain("s", "b"))
    field.run(60)
    link = next(link for link in field.state().links if link.sender == "s")
    assert (link.receiver, link.frames) == ("b", 500)
    assert link.delivery == pytest.approx(0.7, abs=0.05)
    assert field.mote("s").delivery_ratio == pytest.approx(0.7, abs=0.05)


def test_a_base_is_dead_when_its_gateway_stays_away():
    monitor = Monitor(ROW, ADDRESSES)
    monitor.set_connected(["b"], 0)
    monitor.set_connected([], 100)
    monitor.set_connected([], 110)
    assert liveness(monitor, 115)["b"] is Liveness.CUT_OFF
    assert liveness(monitor, 125)["b"] is Liveness.DEAD
    assert Liveness.DEAD not in [liveness(monitor, 1000)[name] for name in ("near", "mid", "far")]
    monitor.set_connected(["b"], 1001)
    assert liveness(monitor, 1001)["b"] is Liveness.HEARD


def test_a_base_is_dead_when_it_falls_silent_behind_its_gateway():
    field = running(ROW, ROW_TABLES)
    field.network.fail("b")
    field.run(25)
    assert field.those(Liveness.DEAD) == {"b"}


def test_a_robot_that_joins_later_is_watched():
    monitor = Monitor(ROW, ADDRESSES)
    monitor.add_robot("late", 0x8001)
    monitor.receive("b", packet(wire.Report(0x8001, 1, 0, 0, ())), 5)
    assert liveness(monitor, 5)["late"] is Liveness.HEARD


def test_garbage_never_raises_or_leaves_a_wild_number():
    monitor, rng = Monitor(ROW, ADDRESSES), random.Random(1)
    for step in range(20_000):
        payload = bytes([rng.randint(0x0F, 0x16), 64, 0, rng.randrange(6)])
        payload += bytes(rng.choice([0, 0, 2, 3, 255]) for _ in range(rng.randrange(28)))
        garbage = Packet(0, 0, wire.PACKET_TYPE, payload[: rng.randrange(60)])
        monitor.receive(rng.choice(["b", "nowhere"]), garbage, step / 50)
    state = monitor.state(400)
    assert all(isfinite(mote.rate) and 0 <= mote.delivery_ratio <= 1 for mote in state.motes)
    assert state.links
    assert all(0 <= link.delivery <= 1 for link in state.links)
