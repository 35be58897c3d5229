"""`rnp sweep`: how many robots does a site need?"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from rnp_ros.cli.arguments import non_negative, positive, whole_number
from rnp_ros.cli.progress_bar import progress_bar
from rnp_ros.formats.csv_text import csv_text
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning import sweep
from rnp_ros.planning.settings import Settings
from rnp_ros.planning.sweep import Step
from rnp_ros.report.sweep_plot import sweep_plot
from rnp_ros.sim.simulate import simulate

_FEWEST_TRIED = 8  # relays, unless the user says otherwise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=Path)
    add("-o", "--output", type=Path, default=Path("sweep.png"), help="default: %(default)s")
    add("--csv", type=Path, metavar="FILE", help="write the table here too")
    add(
        "--relays",
        type=whole_number,
        metavar="K",
        help=f"the most to try; default: twice the scenario's, and at least {_FEWEST_TRIED}",
    )
    add(
        "--slack",
        type=non_negative,
        default=1.0,
        metavar="POINTS",
        help="of delivery, not worth more robots; default: %(default)g",
    )
    add("--time-limit", type=positive, default=3, metavar="S", help="a plan; default: %(default)g")
    add("--seconds", type=positive, default=120, help="simulated; default: %(default)g")
    add("--seed", type=whole_number, default=1, help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    scenario = read_scenario(args.scenario)
    kind = args.output.suffix.lower().lstrip(".")
    if kind not in ("png", "svg"):
        raise InputError(f"{args.output}: the plot's name must end in .png or .svg")
    check_output(args.output, scenario.files)
    if args.csv:
        check_output(args.csv, scenario.files)
        if args.csv.resolve() == args.output.resolve():
            raise InputError(f"{args.csv}: is named for both the table and the plot")
    try:
        steps = list(_steps(scenario, args))
    except InputError as error:
        raise InputError(f"{args.scenario}: {error}") from None

    enough = sweep.enough(steps, args.slack / 100)
    print("relays  placed  unserved sensors  predicted  simulated  unfairness")
    for step in steps:
        print("{:>6}{:>8}{:>18}{:>11.1%}{:>11.1%}{:>12.3f}".format(*step))
    print(_verdict(steps, enough))
    write_whole(args.output, sweep_plot(scenario.name, steps, enough, kind))
    if args.csv:
        rows = ([round(value, 4) for value in step] for step in steps)
        write_whole(args.csv, csv_text(Step._fields, rows))
    print(f"The plot is in {args.output}")
    return 0


def _steps(scenario: Scenario, args: argparse.Namespace) -> Iterator[Step]:
    most = max(2 * scenario.relays.count, _FEWEST_TRIED) if args.relays is None else args.relays
    counts = sweep.counts_up_to(most)
    plans = sweep.plans(scenario, counts, Settings(args.time_limit, seed=args.seed))
    with progress_bar("planning", len(counts)) as progress:
        for done, (count, plan) in enumerate(zip(counts, plans, strict=True), 1):
            assert plan.predicted is not None
            outcome = simulate(scenario, plan, args.seconds, args.seed)
            deliveries = plan.predicted.delivery_ratio, outcome.delivery_ratio
            yield Step(count, len(plan.relays), len(plan.unserved), *deliveries, outcome.unfairness)
            progress(done)


def _verdict(steps: Sequence[Step], enough: Step) -> str:
    last = steps[-1]
    if enough is last:
        return f"Up to {last.relays}, more relays still help. Try more, with --relays."
    gain = max(step.simulated_delivery for step in steps[steps.index(enough) :])
    verdict = (
        f"More relays stop helping at {enough.relays}: up to {last.relays} add "
        f"{100 * (gain - enough.simulated_delivery):.1f} points to {enough.simulated_delivery:.1%}."
    )
    if enough.unserved_sensors:
        verdict += " Some sensors stay unserved with every number tried."
    return verdict
