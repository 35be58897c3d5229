"""What the nodes at the ends of a gateway link share."""

from rnp_ros.formats.table_key import read_table_key
from rnp_ros.ros.common.runtime import ScenarioNode

POLL_PERIOD = 0.01  # wall-clock seconds


def declare_overrides(node: ScenarioNode) -> list[str]:
    """The parameter `gateways`, as `gateway_urls` takes it."""
    return node.list_setting("gateways", "BASE=URL entries that override the scenario's.")


def declare_key(node: ScenarioNode) -> bytes | None:
    """The table key. The parameter is a path, because anyone on the graph can read it."""
    path = node.path_setting("key_file", "File with the motes' table key in hexadecimal, if any.")
    return read_table_key(path) if path else None
