"""`rnp export`: write a plan's routes or relay sites for other tools, or a mote's settings."""

import argparse
import os
import sys
from dataclasses import replace
from ipaddress import IPv6Network
from pathlib import Path

from rnp_ros.cli.arguments import add_output, whole_number
from rnp_ros.formats.exports.firmware import settings_header
from rnp_ros.formats.exports.routes import routes_csv, routes_header
from rnp_ros.formats.exports.shells import read_ipv6, riot, shell_commands, zephyr
from rnp_ros.formats.exports.sites import sites_geojson, sites_poses
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.plan import read_plan
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.formats.table_key import read_table_key
from rnp_ros.network.errors import InputError, errors_at
from rnp_ros.network.scenario import Scenario

_WRITERS = {"csv": routes_csv, "c": routes_header, "geojson": sites_geojson, "poses": sites_poses}
_SHELLS = {"riot": riot, "zephyr": zephyr}
_BY_SUFFIX = {".csv": "csv", ".h": "c", ".geojson": "geojson", ".yaml": "poses", ".yml": "poses"}
_OPTIONS = {  # and the formats that take each
    "mote": (*_SHELLS, "firmware"),
    "key_file": ("firmware",),
    **dict.fromkeys(("interface", "prefix", "ipv6"), tuple(_SHELLS)),
}
_GROUP_AND_OTHERS = 0o077


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("scenario", type=Path)
    # With nargs="?", argparse would refuse a plan that comes after an option.
    plan = parser.add_argument("plan", type=Path, metavar="[plan]", help="not needed for firmware")
    plan.required = False
    add_output(parser, "FILE", "default: print it")
    parser.add_argument(
        "--format",
        choices=[*_WRITERS, *_SHELLS, "firmware"],
        help="geojson and poses hold relay sites, firmware one mote's settings, and the others "
        "routes (default: by FILE's suffix)",
    )
    parser.add_argument("--mote", metavar="ID", help="for firmware, riot and zephyr: only this one")
    parser.add_argument("--key-file", type=Path, metavar="FILE", help="for firmware: the table key")
    shell = parser.add_argument_group("for riot and zephyr")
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
    """Write the export to the output file, or print it."""
    chosen = _chosen_format(args)
    scenario = read_scenario(args.scenario)
    if args.output:
        inputs = [*scenario.files, args.plan, args.ipv6, args.key_file]
        check_output(args.output, filter(None, inputs))
    if chosen == "firmware":
        key = read_table_key(args.key_file) if args.key_file else None
        text = settings_header(scenario, args.mote, key)
    else:
        text = _plan_export(args, chosen, scenario)
    if not args.output:
        sys.stdout.buffer.write(text.encode())
    elif args.key_file:
        _write_privately(args.output, text)
    else:
        write_whole(args.output, text)
    return 0


def _plan_export(args: argparse.Namespace, chosen: str, scenario: Scenario) -> str:
    plan = read_plan(args.plan, scenario)
    if chosen in _SHELLS:
        shell = _SHELLS[chosen](args.interface, args.prefix)
        if args.ipv6:
            shell = replace(shell, ipv6=read_ipv6(args.ipv6, plan))
        return shell_commands(scenario, plan, shell, args.mote)
    with errors_at(args.scenario):
        return _WRITERS[chosen](scenario, plan)


def _write_privately(path: Path, text: str) -> None:
    if path.is_file():
        path.chmod(path.stat().st_mode & ~_GROUP_AND_OTHERS)
    before = os.umask(_GROUP_AND_OTHERS)
    try:
        write_whole(path, text)
    finally:
        os.umask(before)


def _chosen_format(args: argparse.Namespace) -> str:
    chosen = args.format or (args.output and _BY_SUFFIX.get(args.output.suffix.lower()))
    if not chosen:
        raise InputError(f"choose a --format, or an output that ends in {', '.join(_BY_SUFFIX)}")
    if chosen != "firmware" and args.plan is None:
        raise InputError(f"the format {chosen} needs a PLAN; only --format firmware needs none")
    for option, formats in _OPTIONS.items():
        if chosen not in formats and getattr(args, option) is not None:
            flag = option.replace("_", "-")
            raise InputError(f"--{flag} applies only to --format {' or '.join(formats)}")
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
