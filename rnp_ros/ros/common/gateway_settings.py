"""What the nodes at the ends of a gateway link share."""

from collections.abc import Mapping
from pathlib import Path

from rnp_ros.formats.table_key import read_table_key
from rnp_ros.gateway.findings import Finding
from rnp_ros.ros.common.runtime import ERROR, OK, WARN, Health, ScenarioNode
from rnp_ros.ros.startup.bringup import gateway_urls

POLL_PERIOD = 0.01  # wall-clock seconds
_LEVELS = {"ok": OK, "warning": WARN, "error": ERROR}


def declare_overrides(node: ScenarioNode) -> list[str]:
    """The parameter `gateways`, as `gateway_urls` takes it."""
    return node.list_setting("gateways", "BASE=URL entries that override the scenario's.")


def declare_gateways(node: ScenarioNode) -> dict[str, str]:
    """Each base station's URL, for a node whose gateways never change."""
    return gateway_urls(node.scenario, declare_overrides(node))


def declare_key(node: ScenarioNode) -> bytes | None:
    """The table key. The parameter is a path, because anyone on the graph can read it."""
    path = node.setting("key_file", "", "File with the motes' table key in hexadecimal, if any.")
    return read_table_key(Path(path).expanduser()) if path else None


def health_of(finding: Finding, values: Mapping[str, object] | None = None) -> Health:
    """A finding as a line of `/diagnostics`."""
    level, subject, message, remedy = finding
    return Health(_LEVELS[level], message, values or {}, subject, remedy)
