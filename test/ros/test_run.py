"""`rnp run` on the Intel lab, through an operator's bad day. Each test leaves it deployed."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from action_msgs.srv import CancelGoal
from PIL import Image
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rnp_ros.msg import FleetState, RelayPlan
from std_srvs.srv import Trigger
from support.deployment import Deployment
from support.disk import full_disk
from support.graph import Graph


class Run(Deployment):
    def start_nodes(self):
        self.start("sim_motes")
        params = self.graph.folder / "params.yaml"
        settings = {"use_sim_time": True, "time_limit": 0.5}
        params.write_text(yaml.safe_dump({"/**": {"ros__parameters": settings}}))
        (gateway,) = self.parameters["route_broadcaster"]["gateways"]
        words = ["run", self.path, "--gateway", gateway, "--params", params]
        self.run = self.graph.processes["run"] = subprocess.Popen(
            [sys.executable, "-m", "rnp_ros", *words], env=self.graph.environment
        )

    @property
    def goals(self):
        return [goal for robot in self.robots.values() for goal in robot.goals]

    def pid_of(self, node):
        children = Path(f"/proc/{self.run.pid}/task/{self.run.pid}/children").read_text().split()
        for child in children:
            with suppress(FileNotFoundError, ProcessLookupError):  # it has just ended
                if f".{node}\0" in Path(f"/proc/{child}/cmdline").read_text():
                    return int(child)
        return None

    def kill(self, node, meanwhile=lambda: None):
        """And wait for `rnp run` to start it again."""
        old = self.pid_of(node)
        os.kill(old, signal.SIGKILL)
        meanwhile()
        self.graph.wait(lambda: self.pid_of(node) not in (old, None), f"a new {node}")
        self.wait_for_diagnosis(node, "")

    def edit(self, **changes):
        self.path.write_text(yaml.safe_dump(yaml.safe_load(self.path.read_text()) | changes))

    def recall(self):
        """From here, a fleet that wrongly ran would send goals."""
        self.order("dispatcher/recall")
        self.wait_until_settled(lambda: self.fleets[-1].mode == "recalled")
        for robot in self.robots.values():
            robot.goals.clear()

    def assert_stands_still(self, reason):
        self.wait_for_diagnosis("dispatcher", reason)
        self.fleets.clear()
        self.graph.wait(lambda: self.fleets and self.fleets[-1].mode == "paused", "a pause")
        self.let_pass(20)
        assert self.goals == []

    def wait_until_all_are_heard(self):
        self.wait_until_settled(lambda: self.holder and self.fleets[-1].mode == "running")
        start = self.traffic[-1].delivered
        self.graph.wait(
            lambda: all(b > a for a, b in zip(start, self.traffic[-1].delivered, strict=True)),
            "a packet from every sensor",
        )


@pytest.fixture(scope="module")
def lab(shared, tmp_path_factory):
    site = yaml.safe_load((shared / "cases" / "intel-lab.yaml").read_text())
    nodes = str(shared / "cases" / site["nodes"])
    with Graph(tmp_path_factory.mktemp("run")) as graph, Run(graph, site, nodes=nodes) as run:
        run.wait_until_all_are_heard()
        yield run


def test_routes_were_planned_for_the_time_that_the_robots_drove(lab):
    interims = lab.graph.listen(RelayPlan, "interim_routes")
    lab.graph.wait(lambda: interims, "the latched routes")
    assert 0 < interims[-1].number <= lab.fleets[-1].plan


def test_a_pause_outlives_a_full_disk_a_torn_file_and_a_new_name(lab):
    lab.recall()
    with full_disk(lab.pid_of("dispatcher")):
        answer = lab.graph.call(Trigger, "dispatcher/pause")
        assert (answer.success, "not saved" in answer.message) == (True, True)
        os.kill(lab.pid_of("dispatcher"), signal.SIGSTOP)  # before the disk has room again
    lab.kill("dispatcher")
    lab.assert_stands_still("could not save")

    state = lab.graph.folder / "ros" / "rnp" / "island" / "dispatcher.json"
    lab.kill("dispatcher", lambda: state.write_bytes(state.read_bytes()[:100]))
    lab.assert_stands_still("is damaged")
    assert len(state.with_suffix(".damaged").read_bytes()) == 100

    lab.kill("dispatcher", lambda: lab.edit(name="lab"))
    lab.assert_stands_still("left paused under the name 'island'")
    assert "left paused under the name" in lab.rnp("status").stdout
    lab.order("dispatcher/resume")
    lab.wait_until_all_are_heard()


def test_an_edit_is_taken_up_whole_or_not_at_all(lab):
    gone, (x, y) = lab.holder, lab.holder.position
    lab.recall()
    lab.order("dispatcher/pause")
    sound = lab.path.read_text()
    lab.edit(rate="fast")
    refused = lab.rnp("reload")
    assert (refused.returncode, "the old scenario stays" in refused.stderr) == (2, True)

    lab.path.write_text(sound)
    Image.new("L", (200, 160), 254).save(lab.path.with_name("floor.png"))
    floor = {"image": "floor.png", "resolution": 0.25, "origin": [-4, -4, 0]}
    floor |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.25}
    lab.path.with_name("floor.yaml").write_text(yaml.safe_dump(floor))
    zone = [[x + dx, y + dy] for dx, dy in ((-0.4, -0.4), (0.4, -0.4), (0.4, 0.4), (-0.4, 0.4))]
    robots = yaml.safe_load(sound)["robots"]
    robots = [robot | {"address": 0x8001 + k} for k, robot in enumerate(robots)]
    robots = [robot for robot in robots if robot["name"] != gone.name]
    lab.edit(map={"file": "floor.yaml", "keep_out_polygons": [zone]}, robots=robots)
    lab.wait_for_diagnosis("dispatcher: scenario", "rnp reload")
    assert lab.rnp("reload").returncode == 0
    lab.order("dispatcher/resume")
    lab.wait_until_all_are_heard()
    assert gone.goals == []
    assert all(max(abs(gx - x), abs(gy - y)) > 0.4 for gx, gy in lab.goals)


def test_a_goal_that_a_person_cancels_is_not_sent_again_until_the_release(lab):
    robot = lab.holder
    robot.fault, robot.goals = "dawdles", []
    lab.order("dispatcher/recall")
    lab.graph.wait(lambda: robot.running, "a goal")
    lab.graph.call(CancelGoal, f"{robot.name}/navigate_to_pose/_action/cancel_goal")
    lab.wait_for_diagnosis(f"dispatcher: {robot.name}", "held: someone cancelled its goal")
    robot.fault = None
    lab.let_pass(20)
    assert len(robot.goals) == 1
    assert lab.rnp("release", robot.name).returncode == 0
    lab.graph.wait(lambda: len(robot.goals) == 2, "the next goal")
    lab.order("dispatcher/resume")
    lab.wait_until_all_are_heard()


def test_a_second_deployment_refuses_the_robots_of_the_first(lab):
    fleets = lab.graph.listen(FleetState, "/second/fleet_state")
    parameters = lab.parameters["dispatcher"] | {"state_dir": lab.graph.folder / "second"}
    second = lab.graph.start("dispatcher", "/second", robot_namespace="/", **parameters)
    lab.graph.wait(
        lambda: fleets and all("another deployment" in r.note for r in fleets[-1].robots),
        "every robot to be refused",
    )
    second.send_signal(signal.SIGINT)
    lab.graph.wait(lambda: second.poll() is not None, "the second to end")
    assert all(robot.available for robot in lab.fleets[-1].robots)


def test_approval_outlives_a_respawn_as_the_run_outlives_the_markers(lab):
    change = Parameter("require_approval", value=True).to_parameter_msg()
    lab.graph.call(
        SetParameters, "dispatcher/set_parameters", SetParameters.Request(parameters=[change])
    )
    lab.kill("dispatcher", lambda: os.kill(lab.pid_of("markers"), signal.SIGKILL))
    lab.order("planner/replan")
    number = lab.graph.wait(lambda: lab.fleets[-1].awaiting_approval, "a plan to approve")
    request = GetParameters.Request(names=["require_approval"])
    assert lab.graph.call(GetParameters, "dispatcher/get_parameters", request).values[0].bool_value
    stale = lab.rnp("approve", str(number - 1))
    assert (stale.returncode, "does not wait for approval" in stale.stderr) == (1, True)
    lab.wait_for_diagnosis("markers", "")
    assert json.loads(lab.rnp("status", "--json").stdout)["mode"] == "running"
