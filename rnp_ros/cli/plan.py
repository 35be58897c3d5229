"""`rnp plan`: place relays and route traffic."""

import argparse
import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rnp_ros.cli.arguments import add_output, non_negative, positive, whole_number
from rnp_ros.cli.loading import loading_modules
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.plan import plan_text, read_start
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.connectivity import out_of_reach
from rnp_ros.network.errors import InputError, errors_at
from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.network.wording import some
from rnp_ros.planning.settings import Settings

if TYPE_CHECKING:
    from rnp_ros.planning.solve import Progress

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("scenario", type=Path)
    add_output(parser, "PLAN", "default: standard output")
    add(
        "--goal",
        choices=("delivery", "rnp-pe"),
        help="the best predicted delivery (the default), or the paper's objective",
    )
    add("--relays", type=whole_number, metavar="K", help="default: the scenario's")
    add(
        "--target",
        type=_fraction,
        metavar="SHARE",
        help="use the fewest relays that are predicted to deliver this share, such as 0.99",
    )
    add(
        "--time-limit",
        type=positive,
        default=Settings.time_limit,
        metavar="S",
        help="seconds; default: %(default)g",
    )
    add(
        "--gap",
        type=_fraction,
        metavar="G",
        help=f"for rnp-pe: stop this near the bound; default: {Settings.gap}, or 0 with --exact",
    )
    add("--exact", action="store_true", help="solve the whole MIP; the goal defaults to rnp-pe")
    add("--solver", default=Settings.solver, help="any that Pyomo drives; default: %(default)s")
    add("--start", type=Path, metavar="PLAN", help="set out from an earlier plan")
    add("--seed", type=whole_number, default=Settings.seed, help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    """Write a plan. The exit status is 1 if it misses `--target`."""
    if args.target is not None and (args.goal == "rnp-pe" or args.exact or args.start):
        raise InputError("--target does not go with --goal rnp-pe, --exact or --start")
    scenario = read_scenario(args.scenario)
    if args.output:
        check_output(args.output, scenario.files)
    start = read_start(args.start, scenario) if args.start else None
    if args.relays is not None:
        scenario = scenario.with_relay_count(args.relays)
    with errors_at(args.scenario):
        began = time.monotonic()
        sites = candidate_sites(scenario) if scenario.relays.count else ()
        plan = _plan(args, scenario, sites, start, spent=time.monotonic() - began)

    warn_if_nothing_to_do(scenario, sites)
    _warn_of_unserved(scenario, sites, plan)
    if args.output:
        write_whole(args.output, plan_text(plan, scenario))
    else:
        sys.stdout.write(plan_text(plan, scenario))
    print(_summary(scenario, plan, _goal(args)), file=sys.stderr)
    return 0 if args.target is None else _report_target(scenario, plan, args.target)


def _plan(
    args: argparse.Namespace,
    scenario: Scenario,
    sites: tuple[Node, ...],
    start: Plan | None,
    spent: float,
) -> Plan:
    gap = (0.0 if args.exact else Settings.gap) if args.gap is None else args.gap
    settings = Settings(max(args.time_limit - spent, 0.0), gap, args.seed, args.exact, args.solver)
    # Bad input should not have to wait for numba, so the planner loads only now, off the clock.
    with loading_modules():
        from rnp_ros.planning import goals, relay_count

        goals.prepare(scenario, settings)
    goal = goals.Goal(_goal(args))
    with _stop_on_interrupt() as stop, _progress_line() as progress:
        began = time.monotonic()
        if args.target is not None:
            plan = relay_count.plan_for_target(scenario, args.target, settings, sites, stop)
        else:
            plan = goals.make_plan(
                scenario, goal, settings, sites=sites, start=start, stop=stop, progress=progress
            )
    if stop.is_set():
        _log.warning("interrupted; this is the best plan so far")
    return replace(plan, seconds=spent + time.monotonic() - began)


def _goal(args: argparse.Namespace) -> str:
    return str(args.goal or ("rnp-pe" if args.exact else "delivery"))


def _fraction(text: str) -> float:
    value = non_negative(text)
    if value > 1:
        raise argparse.ArgumentTypeError(f"{text} is more than 1; give a fraction, such as 0.05")
    return value


@contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C ends the search. A second one ends the command."""
    stop = threading.Event()

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop.set()

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def _progress_line() -> Iterator["Callable[[Progress], None] | None"]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True, highlight=False).status("planning") as status:
        yield lambda now: status.update(
            f"{now.seconds:.1f} s  objective {now.objective:,.2f}  bound {now.bound:,.2f}  "
            f"gap {_gap(now.objective, now.bound):.2%}  served {now.served:.1%}"
        )


def _gap(objective: float, bound: float) -> float:
    return max(1 - bound / objective, 0.0) if objective else 0.0


def warn_if_nothing_to_do(scenario: Scenario, sites: tuple[Node, ...]) -> None:
    """Warn if there are relays but no sites, or no traffic."""
    if scenario.relays.count and not sites:
        _log.warning("there is no site for a relay; see relays.grid or relays.sites")
    if not any(sensor.rate for sensor in scenario.sensors):
        _log.warning("every sensor's rate is 0, so there is nothing to deliver")


def _warn_of_unserved(scenario: Scenario, sites: tuple[Node, ...], plan: Plan) -> None:
    if plan.unserved:
        share = sum(plan.unserved.values()) / sum(sensor.rate for sensor in scenario.sensors)
        _log.warning(
            "the plan is partial: %.3g%% of the traffic is unserved, from %s",
            100 * share,
            some(plan.unserved),
        )
        if len(plan.relays) >= scenario.relays.count:
            return
        if {sensor.id for sensor in out_of_reach(scenario, sites)} >= plan.unserved.keys():
            _log.warning("the other relays would not help; `rnp check` says who is out of reach")
        else:
            _log.warning(
                "no use was found for the other relays: it may take a longer chain of them, a "
                "higher model.capacity or model.max_in_degree, or a longer --time-limit"
            )


def _report_target(scenario: Scenario, plan: Plan, share: float) -> int:
    """Say whether the target is met, and give the exit status."""
    from rnp_ros.planning.relay_count import reaches

    wanted = f"{100 * share:g}%"
    if reaches(plan, share):
        print(f"The fewest relays found to deliver {wanted}: {len(plan.relays)}", file=sys.stderr)
        return 0
    print(
        f"No plan found delivers {wanted} with {scenario.relays.count} or fewer relays; this one "
        "comes nearest. Try more with --relays, more radio.retries, or another base station.",
        file=sys.stderr,
    )
    return 1


def _summary(scenario: Scenario, plan: Plan, goal: str) -> str:
    parts = [f"{len(plan.relays)} of {scenario.relays.count} relays"]
    parts.append(f"objective {plan.objective:,.2f}")
    if goal == "rnp-pe" and plan.bound is not None:  # the other goal does not try to close it
        parts.append(f"gap {_gap(plan.objective, plan.bound):.2%}")
    if plan.predicted is not None:
        parts.append(f"predicted delivery {plan.predicted.delivery_ratio:.2%}")
    return f"{plan.status.value} plan in {plan.seconds:.2f} s: {', '.join(parts)}"
