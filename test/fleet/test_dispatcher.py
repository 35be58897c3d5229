"""Following plans: handovers, the operator's orders and restarts."""

from dataclasses import replace

import pytest
from support.bench import DETOUR, HERE, ISLAND, THERE, Bench, deployed
from support.builders import sensor, site
from support.fake_robots import FakeRobot

from rnp_ros.fleet.actions import SendGoal
from rnp_ros.fleet.nav2_errors import Answer
from rnp_ros.fleet.plan_and_status import FleetPlan, Mode, Phase
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.plan import Route
from rnp_ros.network.state import Liveness, MoteState, NetworkState

NORTH, SOUTH = site("north", 8, 5.5), site("south", 8, -5.5)  # more than the range apart


def test_routes_use_a_relay_only_once_its_robot_has_arrived():
    bench = Bench(DETOUR).plan(r1=HERE)

    def check():
        if "r1" in bench.core.routing.tables.get("near", {}):
            assert bench.robots["r1"].position == HERE.position

    bench.run(20, check)
    assert bench.held["near"] == {"r1": 1}
    assert bench.status().phase is Phase.HOLDING


def test_a_robot_leaves_only_after_the_motes_route_round_it():
    bench = deployed(DETOUR).plan(r1=site("behind", -1))

    def check():
        if "r1" in bench.held["near"]:
            assert bench.robots["r1"].position == HERE.position

    assert bench.run(20, check).status().phase is Phase.HOLDING
    assert not bench.said("gap")


def test_a_relay_that_moves_a_little_keeps_the_links_that_it_has_at_both_ends():
    bench = deployed(DETOUR).plan(r1=THERE)
    seen = []
    bench.run(20, lambda: seen.append(bench.held["near"]))
    assert seen == [{"r1": 1}] * len(seen)
    assert bench.robots["r1"].position == THERE.position


def test_a_short_move_that_strays_from_its_line_is_routed_round():
    bench = deployed(DETOUR).plan(r1=THERE).run(3)
    bench.robots["r1"].position = Point(4, -2)
    assert bench.run(1.5).held["near"] == {"mid": 1}


def test_interim_routes_serve_for_their_own_stage_of_their_own_plan():
    bench = Bench((*DETOUR, sensor("low", 8, -5)))
    bench.core.propose(
        FleetPlan(2, "", {"r1": HERE}, (Route("near", "r1", 1), Route("r1", "b", 1)))
    )
    (usual,) = bench.run(2).held["near"]
    (other,) = {"low", "mid"} - {usual}
    for number, hop in ((1, usual), (2, other)):
        routes = Route("near", other, 1), Route(other, "b", 1)
        bench.core.routing.interim = FleetPlan(number, routes=routes)
        assert bench.run(2).held["near"] == {hop: 1}
    assert bench.run(10).held["near"] == {"r1": 1}


def test_a_robot_that_can_drive_again_is_not_sent_home_before_the_planner_has_spoken():
    bench = Bench(ISLAND).plan(r1=HERE).run(4)
    bench.robots["r1"].fault = "inactive"
    bench.run(20).plan().run(1).robots["r1"].fault = None
    assert bench.run(3).plan(r1=HERE).run(10).robots["r1"].goals == [HERE.position] * 2


def test_the_wait_for_motes_to_confirm_has_a_deadline():
    bench = deployed(DETOUR)
    bench.motes_confirm = False
    bench.plan(r1=site("behind", -1)).run(19)
    assert bench.status().phase is Phase.WAITING
    assert bench.run(15).status().phase is Phase.HOLDING
    assert "not every mote confirmed" in bench.said("fault")[0]


def test_a_bridge_whose_links_last_its_move_needs_no_relief():
    bench = deployed(ISLAND, robots=2).plan(r1=THERE)
    bench.run(15, bench.assert_far_is_served)
    assert bench.robots["r1"].position == THERE.position
    assert not bench.robots["r2"].goals and not bench.said("gap")


