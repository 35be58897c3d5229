"""Link estimates and failures, from what simulated motes report."""

import math
from dataclasses import replace

import pytest
from support.air import chain
from support.builders import base, scenario, sensor
from support.field import Field

from rnp_ros.estimation.failures import Flows
from rnp_ros.estimation.link_estimator import LinkEstimator
from rnp_ros.estimation.link_watch import LinkWatch
from rnp_ros.estimation.tracks import Tracks
from rnp_ros.gateway import wire
from rnp_ros.network.nodes import Point
from rnp_ros.network.radio import Radio
from rnp_ros.network.state import Liveness

RADIO = Radio(range=10)
TRIANGLE = scenario(base("b", 0), sensor("s", 6), sensor("t", 3, 5), radio=RADIO)
STAR = {"s": {"b": 1.0}, "t": {"b": 1.0}}


def running(site, tables, seconds, truth=None):
    field = Field(site, truth=truth)
    field.install(tables)
    field.run(seconds, until=lambda: field.links() is None)
    return field


def failed(field):
    return {pair for pair, link in field.links().items() if link.failed}


def test_a_busy_link_does_not_look_weak():
    """The two sensors cannot hear each other, so their frames collide at the base."""
    ends = sensor("w", -8, rate=1920), sensor("e", 8, rate=1920)
    hidden = scenario(base("b", 0), *ends, radio=RADIO)
    truth = replace(hidden, measured={("w", "e"): 0.0, ("e", "w"): 0.0})
    field = running(hidden, {"w": {"b": 1.0}, "e": {"b": 1.0}}, 130, truth)
    counted = next(link for link in field.state().links if link[:2] == ("w", "b"))
    assert counted.delivery < 0.89
    assert field.links()["w", "b"].delivery == pytest.approx(0.965, abs=0.03)


def test_links_are_measured_against_the_scenario_and_one_that_is_never_heard_counts_too():
    wrong = {("s", "b"): 0.5, ("s", "t"): 0.0, ("t", "s"): 0.0}
    links = running(TRIANGLE, STAR, 200, replace(TRIANGLE, measured=wrong)).links()
    assert links["s", "b"].expected == 1
    assert abs(links["s", "b"].delivery - 0.5) < 3 * links["s", "b"].deviation < 0.2
    assert links["s", "t"].delivery < 0.15
    assert links["t", "b"].delivery > 0.95


@pytest.mark.parametrize("retries", [0, 3])
def test_a_cut_link_is_named_and_so_is_its_return(retries):
    field = running(replace(TRIANGLE, radio=Radio(range=10, retries=retries)), STAR, 70)
    field.network.cut_link("s", "b")
    assert field.run(25, until=lambda: failed(field))
    assert failed(field) == {("s", "b"), ("b", "s")}
    field.want(chain("s", "t", "b"))
    assert not field.run(120, until=lambda: not failed(field))
    assert not field.those(Liveness.DEAD)
    field.network.restore_link("s", "b")
    assert field.run(70, until=lambda: not failed(field))
    assert field.links()["s", "b"].delivery > 0.9


def test_a_dead_mote_is_no_failed_link():
    field = running(TRIANGLE, STAR, 70)
    field.network.fail("s")
    assert not field.run(90, until=lambda: failed(field))
    assert field.those(Liveness.DEAD) == {"s"}


@pytest.mark.parametrize(("alarm", "within"), [(True, 15), (False, 45)])
def test_with_protocol_1_missing_packets_show_a_dead_link(alarm, within):
    watch, names = LinkWatch(TRIANGLE), {1: "b", 2: "s", 3: "t"}
    watch.set_tables(STAR, 0)
    first = None
    for now in range(1, 100):
        for name in "st" if now <= 40 else "t":
            watch.arrived(name, now)
        if alarm and now == 53:
            watch.reported("b", wire.Report(1, 1, 0, 0, (wire.Link(2, 0, 0, 4),)), names, now)
        learnt = watch.estimates({"s": 1.0, "t": 1.0}, lambda _, now=now: now, frozenset(), now)
        if learnt and learnt.failed.any():
            first = first or now
            assert set(learnt.only(learnt.failed).named()) == {("s", "b"), ("b", "s")}
    assert 52 <= first <= 40 + within


@pytest.mark.parametrize(("every", "is_blamed"), [(1, True), (4, False)])
def test_half_a_minute_of_missing_packets_is_no_proof_on_a_path_that_loses_most(every, is_blamed):
    flows = Flows()
    flows.set_tables(chain("s", "t", "b"), 0)
    flows.arrived("s", 10)
    for now in range(11, 41, every):
        flows.arrived("t", now)
    stalled = flows.stalled({"s": 1.0, "t": 1.0}, lambda _: False, 40)
    assert list(stalled) == [("s", "t")] * is_blamed


