"""People, other deployments and edited scenarios, all of which must keep a robot where it is."""

from dataclasses import replace

import pytest
from support.bench import DETOUR, HERE, ISLAND, THERE, Bench, deployed, open_floor
from support.builders import sensor
from support.fake_robots import FakeRobot

from rnp_ros.fleet.floor_space import is_kept_out
from rnp_ros.fleet.plan_and_status import Mode, Phase
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Relays, Routing

edits = pytest.mark.parametrize("how", ["restart", "reload"])


def test_a_retry_that_falls_due_at_the_moment_of_a_pause_is_not_sent():
    for quarters in range(1, 30):
        bench = Bench(ISLAND).plan(r1=HERE)
        bench.robots["r1"].fault = "aborts"
        sent = len(bench.run(quarters / 4).robots["r1"].goals)
        bench.core.set_mode(Mode.PAUSED)
        assert len(bench.run(5).robots["r1"].goals) == sent


@pytest.mark.parametrize("while_down", [False, True])
@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (FakeRobot.cancel, "someone cancelled its goal"),
        (lambda robot: robot.send_by_hand(Point(0, 5)), "someone else gave it a goal"),
    ],
)
def test_a_robot_that_a_person_took_over_stays_put_until_it_is_released(act, cause, while_down):
    bench = Bench(ISLAND).plan(r1=HERE).run(3)
    robot = bench.robots["r1"]
    act(robot)
    if while_down:
        bench.restart(bench.core.memory())
    assert bench.run(30).status().note == f"held: {cause}"
    bench.restart(bench.core.memory())
    for mode in (Mode.RECALLED, Mode.RUNNING):
        bench.core.set_mode(mode)
        bench.plan(r1=THERE).run(200)
    assert robot.goals == [HERE.position]
    bench.core.fleet.release("r1")
    assert bench.run(20).robots["r1"].position == THERE.position


def test_a_free_robot_may_be_borrowed_without_being_held():
    bench = Bench(ISLAND).run(1)
    bench.robots["r1"].send_by_hand(Point(0, 5))
    assert bench.run(1).plan(r1=HERE).run(3).status().note == "following someone else's goal"
    assert not bench.robots["r1"].goals
    assert bench.run(20).status().phase is Phase.HOLDING


def test_a_robot_that_another_deployment_commands_gets_no_goal():
    bench = Bench(ISLAND).plan(r1=HERE)
    robot = bench.core.fleet.robots["r1"]
    robot.claimed = False
    assert bench.run(30).status().available
    robot.yield_to("elsewhere")
    robot.claimed = True
    assert bench.run(30).status().note == "commanded by another deployment, elsewhere"
    assert not bench.robots["r1"].goals


def test_approval_names_a_plan_and_outlives_a_restart():
    bench = Bench(ISLAND)
    bench.core.authority.set_require_approval(True)
    bench.plan(r1=HERE).run(1).plan(r1=THERE).run(1).restart(bench.core.memory())
    with pytest.raises(InputError, match="plan 1 does not wait for approval, but plan 2 does"):
        bench.run(20).core.authority.approve(1)
    assert not bench.run(20).robots["r1"].goals
    bench.core.authority.approve(2)
    assert bench.run(20).robots["r1"].goals == [THERE.position]


def test_a_pause_in_doubt_keeps_relays_in_use_and_lets_no_unseen_plan_through():
    bench = deployed(ISLAND)
    plan = bench.core.plan
    bench.restart(None)
    bench.core.set_mode(Mode.PAUSED, "its state was lost")
    bench.core.propose(plan)
    bench.run(20, bench.assert_far_is_served).plan(r1=THERE).run(5)
    bench.core.authority.set_require_approval(True)
    bench.core.set_mode(Mode.RUNNING)
    assert bench.run(20, bench.assert_far_is_served).core.status(bench.now).awaiting_approval == 2
    assert bench.robots["r1"].goals == [HERE.position]


