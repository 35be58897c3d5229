"""The dispatcher against fake robots, with motes that confirm their tables after a second."""

from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor, site
from support.fake_robots import FakeRobot

from rnp_ros.fleet.actions import InstallTables, Record, SendGoal
from rnp_ros.fleet.dispatcher import Dispatcher
from rnp_ros.fleet.errand import Answer
from rnp_ros.fleet.orders import FleetPlan, Mode, Phase
from rnp_ros.fleet.routing import Installation
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.plan import Route
from rnp_ros.network.scenario import Robot
from rnp_ros.network.state import Liveness, MoteState, NetworkState

# `far` reaches the base only through a relay; `near` can also go through `mid`.
ISLAND = (base("b", 0), sensor("far", 16))
DETOUR = (base("b", 0), sensor("mid", 8, 5), sensor("near", 16))
HERE, THERE = site("here", 8), site("there", 8, -5)


class Bench:
    def __init__(self, nodes, robots=1):
        homes = tuple(Robot(f"r{k + 1}", Point(-2.0 * k, -2.0)) for k in range(robots))
        self.scenario = scenario(*nodes, robots=homes)
        self.core = Dispatcher(self.scenario, DispatchTuning())
        self.robots = {r.name: FakeRobot(r.name, r.home) for r in homes}
        self.now, self.records, self.held = 0.0, [], {}
        self.motes_confirm = True
        self._wanted = None

    def plan(self, **posts):
        """Send the last sensor through the first robot named."""
        source, relay = self.scenario.sensors[-1].id, next(iter(posts), None)
        routes = (Route(source, relay, 64), Route(relay, "b", 64)) if relay else ()
        self.core.propose(FleetPlan(self.core.plan.number + 1, "test", posts, routes))
        return self

    def run(self, seconds, each_step=lambda: None):
        for _ in range(round(seconds / 0.25)):
            self.now += 0.25
            for name, robot in self.robots.items():
                robot.step(self.core.roster.members.get(name), 0.25, self.now)
            self._confirm()
            self.carry_out(self.core.tick(self.now))
            each_step()
        return self

    def carry_out(self, actions):
        for action in actions:
            if isinstance(action, InstallTables):
                self._wanted = self.now + 1, action
            elif isinstance(action, Record):
                self.records.append(action)
            else:
                self.robots[action.robot].act(action)

    def _confirm(self):
        if self._wanted and self.motes_confirm and self.now >= self._wanted[0]:
            install, self._wanted = self._wanted[1], None
            self.held = install.tables
            addresses = self.core.roster.addresses()
            hops = frozenset(addresses[hop] for hops in self.held.values() for hop in hops)
            self.core.routing.observe(Installation(install.revision, (), hops))

    def restart(self, memory):
        self.core = Dispatcher(self.scenario, DispatchTuning(), memory)

    def status(self, robot="r1"):
        return next(r for r in self.core.status(self.now).robots if r.name == robot)

    def said(self, event):
        return [record.reason for record in self.records if record.event == event]

    def assert_far_is_served(self):
        (relay,) = self.held["far"]
        assert self.robots[relay].position.ground_distance(Point(0, 0)) <= 10
        assert self.robots[relay].position.ground_distance(Point(16, 0)) <= 10


def deployed(nodes, robots=1):
    bench = Bench(nodes, robots).plan(r1=HERE).run(20)
    assert bench.core.status(bench.now).settled
    return bench


def test_routes_use_a_relay_only_once_its_robot_has_arrived():
    bench = Bench(DETOUR).plan(r1=HERE)

    def check():
        if "r1" in bench.core.routing.tables.get("near", {}):
            assert bench.robots["r1"].position == HERE.position

    bench.run(20, check)
    assert bench.held["near"] == {"r1": 1}
    assert bench.status().phase is Phase.HOLDING


def test_a_robot_leaves_only_after_the_motes_route_round_it():
    bench = deployed(DETOUR).plan(r1=THERE)

    def check():
        if "r1" in bench.held["near"]:
            assert bench.robots["r1"].position in (HERE.position, THERE.position)

    bench.run(20, check)
    assert bench.robots["r1"].position == THERE.position
    assert not bench.said("gap")


