"""The Gazebo launch under the real `launch`, with each program replaced by a note of its call."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from support.floors import two_rooms, write_scenario

pytest.importorskip("launch_ros", reason="needs launch and launch_ros, from a ROS installation")

LAUNCH_FILE = Path(__file__).parents[2] / "launch" / "gazebo.launch.py"
PROGRAMS = {
    "rnp_ros": "wsn_monitor planner dispatcher route_broadcaster sim_motes markers navigator",
    "ros_gz_bridge": "parameter_bridge",
    "tf2_ros": "static_transform_publisher",
    "nav2_map_server": "map_server costmap_filter_info_server",
    "nav2_lifecycle_manager": "lifecycle_manager",
    "nav2_bringup": "bringup",
}
# Notes its arguments and the files that they name, which last only as long as the launch.
NOTE_TAKER = f"""#!{sys.executable} -S
import json, os, re, signal, sys
texts, pending = {{}}, " ".join(sys.argv[1:])
while paths := set(filter(os.path.isfile, re.findall(r"/[\\w./-]+", pending))) - set(texts):
    texts |= {{path: open(path).read() for path in paths}}
    pending = " ".join(texts.values())
with open(os.environ["NOTES"], "a") as notes:
    print(json.dumps([os.path.basename(sys.argv[0]), sys.argv[1:], texts]), file=notes)
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.pause()
"""
NAV2_BRINGUP = """
from launch import LaunchDescription
from launch.substitutions import LaunchConfiguration as Given
from launch_ros.actions import Node

def generate_launch_description():
    names = "namespace", "map", "params_file", "use_namespace", "use_sim_time", "autostart"
    node = Node(package="nav2_bringup", executable="bringup", arguments=list(map(Given, names)))
    return LaunchDescription([node])
"""
RUNNER = """
import sys
sys.modules.update(numba=None, pyomo=None, highspy=None)  # as on the system's Python
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
service, arguments = LaunchService(noninteractive=True), [w.split(":=") for w in sys.argv[2:]]
included = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([included]))
sys.exit(service.run())
"""


def install_note_takers(prefix):
    programs = [prefix / "bin/gz"]
    for package, names in PROGRAMS.items():
        programs += [prefix / "lib" / package / name for name in names.split()]
        write(prefix / "share/ament_index/resource_index/packages" / package, "")
    for program in programs:
        write(program, NOTE_TAKER).chmod(0o755)
    write(prefix / "share/nav2_bringup/launch/bringup_launch.py", NAV2_BRINGUP)
    (prefix / "share/rnp_ros").symlink_to(LAUNCH_FILE.parents[1])


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def launch(graph, programs, *arguments):
    """{program: [(arguments, texts by path) for each call]}, once so many have started."""
    prefix, notes = graph.folder / "prefix", write(graph.folder / "notes", "")
    install_note_takers(prefix)
    scenario = write_scenario(graph.folder, two_rooms(), {"ada": (2, 1), "bob": (1, 3)})
    zoned = "map: {file: floor.yaml, keep_out_polygons: [[[7, 4], [9, 4], [9, 5]]]}"
    scenario.write_text(scenario.read_text().replace("map: floor.yaml", zoned))
    environment = graph.environment | {"NOTES": str(notes)}
    for name, first in (("AMENT_PREFIX_PATH", prefix), ("PATH", prefix / "bin")):
        environment[name] = f"{first}:{os.environ.get(name, '')}"
    command = [sys.executable, "-c", RUNNER, LAUNCH_FILE, f"scenario:={scenario}", *arguments]
    process = graph.processes["launch"] = subprocess.Popen(command, env=environment)
    graph.wait(
        lambda: process.poll() is not None or notes.read_text().count("\n") >= programs, "programs"
    )
    calls = {}
    for program, words, texts in map(json.loads, notes.read_text().splitlines()):
        calls.setdefault(program, []).append((words, texts))
    return calls


def test_each_robot_gets_a_nav2_of_its_own(graph):
    calls = launch(graph, 15, "namespace:=site", "gui:=false")
    ((words, texts),) = calls["gz"]
    assert words[:6] == ["sim", "--render-engine", "ogre2", "-r", "-s", "--headless-rendering"]
    assert '<model name="bob">' in texts[words[6]]
    ((words, texts),) = calls["parameter_bridge"]
    assert "__ns:=/site" in words and any("bob/cmd_vel" in text for text in texts.values())

    starts = {}
    for words, texts in calls["bringup"]:
        assert words[3:6] == ["True"] * 3 and "resolution: 0.05" in texts[words[1]]
        starts[words[0]] = yaml.safe_load(texts[words[2]])["amcl"]["ros__parameters"][
            "initial_pose"
        ]
    assert {name: start["y"] for name, start in starts.items()} == {"site/ada": 1, "site/bob": 3}
    frames = [words[5] for words, _ in calls["static_transform_publisher"]]
    assert sorted(frames) == ["ada/base_link/lidar", "bob/base_link/lidar"]
    assert {"map_server", "costmap_filter_info_server", "lifecycle_manager"} <= calls.keys()
    ((words, texts),) = calls["sim_motes"]
    assert "__ns:=/site" in words and any("publish_clock: false" in t for t in texts.values())


def test_the_built_in_navigator_needs_no_nav2(graph):
    calls = launch(graph, 11, "navigator:=builtin")
    assert sorted(words[3] for words, _ in calls["gz"]) == ["-g", "-r"]
    namespaces = [w for words, _ in calls["navigator"] for w in words if w.startswith("__ns")]
    assert sorted(namespaces) == ["__ns:=/ada", "__ns:=/bob"]
    assert all("odom:=ground_truth" in words for words, _ in calls["navigator"])
    assert "bringup" not in calls