def test_a_free_robot_takes_over_from_the_only_bridge():
    bench = Bench(ISLAND, robots=2).plan(r1=NORTH).run(20).plan(r1=SOUTH)
    bench.run(30, bench.assert_far_is_served)
    assert bench.held["far"] == {"r2": 1}
    assert bench.robots["r1"].goals == [NORTH.position]
    assert not bench.said("gap")


def test_with_no_free_robot_the_bridge_goes_at_once_and_the_gap_is_reported():
    bench = Bench(ISLAND).plan(r1=NORTH).run(20).plan(r1=SOUTH).run(2)
    assert bench.status().phase is Phase.MOVING
    assert bench.said("gap") == ["r1 is the only way for 1 of the sensors, and has to move"]
    assert bench.run(10).held["far"] == {"r1": 1}


def test_a_bridge_does_not_wait_for_a_robot_that_cannot_relieve_it():
    bench = Bench(ISLAND, robots=2).plan(r1=NORTH).run(20)
    bench.plan(r1=SOUTH, r2=site("behind", -9, 4)).run(2)
    assert [robot.phase for robot in bench.core.status(bench.now).robots] == [Phase.MOVING] * 2


def test_a_bridge_waits_for_a_robot_that_can():
    bench = Bench(ISLAND, robots=2).plan(r1=NORTH).run(20)
    bench.plan(r1=SOUTH, r2=HERE).run(40, bench.assert_far_is_served)
    assert bench.robots["r1"].position == SOUTH.position and not bench.said("gap")


def test_a_flat_bridge_waits_for_its_relief_to_stand_beside_it():
    bench = deployed(ISLAND, robots=2)
    bench.robots["r1"].charge = 0.1
    bench.run(3, bench.assert_far_is_served)
    assert not bench.status().available
    bench.plan(r2=HERE)

    def check():
        bench.assert_far_is_served() if "far" in bench.held else None
        r1, r2 = bench.robots.values()
        assert not (r1.goal is None and r1.position.ground_distance(r2.position) < 0.6)

    bench.run(40, check)
    assert bench.robots["r2"].position == HERE.position
    assert bench.robots["r1"].position == bench.scenario.robots[0].home
    assert not bench.said("gap")


def test_a_robot_is_not_sent_out_again_until_it_is_well_charged():
    bench = deployed(DETOUR)
    for charge, available in ((0.19, False), (0.3, False), (float("nan"), False), (0.6, True)):
        bench.robots["r1"].charge = charge
        assert bench.run(1).status().available is available


def test_two_robots_can_exchange_sites():
    bench = Bench(DETOUR, robots=2).plan(r1=HERE, r2=THERE).run(20)
    bench.plan(r1=THERE, r2=HERE).run(40)
    assert [robot.position for robot in bench.robots.values()] == [THERE.position, HERE.position]


def test_a_goal_that_is_accepted_after_its_deadline_is_cancelled():
    bench = Bench(ISLAND).plan(r1=HERE)
    robot = bench.robots["r1"]
    robot.fault = "mute"
    bench.run(1)
    (late,) = bench.core.fleet.robots["r1"].open_goals
    bench.core.set_mode(Mode.PAUSED)
    bench.run(5)
    robot.goal = SendGoal("r1", late, HERE.position)
    bench.core.fleet.robots["r1"].answered(late, Answer.ACCEPTED, bench.now)
    assert bench.run(1).robots["r1"].goal is None


def test_a_robot_that_stands_quiet_is_not_lost_but_one_that_does_not_answer_is():
    bench = deployed(DETOUR).run(600)
    assert bench.status().phase is Phase.HOLDING
    bench.robots["r1"].fault = "silent"
    assert bench.run(12).status().phase is Phase.ABSENT
    assert bench.held["near"] == {"mid": 1}
    assert bench.core.status(bench.now).suspended_sites == (HERE.position,)


