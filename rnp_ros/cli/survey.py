"""`rnp survey`: what a deployment has learnt of its links, as a table that `links:` reads."""

import argparse
import csv
import io
import json
from pathlib import Path

from rnp_ros.cli.arguments import add_output
from rnp_ros.cli.ros_support import add_namespace
from rnp_ros.estimation.link_estimator import LINKS_FILE, LinkEstimator, LinkMemory
from rnp_ros.formats.csv_text import csv_text
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import counted, quote
from rnp_ros.storage.saved_state import default_folder, read_state

_DECIMALS = 3
_HEADER = "sender", "receiver", "delivery", "deviation"

_Row = tuple[str, str, float, float | None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path)
    add_output(parser, "FILE", "CSV, or JSON if it ends in .json", required=True)
    parser.add_argument(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help="the deployment's state folder (default: the scenario's under ROS_HOME)",
    )
    add_namespace(parser)


def run(args: argparse.Namespace) -> int:
    scenario = read_scenario(args.scenario)
    saved = (args.state_dir or default_folder(args.namespace, scenario.name)) / LINKS_FILE
    check_output(args.output, (*scenario.files, saved))
    links = _write_survey(scenario, saved, args.output)
    print(f"Wrote {counted(links, 'link')} to {args.output}")
    return 0


def _write_survey(scenario: Scenario, saved: Path, output: Path) -> int:
    """Write the links in a monitor's file, and say how many. Raises `InputError` if it has none.

    Links of the scenario's own survey that were not measured again are kept.
    """
    if not saved.exists():
        raise InputError(f"{saved}: no such file; name the deployment's folder with --state-dir")
    try:
        memory = read_state(saved, LinkMemory)
    except ValueError as error:
        raise InputError(f"{saved} {error}") from None
    sites = {site.id: site.position for site in scenario.relays.sites if site.position}
    learnt = LinkEstimator(scenario, memory).estimates(sites, infer=False).named()
    if not learnt:
        raise InputError(f"{saved}: no link of this scenario has been measured yet")
    rows: dict[tuple[str, str], _Row] = {
        pair: (*pair, delivery, None) for pair, delivery in scenario.measured.items()
    }
    for pair, link in learnt.items():
        rows[pair] = *pair, round(link.delivery, _DECIMALS), round(link.deviation, _DECIMALS)
    table = sorted(rows.values())
    write_whole(output, _json(table) if output.suffix.lower() == ".json" else _csv(table, output))
    return len(rows)


def _json(table: list[_Row]) -> str:
    lines = (json.dumps(dict(zip(_HEADER, row, strict=True))) for row in table)
    return "[\n" + ",\n".join(lines) + "\n]\n"


def _csv(table: list[_Row], output: Path) -> str:
    text = csv_text(_HEADER, table)
    _, *written = csv.reader(io.StringIO(text, newline=""))
    for row, cells in zip(table, written, strict=True):
        for name in set(row[:2]).difference(cells[:2]):
            raise InputError(
                f"{output}: a spreadsheet would take the id {quote(name)} for a formula; "
                "name a file that ends in .json"
            )
    return text