def test_what_was_learnt_survives_a_restart_but_not_a_move_of_its_mote():
    field = running(TRIANGLE, STAR, 70, replace(TRIANGLE, measured={("s", "b"): 0.5}))
    memory = field.monitor.links.memory()
    restored = LinkEstimator(TRIANGLE, memory).estimates({}).named()
    assert restored["s", "b"].delivery == pytest.approx(field.links()["s", "b"].delivery)
    moved = replace(TRIANGLE, nodes=(base("b", 0), sensor("s", 4), sensor("t", 3, 5)))
    assert set(LinkEstimator(moved, memory).estimates({}).named()) == {("t", "b"), ("b", "t")}


def test_a_count_is_put_down_to_a_place_only_if_the_relay_stood_there_throughout():
    tracks = Tracks(height=0.5)
    for second in range(11):
        tracks.see({"r": Point(second, 0)}, (), second)
    assert tracks.place("r", since=8) is None
    assert tracks.standing(10) == {}
    tracks.see({"r": Point(10.2, 0)}, {"r"}, 11)
    assert tracks.standing(20) == {"r": tracks.place("r", since=10)} == {"r": Point(10.2, 0, 0.5)}


def test_a_sensor_that_sleeps_is_dead_only_once_it_has_missed_many_readings():
    sleeper = replace(sensor("z", 12, rate=64 / 60), sleeps=True)
    field = Field(scenario(base("b", 0), sensor("s", 6, rate=64 / 60), sleeper))
    field.want(chain("z", "s", "b"))
    assert field.run(130, until=lambda: len(field.those(Liveness.HEARD)) == 3)
    assert not field.run(900, until=lambda: len(field.those(Liveness.HEARD)) < 3 or failed(field))
    field.network.fail("z")
    assert not field.run(240, until=lambda: field.those(Liveness.DEAD))
    assert field.run(600, until=lambda: field.those(Liveness.DEAD) == {"z"})


def test_a_distant_mote_may_have_counted_a_relay_on_its_way():
    watch, names = LinkWatch(TRIANGLE), {1: "b", 2: "s", 3: "t", 4: "r"}
    watch.see_robots({"r": Point(0, 9)}, {"r"}, 100)
    watch.set_tables(STAR | {"r": {"t": 1.0}}, 100)

    def measured_by(now):
        for address in (2, 3):
            report = wire.Report(address, now, 0, 0, (wire.Link(4, 40, 50, 0),))
            watch.reported(names[address], report._replace(summary=wire.MoteSummary(9)), names, now)
        links = watch.estimates({}, lambda _: now, frozenset(), now).named()
        return {to for (sender, to), link in links.items() if sender == "r" and link.frames}

    assert measured_by(130) == {"t"}
    assert measured_by(200) == {"s", "t"}


def test_two_relays_that_stand_near_and_never_hear_each_other_are_known_not_to():
    watch = LinkWatch(TRIANGLE)
    watch.see_robots({"r": Point(0, 4), "q": Point(5, 4), "far": Point(0, 40)}, (), 100)
    watch.set_tables(STAR | {name: {"b": 1.0} for name in ("r", "q", "far")}, 100)
    for now in (110, 160):
        report = wire.Report(4, now, 0, 0, (), summary=wire.MoteSummary(0))
        watch.reported("r", report, {4: "r"}, now)
    links = watch.estimates({}, lambda _: 160, frozenset(), 160).named()
    assert links["q", "r"].expected == 1
    assert links["q", "r"].delivery < 0.3
    assert ("far", "r") not in links


def test_a_relay_that_has_measured_one_way_of_a_long_link_can_be_routed_the_other():
    estimator, at = LinkEstimator(TRIANGLE), Point(25, 0)
    estimator.tallies.count(("s", estimator.place_at(at)), 200, 200)
    link = estimator.estimates({"r": at}).named()["r", "s"]
    assert (link.frames, link.expected < 0.1, link.delivery > 0.7) == (0, True, True)


@pytest.mark.parametrize(("frames", "is_refuted"), [(3, False), (100, True)])
def test_the_first_lucky_frames_of_long_links_do_not_refute_the_scenario(frames, is_refuted):
    ring = [sensor(f"s{k}", 13 * math.cos(k), 13 * math.sin(k)) for k in range(12)]
    estimator = LinkEstimator(scenario(base("b", 0), *ring, radio=RADIO))
    for mote in ring:
        estimator.tallies.count((mote.id, "b"), frames, frames)
    assert estimator.estimates({}).refutes_scenario is is_refuted
