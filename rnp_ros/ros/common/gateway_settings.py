"""The parameters that both ends of the gateway link take."""

from pathlib import Path

from rnp_ros.formats.table_key import read_table_key
from rnp_ros.ros.common.runtime import ScenarioNode
from rnp_ros.ros.startup.bringup import gateway_urls

POLL_PERIOD = 0.01  # wall-clock seconds


def declare_gateways(node: ScenarioNode) -> dict[str, str]:
    entries = node.list_setting("gateways", "BASE=URL entries that override the scenario's.")
    return gateway_urls(node.scenario, entries)


def declare_key(node: ScenarioNode) -> bytes | None:
    # A path, because anyone on the graph can read a parameter.
    path = node.setting("key_file", "", "File with the motes' table key in hexadecimal, if any.")
    return read_table_key(Path(path).expanduser()) if path else None
