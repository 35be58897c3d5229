"""`rnp doctor`: check each robot and each gateway, and say what to mend. Nothing moves."""

from __future__ import annotations

import argparse
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from rnp_ros.cli.arguments import positive
from rnp_ros.cli.ros_support import add_namespace, require_ros
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.formats.table_key import read_table_key
from rnp_ros.gateway.findings import Finding
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.network.wording import counted
from rnp_ros.report.style import printable
from rnp_ros.ros.startup.bringup import gateway_urls
from rnp_ros.transports.examination import LISTENING_TIME, examine_gateways

if TYPE_CHECKING:
    from rnp_ros.ros.clients.doctor import Doctor

_ROBOT_SECONDS = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("scenario", type=Path)
    add("--gateway", action="append", default=[], metavar="BASE=URL", help="as for `rnp run`")
    add(
        "--params",
        type=Path,
        metavar="FILE",
        help="as for `rnp run` (default: those of the running deployment, if there is one)",
    )
    add(
        "--timeout",
        type=positive,
        metavar="S",
        help=f"seconds to listen to the robots (default: {_ROBOT_SECONDS:g}), "
        f"and then to the gateways (default: {LISTENING_TIME:g})",
    )
    add_namespace(parser)


def run(args: argparse.Namespace) -> int:
    """Print the findings. The exit status is 1 if any is an error."""
    scenario = read_scenario(args.scenario)
    if args.gateway:
        gateway_urls(scenario, args.gateway)  # refuses a bad one, before anything is examined
    if args.params and not args.params.is_file():
        raise InputError(f"{args.params}: no such file")
    require_ros()
    from rnp_ros.ros.clients.console import Console
    from rnp_ros.ros.clients.doctor import Doctor

    levels: Counter[str] = Counter()
    with Console(args.namespace) as console:
        doctor = Doctor(console, args.params)
        robots = doctor.examine_robots(scenario, args.timeout or _ROBOT_SECONDS)
        for name, findings in robots.items():
            levels += _show(f"Robot {name}", findings)
        if not robots:
            none = Finding("warning", "robots", "the scenario has none", "list them under `robots`")
            levels += _show("Robots", [none])
        levels += _show("Gateways", _gateways(doctor, scenario, args))
    counts = [counted(levels[level], level) for level in ("error", "warning") if levels[level]]
    print(", ".join(counts) or "Nothing to mend")
    return 1 if levels["error"] else 0


def _gateways(doctor: Doctor, scenario: Scenario, args: argparse.Namespace) -> list[Finding]:
    if scenario.routing is Routing.MESH:
        return [Finding("ok", "gateways", "a mesh needs none")]
    # A serial port takes one reader, and a second client could take a TCP gateway from the first.
    if (findings := doctor.gateways_in_use()) is not None:
        return findings
    settings = doctor.parameters("route_broadcaster", {"gateways": [], "key_file": ""})
    key = read_table_key(Path(settings["key_file"]).expanduser()) if settings["key_file"] else None
    try:
        urls = gateway_urls(scenario, args.gateway or settings["gateways"])
    except InputError as error:
        return [Finding("error", "gateways", str(error))]
    return examine_gateways(scenario, urls, key, args.timeout or LISTENING_TIME)


def _show(heading: str, findings: list[Finding]) -> Counter[str]:
    """Print the findings, and count them by level."""
    lines = [heading]
    for level, subject, message, remedy in findings:
        lines.append(f"  {level:7}  {subject}: {message}")
        if remedy:
            lines.append(f"  {'':7}  -> {remedy}")
    print(*map(printable, lines), sep="\n", flush=True)
    return Counter(finding.level for finding in findings)
