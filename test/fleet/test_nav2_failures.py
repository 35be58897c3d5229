"""Whose fault a failed goal is, and what follows."""

from itertools import pairwise

import pytest
from support.bench import HERE, ISLAND, THERE, Bench, deployed, open_floor
from support.builders import site

from rnp_ros.fleet.floor_space import is_kept_out
from rnp_ros.fleet.nav2_errors import abort_failure
from rnp_ros.fleet.plan_and_status import Phase
from rnp_ros.fleet.suspension import Suspension
from rnp_ros.network.nodes import Point


def suspended_sites(bench):
    return bench.core.fleet.sites.positions(bench.now)


@pytest.mark.parametrize(
    ("fault", "code", "goals", "suspended", "cause"),
    [
        ("mute", 0, 3, "r1", "goal never answered"),
        ("stuck", 0, 3, "r1", "no progress towards the goal"),
        ("rejects", 0, 6, "r1", "goal rejected"),
        ("lies", 0, 3, "site here", "goal reported reached at the wrong place"),
        ("aborts", 0, 3, "site here", "goal aborted"),
        ("aborts", 102, 6, "r1", "goal aborted (TF error in the controller)"),
        ("aborts", 105, 3, "r1", "goal aborted (no progress)"),
        ("aborts", 205, 3, "r1", "goal aborted (start occupied)"),
        ("aborts", 206, 3, "site here", "goal aborted (goal occupied)"),
        ("aborts", 208, 3, "site here", "goal aborted (no path)"),
        ("aborts", 4242, 6, "r1", "goal aborted (error 4242)"),
    ],
)
def test_a_failing_goal_suspends_whichever_is_at_fault(fault, code, goals, suspended, cause):
    bench = Bench(ISLAND).plan(r1=HERE)
    robot = bench.robots["r1"]
    robot.fault, robot.error_code = fault, code
    bench.run_until_said("suspended").run(5)
    assert bench.said("fault")[-1] == f"{suspended} is suspended for 120 s: {cause}"
    assert suspended_sites(bench) == ([] if suspended == "r1" else [HERE.position])
    assert (len(robot.goals), robot.goal) == (goals, None)
    assert "far" not in bench.held


def test_every_code_of_the_controller_and_the_planner_has_a_name():
    for code in (*range(100, 109), *range(200, 209), *range(300, 310), *range(9000, 9004)):
        assert str(code) not in abort_failure(code).cause
    assert abort_failure(208, "in the way").cause == "goal aborted (no path: in the way)"


def test_a_robot_that_drove_and_was_then_stopped_is_not_at_fault():
    bench = Bench(ISLAND).plan(r1=HERE).run(5)
    bench.robots["r1"].fault = "stuck"
    assert bench.run_until_said("suspended").status().available
    assert suspended_sites(bench) == [HERE.position]


def test_a_passing_error_costs_nothing():
    bench = Bench(ISLAND).plan(r1=HERE)
    bench.robots["r1"].fault, bench.robots["r1"].error_code = "aborts", 102
    bench.run(30).robots["r1"].fault = None
    assert bench.run(30).status().phase is Phase.HOLDING
    assert not any("suspended" in reason for reason in bench.said("fault"))


@pytest.mark.parametrize(("robots", "lost"), [(2, []), (1, [HERE.position, THERE.position])])
def test_a_robot_that_finds_no_path_anywhere_uses_up_no_site_that_another_could_try(robots, lost):
    bench = Bench(ISLAND, robots).plan(r1=HERE)
    bench.robots["r1"].fault = "aborts"
    assert bench.run(15).status().available
    assert not bench.plan(r1=THERE).run(15).status().available
    assert suspended_sites(bench) == lost


def test_a_robots_next_suspension_is_twice_as_long():
    bench = Bench(ISLAND).plan(r1=HERE)
    bench.robots["r1"].fault = "mute"
    spells = [reason for reason in bench.run(250).said("fault") if "suspended" in reason]
    assert [reason.split()[4] for reason in spells] == ["120", "240"]


def test_a_site_that_stays_blocked_is_closed_until_the_operator_opens_it():
    bench = Bench(ISLAND).plan(r1=HERE)
    robot = bench.robots["r1"]
    robot.fault, robot.error_code = "aborts", 206
    bench.run_until_said("site here is closed").restart(bench.core.memory())
    robot.fault, bench.now = None, bench.now + 86400
    assert len(bench.run(20).robots["r1"].goals) == 4 * 3
    bench.core.fleet.release_sites()
    assert bench.run(20).status().phase is Phase.HOLDING


def test_a_suspension_saved_before_the_clock_was_set_back_is_no_longer_for_it():
    saved = Suspension().renewed("goal rejected", 120.0, 5000.0)
    assert [saved.resumed(1000).holds(1000 + later) for later in (0, 119, 121)] == [1, 1, 0]


def test_no_goal_is_sent_or_spent_until_nav2_is_active():
    bench = Bench(ISLAND).plan(r1=HERE)
    robot = bench.robots["r1"]
    robot.fault = "inactive"
    assert bench.run(300).status().note == "waiting for Nav2 to become active; it is inactive"
    assert not robot.goals
    robot.fault = None
    assert bench.run(10).status().phase is Phase.HOLDING
    assert not bench.said("fault")


@pytest.mark.parametrize("fault", ["inactive", "absent"])
def test_a_restart_of_nav2_during_a_drive_costs_no_attempt(fault):
    bench = Bench(ISLAND).plan(r1=HERE).run(3)
    bench.robots["r1"].fault = fault
    bench.run(5).robots["r1"].fault = None
    assert bench.run(10).status().phase is Phase.HOLDING
    assert not bench.said("fault")


def test_a_robot_goes_on_relaying_while_its_nav2_is_inactive():
    bench = deployed(ISLAND)
    bench.robots["r1"].fault = "inactive"
    status = bench.run(60).status()
    assert (status.phase, status.available, "inactive" in status.note) == (Phase.HOLDING, 1, 1)


def test_a_site_beyond_a_rolling_costmap_is_reached_by_legs():
    far_away = site("far away", 120, 40)
    bench = Bench(ISLAND).plan(r1=far_away)
    robot = bench.robots["r1"]
    robot.costmap_reach = 25
    assert bench.run(180).status().phase is Phase.HOLDING
    assert robot.position == far_away.position
    assert not bench.said("fault")
    assert len(robot.goals) == 3 + 8  # three that are too far, each half the one before


def test_legs_lead_round_a_keep_out_zone():
    bench = Bench(ISLAND, site_map=open_floor(Point(5, -2), Point(10, -2)))
    bench.core.fleet.robots["r1"].longest_leg = 5
    goals = bench.plan(r1=site("beyond", 17, -2)).run(40).robots["r1"].goals
    assert bench.status().phase is Phase.HOLDING
    assert not any(is_kept_out(bench.scenario, goal) for goal in goals)
    assert max(a.ground_distance(b) for a, b in pairwise(goals)) <= 5.001
