"""Simulated sensors whose radio is off between readings."""

from dataclasses import replace

import pytest
from support.air import chain
from support.builders import PERFECT_RADIO, base, scenario, sensor
from support.field import Field

from rnp_ros.gateway import wire
from rnp_ros.gateway.installer import Installer
from rnp_ros.network.plan import Plan, Route
from rnp_ros.sim.simulate import simulate

LONGEST_GAP = 72  # seconds, at a reading a minute
LEAF = replace(sensor("leaf", 14, rate=64 / 60), sleeps=True)
SITE = scenario(
    *(base("b", 0), sensor("left", 7, 3), sensor("right", 7, -3), LEAF),
    radio=replace(PERFECT_RADIO, retries=3),
)
BY_LEFT = chain("leaf", "left", "b") | chain("right", "b")
BY_RIGHT = BY_LEFT | chain("leaf", "right")


@pytest.fixture
def field():
    field = Field(SITE)
    field.install(BY_LEFT)
    field.run(60)
    return field


def just_after_a_reading(field):
    made = field.network.generated["leaf"]
    assert field.run(LONGEST_GAP, until=lambda: field.network.generated["leaf"] > made)
    field.run(3)


def test_it_listens_for_a_few_per_cent_of_the_time_and_delivers_every_reading(field):
    listening, lost = [], field.network.generated["leaf"] - field.network.delivered["leaf"]
    field.run(600, until=lambda: listening.append(field.network.listens("leaf")))
    assert 0.02 < sum(listening) / len(listening) < 0.05
    assert field.network.delivered["leaf"] == field.network.generated["leaf"] - lost


def test_it_gets_its_table_at_its_next_reading_and_is_sent_nothing_before(field):
    just_after_a_reading(field)
    field.want(BY_RIGHT)
    field.run(40)
    assert field.installer.asleep == field.installer.unconfirmed == {field.addresses["leaf"]}
    just_after_a_reading(field)
    assert field.network.table("leaf") == {"right": 255}
    assert not field.installer.unconfirmed


def test_a_restarted_host_finds_it_by_its_readings(field):
    just_after_a_reading(field)
    field.installer = Installer([field.addresses["b"]], 0)
    field.installer.set_connected(field.addresses["b"], True)
    field.install(BY_RIGHT, within=2 * LONGEST_GAP)


def test_it_gets_its_table_at_its_next_reading_though_its_reports_are_lost():
    field = Field(SITE)
    receive, leaf = field.installer.receive, field.addresses["leaf"]

    def lossy(base, packet, now):
        message = wire.decode(packet.payload)
        if not (isinstance(message, wire.Report) and message.mote == leaf):
            receive(base, packet, now)

    field.installer.receive = lossy
    field.install(BY_LEFT)
    field.run(60)
    just_after_a_reading(field)
    field.install(BY_RIGHT, within=LONGEST_GAP)


@pytest.mark.parametrize("dead", ["left", "right"])
def test_it_outlives_either_neighbour_at_the_cost_of_a_reading_at_most(field, dead):
    lost = field.network.generated["leaf"] - field.network.delivered["leaf"]
    field.network.fail(dead)
    field.run(400)
    assert field.network.generated["leaf"] - field.network.delivered["leaf"] <= lost + 1
    alive = ({"left", "right"} - {dead}).pop()
    field.install(chain("leaf", alive, "b"), within=2 * LONGEST_GAP)


def test_it_is_no_way_for_another_mote():
    site = scenario(base("b", 7), replace(LEAF, rate=640), sensor("far", 21, rate=640))
    field = Field(site)
    field.want(chain("far", "leaf", "b"))
    field.run(60)
    assert field.installer.unconfirmed == {field.addresses["far"]}
    outcome = simulate(site, Plan((), (Route("far", "leaf", 1), Route("leaf", "b", 1))), 20)
    assert outcome.nodes["far"].delivered == 0 < outcome.nodes["leaf"].delivered
