"""The production nodes and simulated motes as real processes, with robots that the test plays."""

import json
import subprocess
import sys

import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.parameter import Parameter
from rnp_ros.msg import FleetState, InstallState, RelayPlan, RoutingTables, SimTraffic
from std_srvs.srv import Trigger
from support.nav2_robot import Nav2Robot
from support.tcp_relay import TcpRelay

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.ros.startup.bringup import World, bring_up

# `far` needs a relay near (14, 0), from which `up` and `down` both lead to both base stations.
ISLAND = {
    "format": 1,
    "rate": 128,
    "radio": {"range": 10},
    "nodes": [
        {"id": "b1", "role": "base", "x": 0, "y": 3},
        {"id": "b2", "role": "base", "x": 0, "y": -3},
        {"id": "up", "x": 7, "y": 3},
        {"id": "down", "x": 7, "y": -3},
        {"id": "far", "x": 20, "y": 4},
        {"id": "farther", "x": 20, "y": -4},
    ],
    "relays": {"count": 1, "grid": {"spacing": 1}},
    "robots": [{"name": "r1", "x": -6, "y": 0}, {"name": "r2", "x": -9, "y": 0}],
}


class Deployment:
    def __init__(self, graph, site=ISLAND, **changes):
        self.graph = graph
        self.path = graph.folder / "island.yaml"
        self.path.write_text(yaml.safe_dump(site | changes))
        scenario = read_scenario(self.path)
        specs = bring_up(
            self.path,
            scenario,
            World.BUILT_IN,
            state_dir=graph.folder,
            without=["sim_robots", "markers"],
        )
        self.parameters = {s.name: dict(s.parameters) for s in specs}
        self.parameters["sim_motes"]["speed"] = 25.0
        self.parameters["planner"]["time_limit"] = 0.3
        first, *others = self.parameters["sim_motes"]["gateways"]
        base = scenario.bases[0].id
        self.cable = TcpRelay(int(first.rpartition(":")[2]))
        self.parameters["route_broadcaster"]["gateways"] = [f"{base}={self.cable.url}", *others]

        graph.node.set_parameters([Parameter("use_sim_time", value=True)])
        self.robots = {r.name: Nav2Robot(graph.node, r.name, *r.home[:2]) for r in scenario.robots}
        self._pulse = graph.node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        graph.node.create_timer(0.5, self._tick)
        self.fleets = graph.listen(FleetState, "fleet_state")
        self.plans = graph.listen(RelayPlan, "relay_plan")
        self.tables = graph.listen(RoutingTables, "routing_tables")
        self.installs = graph.listen(InstallState, "install_state")
        self.traffic = graph.listen(SimTraffic, "sim_traffic")
        self.diagnostics = graph.listen(DiagnosticArray, "/diagnostics", 100)
        self.start_nodes()

    def start_nodes(self):
        for name in self.parameters:
            self.start(name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cable.close()

    @property
    def now(self):
        return self.graph.node.get_clock().now().nanoseconds * 1e-9

    @property
    def holder(self):
        """The robot that holds the site, if one does."""
        names = [robot.name for robot in self.fleets[-1].robots if robot.phase == "holding"]
        return self.robots[names[0]] if names else None

    def start(self, node):
        self.graph.start(node, **self.parameters[node])

    def kill(self, node):
        self.graph.processes[node].kill()
        self.graph.processes[node].wait()

    def order(self, service):
        assert self.graph.call(Trigger, service).success

    def rnp(self, *words):
        """Run a command, while the robots go on answering."""
        command = [sys.executable, "-m", "rnp_ros", *words, "--timeout", "60"]
        pipe = subprocess.PIPE
        with subprocess.Popen(
            command, env=self.graph.environment, stdout=pipe, stderr=pipe, text=True
        ) as process:
            self.graph.wait(lambda: process.poll() is not None, f"rnp {words[0]}")
            return subprocess.CompletedProcess(command, process.returncode, *process.communicate())

    def let_pass(self, seconds):
        until = self.now + seconds
        self.graph.wait(lambda: self.now >= until, f"{seconds} simulated seconds")

    def wait_for_diagnosis(self, name, words):
        """Wait until the line `name` of /diagnostics says these words, from now on."""

        def said():
            lines = [s for array in self.diagnostics for s in array.status if s.name == f"/{name}"]
            self.diagnostics.clear()
            return any(
                words in text for s in lines for text in (s.message, *(v.value for v in s.values))
            )

        self.diagnostics.clear()
        self.graph.wait(said, f"{name} to say {words!r}")

    def wait_until_settled(self, condition=lambda: True):
        def settled():
            fleet = self.fleets and self.fleets[-1]
            return fleet and self.plans and fleet.settled and fleet.plan == self.plans[-1].number

        self.fleets.clear()
        self.graph.wait(lambda: settled() and condition(), "the deployment to settle")

    def wait_until_serving(self, condition=lambda: True, without=()):
        """Wait for a settled deployment, and then see packets come from every sensor."""
        self.wait_until_settled(lambda: self.holder and condition())
        start = self.traffic[-1]
        self.let_pass(8)
        counts = zip(start.sensors, start.delivered, self.traffic[-1].delivered, strict=True)
        assert {sensor for sensor, before, after in counts if after == before} == set(without)

    def log(self):
        lines = (self.graph.folder / "log.jsonl").read_text().splitlines()
        return [json.loads(line) for line in lines]

    def _tick(self):
        """Move the robots, and hold the clock back to the pace of this process."""
        for robot in self.robots.values():
            robot.tick()
        pulse = DiagnosticArray(status=[DiagnosticStatus(name="/sim_robots")])
        pulse.header.stamp = self.graph.node.get_clock().now().to_msg()
        self._pulse.publish(pulse)
