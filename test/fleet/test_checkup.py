"""What `rnp doctor` says of a robot."""

import math
from dataclasses import replace

import pytest
from support.reports import corner_map, gap

from rnp_ros.fleet.checkup import Observation, check_robot
from rnp_ros.fleet.locator import Locator, ReportedPose, TfSource
from rnp_ros.fleet.transforms import Transform, TransformTree
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Robot

HERE = ReportedPose("map", Point(3, 4), 0)
ROBOT = Robot("r", Point(0, 0))


def doubts(pose=HERE, tf=None, network=None, **changes):
    """The findings that are not ok, for a robot that is well but for these changes."""
    tree = TransformTree()
    if tf:
        tree.add("base_link", Transform(*tf, (0, 0, 0, 1), received=0))
    locator = Locator("map", "/r/amcl_pose", [TfSource("/r/tf", ("base_link",), tree)])
    locator.reported = pose
    locator.update(0)
    well = Observation(ROBOT, "/r/navigate_to_pose", 1, "active", locator, 0, 0.2, 0.9, "/r/bat")
    findings = check_robot(replace(well, **changes), network or gap(), DispatchTuning())
    return [finding for finding in findings if finding.level != "ok"]


@pytest.mark.parametrize(
    "changes",
    [{}, {"nav2_state": ""}, {"clock_offset": None}, {"pose": None, "tf": ("map", Point(3, 4))}],
)
def test_nothing_is_held_against_a_robot_that_could_be_sent_out(changes):
    assert doubts(**changes) == []


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"servers": 0}, "error action server: nothing serves /r/navigate_to_pose"),
        ({"servers": 0, "other_actions": ["/navigate_to_pose"]}, "has /navigate_to_pose"),
        ({"servers": 2}, "error action server: 2 nodes serve"),
        ({"rival": "shed:/state"}, "warning claim: the deployment shed:/state commands it"),
        ({"nav2_state": "inactive"}, "error lifecycle: bt_navigator is inactive"),
        ({"pose": None, "pose_topics": ["odometry/global"]}, "could be odometry/global"),
        ({"pose": HERE._replace(frame="odom")}, "error pose: /r/amcl_pose is in the frame 'odom'"),
        ({"pose": HERE._replace(position=Point(5e5, 0))}, "error frame: its pose is 500.0 km"),
        ({"pose": HERE._replace(deviation=3)}, "warning frame: its pose is unsure by 3.0 m"),
        ({"tf": ("map", Point(3, 9))}, "warning frame: /r/amcl_pose and /r/tf are 5.0 m apart"),
        ({"tf": ("r/map", Point(3, 4))}, "to the frame 'r/map', not 'map'"),
        (
            {"pose": HERE._replace(position=Point(3, 9)), "network": gap(site_map=corner_map())},
            "error frame: its pose is outside the scenario's map",
        ),
        (
            {"pose": None, "tf": ("map", Point(3, 4)), "robot": replace(ROBOT, pose_topic="typo")},
            "warning pose: (3.0, 4.0) from /r/tf, 5.0 m from its home, since no pose has come",
        ),
        ({"clock_offset": -90}, "warning clock: 90.0 s behind ours"),
        ({"charge": None, "battery_topics": ["bms"]}, "`battery_topic` could be bms"),
        ({"charge": math.nan}, "warning battery: /r/bat gives no percentage"),
        ({"charge": 0.1}, "warning battery: 10% from /r/bat"),
    ],
)
def test_each_fault_is_named_once_with_a_remedy(changes, line):
    ((level, subject, message, remedy),) = doubts(**changes)
    assert line in f"{level} {subject}: {message} {remedy}"
    assert remedy
