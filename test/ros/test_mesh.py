"""`rnp run` on a network that routes itself, whose only voice is a survey file."""

import json
import subprocess
import sys

from rnp_ros.msg import FleetState, WsnState
from support.files import write

SITE = """
routing: mesh
rate: 16
nodes: [{id: b, role: base, x: 0, y: 0}, {id: near, x: 5, y: 0}, {id: far, x: 9, y: 0}]
links: survey.csv
radio: {range: 10, retries: 3}
robots: [{name: rover, x: 1, y: 1}]
"""
SURVEY = "src,dst,pdr\nnear,b,1\nb,near,1\nfar,b,{0}\nb,far,{0}\nfar,near,{0}\nnear,far,{0}\n"


def test_a_robot_is_sent_when_the_survey_changes_and_the_fleet_settles(graph):
    site = write(graph.folder, "site.yaml", SITE)
    survey = write(graph.folder, "survey.csv", SURVEY.format(1))
    rnp = [sys.executable, "-m", "rnp_ros"]
    graph.processes["run"] = subprocess.Popen([*rnp, "run", site], env=graph.environment)
    graph.start("sim_robots", scenario=site, speed=5.0)
    fleets = graph.listen(FleetState, "fleet_state")

    def is_settled(phase):
        fleet = fleets[-1] if fleets else None
        return fleet and fleet.plan and fleet.settled and fleet.robots[0].phase == phase

    graph.wait(lambda: is_settled("idle"), "a first plan with no relay")
    survey.write_text(SURVEY.format(0))
    graph.wait(lambda: is_settled("holding"), "a relay for the sensor that was cut off")
    status = subprocess.run([*rnp, "status", "--json"], env=graph.environment, capture_output=True)
    health = json.loads(status.stdout)["health"]
    assert health["survey_monitor"]["values"]["cut off"] == "far"
    assert not [name for name in health if "broadcaster" in name or name.endswith("scenario")]


def test_status_misses_no_node_where_the_state_comes_from_a_monitor_of_ones_own(graph):
    site = write(graph.folder, "site.yaml", SITE)
    write(graph.folder, "survey.csv", SURVEY.format(1))
    graph.start("dispatcher", scenario=site)
    graph.node.create_publisher(WsnState, "wsn_state", 1)
    fleets = graph.listen(FleetState, "fleet_state")
    graph.wait(lambda: fleets, "the dispatcher")
    command = [sys.executable, "-m", "rnp_ros", "status", "--json"]
    status = subprocess.run(command, env=graph.environment, capture_output=True)
    health = json.loads(status.stdout)["health"]
    assert [name for name in health if health[name]["message"] == "not heard"] == ["planner"]
