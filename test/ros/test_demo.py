"""`rnp demo`, as a user runs it."""

import json
import math
import signal
import subprocess
import sys

import pytest
import yaml
from rosgraph_msgs.msg import Clock
from support.builders import base, scenario, sensor
from support.deployment import ISLAND
from support.nav2_robot import Nav2Robot
from support.processes import marked_with

from rnp_ros.cli.main import main
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.ros.clients.demo import seconds_to_count
from rnp_ros.ros.startup.bringup import BUNDLED_SCENARIO


def start(graph, *words):
    command = [sys.executable, "-m", "rnp_ros", "demo", "--summary", "summary.json", *words]
    with (graph.folder / "stderr").open("w") as stderr:
        demo = subprocess.Popen(command, cwd=graph.folder, env=graph.environment, stderr=stderr)
    graph.processes["demo"] = demo
    return demo


def finish(graph, demo, status):
    graph.wait(lambda: demo.poll() is not None, "the demo to end", 600)
    stderr = (graph.folder / "stderr").read_text()
    assert demo.returncode == status, stderr
    assert "Traceback" not in stderr
    assert not marked_with(graph.environment["ROS_HOME"])
    return stderr


def play(graph, *words):
    """Run it through, check what must hold of any run, and return its summary and its log."""
    finish(graph, start(graph, *words), 0)
    summary = json.loads((graph.folder / "summary.json").read_text())
    assert summary["tables_confirmed"] == summary["tables_total"]
    for robot in summary["robots"]:
        assert math.dist(robot["goal"].values(), robot["position"].values()) <= 0.6
    output = graph.folder / "rnp-demo"
    assert (output / "result.png").read_bytes().startswith(b"\x89PNG")
    assert "Traceback" not in (output / "nodes.log").read_text()
    return summary, [json.loads(line) for line in (output / "log.jsonl").read_text().splitlines()]


def assert_goals_are_on_free_floor(scenario, log):
    site = read_scenario(scenario)
    goals = [(entry["x"], entry["y"]) for entry in log if entry["event"] == "goal"]
    assert goals
    assert site.site_map.usable(goals, site.relays.robot_radius, [site.robots[0].home]).all()


def island(graph, **changes):
    (graph.folder / "island.yaml").write_text(yaml.safe_dump(ISLAND | changes))
    return "island.yaml"


def test_the_bundled_site_is_learnt_and_follows_its_traffic(graph):
    summary, log = play(graph, BUNDLED_SCENARIO, "--speed", "60")
    assert summary["delivery_before"] < 0.85
    assert summary["delivery_after"] > 0.97
    assert summary["worst_sensor_after"] > 0.85
    assert summary["predicted_after"] == pytest.approx(summary["delivery_after"], abs=0.02)
    assert any(e["event"] == "plan" and "traffic changed" in e["reason"] for e in log)
    assert_goals_are_on_free_floor(BUNDLED_SCENARIO, log)


def test_a_truth_that_the_nodes_cannot_see_is_found_out_and_exported(graph):
    sites = [{"id": "midway", "x": 14, "y": 0}, {"id": "aside", "x": 14, "y": 2}]
    site = ISLAND | {"nodes": ISLAND["nodes"][:5], "relays": {"count": 1, "sites": sites}}
    links = [["up", "b1", 0.3], ["up", "b2", 0.3]]
    (graph.folder / "truth.yaml").write_text(yaml.safe_dump(site | {"links": links}))
    scenario = island(graph, **site)
    summary, _ = play(graph, scenario, "--truth", "truth.yaml", "--speed", "100")
    assert summary["worst_sensor_after"] > 0.8

    saved, survey = graph.folder / "rnp-demo", graph.folder / "links.json"
    words = graph.folder / scenario, "--state-dir", saved, "-o", survey
    assert main(["survey", *map(str, words)]) == 0
    rows = {(row["sender"], row["receiver"]): row for row in json.loads(survey.read_text())}
    assert rows["up", "b1"]["delivery"] == pytest.approx(0.3, abs=0.1)


def test_a_truth_with_other_motes_starts_nothing(graph):
    (graph.folder / "truth.yaml").write_text(
        yaml.safe_dump(ISLAND | {"nodes": ISLAND["nodes"][:5]})
    )
    assert "'farther'" in finish(graph, start(graph, island(graph), "--truth", "truth.yaml"), 2)
    assert not (graph.folder / "rnp-demo").exists()


def test_the_intel_lab_hears_its_five_cut_off_motes(graph, shared):
    summary, _ = play(graph, shared / "cases" / "intel-lab.yaml")
    assert summary["sensors_heard_before"] <= 48
    assert summary["sensors_heard_after"] == 53
    assert summary["tables_total"] == 53 + len(summary["robots"])
    assert summary["delivery_after"] > summary["delivery_before"]


def test_the_warehouse_runs_through_its_events(graph, shared):
    scenario = shared / "cases" / "warehouse.yaml"
    _, log = play(graph, scenario)
    reasons = " ".join(entry["reason"] for entry in log if entry["event"] == "plan")
    assert "traffic changed" in reasons
    assert "d2 is dead" in reasons
    assert_goals_are_on_free_floor(scenario, log)


def test_ctrl_c_cancels_the_goals_of_external_robots_and_leaves_nothing_behind(graph):
    robot = Nav2Robot(graph.node, "r1", -6, 0)
    robot.fault = "dawdles"
    graph.node.create_timer(0.05, robot.tick)
    scenario = island(graph, robots=ISLAND["robots"][:1])
    demo = start(graph, scenario, "--robots", "external", "--speed", "15")
    graph.wait(lambda: robot.running, "a goal", 300)
    demo.send_signal(signal.SIGINT)
    finish(graph, demo, 130)
    graph.wait(lambda: robot.cancelled, "the goal to be cancelled")
    assert not (graph.folder / "summary.json").exists()


def test_the_nodes_end_with_a_demo_that_is_killed(graph):
    demo = start(graph, island(graph))
    graph.wait(lambda: graph.node.count_publishers("fleet_state"), "the dispatcher")
    demo.kill()
    graph.wait(lambda: not marked_with(graph.environment["ROS_HOME"]), "the nodes to end")


def test_it_does_not_start_beside_another_clock(graph):
    graph.node.create_publisher(Clock, "/clock", 1)
    assert "ROS_DOMAIN_ID" in finish(graph, start(graph, island(graph)), 1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"rate": -1}, "rate"), ({"relays": {"count": 1, "grid": {"spacing": 1e-4}}}, "spacing")],
)
def test_bad_input_starts_nothing_and_writes_nothing(graph, changes, cause):
    (graph.folder / "summary.json").write_text("kept")
    assert cause in finish(graph, start(graph, island(graph, **changes)), 2)
    assert (graph.folder / "summary.json").read_text() == "kept"
    assert not (graph.folder / "rnp-demo").exists()


@pytest.mark.parametrize(("period", "seconds"), [(1, 40), (60, 126), (3600, 600)])
def test_a_count_waits_for_a_slow_sensor_but_not_for_ever(period, seconds):
    site = scenario(base("b", 0), sensor("s", 3, rate=64), sensor("z", 6, rate=64 / period))
    assert seconds_to_count(site) == pytest.approx(seconds)
