import numpy as np
import pytest
from support.builders import scenario
from support.floors import floor, gap_to_walls, two_rooms

from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Robot
from rnp_ros.sim.robots.driver import Pose
from rnp_ros.sim.robots.ideal import IdealRobot
from rnp_ros.sim.robots.paths import Fault


def robot_on(site_map, home=(2, 1), battery_range=100):
    return IdealRobot(scenario(site_map=site_map), Robot("r", Point(*home)), 1.0, battery_range)


def drive(robot, goal, step=0.05):
    robot.go_to(goal)
    track = [robot.pose]
    while robot.goal:
        robot.advance(step)
        track.append(robot.pose)
    return np.array(track)


@pytest.mark.parametrize(("door", "gap"), [(0.7, 0.27), (1.6, 0.55)])
def test_it_drives_through_the_door_and_keeps_off_the_walls_where_it_can(door, gap):
    site = two_rooms(door)
    track = drive(robot_on(site), Pose(8, 1, 2))
    assert track[-1].tolist() == [8, 1, 2]
    assert gap_to_walls(site, track) >= gap
    steps = np.linalg.norm(np.diff(track[:, :2], axis=0), axis=1)
    assert steps.max() <= 0.05 + 1e-9
    assert steps.sum() < 11


def test_it_drives_round_a_keep_out_zone():
    zone = ((4, 0), (6, 0), (6, 4), (4, 4))
    track = drive(robot_on(floor(10, 6, keep_out_polygons=(zone,))), Pose(8, 1))
    assert track[np.abs(track[:, 0] - 5) <= 1, 1].min() >= 4.3


@pytest.mark.parametrize("site_map", [None, floor(10, 6)])
def test_open_floor_is_crossed_in_a_straight_line(site_map):
    track = drive(robot_on(site_map), Pose(6, 4), step=0.4)
    assert len(track) == 1 + 13  # 5 m
    assert track[1:-1, 2] == pytest.approx(np.arctan2(3, 4))


@pytest.mark.parametrize(
    ("home", "goal", "fault"),
    [
        ((2, 1), (8, 1), Fault.NO_VALID_PATH),
        ((2, 1), (5, 1), Fault.NO_VALID_PATH),
        ((2, 1), (11, 1), Fault.GOAL_OUTSIDE_MAP),
        ((-1, 1), (2, 1), Fault.START_OUTSIDE_MAP),
        ((5.5, 3), (2, 1), Fault.NO_VALID_PATH),
    ],
)
def test_an_impossible_trip_ends_at_once_with_nav2s_code(home, goal, fault):
    robot = robot_on(floor(10, 6, (4, 0, 7, 6)), home)
    track = drive(robot, Pose(*goal))
    assert robot.fault is fault
    assert track[-1, :2].tolist() == list(home)


def test_a_goal_where_it_stands_is_reached():
    robot = robot_on(two_rooms())
    drive(robot, Pose(2, 1))
    assert (robot.fault, robot.pose) == (None, Pose(2, 1))


def test_the_battery_drains_with_distance_and_charges_only_at_home():
    robot = robot_on(None, battery_range=100)
    drive(robot, Pose(32, 1))
    robot.advance(1000)
    assert robot.charge == pytest.approx(0.7)
    drive(robot, Pose(2, 1))
    robot.advance(60)
    assert robot.charge == pytest.approx(0.5)
