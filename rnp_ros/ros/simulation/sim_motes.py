"""The `sim_motes` node: motes, packet by packet, behind real gateway sockets on loopback."""

import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.gateway.wire import Kind
from rnp_ros.msg import FleetState, SimTraffic
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.ros.common.conversions import point_from_msg, seconds_from_msg, seconds_to_msg
from rnp_ros.ros.common.gateway_settings import POLL_PERIOD, declare_key, declare_overrides
from rnp_ros.ros.common.health import OK, Health
from rnp_ros.ros.common.inbox import subscribe_latched_or_not
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode, run_node
from rnp_ros.ros.startup.bringup import gateway_urls
from rnp_ros.sim.events import Timeline
from rnp_ros.sim.motes import MoteNetwork
from rnp_ros.sim.pacing import Pacer
from rnp_ros.transports.gateway_link import GatewayServer
from rnp_ros.transports.gateway_url import TcpAddress, parse_gateway_url

_LONGEST_STEP = 0.4  # simulated seconds; after a stall, time slips and does not leap
_CLOCK_PERIOD = 0.1  # simulated seconds; each tick wakes every node


class SimMotes(ScenarioNode):
    """The only node that sees the truth, or the scenario's shadowing."""

    def __init__(self) -> None:
        super().__init__("sim_motes")
        seed = self.setting("seed", 1, "Seed of the radio's randomness.")
        path = self.path_setting("truth", "Path of a scenario whose radio, links and walls hold.")
        self._truth = read_scenario(path) if path else None
        self._network = MoteNetwork(self.scenario, seed, declare_key(self), self._truth)
        self._timeline = Timeline(self._network, self.scenario.events)
        urls = gateway_urls(self.scenario, declare_overrides(self))
        self._servers = {base: _listen(url) for base, url in urls.items()}
        self._traffic = self.create_publisher(SimTraffic, "sim_traffic", LATCHED)
        self._counted_at = 0.0

        true_poses = self.setting("true_poses", True, "Follow `ground_truth`, not `amcl_pose`.")
        self._pose_feed = (
            (Odometry, "ground_truth") if true_poses else (PoseWithCovarianceStamped, "amcl_pose")
        )
        self._followed: set[str] = set()
        self._follow_robots()

        self._clock_out = None
        self._stepped_at, self._ticked_at = time.monotonic(), 0.0
        speed = self.setting("speed", 1.0, "Simulated seconds in a real one, at most.", 0.01, 1000)
        prefix = self.get_namespace().rstrip("/")
        paced_by = [f"{prefix}/{n}" for n in self.list_setting("paced_by", "Nodes to wait for.")]
        self._pacer = Pacer(speed, paced_by)
        if self.setting("publish_clock", True, "Publish /clock, as against following it."):
            self._clock_out = self.create_publisher(Clock, "/clock", 1)
            self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
            on_fleet = partial(self._on_fleet, not true_poses)
            self.create_subscription(FleetState, "fleet_state", on_fleet, LATCHED)
        self.create_wall_timer(POLL_PERIOD, self._step)

    def check(self, scenario: Scenario) -> None:
        if {base.id for base in scenario.bases} != {base.id for base in self.scenario.bases}:
            raise InputError("simulated base stations cannot be added or removed without a restart")
        MoteNetwork(scenario, 0, truth=self._truth)  # raises for what cannot be simulated

    def adopt(self, scenario: Scenario) -> None:
        """Motes appear, move and vanish as the edit says, and events yet to come are its own."""
        if scenario != self.scenario:
            self._network.adopt(scenario)
            self._timeline.replace(scenario.events)
        super().adopt(scenario)
        self._follow_robots()

    def health(self) -> Iterator[Health]:
        hosts = sum(server.connected for server in self._servers.values())
        yield Health(OK, f"{hosts} of {len(self._servers)} gateways have a host")

    def _follow_robots(self) -> None:
        kind, topic = self._pose_feed
        self._listed = {robot.name for robot in self.scenario.robots}
        for name in sorted(self._listed - self._followed):
            subscribe_latched_or_not(self, kind, f"{name}/{topic}", partial(self._on_pose, name))
        self._followed |= self._listed

    def _step(self) -> None:
        wall = time.monotonic()
        elapsed, self._stepped_at = wall - self._stepped_at, wall
        now = self._network.now
        if self._clock_out is None and self.is_simulated:
            now = min(self.now, now + 10 * _LONGEST_STEP)
        else:
            now += min(elapsed * self._pacer.speed(now), _LONGEST_STEP)
        for base, packet in self._timeline.run_until(now):
            self._servers[base].send(packet)
        for base in self._timeline.failed & self._servers.keys():
            self._servers.pop(base).close()
        for base, server in self._servers.items():
            for packet in server.poll(wall):
                self._network.from_host(base, packet)
                if packet.payload[:1] != bytes([Kind.KEEPALIVE]):
                    self._pacer.host_spoke(now)
        if self._clock_out and now - self._ticked_at >= _CLOCK_PERIOD:
            self._ticked_at = now
            self._clock_out.publish(Clock(clock=seconds_to_msg(now)))
        if now - self._counted_at >= 1.0:
            self._counted_at = now
            self._publish_counts()

    def _publish_counts(self) -> None:
        generated, delivered = self._network.generated, self._network.delivered
        counts = SimTraffic(
            header=Header(stamp=seconds_to_msg(self._network.now)),
            sensors=list(generated),
            generated=list(generated.values()),
            delivered=list(delivered.values()),
        )
        self._traffic.publish(counts)

    def _on_pose(self, robot: str, message: Any) -> None:
        position = point_from_msg(message.pose.pose.position)
        if robot in self._listed and all(map(math.isfinite, position)):
            self._network.move(robot, position)

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        for status in array.status[:1]:  # a node's first line is its own
            flags = {pair.key for pair in status.values if pair.value == "True"}
            stamp = seconds_from_msg(array.header.stamp)
            self._pacer.report(status.name, stamp, "solving" in flags, "warming up" in flags)

    def _on_fleet(self, external_robots: bool, fleet: FleetState) -> None:
        # Discovery takes wall-clock time, and so may robots that someone else simulates.
        driving = any(robot.phase in ("moving", "returning") for robot in fleet.robots)
        self._pacer.held = fleet.mode == "starting" or (external_robots and driving)


def _listen(url: str) -> GatewayServer:
    address = parse_gateway_url(url)
    if not isinstance(address, TcpAddress) or address.is_forwarder:
        raise InputError(f"simulated gateways listen on tcp:// addresses, not on {url}")
    return GatewayServer(address.host, address.port)


def main() -> None:
    run_node(SimMotes)


if __name__ == "__main__":
    main()
