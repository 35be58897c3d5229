"""`rnp init`: write a commented scenario for a site's tables, surveys and map."""

import argparse
import sys
from collections.abc import Collection, Mapping
from pathlib import Path

from rnp_ros.cli.arguments import non_negative, positive, whole_number
from rnp_ros.cli.held_warnings import held_warnings
from rnp_ros.formats.draft import Givens, draft_scenario
from rnp_ros.formats.fields import Field
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.scenario_nodes import TABLE_OPTIONS, source_of
from rnp_ros.formats.site_data.nodes import NODE_COLUMNS
from rnp_ros.formats.site_data.records import Source
from rnp_ros.formats.site_data.surveys import LINK_COLUMNS
from rnp_ros.formats.wording import suggestion
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Datum

_TABLE_KEYS = (*NODE_COLUMNS, *LINK_COLUMNS, *TABLE_OPTIONS)
_NODES_ONLY = ("sheet", "repeats")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "nodes",
        nargs="?",
        type=Path,
        metavar="NODES",
        help="CSV, TSV, text, JSON, xlsx, GeoJSON or Cooja .csc",
    )
    add("--links", type=Path, metavar="FILE", help="a survey: a table, k7 trace or TOSSIM gains")
    add("--map", type=Path, metavar="FILE", help="a Nav2 map's YAML file")
    add("-o", "--output", type=Path, metavar="SCENARIO", help="a new file (default: print it)")
    add("--base", action="append", default=[], metavar="ID", help="a base station; may be repeated")
    add("--rate", type=non_negative, metavar="R", help="bytes/s that each sensor generates")
    add("--range", type=positive, metavar="M", help="the radio's range in metres")
    add("--relays", type=whole_number, metavar="K", help="how many relays there are")
    add("--datum", nargs=2, type=float, metavar=("LAT", "LON"), help="where x = 0, y = 0 is")
    add(
        "--table",
        action="append",
        default=[],
        type=_table_option,
        metavar="KEY=VALUE",
        help="how to read a table that is in doubt; may be repeated. A column (x=East, id=1), "
        f"or one of {', '.join(TABLE_OPTIONS)}",
    )


def run(args: argparse.Namespace) -> int:
    if args.output is not None:
        check_output(args.output)
        if args.output.is_file():
            raise InputError(f"{args.output}: exists, and may hold your edits; choose another name")
    options = dict(args.table)
    shared = {k: v for k, v in options.items() if k not in _NODES_ONLY or args.nodes is None}
    givens = Givens(
        nodes=args.nodes and _source(args.nodes, options, NODE_COLUMNS),
        links=args.links and _source(args.links, shared, LINK_COLUMNS),
        map=args.map,
        bases=args.base,
        rate=args.rate,
        range=args.range,
        relays=args.relays,
        datum=args.datum and _datum(*args.datum),
    )
    with held_warnings():
        text = draft_scenario(givens, args.output or Path("scenario.yaml"))
    if args.output is None:
        sys.stdout.write(text)
    else:
        write_whole(args.output, text)
        print(f"Wrote {args.output}. Read it through, and then run `rnp check` on it.")
    return 0


def _table_option(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    if key not in _TABLE_KEYS:
        raise argparse.ArgumentTypeError(f"unknown key {key!r}; {suggestion(key, _TABLE_KEYS)}")
    return key, value


def _source(path: Path, options: Mapping[str, str], meanings: Collection[str]) -> Source:
    fields = {key: Field(Path("--table"), None, key, value) for key, value in options.items()}
    return source_of(path, {key: options[key] for key in meanings if key in options}, fields)


def _datum(latitude: float, longitude: float) -> Datum:
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError("--datum: a latitude is at most 90 degrees, and a longitude 180")
    return Datum(latitude, longitude)