def test_a_robot_that_was_pushed_off_its_site_is_routed_round_and_sent_back():
    bench = deployed(DETOUR)
    bench.robots["r1"].position = Point(8, -4)
    assert bench.run(1.5).held["near"] == {"mid": 1}
    assert bench.run(10).held["near"] == {"r1": 1}


def test_a_relay_that_is_not_heard_is_given_up():
    bench = deployed(DETOUR).run(60)
    state = NetworkState((MoteState("r1", Role.RELAY, Liveness.DEAD, 0, 0),))
    bench.core.estimator.update(state, bench.now, bench.now)
    assert bench.run(2).held["near"] == {"mid": 1}
    assert bench.status().note == "suspended: its relay is not heard"


def test_pause_cancels_and_resume_carries_on():
    bench = Bench(ISLAND).plan(r1=HERE).run(3)
    bench.core.set_mode(Mode.PAUSED)
    stopped_at = bench.run(1).robots["r1"].position
    assert bench.run(30).robots["r1"].position == stopped_at != HERE.position
    bench.core.set_mode(Mode.RUNNING)
    assert bench.run(10).status().phase is Phase.HOLDING


def test_recall_brings_even_a_bridge_home():
    bench = deployed(ISLAND)
    bench.core.set_mode(Mode.RECALLED)
    assert bench.run(15).robots["r1"].position == bench.scenario.robots[0].home
    assert bench.core.status(bench.now).settled


def test_a_plan_waits_for_approval():
    bench = Bench(ISLAND)
    bench.core.authority.set_require_approval(True)
    assert bench.plan(r1=HERE).run(20).core.status(bench.now).awaiting_approval == 1
    assert not bench.robots["r1"].goals
    assert bench.core.authority.approve() == 1
    assert bench.run(20).status().phase is Phase.HOLDING
    with pytest.raises(InputError, match="no plan waits"):
        bench.core.authority.approve()


@pytest.mark.parametrize("remembers", [True, False])
def test_a_restart_moves_no_robot_and_revisions_go_on_rising(remembers):
    bench = deployed(ISLAND)
    old = bench.core
    bench.restart(old.memory() if remembers else None)
    bench.core.propose(old.plan)
    bench.core.routing.observe(old.routing.installation)
    bench.run(20, bench.assert_far_is_served)
    assert bench.robots["r1"].goals == [HERE.position]
    assert bench.core.routing.revision > old.routing.revision


def test_a_restart_cancels_a_goal_that_is_no_longer_wanted():
    bench = Bench(ISLAND).plan(r1=HERE).run(2)
    bench.restart(replace(bench.core.memory(), mode=Mode.PAUSED))
    assert bench.run(1).robots["r1"].goal is None


def test_halting_cancels_goals_but_keeps_the_mode():
    bench = Bench(ISLAND).plan(r1=HERE).run(2)
    bench.carry_out(bench.core.halt(bench.now))
    assert bench.robots["r1"].goal is None
    assert bench.core.memory().mode is Mode.RUNNING


def test_robots_join_and_leave_and_stay_so_after_a_restart():
    bench = deployed(DETOUR)
    bench.core.fleet.join("guest", 77)
    bench.robots["guest"] = FakeRobot("guest", Point(3, 3))
    bench.core.fleet.leave("r1")
    bench.plan(guest=THERE).run(20)
    assert bench.robots["r1"].position == bench.scenario.robots[0].home
    bench.restart(bench.core.memory())
    assert list(bench.core.fleet.robots) == ["guest"]
    assert bench.run(5).held["near"] == {"guest": 1}


@pytest.mark.parametrize(
    ("name", "address", "cause"),
    [
        ("guest", None, "needs the radio address"),
        ("guest", 1, "belongs to 'b'"),
        ("far", 9, "mote"),
    ],
)
def test_a_robot_cannot_join_under_a_taken_name_or_address(name, address, cause):
    with pytest.raises(InputError, match=cause):
        Bench(ISLAND).core.fleet.join(name, address)
