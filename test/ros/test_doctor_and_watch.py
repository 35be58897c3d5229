"""The two commands that only look, each in a process of its own on a real graph."""

import json
import re
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Odometry
from support.imports import CHECKOUT
from support.platforms import Platform, clearpath, gps_rover, turtlebot3, turtlebot4

from rnp_ros import msg
from rnp_ros.ros.common.health import OK, WARN
from rnp_ros.ros.common.runtime import LATCHED

SITE = {
    "nodes": [{"id": "b1", "role": "base", "x": 0, "y": 0}, {"id": "s1", "x": 5, "y": 0}],
    "rate": 64,
    "radio": {"range": 10},
}


def start(graph, command, site, *flags):
    file = graph.folder / "site.yaml"
    file.write_text(yaml.safe_dump(SITE | site))
    words = [sys.executable, "-m", "rnp_ros", command, file, *flags]
    process = subprocess.Popen(words, env=graph.environment, stdout=subprocess.PIPE, text=True)
    graph.processes[command] = process
    return process


def doctor(graph, site, *flags):
    process = start(graph, "doctor", site, *flags)
    graph.wait(lambda: process.poll() is not None, "the doctor to finish")
    return process.returncode, process.stdout.read()


def report(graph, statuses):
    """Publishes whatever this list holds, as a node does."""
    publisher = graph.node.create_publisher(DiagnosticArray, "/diagnostics", 10)
    graph.node.create_timer(0.2, lambda: publisher.publish(DiagnosticArray(status=statuses)))


def warning(name, message, remedy):
    values = [KeyValue(key="remedy", value=remedy)]
    return DiagnosticStatus(level=WARN, name=name, message=message, values=values)


def test_the_manuals_robots_have_nothing_to_mend_and_are_sent_nowhere(graph):
    manual = (CHECKOUT / "docs/ros.md").read_text(encoding="utf-8")
    (snippet,) = re.findall(r"```yaml\n(.*?)```", manual, re.S)
    robots = yaml.safe_load(snippet)["robots"]
    makers = turtlebot3, turtlebot4, clearpath, gps_rover
    platforms = [make(graph.node, r["name"], 0.8) for make, r in zip(makers, robots, strict=True)]
    status, text = doctor(graph, {"robots": robots, "routing": "mesh"}, "--timeout", "60")
    assert (status, text.splitlines()[-1]) == (0, "Nothing to mend"), text
    assert text.count("pose: (3.0, 4.0)") == text.count("battery: 80%") == 4
    assert text.count("clock: within 1 s") == 4
    assert [platform.goals for platform in platforms] == [[]] * 4


def test_faults_are_named_and_a_running_deployment_keeps_its_gateways(graph):
    robot = Platform(graph.node, "yard/r", clock_offset=-300).with_nav2()
    robot.with_poses(Odometry, "odom", "odom").state = "inactive"
    params = graph.folder / "params.yaml"
    params.write_text(
        "/**/dispatcher: {ros__parameters: {robot_namespace: yard, pose_topic: odom}}"
    )
    broadcaster = rclpy.create_node("route_broadcaster", context=graph.context)
    lines = [DiagnosticStatus(level=OK, name="/route_broadcaster", message="running")]
    report(graph, [*lines, warning("/route_broadcaster: gateway b1", "is silent", "plug it in")])
    with socket.create_server(("127.0.0.1", 0)) as gateway:
        url = f"tcp://127.0.0.1:{gateway.getsockname()[1]}"
        site = {"robots": [{"name": "r", "x": 0, "y": 0}], "gateways": {"b1": url}}
        status, text = doctor(graph, site, "--params", params, "--timeout", "3")
        gateway.setblocking(False)
        with pytest.raises(BlockingIOError):
            gateway.accept()
    broadcaster.destroy_node()
    assert status == 1
    assert re.search(r"clock: (299|300)\.\d s behind ours", text)
    assert re.search(r"gateway b1: is silent\n +-> plug it in", text)
    assert "bt_navigator is inactive" in text
    assert "/yard/r/odom is in the frame 'odom', not 'map'" in text


def test_watch_serves_the_deployment_and_drops_a_warning_that_has_ended(graph):
    process = start(graph, "watch", {}, "--port", "0")
    url = re.search(r"http://127.0.0.1:\d+/", process.stdout.readline())[0]

    def get(path):
        return build_opener(ProxyHandler({})).open(url + path, timeout=30).read().decode()

    def state():
        return json.loads(get("state.json"))

    assert "no deployment has been heard" in state()["stale"]
    fleet = msg.FleetState(mode="paused", robots=[msg.RobotState(name="rover", phase="waiting")])
    publisher = graph.node.create_publisher(msg.FleetState, "fleet_state", LATCHED)
    graph.node.create_timer(0.2, lambda: publisher.publish(fleet))
    statuses = [warning("/planner: delivery", "is low", "look"), warning("/amcl", "not ours", "")]
    report(graph, statuses)
    graph.wait(lambda: state()["warnings"] and not state()["stale"], "the warning")
    assert state()["warnings"] == [["warning", "planner: delivery", "is low", "look"]]
    assert all(word in get("") for word in ('"rover"', '"waiting"', '"s1"'))
    statuses[:] = [DiagnosticStatus(level=OK, name="/planner")]
    graph.wait(lambda: not state()["warnings"], "the warning to end")
    process.terminate()
    assert process.wait(30) == 0
