import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support.builders import base, scenario, sensor
from support.floors import two_rooms

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.gazebo.settings import bridge_entries
from rnp_ros.gazebo.world import floor_plan, world_text
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Relays, Robot
from rnp_ros.ros.startup.bringup import BUNDLED_SCENARIO

AWKWARD_IDS = ["a::b", "a%3A%3Ab", '<x> & "y"', "world", "é\u4e2d"]
AWKWARD_NAMES = ["world", "__model__", "walls", "fleet/r1"]
SCENARIOS = {
    "demo": lambda: read_scenario(BUNDLED_SCENARIO),
    "no-map": lambda: scenario(base("b", 0), sensor("s", 900, -40)),
    "awkward": lambda: scenario(
        base("b", 0),
        *(sensor(name, k) for k, name in enumerate(AWKWARD_IDS)),
        robots=tuple(Robot(n, Point(k, 2)) for k, n in enumerate(AWKWARD_NAMES)),
        relays=Relays(robot_radius=0.0),
        site_map=two_rooms(),
    ),
}


@pytest.fixture(scope="module", params=SCENARIOS)
def made(request):
    site = SCENARIOS[request.param]()
    text = world_text(site)
    return site, text, ElementTree.fromstring(text)


def numbers(parent, path):
    return np.array(parent.findtext(path).split(), float)


def robots_in(root):
    return root.findall("world/model[joint]")


@pytest.mark.parametrize("tool", ["gz", "ign"])
def test_sdformat_reads_the_world_without_a_warning(made, tmp_path, tool):
    if not shutil.which(tool):
        pytest.skip(f"needs `{tool} sdf`")
    (tmp_path / "w.sdf").write_text(made[1])
    said = subprocess.run([tool, "sdf", "-k", tmp_path / "w.sdf"], capture_output=True, text=True)
    assert said.stdout.strip() == "Valid."
    assert "Warning" not in said.stderr and "Error" not in said.stderr


def test_every_element_is_in_the_specification(made):
    """`ign sdf -k` lets misspelt elements through."""
    folder = next(Path("/usr/share").glob("sdformat*/1.9"), None)
    if folder is None:
        pytest.skip("needs the SDF specification, from libsdformat-dev")

    def described(rule):
        files = [folder / include.get("filename") for include in rule.findall("include")]
        included = [ElementTree.parse(file).getroot() for file in files if file.exists()]
        rules = rule.findall("element") + included
        return {child.get("name"): child for child in rules}

    def strangers(element, rule):
        known = described(rule) if len(element) and element.tag != "plugin" else None
        for child in element if known is not None else ():
            yield from strangers(child, known[child.tag]) if child.tag in known else [child.tag]

    world = ElementTree.parse(folder / "world.sdf").getroot()
    assert set(strangers(made[2].find("world"), world)) == set()


def test_it_stands_alone_and_holds_each_node_and_robot_in_its_place(made):
    site, text, root = made
    assert root.get("version") == "1.9"
    assert "://" not in text and root.find(".//include") is None and root.find(".//uri") is None
    models = root.findall("world/model")
    assert len({model.get("name") for model in models}) == len(models)
    motes = [model for model in models if model.get("name").startswith(("mote-", "base-"))]
    assert [tuple(numbers(m, "pose")[:2]) for m in motes] == [n.position[:2] for n in site.nodes]
    homes = [robot.home[:2] for robot in site.robots]
    assert [tuple(numbers(model, "pose")[:2]) for model in robots_in(root)] == homes


def test_each_drive_names_real_joints_and_the_true_wheels():
    robots = robots_in(ElementTree.fromstring(world_text(SCENARIOS["demo"]())))
    assert len(robots) >= 3
    for model in robots:
        drive = model.find("plugin[@filename='gz-sim-diff-drive-system']")
        assert drive.get("name") == "gz::sim::systems::DiffDrive"
        for side, sign in (("left", 1), ("right", -1)):
            joint = model.find(f"joint[@name='{drive.findtext(f'{side}_joint')}']")
            wheel = model.find(f"link[@name='{joint.findtext('child')}']")
            radius = numbers(drive, "wheel_radius")[0]
            half_track = numbers(drive, "wheel_separation")[0] / 2
            assert numbers(wheel, "pose")[:3] == pytest.approx([0, sign * half_track, radius])
            assert numbers(wheel, "collision/geometry/sphere/radius") == radius


def test_the_bridge_carries_exactly_the_topics_of_the_world(made):
    site, _, root = made
    topics = {element.text for element in root.iter() if element.tag.endswith("topic")}
    assert {entry["gz_topic_name"] for entry in bridge_entries(site.robots)} == topics | {"/clock"}


def test_a_lidar_sees_other_robots_hulls_but_not_its_own(made):
    for model in robots_in(made[2]):
        hull, lidar = model.find("link/collision[@name='hull_collision']"), model.find(".//sensor")
        height = numbers(lidar, "pose")[2] - numbers(hull, "pose")[2]
        assert abs(height) < numbers(hull, ".//length")[0] / 2
        widest = max(float(radius.text) for radius in model.iter("radius"))
        assert numbers(lidar, "lidar/range/min")[0] > widest


def test_an_empty_map_takes_in_everything_at_a_bounded_size():
    site_map = floor_plan(SCENARIOS["no-map"]())
    assert site_map.free.all() and max(site_map.cells.shape) <= 2000
    assert site_map.contains(-4, 4) and site_map.contains(904, -44)


def test_robots_that_start_in_a_wall_or_in_each_other_are_warned_of(caplog):
    homes = {"a": (5.2, 1), "b": (2, 2), "c": (2.3, 2)}
    robots = tuple(Robot(name, Point(*home)) for name, home in homes.items())
    world_text(scenario(base("x", 1), robots=robots, site_map=two_rooms()))
    assert [message[:21] for message in caplog.messages] == [
        "a starts in an obstac",
        "b and c start in each",
    ]
