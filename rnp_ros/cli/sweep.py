"""`rnp sweep`: how many robots does a site need?"""

import argparse
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from rnp_ros.cli.arguments import non_negative, positive, whole_number
from rnp_ros.cli.plan import warn_if_nothing_to_do
from rnp_ros.cli.terminal import progress_bar
from rnp_ros.formats.csv_text import csv_text
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError, errors_at
from rnp_ros.network.nodes import Node
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.planning import relay_count
from rnp_ros.planning.relay_count import Step
from rnp_ros.planning.settings import Settings
from rnp_ros.report.charts import sweep_plot
from rnp_ros.sim.simulate import seconds_to_simulate, simulate

_FEWEST_TRIED = 8  # relays, unless the user says otherwise
_FAIR_COUNT = 2000  # packets; fewer leave the delivery ratio unsure by more than a point


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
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
    add("--seconds", type=positive, help="simulated; default: 1,000 packets from each sensor")
    add("--seed", type=whole_number, default=1, help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    """Plan and simulate for each number of relays; print the table and draw it."""
    scenario = read_scenario(args.scenario)
    kind = args.output.suffix.lower().lstrip(".")
    if kind not in ("png", "svg"):
        raise InputError(f"{args.output}: the plot's name must end in .png or .svg")
    check_output(args.output, scenario.files)
    if args.csv:
        check_output(args.csv, scenario.files)
        if args.csv.resolve() == args.output.resolve():
            raise InputError(f"{args.csv}: is named for both the table and the plot")
    most = max(2 * scenario.relays.count, _FEWEST_TRIED) if args.relays is None else args.relays
    scenario = scenario.with_relay_count(most)
    with errors_at(args.scenario):
        sites = candidate_sites(scenario)
        warn_if_nothing_to_do(scenario, sites)
        steps = list(_steps(scenario, sites, args))

    enough = relay_count.enough(steps, args.slack / 100)
    print("relays  placed  unserved sensors  predicted  simulated  unfairness")
    for step in steps:
        print("{:>6}{:>8}{:>18}{:>11.1%}{:>11.1%}{:>12.3f}".format(*step))
    print(_verdict(steps, enough, len(sites)))
    write_whole(args.output, sweep_plot(scenario.name, steps, enough, kind))
    if args.csv:
        rows = ([round(value, 4) for value in step] for step in steps)
        write_whole(args.csv, csv_text(Step._fields, rows))
    print(f"The plot is in {args.output}")
    return 0


def _steps(scenario: Scenario, sites: Sequence[Node], args: argparse.Namespace) -> Iterator[Step]:
    counts = relay_count.counts_up_to(min(scenario.relays.count, len(sites)))
    plans = relay_count.plans(scenario, sites, counts, Settings(args.time_limit, seed=args.seed))
    seconds = args.seconds or seconds_to_simulate(scenario)
    with progress_bar("planning", len(counts)) as progress:
        for done, (count, plan) in enumerate(zip(counts, plans, strict=True), 1):
            assert plan.predicted is not None
            outcome = simulate(scenario, plan, seconds, args.seed)
            deliveries = plan.predicted.delivery_ratio, outcome.delivery_ratio
            yield Step(count, len(plan.relays), len(plan.unserved), *deliveries, outcome.unfairness)
            progress(done)
    if outcome.generated < _FAIR_COUNT:
        logging.getLogger(__name__).warning(
            "each run had only %d packets, so its delivery is rough; see --seconds",
            outcome.generated,
        )


def _verdict(steps: Sequence[Step], enough: Step, sites: int) -> str:
    last = steps[-1]
    if enough is not last:
        gain = max(step.simulated_delivery for step in steps[steps.index(enough) :])
        verdict = (
            f"More relays stop helping at {enough.relays}: up to {last.relays} add "
            f"{100 * (gain - enough.simulated_delivery):.1f} points "
            f"to {enough.simulated_delivery:.1%}."
        )
    elif last.relays == sites:
        return "There is no site for another relay."
    elif last.relays:
        return f"Up to {last.relays}, more relays still help. Try more, with --relays."
    else:
        return "No relays were tried."
    if enough.unserved_sensors:
        verdict += " Some sensors stay unserved; a longer chain may reach them, with --relays."
    return verdict
