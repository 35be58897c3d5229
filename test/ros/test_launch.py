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

from rnp_ros.ros.common.runtime import LATCHED
from rnp_ros.ros.startup.bringup import BUNDLED_SCENARIO

pytest.importorskip("ros2launch", reason="needs `ros2 launch`")

LAUNCH_FILES = Path(__file__).parents[2] / "launch"
# `ros2 launch`, as on the system's Python, which has nothing from pip.
ROS2_LAUNCH = """
import sys
sys.modules.update(numba=None, pyomo=None, highspy=None)
from ros2cli.cli import main
sys.exit(main(argv=["launch", "--noninteractive", *sys.argv[1:]]))
"""


def launch(graph, name, *arguments, **changes):
    scenario = graph.folder / "an island.yaml"
    scenario.write_text(yaml.safe_dump(ISLAND | changes))
    command = [
        sys.executable,
        "-c",
        ROS2_LAUNCH,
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


def text_parameter(graph, node, name):
    request = GetParameters.Request(names=[name])
    return graph.call(GetParameters, f"{node}/get_parameters", request).values[0].string_value


def assert_refused(graph, process, reason):
    assert process.wait(120) == 1
    output = (graph.folder / "output").read_text()
    assert reason in output and "process started" not in output


def test_the_simulation_deploys_inside_a_namespace_and_stops_cleanly(graph):
    fleets = graph.listen(FleetState, "/north/fleet_state")
    truth = graph.folder / "truth.yaml"
    truth.write_text(yaml.safe_dump(ISLAND))
    graph.environment["ROS_DISCOVERY_SERVER"] = "127.0.0.1:11811"  # as on an operator's machine
    process = launch(graph, "sim.launch.py", "namespace:=north", "speed:=20", "truth:=truth.yaml")
    graph.wait(lambda: fleets and fleets[-1].plan and fleets[-1].settled, "a settled fleet", 300)
    assert [robot.phase for robot in fleets[-1].robots] == ["holding", "idle"]
    assert text_parameter(graph, "north/sim_motes", "truth") == str(truth)
    assert "[ERROR]" not in interrupt(graph, process)


def test_the_fleet_takes_its_parameters_and_respawns_a_node(graph):
    parameters = graph.folder / "mine.yaml"
    parameters.write_text("/**/dispatcher: {ros__parameters: {bar_time: 7.0}}")
    gateways = {base: f"serial://{graph.folder}/{base}" for base in ("b1", "b2")}
    reports = graph.listen(DiagnosticArray, "/diagnostics", 100)
    arguments = f"params_file:={parameters}", "readings_file:=12.50", "mqtt:=mqtt://127.0.0.1:1"
    process = launch(graph, "fleet.launch.py", *arguments, gateways=gateways)
    assert text_parameter(graph, "route_broadcaster", "readings_file") == "12.50"
    assert text_parameter(graph, "route_broadcaster", "mqtt") == "mqtt://127.0.0.1:1"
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


@pytest.mark.parametrize(
    ("name", "arguments", "changes", "reason"),
    [
        ("fleet", [], {}, "'b1' has no gateway"),
        ("fleet", ["readings_file:=absent/file"], {}, "does not exist"),
        ("fleet", ["readings_file:=an island.yaml"], {}, "is an input"),
        ("fleet", ["readings_file:=file"], {"routing": "mesh"}, "no gateway for readings"),
        ("fleet", ["mqtt:=http://127.0.0.1"], {}, "mqtt://"),
        ("sim", [f"truth:={BUNDLED_SCENARIO}"], {}, "the same node ids"),
    ],
)
def test_bad_input_fails_once_and_says_why(graph, name, arguments, changes, reason):
    assert_refused(graph, launch(graph, f"{name}.launch.py", *arguments, **changes), reason)


def test_a_simulation_refuses_a_domain_in_use_unless_it_is_told_not_to_isolate(graph):
    graph.node.create_publisher(FleetState, "fleet_state", LATCHED)
    assert_refused(graph, launch(graph, "sim.launch.py"), "already publishes fleet_state")
    fleets = graph.listen(FleetState, "fleet_state")
    process = launch(graph, "sim.launch.py", "isolate:=false")
    graph.wait(lambda: fleets, "the dispatcher")
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