def test_approval_that_a_flag_asked_for_is_left_to_the_next_starts_flags():
    bench = Bench(ISLAND)
    bench.core.authority.started_with_approval = True
    assert not bench.core.memory().require_approval


def test_no_stand_in_goes_where_the_operator_approved_another_robot():
    bench = deployed(ISLAND, robots=2)
    bench.core.authority.set_require_approval(True)
    bench.plan(r1=THERE).core.authority.approve()
    assert bench.run(30).robots["r1"].position == THERE.position
    assert not bench.robots["r2"].goals


@edits
@pytest.mark.parametrize(
    "change", [{"site_map": open_floor(HERE.position)}, {"relays": Relays(1, sites=(THERE,))}]
)
def test_a_trip_to_a_site_that_the_scenario_no_longer_allows_ends(how, change):
    bench = Bench(ISLAND).plan(r1=HERE).run(2).edit(how, **change).run(60)
    robot = bench.robots["r1"]
    assert (robot.goals, robot.goal) == ([HERE.position], None)
    assert robot.position.ground_distance(HERE.position) > 5
    assert bench.status().site is None
    assert not bench.core.status(bench.now).settled


@edits
def test_a_robot_parks_beside_a_home_that_is_now_kept_out_or_not_at_all(how):
    bench = deployed(DETOUR)
    bench.core.set_mode(Mode.RECALLED)
    home = bench.scenario.robots[0].home
    bench.run(4).edit(how, site_map=open_floor(Point(home.x - 1.2, home.y)))
    goals = bench.run(30).robots["r1"].goals
    assert goals[1] == home
    assert [is_kept_out(bench.scenario, goal) for goal in goals[2:]] == [False]


def test_a_reload_leaves_a_lawful_trip_alone():
    bench = Bench(ISLAND).plan(r1=HERE).run(2).edit("reload", site_map=open_floor(THERE.position))
    assert bench.run(20).status().phase is Phase.HOLDING
    assert bench.robots["r1"].goals == [HERE.position]


@edits
def test_a_deleted_robot_is_stopped_and_forgotten(how):
    bench = Bench(ISLAND, robots=2).plan(r1=HERE).run(2)
    bench.edit(how, robots=bench.scenario.robots[1:]).run(30)
    assert (bench.robots["r1"].goals, bench.robots["r1"].goal) == ([HERE.position], None)
    assert bench.robots["r1"].position != HERE.position
    assert bench.core.fleet.addresses() == {"b": 1, "far": 2, "r2": 0x8001}
    assert [robot.name for robot in bench.core.memory().fleet.robots] == ["r2"]


@edits
def test_a_guest_stays_through_an_edit_unless_a_mote_takes_its_address(how):
    bench = Bench(ISLAND)
    bench.core.fleet.join("guest", 3)
    assert "guest" in bench.edit(how, name="renamed").core.fleet.robots
    assert "guest" not in bench.edit(how, nodes=(*ISLAND, sensor("new", 3))).core.fleet.robots


def test_an_unlisted_robot_of_which_the_state_does_not_say_that_it_joined_is_held():
    bench = Bench(ISLAND, robots=2).plan(r2=HERE).run(2)
    memory = bench.core.memory()
    robots = tuple(replace(robot, enrolled=None) for robot in memory.fleet.robots)
    bench.scenario = replace(bench.scenario, robots=bench.scenario.robots[:1])
    bench.restart(replace(memory, fleet=replace(memory.fleet, robots=robots)))
    assert bench.run(20).status("r2").note.startswith("held: the scenario does not list it")
    assert (bench.robots["r2"].goals, bench.robots["r2"].goal) == ([HERE.position], None)


def test_a_network_that_routes_itself_gets_no_tables_and_settles_without_them():
    bench = Bench(DETOUR, routing=Routing.MESH).plan(r1=HERE).run(12).plan(r1=THERE).run(7)
    assert bench.core.status(bench.now).settled
    assert bench.robots["r1"].position == THERE.position
    assert not bench.said("install")
