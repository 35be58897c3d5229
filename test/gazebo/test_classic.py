"""The generated world under real physics. `make test-gazebo` sets the chroot up and runs these."""

import itertools
import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

if not os.environ.get("GAZEBO_CHROOT"):
    pytest.skip("needs Gazebo Classic; run `make test-gazebo`", allow_module_level=True)

from gazebo.classic import classic
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from std_msgs.msg import String
from support.floors import gap_to_walls, two_rooms, write_scenario
from support.navigation import RobotClient

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.gazebo.robot import body_radius
from rnp_ros.ros.clients.console import Console
from rnp_ros.ros.clients.demo import HELD_FOR_APPROVAL, Demo
from rnp_ros.ros.startup.bringup import BUNDLED_SCENARIO, NodeSpec, World, bring_up
from rnp_ros.ros.startup.processes import NodeProcesses

SUCCEEDED = 4


class Site:
    """A scenario in Gazebo, with what its robots truly do. It looks like a `Graph` to clients."""

    def __init__(self, stack, path, navigators=True):
        self.scenario = read_scenario(path)
        self.console = stack.enter_context(Console())
        self.node = self.console.node
        self.bumps = self.listen(String, "/bumps", 10)
        self.truth = {
            robot.name: self.listen(Odometry, f"{robot.name}/ground_truth", 50)
            for robot in self.scenario.robots
        }
        chroot = Path(os.environ["GAZEBO_CHROOT"])
        self.checks = [stack.enter_context(classic(chroot, self.scenario))]
        self.wait(lambda: all(self.truth.values()), "the robots to appear")
        spec = NodeSpec("navigator", {"scenario": str(path), "use_sim_time": True}, respawn=False)
        for name in self.truth if navigators else ():
            self.checks.append(stack.enter_context(NodeProcesses([spec], namespace=name)).tend)

    def listen(self, kind, topic, qos=1):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def check(self, *_):
        for check in self.checks:
            check()

    def wait(self, condition, what, seconds=240):
        for _ in range(seconds):
            self.check()
            if self.console.wait(condition, 1):
                return condition()
        pytest.fail(f"gave up waiting for {what}")

    def track(self, name):
        """Rows of time, x and y."""
        stamped = [(m.header.stamp, m.pose.pose.position) for m in self.truth[name]]
        return np.array([(t.sec + t.nanosec * 1e-9, p.x, p.y) for t, p in stamped])

    def assert_nothing_was_hit(self):
        assert [bump.data for bump in self.bumps] == []
        radius, tracks = body_radius(self.scenario.relays), list(map(self.track, self.truth))
        places = np.unique(np.vstack(tracks)[:, 1:].round(2), axis=0)
        to_walls = gap_to_walls(self.scenario.site_map, places) - radius
        to_others = min(
            np.hypot(*(np.interp(a[:, 0], b[:, 0], b[:, k]) - a[:, k] for k in (1, 2))).min()
            for a, b in itertools.combinations(tracks, 2)
        )
        to_others -= 2 * radius
        print(f"least gap to a wall {to_walls:.2f} m, to another robot {to_others:.2f} m")
        assert min(to_walls, to_others) > 0


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def test_a_robot_obeys_cmd_vel_and_a_wall_stops_it_and_is_felt(stack, tmp_path):
    site = Site(stack, write_scenario(tmp_path, two_rooms(), {"ada": (1, 2)}), navigators=False)
    wheels, ahead = site.node.create_publisher(Twist, "ada/cmd_vel", 1), Twist()
    ahead.linear.x = 0.5
    site.wait(lambda: site.track("ada")[-1, 0] > 15, "the robot to have stood for a while")
    assert site.track("ada")[-1, 1:] == pytest.approx((1, 2), abs=0.005)
    site.node.create_timer(0.1, lambda: wheels.publish(ahead))
    site.wait(lambda: site.bumps, "the bump")
    assert "site-walls" in site.bumps[0].data
    seconds, x, _ = site.track("ada").T
    assert np.diff(np.interp([2, 4], x, seconds)) == pytest.approx(4, rel=0.05)
    assert x.max() == pytest.approx(4.9 - body_radius(site.scenario.relays), abs=0.03)


def test_three_robots_share_one_door_in_both_directions(stack, tmp_path):
    trips = {"ada": ((2, 1), (8, 1)), "bob": ((1, 3), (9, 4)), "cy": ((8, 2), (2, 2))}
    homes = {name: home for name, (home, _) in trips.items()}
    site = Site(stack, write_scenario(tmp_path, two_rooms(), homes))
    clients = {name: RobotClient(site, name) for name in trips}
    handles = {name: clients[name].send(*goal) for name, (_, goal) in trips.items()}
    for name, (_, goal) in trips.items():
        assert clients[name].outcome(handles[name]) == (SUCCEEDED, 0)
        assert site.track(name)[-1, 1:] == pytest.approx(goal, abs=0.2)
    site.assert_nothing_was_hit()


def test_the_whole_loop_lifts_delivery(stack, tmp_path):
    site = Site(stack, BUNDLED_SCENARIO)
    scenario = site.scenario
    patient = HELD_FOR_APPROVAL | {"planner": {"time_limit": 15.0}}  # Gazebo takes the cores
    specs = bring_up(
        BUNDLED_SCENARIO, scenario, World.GAZEBO, state_dir=tmp_path, overrides=patient
    )
    site.checks.append(stack.enter_context(NodeProcesses(specs)).tend)
    outcome = Demo(site.console, scenario, site.check).play()

    print(f"delivery {outcome.before.ratio:.3f} before, {outcome.after.ratio:.3f} after")
    assert outcome.settled and not outcome.unconfirmed
    assert outcome.after.ratio > outcome.before.ratio + 0.1
    round_walls = 0
    for robot in outcome.holders:
        track = site.track(robot.name)[:, 1:]
        assert track[-1] == pytest.approx(robot.site.position[:2], abs=0.3)
        walls = scenario.site_map.walls_between(track[:1].repeat(len(track), 0), track).max()
        round_walls += walls > 0
        metres = np.linalg.norm(np.diff(track, axis=0), axis=1).sum()
        print(f"{robot.name} drove {metres:.0f} m, and behind {walls} walls")
    assert round_walls >= 3
    site.assert_nothing_was_hit()
