"""`rnp generate`: write a random scenario."""

import argparse
import sys

from rnp_ros.cli.arguments import add_output, non_negative, positive, whole_number
from rnp_ros.formats.limits import MAX_METRES, MAX_NODES, MAX_NUMBER
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.scenario import scenario_text
from rnp_ros.network.errors import InputError
from rnp_ros.sim.generators import Connectivity, Recipe, TopologyKind, generate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("topology", choices=[topology.value for topology in TopologyKind])
    add_output(parser, "SCENARIO", "default: standard output")
    add("--sensors", type=whole_number, default=Recipe.sensors, help="default: %(default)s")
    add("--bases", type=whole_number, help="default: a quarter of the sensors")
    add("--relays", type=whole_number, help="default: a tenth of the nodes")
    add("--side", type=positive, default=Recipe.side, help="of the field; default: %(default)g m")
    add("--range", type=positive, default=Recipe.range, help="of a radio; default: %(default)g m")
    add(
        "--rates",
        type=non_negative,
        nargs=2,
        default=Recipe.rates,
        metavar=("LEAST", "MOST"),
        help="bytes/s that a sensor generates; default: {} {}".format(*Recipe.rates),
    )
    add(
        "--connectivity",
        choices=[kind.value for kind in Connectivity],
        default=Recipe.connectivity.value,
        help="draw until every sensor, or not every sensor, can reach a base; default: %(default)s",
    )
    add("--seed", type=whole_number, default=1, help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    """Write the scenario, and return the exit status."""
    recipe = _recipe(args)
    if args.output is None:
        sys.stdout.write(scenario_text(generate(recipe, args.seed)))
    else:
        check_output(args.output)
        write_whole(args.output, scenario_text(generate(recipe, args.seed)))
    return 0


def _recipe(args: argparse.Namespace) -> Recipe:
    """Refuses what would not read back as a scenario."""
    bases = max(1, args.sensors // 4) if args.bases is None else args.bases
    relays = (args.sensors + bases + 5) // 10 if args.relays is None else args.relays
    least, most = args.rates
    if not args.sensors or not bases:
        raise InputError("--sensors and --bases must be at least 1")
    if args.sensors + bases + relays > MAX_NODES:
        raise InputError(f"--sensors, --bases and --relays may add up to {MAX_NODES:,} at most")
    if max(args.side, args.range) > MAX_METRES:
        raise InputError(f"--side and --range must be at most {MAX_METRES:g} m")
    if not least <= most <= MAX_NUMBER:
        raise InputError(f"--rates needs the lesser rate first, and neither above {MAX_NUMBER:g}")
    return Recipe(
        topology=TopologyKind(args.topology),
        sensors=args.sensors,
        bases=bases,
        relays=relays,
        side=args.side,
        range=args.range,
        rates=(least, most),
        connectivity=Connectivity(args.connectivity),
    )
