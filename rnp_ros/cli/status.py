"""`rnp status`: a running deployment at a glance."""

import argparse
import json
from typing import Any

from rnp_ros.cli.ros_support import add_console_arguments, require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_console_arguments(parser)


def run(args: argparse.Namespace) -> int:
    require_ros()
    from rnp_ros.ros.clients.console import Console
    from rnp_ros.ros.clients.snapshot import snapshot

    with Console(args.namespace, args.timeout) as console:
        status = snapshot(console)
    print(json.dumps(status, indent=2) if args.json else "\n".join(_lines(status)))
    return 0


def _lines(status: dict[str, Any]) -> list[str]:
    lines = []
    if plan := status["plan"]:
        waiting = " (waits for `rnp approve`)" if plan["awaits_approval"] else ""
        lines += [
            f"Plan {plan['number']}{waiting}: {plan['reason']}",
            f"  predicts {plan['predicted_delivery']:.1%} delivery",
            *(f"  {robot} at {_xy(site)}" for robot, site in plan["sites"].items()),
        ]
    if status["robots"]:
        lines.append("Robots")
        width = max(len(robot["name"]) for robot in status["robots"])
        for robot in status["robots"]:
            where = f"at {_xy(robot['position'])}" if robot["position"] else ""
            lines.append(f"  {robot['name']:{width}}  {robot['phase']:9}  {where}  {robot['note']}")
            lines += _remedy(status["health"].get(f"dispatcher: {robot['name']}"), width)
    lines.append("Health")
    robots = {f"dispatcher: {robot['name']}" for robot in status["robots"]}
    for name, health in status["health"].items():
        if name not in robots and (": " not in name or health["level"] != "ok"):
            lines.append(f"  {health['level']:7}  {name}: {health['message']}")
            lines += _remedy(health, len("warning"))
    return ["".join(filter(str.isprintable, line)).rstrip() for line in lines]


def _remedy(health: dict[str, Any] | None, indent: int) -> list[str]:
    remedy = health and health["values"].get("remedy")
    return [f"  {'':{indent}}  -> {remedy}"] if remedy else []


def _xy(point: dict[str, float]) -> str:
    return f"({point['x']:.1f}, {point['y']:.1f})"
