"""`rnp init`: write a commented scenario for a site's tables, surveys and map."""

import argparse
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from rnp_ros.cli.arguments import add_output, non_negative, positive, whole_number
from rnp_ros.cli.terminal import held_warnings
from rnp_ros.formats.documents import parse_fields
from rnp_ros.formats.draft import Givens, draft_scenario
from rnp_ros.formats.fields import Field
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.site_data.node_columns import NODE_COLUMNS
from rnp_ros.formats.site_data.records import Source
from rnp_ros.formats.site_data.surveys import LINK_COLUMNS
from rnp_ros.formats.sources import LINK_OPTIONS, NODE_OPTIONS, source_of
from rnp_ros.formats.yaml_text import flow_yaml
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Datum
from rnp_ros.network.wording import suggestion

_OPTIONS = tuple(dict.fromkeys((*NODE_OPTIONS, *LINK_OPTIONS)))
_TABLE_KEYS = (*NODE_COLUMNS, *LINK_COLUMNS, "columns", *_OPTIONS)
_COMMAND_LINE = Path("--table")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add(
        "nodes",
        nargs="?",
        type=Path,
        metavar="NODES",
        help="CSV, TSV, text, JSON, xlsx, GeoJSON, KML, KMZ, GPX or Cooja .csc",
    )
    add(
        "--links",
        type=Path,
        metavar="FILE",
        help="a survey: a table, k7 trace, TOSSIM gains or Zigbee2MQTT network map",
    )
    add("--map", type=Path, metavar="FILE", help="a Nav2 map's YAML file")
    add_output(parser, "SCENARIO", "a new file (default: print it)")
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
        f"or one of {', '.join(_OPTIONS)}, as in ignore=type, roles=ROUTER:base,CLIENT:sensor "
        "and curve=-95:0,-85:1",
    )


def run(args: argparse.Namespace) -> int:
    """Write the scenario to a new file, or print it."""
    if args.output is not None:
        check_output(args.output)
        if args.output.is_file():
            raise InputError(f"{args.output}: exists, and may hold your edits; choose another name")
    options = _options(args.table)
    # One sheet cannot hold both tables, so it is that of the nodes.
    link_options = [key for key in LINK_OPTIONS if key != "sheet" or args.nodes is None]
    givens = Givens(
        nodes=args.nodes and _source(args.nodes, options, NODE_COLUMNS, NODE_OPTIONS),
        links=args.links and _source(args.links, options, LINK_COLUMNS, link_options),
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


def _options(given: Sequence[tuple[str, str]]) -> dict[str, Field]:
    """The values as a scenario would hold them. Repeated lists and mappings add up."""
    options: dict[str, Field] = {}
    for key, text in given:
        if key not in ("columns", "roles", "curve", "ignore"):
            options[key] = Field(_COMMAND_LINE, None, key, text)
            continue
        field = parse_fields(_COMMAND_LINE, _as_yaml(key, text))
        earlier = options.setdefault(key, field)
        if key == "columns":
            options |= field.section((*NODE_COLUMNS, *LINK_COLUMNS))
        elif key == "roles":
            earlier.value = earlier.entries() | field.entries()
        elif earlier is not field:
            earlier.value = earlier.items() + field.items()
    return options


def _as_yaml(key: str, text: str) -> str:
    """A list or a mapping, from a form that needs no quotes in a shell, or from YAML itself."""
    if text.startswith(("[", "{")):
        return text
    if key == "ignore":
        return flow_yaml([text, *text.split(",")] if "," in text else [text])
    pairs = [re.split("[:=]", pair, maxsplit=1) for pair in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"--table: {key} takes pairs such as A:B,C:D, not {text!r}")
    pairs = [[part.strip() for part in pair] for pair in pairs]
    return flow_yaml(pairs if key == "curve" else dict(pairs))


def _source(
    path: Path, options: Mapping[str, Field], meanings: Sequence[str], keys: Sequence[str]
) -> Source:
    columns = {key: options[key].text() for key in meanings if key in options}
    return source_of(path, columns, {key: options[key] for key in keys if key in options})


def _datum(latitude: float, longitude: float) -> Datum:
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError("--datum: a latitude is at most 90 degrees, and a longitude 180")
    return Datum(latitude, longitude)
