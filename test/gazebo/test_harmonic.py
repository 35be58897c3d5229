"""Real Gazebo Harmonic and real Nav2, wherever they are installed."""

import math

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2")

from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rnp_ros.msg import FleetState
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from support.deployment import ISLAND
from support.floors import floor, gap_to_walls, two_rooms, write_scenario
from support.harmonic import Simulation, needs_harmonic, needs_nav2
from support.imports import CHECKOUT
from support.navigation import assert_fails_as_nav2_does
from tf2_msgs.msg import TFMessage

from rnp_ros.gazebo.robot import body_radius, lidar_frame
from rnp_ros.ros.clients.console import Console
from rnp_ros.ros.clients.demo import Demo
from rnp_ros.ros.startup.bringup import BUNDLED_SCENARIO

pytestmark = needs_harmonic
ARRIVED = (GoalStatus.STATUS_SUCCEEDED, 0)


@pytest.fixture
def simulation(tmp_path):
    with Simulation(tmp_path) as simulation:
        yield simulation


def test_the_bridge_carries_the_wheels_and_a_lidar_that_sees_walls_and_robots(simulation, tmp_path):
    simulation.launch(
        write_scenario(tmp_path, two_rooms(), {"ada": (2, 1), "bob": (2, 3)}), "builtin"
    )
    radius = body_radius(simulation.scenario.relays)
    kinds = {"/clock": Clock, "ada/scan": LaserScan, "ada/odom": Odometry, "ada/tf": TFMessage}
    heard = [simulation.listen(kind, topic, 1) for topic, kind in kinds.items()]
    simulation.wait(lambda: all(heard), "every topic")
    simulation.let_pass(5)
    _, scans, odometry, transforms = heard
    assert simulation.track("ada")[-1, 1:] == pytest.approx((2, 1), abs=0.005)  # it does not creep
    assert scans[-1].header.frame_id == lidar_frame(simulation.scenario.robots[0])
    behind, right, ahead, left = scans[-1].ranges[::90]
    assert (ahead, left) == pytest.approx((2.9, 2 - radius), abs=0.05)
    assert math.isinf(behind) and math.isinf(right)

    wheels, forward = simulation.node.create_publisher(Twist, "ada/cmd_vel", 1), Twist()
    forward.linear.x = 0.5
    simulation.node.create_timer(0.1, lambda: wheels.publish(forward))
    simulation.wait(lambda: simulation.truth["ada"][-1].pose.pose.position.x > 4, "two metres")
    (transform,) = transforms[-1].transforms
    assert (transform.header.frame_id, transform.child_frame_id) == ("odom", "base_link")
    assert odometry[-1].pose.pose.position.x == pytest.approx(2, abs=0.15)
    seconds, x, _ = simulation.track("ada").T
    assert np.diff(np.interp([2.5, 3.5], x, seconds)) == pytest.approx(2, rel=0.05)
    simulation.let_pass(4)
    assert simulation.track("ada")[-1, 1] == pytest.approx(4.9 - radius, abs=0.03)  # at the wall
    with pytest.raises(AssertionError):
        simulation.assert_nothing_was_touched()


def test_three_built_in_navigators_share_one_door_in_both_directions(simulation, tmp_path):
    trips = {"ada": ((2, 1), (8, 1)), "bob": ((1, 3), (9, 4)), "cy": ((8, 2), (2, 2))}
    homes = {name: home for name, (home, _) in trips.items()}
    simulation.launch(write_scenario(tmp_path, two_rooms(), homes), "builtin")
    robots = {name: simulation.robot(name) for name in trips}
    handles = {name: robots[name].send(*goal) for name, (_, goal) in trips.items()}
    for name, (_, goal) in trips.items():
        assert robots[name].outcome(handles[name]) == ARRIVED
        assert simulation.track(name)[-1, 1:] == pytest.approx(goal, abs=0.2)
    simulation.assert_nothing_was_touched()


