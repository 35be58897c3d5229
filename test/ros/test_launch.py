"""The launch files, under the real launch system."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters
from rnp_ros.msg import FleetState
from support.deployment import ISLAND
from support.processes import marked_with

pytest.importorskip("launch_ros", reason="needs ROS 2's launch and launch_ros")

LAUNCH_FILES = Path(__file__).parents[2] / "launch"
LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source

arguments = [word.split(":=") for word in sys.argv[2:]]
service = LaunchService(noninteractive=True)
include = IncludeLaunchDescription(Source(sys.argv[1]), launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


def launch(graph, name, *arguments, **changes):
    scenario = graph.folder / "an island.yaml"
    scenario.write_text(yaml.safe_dump(ISLAND | changes))
    command = [
        sys.executable,
        "-c",
        LAUNCH,
        LAUNCH_FILES / name,
        f"scenario:={scenario}",
        *arguments,
    ]
    with (graph.folder / "output").open("w") as output:
        graph.processes[name] = subprocess.Popen(
            command, cwd=graph.folder, env=graph.environment, stdout=output, stderr=output
        )
    return graph.processes[name]


def interrupt(graph, process):
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert not marked_with(graph.environment["ROS_HOME"])
    output = (graph.folder / "output").read_text()
    assert "Traceback" not in output
    return output


def test_the_simulation_deploys_inside_a_namespace_and_stops_cleanly(graph):
    fleets = graph.listen(FleetState, "/north/fleet_state")
    process = launch(graph, "sim.launch.py", "namespace:=north", "speed:=20")
    graph.wait(lambda: fleets and fleets[-1].plan and fleets[-1].settled, "a settled fleet", 300)
    assert [robot.phase for robot in fleets[-1].robots] == ["holding", "idle"]
    assert "[ERROR]" not in interrupt(graph, process)


def test_the_fleet_takes_its_parameters_and_respawns_a_node(graph):
    parameters = graph.folder / "mine.yaml"
    parameters.write_text("/**/dispatcher: {ros__parameters: {bar_time: 7.0}}")
    gateways = {base: f"serial://{graph.folder}/{base}" for base in ("b1", "b2")}
    reports = graph.listen(DiagnosticArray, "/diagnostics", 100)
    process = launch(graph, "fleet.launch.py", f"params_file:={parameters}", gateways=gateways)
    request = GetParameters.Request(names=["bar_time"])
    assert (
        graph.call(GetParameters, "dispatcher/get_parameters", request).values[0].double_value == 7
    )

    def monitors():
        found = marked_with(graph.environment["ROS_HOME"])
        return {pid for pid in found if b"wsn_monitor" in Path(f"/proc/{pid}/cmdline").read_bytes()}

    def hear_the_monitor():
        reports.clear()
        graph.wait(lambda: any(r.status[0].name == "/wsn_monitor" for r in reports), "the monitor")

    hear_the_monitor()
    (first,) = monitors()
    os.kill(first, signal.SIGKILL)
    graph.wait(lambda: monitors() - {first}, "a new monitor")
    hear_the_monitor()
    interrupt(graph, process)


def test_a_scenario_without_gateways_fails_once_and_says_why(graph):
    assert launch(graph, "fleet.launch.py").wait(120) == 1
    assert "'b1' has no gateway" in (graph.folder / "output").read_text()
