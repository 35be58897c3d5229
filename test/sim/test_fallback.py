"""Simulated motes whose tables fail them."""

from dataclasses import replace

import pytest
from support.air import chain
from support.builders import PERFECT_RADIO, base, scenario, sensor
from support.field import Field

from rnp_ros.gateway import wire

TABLES = chain("s", "left", "b") | chain("right", "b")


def diamond(retries, rate=640, **rest):
    sensors = sensor("left", 7, 3, rate), sensor("right", 7, -3, rate), sensor("s", 14, rate=rate)
    radio = replace(PERFECT_RADIO, retries=retries, retry_wait=0.016)
    return scenario(base("b", 0), *sensors, radio=radio, **rest)


def running(site, tables, seconds=20):
    field = Field(site)
    field.install(tables)
    field.run(seconds)
    return field


def lost(field, name):
    return field.network.generated[name] - field.network.delivered[name]


def delivery(field, name, seconds):
    made, missing = field.network.generated[name], lost(field, name)
    field.run(seconds)
    return 1 - (lost(field, name) - missing) / (field.network.generated[name] - made)


def down(field):
    names = {address: name for name, address in field.addresses.items()}
    summaries = [
        (m.mote, m.summary) for m in field.heard if isinstance(m, wire.Report) and m.summary
    ]
    return {(names[mote], names[h.address]) for mote, s in summaries for h in s.hops if h.down}


@pytest.mark.parametrize(("retries", "within"), [(3, 15), (0, 25)])
def test_a_dead_link_is_reported_and_gone_round_and_taken_again_when_it_returns(retries, within):
    field = running(diamond(retries), TABLES)
    field.network.cut_link("s", "left")
    assert field.run(within, until=lambda: down(field))
    assert delivery(field, "s", 20) > (0.97 if retries else 0.85)
    assert down(field) == {("s", "left")}
    field.network.restore_link("s", "left")
    field.run(7)
    field.heard.clear()
    field.run(5)
    assert {m.detoured for m in field.heard if isinstance(m, wire.Data)} == {False}


def test_a_packet_that_falls_back_is_not_sent_back_by_the_parents_table():
    field = running(diamond(3), chain("right", "s", "left", "b"))
    field.network.fail("left")
    field.run(15)
    assert delivery(field, "s", 20) > 0.97
    assert delivery(field, "right", 20) > 0.97


def test_the_other_next_hops_take_the_share_of_one_that_is_down():
    field = running(diamond(3), TABLES | {"s": {"left": 0.9, "right": 0.1}})
    field.network.cut_link("s", "left")
    field.run(10)
    field.heard.clear()
    assert delivery(field, "s", 10) > 0.97
    assert not [m for m in field.heard if isinstance(m, wire.Data) and m.detoured]


def test_a_weak_link_under_load_is_not_called_down_and_its_acknowledgements_are_counted():
    weak = {("s", "left"): 0.6, ("left", "s"): 0.9}
    field = running(diamond(3, measured=weak), TABLES, 300)
    assert not down(field)
    own = [m for m in field.heard if isinstance(m, wire.Report) and m.mote == field.addresses["s"]]
    hops = [hop for report in own if report.summary for hop in report.summary.hops]
    ratio = sum(hop.acked for hop in hops) / sum(hop.attempts for hop in hops)
    assert ratio == pytest.approx(0.55, abs=0.07)


def test_a_link_that_acknowledges_one_attempt_in_ten_is_down_only_once_it_is_cut():
    weak = {("s", "left"): 0.45, ("left", "s"): 0.15}
    field = running(diamond(3, rate=16, measured=weak), TABLES, 40)
    field.heard.clear()
    field.run(600)
    assert not down(field)
    field.network.cut_link("s", "left")
    assert field.run(30, until=lambda: down(field))


def test_a_loop_through_a_mote_with_an_old_table_is_left_at_once():
    field = running(diamond(3), chain("left", "s", "right", "b"))
    field.install(chain("s", "left") | chain("right", "b"))  # "left" is taken not to forward
    assert field.network.table("left") == {"s": 255}
    assert delivery(field, "s", 30) > 0.9
    assert any(m.summary.looped for m in field.heard if isinstance(m, wire.Report) and m.summary)


def test_an_empty_table_drops_the_motes_own_packets_and_not_those_of_others():
    field = running(diamond(3), TABLES | {"left": {}})
    assert delivery(field, "left", 10) == 0
    assert delivery(field, "s", 10) > 0.97


def test_at_a_reading_a_minute_control_takes_less_air_than_data_and_a_cut_costs_one_reading():
    field = running(diamond(3, rate=64 / 60), TABLES, 600)
    data, control = field.network.airtime
    field.run(1200)
    assert field.network.airtime[1] - control < 0.5 * (field.network.airtime[0] - data)
    before = lost(field, "s")
    field.network.cut_link("s", "left")
    assert field.run(72 + 20, until=lambda: down(field))
    field.run(200)
    assert lost(field, "s") - before == 1
