"""`rnp report`: draw a network without and with its plan, as a page or a picture."""

import argparse
import sys
from pathlib import Path

from rnp_ros.cli.arguments import add_output
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.plan import read_plan
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError

_FORMATS = {".html": "html", ".htm": "html", ".png": "png", ".svg": "svg"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path)
    parser.add_argument("plan", type=Path, nargs="?", help="default: plan now, as `rnp plan` does")
    kinds = "a .html page, or a .png or .svg picture; repeat it for more than one"
    add_output(parser, "FILE", kinds, action="append", required=True)


def run(args: argparse.Namespace) -> int:
    for path in args.output:
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: a report's name must end in .html, .png or .svg")
    scenario = read_scenario(args.scenario)
    for path in args.output:
        check_output(path, filter(None, [*scenario.files, args.plan]))
    if args.plan:
        plan = read_plan(args.plan, scenario)
    else:
        from rnp_ros.planning.goals import make_plan

        print("No plan was given, so one is being made.", file=sys.stderr)
        plan = make_plan(scenario)

    from rnp_ros.report.comparison import compare
    from rnp_ros.report.page import page
    from rnp_ros.report.summary import comparisons

    scene = compare(scenario, plan)
    for path in args.output:
        file_format = _FORMATS[path.suffix.lower()]
        if file_format == "html":
            write_whole(path, page(scene))
        else:
            from rnp_ros.report.picture import picture  # loads matplotlib

            write_whole(path, picture(scene, file_format))
    for label, before, after, _ in comparisons(scene):
        print(f"{label + ':':<19}{before} -> {after}")
    return 0