def test_the_wait_for_motes_to_confirm_has_a_deadline():
    bench = deployed(DETOUR)
    bench.motes_confirm = False
    bench.plan(r1=THERE).run(19)
    assert bench.status().phase is Phase.WAITING
    bench.run(10)
    assert bench.robots["r1"].position == THERE.position
    assert "not every mote confirmed" in bench.said("fault")[0]


def test_a_free_robot_takes_over_from_the_only_bridge():
    bench = deployed(ISLAND, robots=2).plan(r1=THERE)
    bench.run(30, bench.assert_far_is_served)
    assert bench.held["far"] == {"r2": 1}
    assert bench.robots["r1"].goals == [HERE.position]
    assert not bench.said("gap")


def test_with_no_free_robot_the_bridge_goes_at_once_and_the_gap_is_reported():
    bench = deployed(ISLAND).plan(r1=THERE).run(2)
    assert bench.status().phase is Phase.MOVING
    assert bench.said("gap") == ["r1 leaves with no relief, cutting off 1 sensors"]
    assert bench.run(10).held["far"] == {"r1": 1}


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


@pytest.mark.parametrize(
    ("fault", "cause", "barred"),
    [
        ("rejects", "goal rejected", "r1"),
        ("mute", "goal never answered", "r1"),
        ("aborts", "goal aborted", "site here"),
        ("lies", "goal reported reached at the wrong place", "site here"),
        ("stuck", "no progress towards the goal", "site here"),
    ],
)
def test_a_failing_goal_is_tried_three_times_and_then_something_is_barred(fault, cause, barred):
    bench = Bench(ISLAND).plan(r1=HERE)
    bench.robots["r1"].fault = fault
    while len(bench.said("fault")) < 4:
        assert bench.run(1).now < 300
    assert bench.said("fault")[-1] == f"{barred} is barred for 120 s: {cause}"
    assert len(bench.robots["r1"].goals) == 3
    assert bench.run(5).robots["r1"].goal is None
    assert "far" not in bench.held


def test_a_bar_ends_and_the_next_is_twice_as_long():
    bench = Bench(ISLAND).plan(r1=HERE)
    bench.robots["r1"].fault = "rejects"
    bars = [reason for reason in bench.run(200).said("fault") if "barred" in reason]
    assert [reason.split()[4] for reason in bars] == ["120", "240"]


def test_a_robot_that_fails_at_two_sites_is_barred_too():
    bench = Bench(ISLAND).plan(r1=HERE)
    bench.robots["r1"].fault = "aborts"
    assert bench.run(15).status().available
    assert not bench.plan(r1=THERE).run(15).status().available


def test_a_goal_that_is_accepted_after_its_deadline_is_cancelled():
    bench = Bench(ISLAND).plan(r1=HERE)
    robot = bench.robots["r1"]
    robot.fault = "mute"
    bench.run(1)
    (late,) = bench.core.roster.members["r1"].open_goals
    bench.core.set_mode(Mode.PAUSED)
    bench.run(5)
    robot.goal = SendGoal("r1", late, HERE.position)
    bench.core.roster.members["r1"].answered(late, Answer.ACCEPTED, "", bench.now)
    assert bench.run(1).robots["r1"].goal is None


def test_a_robot_that_stands_quiet_is_not_lost_but_one_that_does_not_answer_is():
    bench = deployed(DETOUR).run(600)
    assert bench.status().phase is Phase.HOLDING
    bench.robots["r1"].fault = "silent"
    assert bench.run(12).status().phase is Phase.ABSENT
    assert bench.held["near"] == {"mid": 1}
    assert bench.core.status(bench.now).barred_sites == (HERE.position,)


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
    assert bench.status().note == "barred: its relay is not heard"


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
    bench.core.require_approval = True
    assert bench.plan(r1=HERE).run(20).core.status(bench.now).awaiting_approval == 1
    assert not bench.robots["r1"].goals
    assert bench.core.approve() == 1
    assert bench.run(20).status().phase is Phase.HOLDING
    with pytest.raises(InputError, match="no plan waits"):
        bench.core.approve()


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
    bench.core.roster.join("guest", 77)
    bench.robots["guest"] = FakeRobot("guest", Point(3, 3))
    bench.core.roster.leave("r1")
    bench.plan(guest=THERE).run(20)
    assert bench.robots["r1"].position == bench.scenario.robots[0].home
    bench.restart(bench.core.memory())
    assert list(bench.core.roster.members) == ["guest"]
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
        Bench(ISLAND).core.roster.join(name, address)
