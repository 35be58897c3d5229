"""Finding a robot from its pose topic, TF and Nav2's feedback."""

import math

import pytest
from scipy.spatial.transform import Rotation

from rnp_ros.fleet.battery import BatteryGauge
from rnp_ros.fleet.locator import MAX_AGE, Locator, ReportedPose, TfSource
from rnp_ros.fleet.transforms import Transform, TransformTree
from rnp_ros.network.nodes import Point

STRAIGHT, LEFT = (0, 0, 0, 1), (0, 0, math.sqrt(0.5), math.sqrt(0.5))


@pytest.fixture
def tree():
    return TransformTree()


@pytest.fixture
def locator(tree):
    return Locator("map", "/r/pose", [TfSource("/r/tf", ("base_link",), tree)])


def localise(tree, now, ahead=2):
    """Odometry starts at (10, 0), facing along y."""
    tree.add("odom", Transform("map", Point(10, 0), LEFT, 500.2, now))
    tree.add("base_link", Transform("odom", Point(ahead, 0), STRAIGHT, 500.0, now))


def test_a_lookup_across_two_branches_agrees_with_scipy(tree):
    one, other = Rotation.from_rotvec([0.3, -1, 2]), Rotation.from_rotvec([1, 0.2, -0.5])
    tree.add("robot", Transform("earth", Point(1, 2, 3), tuple(2 * one.as_quat())))
    tree.add("map", Transform("earth", Point(-4, 5, 6), tuple(other.as_quat())))
    point, _ = tree.lookup(Point(7, 8, 9), "robot", "map")
    in_earth = one.apply([7, 8, 9]) + Point(1, 2, 3)
    assert point == pytest.approx(other.inv().apply(in_earth - Point(-4, 5, 6)))


def test_loops_bad_numbers_and_a_flood_of_frames_do_no_harm(tree):
    tree.add("a", Transform("b", Point(1, 0), STRAIGHT))
    tree.add("b", Transform("a", Point(1, 0), STRAIGHT))
    tree.add("nan", Transform("map", Point(math.nan, 0), STRAIGHT))
    tree.add("unset", Transform("map", Point(0, 0), (0, 0, 0, 0)))
    assert [tree.lookup(Point(0, 0), name, "map") for name in ("a", "nan", "unset")] == [None] * 3
    for k in range(1100):
        tree.add(f"tag{k}", Transform("map", Point(0, 0), STRAIGHT, received=k))
    assert ("a" in tree, "tag0" in tree, "tag1099" in tree) == (True, False, True)


def test_amcl_may_be_quiet_for_ever_and_needs_no_tf(locator):
    locator.reported = ReportedPose("map", Point(1, 2), 0)
    assert locator.update(0) == Point(1, 2)
    assert (locator.update(1e6), locator.trouble, locator.needs_tf) == (None, "", False)


def test_odometry_that_stops_is_named(locator):
    locator.reported = ReportedPose("map", Point(1, 2), 0, streams=True)
    locator.update(MAX_AGE + 1)
    assert locator.trouble == "/r/pose has stopped; no base_link on /r/tf"


def test_a_pose_in_another_frame_is_refused_until_tf_joins_the_frames(locator, tree):
    locator.reported = ReportedPose("odom", Point(3, 0), 0)
    assert locator.update(0) is None
    assert locator.trouble.startswith("/r/pose is in the frame 'odom', not 'map'")
    tree.add("odom", Transform("map", Point(10, 0), LEFT))
    assert locator.update(1) == pytest.approx((10, 3, 0))
    assert (locator.trouble, locator.needs_tf) == ("", True)


def test_a_pose_that_is_not_a_number_is_refused(locator):
    locator.reported = ReportedPose("map", Point(math.nan, 0), 0)
    assert locator.update(0) is None
    assert "not a number" in locator.trouble


def test_tf_stands_in_for_a_topic_that_nobody_publishes(locator, tree):
    locator.topic_trouble = "nothing publishes /r/pose"
    localise(tree, 0)
    assert locator.update(0) == pytest.approx((10, 2, 0))
    assert (locator.source, locator.trouble, locator.pose.stamp) == ("/r/tf", "", 500.0)
    assert locator.update(1) is None  # or a dead robot would seem to be heard


def test_odometry_alone_does_not_place_a_robot_whose_localiser_has_died(locator, tree):
    localise(tree, 0)
    tree.add("base_link", Transform("odom", Point(9, 0), STRAIGHT, received=MAX_AGE + 1))
    assert locator.update(MAX_AGE + 1) is None
    assert locator.trouble.endswith("map -> odom has stopped on /r/tf")


def test_tf_that_ends_short_of_the_map_says_where(locator, tree):
    tree.add("base_link", Transform("odom", Point(9, 0), STRAIGHT, received=0))
    assert locator.update(0) is None
    assert locator.trouble.endswith("leads from 'base_link' to the frame 'odom', not 'map'")


def test_feedback_fills_a_silence_and_gives_way_to_the_topic(locator):
    def after_feedback(x, now, frame="map"):
        locator.feedback = ReportedPose(frame, Point(x, 0), now)
        return locator.update(now)

    locator.reported = ReportedPose("map", Point(0, 0), 0)
    assert after_feedback(0.1, 0.1) == Point(0, 0)
    assert after_feedback(1, 2) == Point(1, 0)
    assert after_feedback(1.1, 2.1) == Point(1.1, 0)
    assert locator.update(3) is None  # not back to the topic's older pose
    assert (after_feedback(0, 4, ""), after_feedback(7, 5, "odom")) == (None, None)
    locator.reported = ReportedPose("map", Point(2, 0), 6)
    assert after_feedback(2.5, 6.1) == Point(2, 0)


@pytest.mark.parametrize(
    ("readings", "charges"),
    [
        ([1.02, 0.5, 0.1], [1, 0.5, 0.1]),
        ([111, 15, 0.9], [1, 0.15, 0.009]),  # a TurtleBot 3
        ([255, -1, math.nan, 0.9], [math.nan] * 3 + [0.9]),
    ],
)
def test_a_battery_is_read_on_either_scale(readings, charges):
    assert [*map(BatteryGauge().charge, readings)] == pytest.approx(charges, nan_ok=True)
