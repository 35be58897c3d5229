from pathlib import Path

import pytest
import yaml
from support.builders import scenario
from support.floors import floor, two_rooms

from rnp_ros.gazebo.robot import BASE_FRAME
from rnp_ros.gazebo.settings import bridge_entries, nav2_parameters
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Robot

COMMON = yaml.safe_load((Path(__file__).parents[2] / "config/nav2.yaml").read_text())
ADA = Robot("ada", Point(2, 3))


def leaves(tree, path=""):
    for key, value in tree.items():
        name = f"{path}/{key}"
        yield from leaves(value, name) if isinstance(value, dict) else [(name, value)]


def test_only_commands_go_to_gazebo_and_only_the_clock_is_shared():
    entries = {entry["ros_topic_name"]: entry for entry in bridge_entries([ADA])}
    assert [name for name in entries if entries[name]["direction"] == "ROS_TO_GZ"] == [
        "ada/cmd_vel"
    ]
    assert [name for name in entries if name.startswith("/")] == ["/clock"]


def test_amcl_starts_at_home_and_no_name_leads_to_another_robot():
    parameters = nav2_parameters(COMMON, scenario(), ADA)
    flat = dict(leaves(parameters))
    start = parameters["amcl"]["ros__parameters"]["initial_pose"]
    assert (start["x"], start["y"]) == (2, 3) and {type(v) for v in start.values()} == {float}
    assert not [value for value in flat.values() if str(value).startswith("/")]
    assert {value for name, value in flat.items() if "base_frame" in name} == {BASE_FRAME}
    assert "initial_pose" not in COMMON["amcl"]["ros__parameters"]


@pytest.mark.parametrize("polygons", [(), (((1, 1), (2, 1), (2, 2)),)])
def test_each_listed_plugin_is_defined_and_keep_out_zones_add_a_filter(polygons):
    site = scenario(site_map=two_rooms(keep_out_polygons=polygons))
    parameters = nav2_parameters(COMMON, site, ADA)
    flat = dict(leaves(parameters))
    for name, listed in flat.items():
        if name.endswith(("plugins", "filters")):
            assert all(f"{name.rpartition('/')[0]}/{item}/plugin" in flat for item in listed)
    assert list(flat.values()).count("nav2_costmap_2d::KeepoutFilter") == 2 * len(polygons)
    for name in ("local_costmap", "global_costmap") if polygons else ():
        layers = parameters[name][name]["ros__parameters"]["plugins"]
        assert layers[-2:] == ["keep_out", "inflation_layer"]  # or robots stall at its corners
    assert "&id" not in yaml.safe_dump(parameters)  # ROS cannot read aliases


def test_the_planner_outwaits_a_cleared_costmap():
    planner = COMMON["planner_server"]["ros__parameters"]
    costmap = COMMON["global_costmap"]["global_costmap"]["ros__parameters"]
    assert planner["costmap_update_timeout"] > 2 / costmap["update_frequency"]


@pytest.mark.parametrize("site_map", [None, floor(5, 5), two_rooms()])
def test_amcl_trusts_odometry_wholly_only_where_there_is_no_wall(site_map):
    amcl = nav2_parameters(COMMON, scenario(site_map=site_map), ADA)["amcl"]["ros__parameters"]
    has_walls = site_map is not None and site_map.occupied.any()
    assert [amcl[f"alpha{k}"] > 0 for k in range(1, 5)] == [has_walls] * 4
