"""`rnp simulate`: run a plan packet by packet."""

import argparse
import json
import logging
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from rnp_ros.cli.arguments import positive, whole_number
from rnp_ros.cli.terminal import progress_bar
from rnp_ros.formats.plan import read_plan
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import errors_at
from rnp_ros.report.style import printable
from rnp_ros.sim.simulate import Outcome, simulate

_JSON_FORMAT = 1
_WORST = 5  # sensors and links that the text names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=Path)
    add("plan", type=Path)
    add("--seconds", type=positive, default=60, help="of simulated time; default: %(default)s")
    add("--seed", type=whole_number, default=1, help="default: %(default)s")
    add("--ctp", action="store_true", help="keep the plan's relays, but route with CTP")
    add("--json", action="store_true", help="print JSON, with every node and link")


def run(args: argparse.Namespace) -> int:
    scenario = read_scenario(args.scenario)
    plan = read_plan(args.plan, scenario)
    with errors_at(args.scenario), progress_bar("simulating", args.seconds) as progress:
        outcome = simulate(scenario, plan, args.seconds, args.seed, progress, ctp=args.ctp)

    if not outcome.generated:
        logging.getLogger(__name__).warning("no sensor made a packet in %g s", args.seconds)
    if args.json:
        print(json.dumps({"format": _JSON_FORMAT, **asdict(outcome)}))
    else:
        print("\n".join(_describe(outcome)))
    return 0


def _describe(outcome: Outcome) -> Iterator[str]:
    nodes, links = outcome.nodes.values(), outcome.links
    yield (
        f"delivery ratio  {outcome.delivery_ratio:.1%} "
        f"({outcome.delivered:,} of {outcome.generated:,} packets)"
    )
    yield f"unfairness      {outcome.unfairness:.3f}"
    yield f"mean delay      {_milliseconds(outcome.mean_delay if outcome.delivered else None)}"
    losses = {
        "on links": sum(link.packets - link.arrived for link in links),
        "at full queues": sum(node.queue_full for node in nodes),
        "for want of a route": sum(node.no_route for node in nodes),
        "in loops": sum(node.hop_limit for node in nodes),
    }
    if not any(losses.values()):
        return
    yield "lost            " + ", ".join(f"{n:,} {where}" for where, n in losses.items() if n)

    sensors = [(name, node) for name, node in outcome.nodes.items() if node.generated]
    sensors.sort(key=lambda entry: entry[1].delivered / entry[1].generated)
    yield from _table(
        "worst sensors",
        [(name, node.generated, node.delivered, node.mean_delay) for name, node in sensors],
    )
    yield from _table(
        "links that lose most",
        [
            (f"{link.sender} -> {link.receiver}", link.packets, link.arrived, link.mean_delay)
            for link in sorted(links, key=lambda link: link.arrived - link.packets)
        ],
    )


def _table(title: str, rows: list[tuple[str, int, int, float | None]]) -> Iterator[str]:
    rows = [row for row in rows if row[2] < row[1]][:_WORST]
    if rows:
        width = max(24, *(len(row[0]) for row in rows))
        yield f"\n{title:<{width}}  packets  delivery      delay"
        for name, packets, arrived, delay in rows:
            figures = f"{packets:>9,}{arrived / packets:>10.1%}{_milliseconds(delay):>11}"
            yield f"{printable(name):<{width}}{figures}"


def _milliseconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{1000 * seconds:.1f} ms"
