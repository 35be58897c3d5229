"""Run the tutorial's commands as written. Simulated motes and robots stand in for the hardware."""

import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

from rnp_ros.msg import FleetState

ROOT = Path(__file__).parents[2]


def test_the_tutorial_leads_to_a_deployed_fleet(graph):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    text = (ROOT / "docs" / "tutorial.md").read_text().replace(":9001", f":{port}")
    *desk, deploy, approve, recall = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    for folder in ("docs", "rnp_ros"):
        (graph.folder / "checkout").mkdir(exist_ok=True)
        (graph.folder / "checkout" / folder).symlink_to(ROOT / folder)
    site = graph.folder / "checkout" / "nursery"
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = {"env": graph.environment | {"PATH": path}, "text": True}

    def run(commands, folder=site):
        return subprocess.check_output(["bash", "-ec", commands], cwd=folder, timeout=600, **shell)

    assert "6 sensors without relays" in run("".join(desk), site.parent)
    assert {"report.html", "routes.csv", "rnp-demo"} <= {file.name for file in site.iterdir()}

    graph.start("sim_motes", scenario=site / "site.yaml", publish_clock=False)
    graph.start("sim_robots", scenario=site / "site.yaml", speed=5.0)
    fleets = graph.listen(FleetState, "fleet_state")
    nodes = graph.processes["run"] = subprocess.Popen(
        ["bash", "-c", f"exec {deploy}"], cwd=site, **shell
    )
    graph.wait(
        lambda: (
            fleets and fleets[-1].awaiting_approval and all(r.available for r in fleets[-1].robots)
        ),
        "a plan to approve",
    )
    assert {robot.phase for robot in fleets[-1].robots} == {"idle"}
    assert "is approved" in run(approve)
    graph.wait(lambda: any(r.phase == "holding" for r in fleets[-1].robots), "a robot in place")
    run(recall)
    graph.wait(lambda: fleets[-1].mode == "recalled" and fleets[-1].settled, "the robots at home")
    assert [round(robot.position.y) for robot in fleets[-1].robots] == [14] * 3
    nodes.send_signal(signal.SIGINT)
    assert nodes.wait(60) == 0
