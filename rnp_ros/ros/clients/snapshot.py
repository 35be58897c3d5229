"""The state of a running deployment as plain data."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from rnp_ros.msg import FleetState, RelayPlan
from rnp_ros.network.scenario import Routing
from rnp_ros.ros.clients.console import Console
from rnp_ros.ros.common.health import ERROR, LEVELS, values_of
from rnp_ros.ros.startup.bringup import MESH_NODES, MONITORS, expected_nodes

FORMAT = 1
_STRAGGLERS = 4.0  # seconds to wait for the other nodes, once one has been heard


def snapshot(console: Console) -> dict[str, Any]:
    """What `rnp status --json` prints. Raises `SetupError` if no node is heard."""
    console.follow(FleetState, "fleet_state")
    console.follow(RelayPlan, "relay_plan")
    console.follow_diagnostics()
    if not console.wait(lambda: console.health.keys() & expected_nodes(console.health)):
        raise console.nobody_there("reports on /diagnostics")
    console.wait(
        lambda: len(console.latest) == 2 and console.health.keys() >= _expected(console),
        _STRAGGLERS,
    )
    fleet, plan = console.latest.get("fleet_state"), console.latest.get("relay_plan")
    silent = DiagnosticStatus(level=ERROR, message="not heard")
    health = dict.fromkeys(_expected(console), silent) | console.health
    return {
        "format": FORMAT,
        "mode": fleet and fleet.mode,
        "settled": bool(fleet and fleet.settled),
        "plan": plan and _plan(plan, fleet),
        "robots": [_robot(robot) for robot in fleet.robots] if fleet else [],
        "health": {name: _health(health[name]) for name in sorted(health)},
    }


def _expected(console: Console) -> set[str]:
    """The nodes whose silence is an error. A monitor of the user's own need not report."""
    dispatcher = console.health.get("dispatcher")
    is_mesh = dispatcher and values_of(dispatcher).get("routing") == Routing.MESH.value
    nodes = set(MESH_NODES) if is_mesh else expected_nodes(console.health)
    node = console.node
    publishers = node.get_publishers_info_by_topic(node.resolve_topic_name("wsn_state"))
    others = {publisher.node_name for publisher in publishers}.difference(MONITORS)
    # The publisher of a node that has just died is still listed for a while, but under no name.
    return nodes.difference(MONITORS) if others & set(node.get_node_names()) else nodes


def _plan(plan: RelayPlan, fleet: FleetState | None) -> dict[str, Any]:
    return {
        "number": plan.number,
        "reason": plan.reason,
        "awaits_approval": fleet is not None and fleet.awaiting_approval == plan.number,
        "predicted_delivery": plan.predicted_delivery,
        "sites": {relay.robot: _xy(relay.position) for relay in plan.relays},
        "unserved": list(plan.unserved),
    }


def _robot(robot: Any) -> dict[str, Any]:
    return {
        "name": robot.name,
        "phase": robot.phase,
        "available": robot.available,
        "note": robot.note,
        "position": _xy(robot.position) if robot.located else None,
        "goal": _xy(robot.goal) if robot.site else None,
    }


def _health(status: DiagnosticStatus) -> dict[str, Any]:
    level = LEVELS.get(status.level, "stale")
    return {"level": level, "message": status.message, "values": values_of(status)}


def _xy(point: Any) -> dict[str, float]:
    return {"x": point.x, "y": point.y}
