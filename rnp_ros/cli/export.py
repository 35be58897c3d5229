"""`rnp export`: write a plan's routes or relay sites for other tools."""

import argparse
import sys
from dataclasses import replace
from ipaddress import IPv6Network
from pathlib import Path

from rnp_ros.cli.arguments import whole_number
from rnp_ros.formats.exports.routes import routes_csv, routes_header
from rnp_ros.formats.exports.shells import read_ipv6, riot, shell_commands, zephyr
from rnp_ros.formats.exports.sites import sites_geojson, sites_poses
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.plan import read_plan
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError

_WRITERS = {"csv": routes_csv, "c": routes_header, "geojson": sites_geojson, "poses": sites_poses}
_SHELLS = {"riot": riot, "zephyr": zephyr}
_BY_SUFFIX = {".csv": "csv", ".h": "c", ".geojson": "geojson", ".yaml": "poses", ".yml": "poses"}
_SHELL_OPTIONS = ("mote", "interface", "prefix", "ipv6")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path)
    parser.add_argument("plan", type=Path)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: print it")
    parser.add_argument(
        "--format",
        choices=[*_WRITERS, *_SHELLS],
        help="geojson and poses hold relay sites, the others routes (default: by FILE's suffix)",
    )
    shell = parser.add_argument_group("for riot and zephyr")
    shell.add_argument("--mote", metavar="ID", help="only this mote's commands, with no comment")
    shell.add_argument(
        "--interface",
        type=_interface,
        metavar="N",
        help="the radio's interface (default: 6 on RIOT, 1 on Zephyr)",
    )
    shell.add_argument(
        "--prefix",
        type=_prefix,
        help="where the data goes (default: ::/0 on RIOT, fd00::/64 on Zephyr)",
    )
    shell.add_argument(
        "--ipv6",
        type=Path,
        metavar="FILE",
        help="YAML or JSON with each id's link-local address (default: fe80::ff:fe00:ADDRESS)",
    )


def run(args: argparse.Namespace) -> int:
    chosen = _chosen_format(args)
    scenario = read_scenario(args.scenario)
    plan = read_plan(args.plan, scenario)
    if args.output:
        check_output(args.output, filter(None, [*scenario.files, args.plan, args.ipv6]))
    if chosen in _SHELLS:
        shell = _SHELLS[chosen](args.interface, args.prefix)
        if args.ipv6:
            shell = replace(shell, ipv6=read_ipv6(args.ipv6, plan))
        text = shell_commands(scenario, plan, shell, args.mote)
    else:
        try:
            text = _WRITERS[chosen](scenario, plan)
        except InputError as error:
            raise InputError(f"{args.scenario}: {error}") from None
    if args.output:
        write_whole(args.output, text)
    else:
        sys.stdout.buffer.write(text.encode())
    return 0


def _chosen_format(args: argparse.Namespace) -> str:
    chosen = args.format or (args.output and _BY_SUFFIX.get(args.output.suffix.lower()))
    if not chosen:
        raise InputError(f"choose a --format, or an output that ends in {', '.join(_BY_SUFFIX)}")
    for option in _SHELL_OPTIONS:
        if chosen not in _SHELLS and getattr(args, option) is not None:
            raise InputError(f"--{option} applies only to the formats riot and zephyr")
    return str(chosen)


def _interface(text: str) -> int:
    if (number := whole_number(text)) == 0:
        raise argparse.ArgumentTypeError("interfaces count from 1")
    return number


def _prefix(text: str) -> IPv6Network:
    try:
        network = IPv6Network(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"not an IPv6 prefix such as fd00::/64: {error}") from None
    if network.network_address.scope_id:
        raise argparse.ArgumentTypeError("a prefix has no zone; use --interface")
    return network
