"""`rnp world`: write a Gazebo world, and an empty map for Nav2 if the scenario has none."""

import argparse
import sys
from pathlib import Path

from rnp_ros.cli.arguments import add_output
from rnp_ros.formats.maps import map_files
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.gazebo.world import floor_plan, world_text
from rnp_ros.network.errors import errors_at


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path)
    also = "a scenario with no map also gets WORLD.map.yaml and WORLD.map.pgm"
    add_output(parser, "WORLD.sdf", also, required=True)


def run(args: argparse.Namespace) -> int:
    scenario = read_scenario(args.scenario)
    world: Path = args.output
    with errors_at(args.scenario):
        files: dict[Path, str | bytes] = {world: world_text(scenario)}
    is_stream = world.exists() and not world.is_file()
    if scenario.site_map is None and not is_stream:
        text, image = world.with_suffix(".map.yaml"), world.with_suffix(".map.pgm")
        files[text], files[image] = map_files(floor_plan(scenario), image.name)
    for path in files:
        check_output(path, scenario.files)
    for path, content in files.items():
        write_whole(path, content)
    print(f"Wrote {', '.join(map(str, files))}", file=sys.stderr)
    return 0
