import itertools

import numpy as np
import pytest
from support.bases import RADIUS, roll, scan, seen_points
from support.builders import scenario
from support.floors import floor, gap_to_walls, two_rooms

from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Robot
from rnp_ros.sim.robots.driver import Pose
from rnp_ros.sim.robots.paths import Fault
from rnp_ros.sim.robots.pilot import STOP, Pilot

STEP = 0.1


def drive(site_map, *trips, truth=None, lidar=True):
    """Run (start, goal or None) trips together on `truth`, which the map may not match."""
    truth = truth or site_map
    pilots = [
        Pilot(scenario(site_map=site_map), Robot(f"r{k}", Point(*start)), 0.5)
        for k, (start, _) in enumerate(trips)
    ]
    for pilot, (_, goal) in zip(pilots, trips, strict=True):
        if goal:
            pilot.go_to(Pose(*goal))
    tracks, commands = [], [STOP] * len(pilots)
    while any(pilot.goal for pilot in pilots):
        now, poses = len(tracks) * STEP, [pilot.pose for pilot in pilots]
        assert now < 400
        tracks.append(poses)
        for k, pilot in enumerate(pilots):
            ranges = np.full(180, np.inf)
            if lidar and pilot.goal:
                ranges = scan(truth, pilot.pose, poses[:k] + poses[k + 1 :])
            late, commands[k] = commands[k], pilot.steer(now, seen_points(pilot.pose, ranges))
            pilot.pose = roll(pilot.pose, *late, STEP)  # commands take a step to arrive
    tracks = np.array(tracks).swapaxes(0, 1)[..., :2]
    for one, other in itertools.combinations(tracks, 2):
        assert np.linalg.norm(one - other, axis=1).min() >= 2 * RADIUS
    if truth and not truth.free.all():
        assert gap_to_walls(truth, tracks[:, ::2].reshape(-1, 2)) >= RADIUS - 0.01
    return pilots, tracks


def assert_arrived(pilots, trips):
    for pilot, (start, goal) in zip(pilots, trips, strict=True):
        assert pilot.fault is None
        assert pilot.pose.distance(Pose(*(goal or start))) < 0.15


@pytest.mark.parametrize(("door", "lidar"), [(0.8, True), (1.2, True), (1.2, False)])
def test_it_drives_through_a_door_and_turns_to_the_goal(door, lidar):
    trips = [((2, 1), (8, 1, 2))]
    pilots, _ = drive(two_rooms(door), *trips, lidar=lidar)
    assert_arrived(pilots, trips)
    assert abs(pilots[0].pose.turn_to(2)) < 0.25
    assert pilots[0].recoveries == 0


@pytest.mark.parametrize(
    ("site_map", "trips"),
    [
        (None, [((0, 0), (6, 0)), ((6, 0), (0, 0))]),
        (None, [((0, 0), (6, 0)), ((3, 0), None)]),
        (None, [((0, 3), (6, 3)), ((6, 3), (0, 3)), ((3, 0), (3, 6)), ((3, 6), (3, 0))]),
        (two_rooms(1.0), [((2, 4.5), (8, 4.5)), ((8, 4.5), (2, 4.5))]),
        (two_rooms(1.0), [((2, 3), (8, 1)), ((2, 4), (8, 3)), ((2, 5), (8, 5))]),
    ],
    ids=["head-on", "parked", "crossroads", "both-ways-through-a-door", "queue-at-a-door"],
)
def test_robots_get_past_each_other(site_map, trips):
    pilots, _ = drive(site_map, *trips)
    assert_arrived(pilots, trips)


def test_it_takes_another_door_when_one_is_blocked():
    site = floor(10, 8, (4.9, 0, 5.1, 1), (4.9, 2, 5.1, 6), (4.9, 7, 5.1, 8))
    trips = [((2, 1.5), (8, 1.5)), ((5, 1.5), None)]
    pilots, tracks = drive(site, *trips)
    assert_arrived(pilots, trips)
    assert tracks[0, :, 1].max() > 6


def test_it_gives_up_at_a_door_that_the_map_shows_open():
    (pilot,), _ = drive(two_rooms(), ((3, 4.5), (8, 4.5)), truth=two_rooms(door=0))
    assert pilot.fault is Fault.FAILED_TO_MAKE_PROGRESS
    assert pilot.steer(1000) == STOP


def test_it_swerves_round_a_robot_without_entering_a_keep_out_zone():
    zone = ((0, 0), (10, 0), (10, 2.3), (0, 2.3))
    trips = [((1, 3), (9, 3)), ((5, 3.1), None)]
    pilots, tracks = drive(floor(10, 6, keep_out_polygons=(zone,)), *trips)
    assert_arrived(pilots, trips)
    assert tracks[0, :, 1].min() > 2.3 + RADIUS - 0.05


def test_a_turn_on_the_spot_is_a_trip_too():
    (pilot,), _ = drive(None, ((1, 1), (1, 1, 3)))
    assert pilot.fault is None
    assert abs(pilot.pose.turn_to(3)) < 0.25