@needs_nav2
def test_nav2_passes_a_parked_robot_and_a_keep_out_zone_and_fails_as_expected(simulation, tmp_path):
    walls = (0, 0, 12, 0.1), (0, 6.9, 12, 7), (0, 0, 0.1, 7), (10, 0, 12, 7)
    path = write_scenario(tmp_path, floor(12, 7, *walls), {"ada": (1, 5), "bob": (2.8, 5)})
    zoned = "map: {file: floor.yaml, keep_out_polygons: [[[5, 2.5], [7, 2.5], [7, 7], [5, 7]]]}"
    path.write_text(path.read_text().replace("map: floor.yaml", zoned))
    simulation.launch(path, "nav2")
    ada = simulation.robot("ada")
    for goal in ((4.1, 5), (8.5, 5)):
        assert ada.outcome(ada.send(*goal)) == ARRIVED
        assert simulation.track("ada")[-1, 1:] == pytest.approx(goal, abs=0.5)
    to_zone = gap_to_walls(floor(12, 7, (5, 2.5, 7, 7)), simulation.track("ada")[::5, 1:])
    assert to_zone > body_radius(simulation.scenario.relays)
    assert_fails_as_nav2_does(ada, obstacle=(11, 3))
    simulation.assert_nothing_was_touched()


@needs_nav2
def test_a_site_beyond_a_rolling_costmap_is_reached_by_legs(simulation, tmp_path):
    nav2 = yaml.safe_load((CHECKOUT / "config" / "nav2.yaml").read_text())
    nav2["global_costmap"]["global_costmap"]["ros__parameters"].update(
        plugins=["obstacle_layer", "inflation_layer"],
        rolling_window=True,
        width=50,
        height=50,
        resolution=0.1,
        track_unknown_space=False,
    )
    far_off = ISLAND | {"robots": [{"name": "ada", "x": -20, "y": 0}]}
    for name, content in (("nav2.yaml", nav2), ("site.yaml", far_off)):
        (tmp_path / name).write_text(yaml.safe_dump(content))
    fleets = simulation.listen(FleetState, "fleet_state")
    goals = simulation.listen(GoalStatusArray, "ada/navigate_to_pose/_action/status")
    simulation.launch(tmp_path / "site.yaml", "nav2", nav2_params_file=tmp_path / "nav2.yaml")
    simulation.approve_all()
    simulation.wait(lambda: fleets and fleets[-1].robots[0].phase == "holding", "the site")
    ends = {bytes(g.goal_info.goal_id.uuid): g.status for m in goals for g in m.status_list}
    assert GoalStatus.STATUS_ABORTED in ends.values() and len(ends) >= 3
    track = simulation.track("ada")[:, 1:]
    print(f"{math.dist(track[0], track[-1]):.0f} m with goals that ended as {[*ends.values()]}")
    site = fleets[-1].robots[0].goal
    print(f"it stands {math.dist(track[-1], (site.x, site.y)):.2f} m from its site")
    assert math.dist(track[0], track[-1]) > 25 and math.dist(track[-1], (site.x, site.y)) < 1
    assert not any("suspended" in fleet.robots[0].note for fleet in fleets)


@needs_nav2
def test_the_whole_loop_lifts_delivery_on_the_demos_site(simulation, tmp_path, monkeypatch):
    # With a known radio and steady traffic one plan settles it, in a quarter of the time.
    site = yaml.safe_load(BUNDLED_SCENARIO.read_text())
    del site["radio"]["shadowing"], site["events"]
    site["map"] = str(BUNDLED_SCENARIO.parent / site["map"])
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    simulation.launch(tmp_path / "site.yaml", "nav2")
    scenario = simulation.scenario
    monkeypatch.setenv("ROS_DOMAIN_ID", str(simulation.domain))
    with Console(timeout=60) as console, simulation.spinning():
        outcome = Demo(console, scenario, lambda *_: simulation.check()).play()

    print(f"delivery {outcome.before.ratio:.3f} before, {outcome.after.ratio:.3f} after")
    print(f"{outcome.plans} plans in {simulation.track('robot1')[-1, 0]:.0f} simulated seconds")
    for robot in outcome.holders:
        track = simulation.track(robot.name)[:, 1:]
        metres = np.linalg.norm(np.diff(track, axis=0), axis=1).sum()
        miss = math.dist(track[-1], robot.site.position[:2])
        print(f"{robot.name} drove {metres:.0f} m, and stands {miss:.2f} m from its site")
        assert miss < 0.6
    assert outcome.settled and not outcome.unconfirmed and len(outcome.holders) >= 2
    assert outcome.after.ratio > outcome.before.ratio + 0.1
    simulation.assert_nothing_was_touched()
