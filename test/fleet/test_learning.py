"""The whole loop, on small sites whose radio is not what their scenario says."""

from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor, site
from support.loop import Loop

from rnp_ros.fleet.exploration import Exploration
from rnp_ros.fleet.plan_and_status import FleetPlan, Mode
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.shortfall import is_mostly_lost, shortfall
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.plan import Route
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Relays, Robot
from rnp_ros.network.state import Liveness, MoteState, NetworkState

AMPLE = ReplanTuning(time_limit=600)  # so that no result depends on the clock
MIDWAY, ASIDE = site("midway", 8), site("aside", 8, 3)
GAP = scenario(
    base("b", 0),
    sensor("far", 16, rate=256),
    radio=Radio(range=10),
    relays=Relays(1, sites=(MIDWAY, ASIDE)),
    robots=(Robot("r", Point(0, 2)),),
)
FADE = replace(GAP, measured={("midway", "b"): 0.55, ("b", "midway"): 0.55})


def delivery(loop, seconds):
    made, arrived = (sum(c.values()) for c in (loop.network.generated, loop.network.delivered))
    loop.run(seconds)
    arrived = sum(loop.network.delivered.values()) - arrived
    return arrived / (sum(loop.network.generated.values()) - made)


def test_a_dead_link_is_routed_round_within_30_s_even_while_plans_wait_for_approval():
    nodes = base("b", 0), sensor("s", 6, rate=256), sensor("t", 3, 5, rate=256)
    loop = Loop(scenario(*nodes, radio=Radio(range=10)), replanning=AMPLE)
    loop.run(70)
    assert loop.network.table("s").keys() == {"b"}
    loop.dispatcher.authority.set_require_approval(True)
    loop.network.cut_link("s", "b")
    loop.run(30)
    assert loop.network.table("s").keys() == {"t"}
    assert "the link from s to b has failed" in loop.replanner.plan.reason
    assert delivery(loop, 30) > 0.95


def test_a_relay_in_a_fade_steps_aside_and_then_stands_still_even_through_restarts():
    loop = Loop(GAP, replanning=AMPLE, truth=FADE)
    loop.run(330)
    assert loop.robots["r"].goals == [MIDWAY.position, ASIDE.position]
    assert not loop.replanner.is_exploring
    for node in ("wsn_monitor", "planner", "dispatcher"):
        loop.restart(node)
    loop.replanner.request("asked for")
    assert delivery(loop, 200) == pytest.approx(loop.replanner.plan.predicted_delivery, abs=0.04)
    assert len(loop.robots["r"].goals) == 2


def test_a_relay_that_steps_aside_has_no_table_on_the_way_and_so_surveys_its_new_site():
    loop = Loop(GAP, replanning=AMPLE, truth=FADE)
    robot = loop.robots["r"]
    while loop.now < 200 and not (len(robot.goals) == 2 and robot.position.y > 1):
        loop.step()
    assert 1 < robot.position.y < ASIDE.position.y
    assert not loop.wanted.tables.get("r")


@pytest.mark.parametrize("hold", ["pause", "approval"])
def test_stepping_aside_waits_for_the_operator(hold):
    loop = Loop(GAP, replanning=AMPLE, truth=FADE)
    loop.settle(hold=1)
    if hold == "pause":
        loop.dispatcher.set_mode(Mode.PAUSED)
    else:
        loop.dispatcher.authority.set_require_approval(True)
    loop.run(200)
    assert loop.replanner.plan.assignments == {"r": ASIDE}
    assert loop.robots["r"].goals == [MIDWAY.position]
    if hold == "pause":
        loop.dispatcher.set_mode(Mode.RUNNING)
    else:
        loop.dispatcher.authority.approve()
    loop.settle()
    assert loop.robots["r"].position == ASIDE.position


def test_where_the_scenario_is_right_there_is_one_plan():
    loop = Loop(GAP, replanning=AMPLE)
    loop.run(300)
    assert (loop.replanner.plan.number, loop.robots["r"].goals) == (1, [MIDWAY.position])


def test_a_dead_mote_that_comes_back_out_of_range_is_found():
    west, east = site("west", -8), site("east", 8)
    sides = scenario(
        base("b", 0),
        sensor("w", -16, rate=64),
        sensor("e", 16, rate=64),
        relays=Relays(2, sites=(west, east)),
        robots=(Robot("r", Point(-1, 2)), Robot("q", Point(1, 2))),
    )
    loop = Loop(sides, replanning=AMPLE)
    loop.run(70)
    loop.network.fail("e")
    loop.run(100)
    assert loop.replanner.plan.dead == ("e",)
    for mode in (Mode.RECALLED, Mode.RUNNING):  # only the robot that is needed goes out again
        loop.dispatcher.set_mode(mode)
        loop.run(20)
    loop.network.reboot("e")
    loop.run(100)
    assert loop.replanner.plan.dead == ("e",)
    loop.run(240)
    assert loop.replanner.plan.dead == ()
    assert delivery(loop, 30) > 0.95


def test_exploring_ends_however_each_review_turns_out_and_begins_again_after_a_setback():
    exploration = Exploration()
    for review in range(45):
        moved = review % 3 == 0 and not exploration.is_over
        exploration = exploration.after(moved, 0.9)
        exploration = exploration.upset() if moved else exploration
    assert exploration.is_over
    assert exploration.after(False, 0.89).is_over
    assert not exploration.after(False, 0.8).is_over
    assert not exploration.upset().is_over


@pytest.mark.parametrize(("seconds", "trials"), [(40, 8), (110, 6), (3600, 4)])
def test_slow_robots_make_fewer_trials_but_can_still_go_back_to_the_best_sites(seconds, trials):
    exploration, hopes = Exploration(), []
    while not exploration.is_over:
        hopes.append(exploration.hope)
        exploration = exploration.after(True, 0.9).delayed(seconds)
    assert [hope is not None for hope in hopes] == [True] * trials + [False] * 2


@pytest.mark.parametrize(
    ("ratios", "expected"),
    [
        ({"a": 0.95, "c": 0.9, "d": 0.97}, None),
        ({"a": 0.2, "c": 0.1, "d": 0.97}, (("c", "a"), ("r", "b"))),
        ({"a": 0.95, "c": 0.0, "d": 0.97}, (("c",), ("c", "a"))),
    ],
)
def test_a_shortfall_names_its_sensors_and_its_link(ratios, expected):
    routes = Route("c", "a", 1), Route("a", "r", 2), Route("r", "b", 2), Route("d", "b", 1)
    plan = FleetPlan(1, assignments={"r": MIDWAY}, routes=routes, predicted_delivery=0.97)
    motes = (MoteState(name, Role.SENSOR, Liveness.HEARD, 1, r) for name, r in ratios.items())
    assert shortfall(plan, NetworkState(tuple(motes)), ()) == expected


@pytest.mark.parametrize(
    ("rate", "ratio", "watched", "expected"),
    [(64, 0.0, 45, True), (64, 0.0, 5, False), (64, 0.7, 45, False), (1, 0.0, 45, False)],
)
def test_losing_most_packets_is_a_fault_once_some_were_due(rate, ratio, watched, expected):
    state = NetworkState((MoteState("s", Role.SENSOR, Liveness.UNKNOWN, rate, ratio),))
    assert is_mostly_lost(state, watched, Radio(packet_bytes=64)) is expected
