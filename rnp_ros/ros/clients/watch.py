"""Listens to a running deployment for the live page. It calls no service and publishes nothing."""

import time

from rnp_ros.fleet.estimate import MAX_STATE_AGE
from rnp_ros.gateway.findings import Finding
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import listing
from rnp_ros.report.deployment import Deployment
from rnp_ros.report.live_page import LivePage
from rnp_ros.ros.clients.console import Console, Report
from rnp_ros.ros.common.deployment_feed import DeploymentFeed
from rnp_ros.ros.common.health import OK, finding_from_msg
from rnp_ros.ros.startup.bringup import MESH_NODES, PRODUCTION_NODES

_SILENCE = 5.0  # seconds, for what should come once a second


class Watcher:
    """Keeps a live page up to date."""

    def __init__(self, console: Console, scenario: Scenario) -> None:
        self.page = LivePage(scenario)
        self._scenario = scenario
        self._feed = DeploymentFeed(console.node, scenario)
        self._health: dict[str, tuple[float, list[Finding]]] = {}  # by node, with when it came
        console.follow_diagnostics(self._on_report)
        self.update()

    def adopt(self, scenario: Scenario) -> None:
        """Draw an edited scenario from now on."""
        self._scenario = scenario
        self._feed.adopt(scenario)
        self.page.adopt(scenario)

    def update(self) -> None:
        """Give the page what has come since the last call."""
        deployment, now = self._feed.poll(), time.monotonic()
        warnings = sorted(self._warnings(deployment, now), key=lambda found: found.level != "error")
        self.page.update(deployment, warnings, self._staleness(now), now)

    def _staleness(self, now: float) -> str:
        heard_at = self._feed.heard_at
        if not heard_at:
            return "no deployment has been heard; check --namespace and ROS_DOMAIN_ID"
        for topic, longest in (("fleet_state", _SILENCE), ("wsn_state", MAX_STATE_AGE)):
            if topic in heard_at and now - heard_at[topic] > longest:
                return f"no {topic} has come for {now - heard_at[topic]:,.0f} s"
        monitor_at = self._health.get("wsn_monitor", (now,))[0]
        if now - max(monitor_at, heard_at.get("wsn_state", 0)) > _SILENCE:
            return f"the monitor has not been heard for {now - monitor_at:,.0f} s"
        return "" if "fleet_state" in heard_at else "no fleet_state has come yet"

    def _warnings(self, deployment: Deployment, now: float) -> list[Finding]:
        warnings = []
        for node, (heard_at, findings) in sorted(self._health.items()):
            if now - heard_at > _SILENCE:
                message = f"not heard for {now - heard_at:,.0f} s"
                warnings.append(Finding("error", node, message, "see that it is still running"))
            else:
                warnings += findings
        for topic, cause in self._feed.refusals.items():
            warnings.append(Finding("warning", topic, f"refused: {cause}", "mend its publisher"))
        known = {node.id for node in self._scenario.nodes} | {r.name for r in deployment.robots}
        motes = (mote for mote in deployment.state.motes if mote.rate)
        if strangers := [mote.id for mote in motes if mote.id not in known]:
            message = f"the deployment has motes that this scenario lacks: {listing(strangers)}"
            warnings.append(Finding("warning", "scenario", message, "watch the one that it runs"))
        return warnings

    def _on_report(self, report: Report) -> None:
        """A node reports all of its lines at once, so a line that it leaves out has ended."""
        troubles: dict[str, list[Finding]] = {}
        for name, status in report.items():
            if (node := name.partition(": ")[0]) in PRODUCTION_NODES + MESH_NODES:
                findings = troubles.setdefault(node, [])
                if status.level != OK:
                    findings.append(finding_from_msg(name, status))
        self._health |= {node: (time.monotonic(), found) for node, found in troubles.items()}
