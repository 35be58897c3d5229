"""The live loop on sites whose radio it does not know, beside plans that were given the truth.

Every run has the whole protocol's control traffic. Delivery is counted from packets, after 15
simulated minutes for the loop, and after 5 for a fixed plan. Only the figure of the plan that
never learns is a prediction, made on the truth.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import hidden_radios

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.field import Field
from support.loop import Loop

from rnp_ros.estimation import radio_model, shadow_map
from rnp_ros.estimation.control_traffic import promised_delivery
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.plan import Plan, tables_of
from rnp_ros.network.scenario import Robot, Scenario
from rnp_ros.planning.baselines import etx_plan
from rnp_ros.planning.goals import make_plan
from rnp_ros.planning.settings import Settings
from rnp_ros.sim.default_fleet import with_default_fleet
from rnp_ros.sim.motes import MoteNetwork

FAMILIES = ("testbed", "sparse", "split")
DEVIATIONS = (3, 5, 8)  # dB
SPEED = 0.5  # m/s
LEARNING = 900.0  # simulated seconds
STARTING = 300.0  # until the motes have named all their neighbours for the last time
PACKETS = 40_000  # that are counted, for a standard error of a quarter of a point
AMPLE = Settings(time_limit=600)  # the search stops by itself, so no figure depends on the machine
# The priors that switch off a part of the radio's model.
WITHOUT = {
    "shadow-map": (shadow_map, {"_MOST_SHARED": 0.0}),
    "biases": (radio_model, {"_BIAS": 1e-9, "_LEAST_BIAS": 1e-9}),
    "curve": (radio_model, {"_CURVE_PRIOR": 1e-8 * radio_model._CURVE_PRIOR}),
}


class Case(NamedTuple):
    name: str
    scenario: Scenario
    truth: Scenario
    seed: int


class Count(NamedTuple):
    """Shares of packets delivered, and seconds on the air in each second."""

    delivery: float
    worst: float
    control_airtime: float


class Run(NamedTuple):
    count: Count
    predicted: float
    metres: float
    first_metres: float  # of those, for the first plan
    last_move: float  # the time at which a robot last drove
    plans: int
    control_airtime: float  # while it learnt


def cases(args: argparse.Namespace) -> Iterator[Case]:
    for seed in args.seeds:
        for path, truth_path in args.survey:
            yield Case(path.stem, read_scenario(path), read_scenario(truth_path), seed)
        for path in args.sketch:
            yield Case(path.stem, *hidden_radios.sketched(read_scenario(path)), seed)
        for family in FAMILIES:
            scenario = hidden_radios.listed(family, seed)
            yield Case(f"{family}, right", scenario, scenario, seed)
            for deviation in DEVIATIONS:
                truth = hidden_radios.shadowed(scenario, seed, deviation)
                yield Case(f"{family}, {deviation} dB", scenario, truth, seed)


def counted(scenario: Scenario, network: MoteNetwork, run: Callable[[float], object]) -> Count:
    seconds = PACKETS * scenario.radio.packet_bytes / sum(s.rate for s in scenario.sensors)
    made, arrived, airtime = network.generated, network.delivered, network.airtime[1]
    run(seconds)
    made = {name: count - made[name] for name, count in network.generated.items()}
    arrived = {name: count - arrived[name] for name, count in network.delivered.items()}
    worst = min(arrived[name] / count for name, count in made.items() if count)
    delivery = sum(arrived.values()) / sum(made.values())
    return Count(delivery, min(worst, 1.0), (network.airtime[1] - airtime) / seconds)


def fixed(case: Case, plan: Plan) -> Count:
    """A plan's relays stand at their sites from the start, and its tables never change."""
    robots = {site.id: Robot(f"robot{k}", site.position) for k, site in enumerate(plan.relays)}
    field = Field(
        replace(case.scenario, robots=tuple(robots.values())), case.seed, truth=case.truth
    )
    field.monitor.receive = lambda *_: None  # nobody asks it, and it takes a third of the time

    def name(node: str) -> str:
        return robots[node].name if node in robots else node

    tables = tables_of(plan.routes).items()
    field.want({name(mote): {name(h): s for h, s in hops.items()} for mote, hops in tables})
    field.run(STARTING)
    return counted(case.scenario, field.network, field.run)


def learning(case: Case, tuning: ReplanTuning) -> tuple[Run, Loop]:
    loop = Loop(with_default_fleet(case.scenario), case.seed, tuning, SPEED, case.truth)
    positions = {name: robot.position for name, robot in loop.robots.items()}
    metres = first_metres = last_move = 0.0

    def follow() -> None:
        nonlocal metres, first_metres, last_move
        step = sum(r.position.ground_distance(positions[name]) for name, r in loop.robots.items())
        positions.update((name, robot.position) for name, robot in loop.robots.items())
        metres, last_move = metres + step, loop.now if step else last_move
        if loop.dispatcher.plan.number <= 1:
            first_metres = metres

    loop.run(LEARNING, follow)
    airtime = loop.network.airtime[1] / LEARNING
    loop.down |= {"planner", "wsn_monitor"}  # nothing that is learnt during the count may help
    count = counted(case.scenario, loop.network, lambda seconds: loop.run(seconds, follow))
    plan = loop.replanner.memory.plan
    figures = plan.predicted_delivery, metres, first_metres, last_move, plan.number, airtime
    return Run(count, *figures), loop


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the cases' names")
    parser.add_argument(
        "--survey", type=Path, nargs=2, action="append", default=[], metavar=("SCENARIO", "TRUTH")
    )
    parser.add_argument(
        "--sketch", type=Path, action="append", default=[], help="a survey with no positions"
    )
    parser.add_argument("--without", choices=WITHOUT, help="a part of the radio's model")
    args = parser.parse_args()
    if args.without:
        module, priors = WITHOUT[args.without]
        mock.patch.multiple(module, **priors).start()
    print(
        "| Case | Seed | Learning | Informed | Least ETX | Unlearnt | Predicted | Worst sensor "
        "| Informed | Metres | First trip | Last move, s | Plans | Control airtime, % |"
    )
    print("|---" * 14 + "|")
    every = list(cases(args))
    for case in (case for part in args.only for case in every if part in case.name):
        run, _ = learning(case, ReplanTuning(time_limit=AMPLE.time_limit))
        informed, tree = (
            fixed(case, make_plan(case.truth, settings=AMPLE)),
            fixed(case, etx_plan(case.truth)),
        )
        unlearnt = promised_delivery(case.truth, make_plan(case.scenario, settings=AMPLE))
        shares = (run.count.delivery, informed.delivery, tree.delivery, unlearnt)
        cells = [
            case.name,
            case.seed,
            *(f"{100 * share:.1f}" for share in (*shares, run.predicted)),
            *(f"{100 * share:.0f}" for share in (run.count.worst, informed.worst)),
            f"{run.metres:.0f}",
            f"{run.first_metres:.0f}",
            f"{run.last_move:.0f}",
            run.plans,
            f"{100 * run.control_airtime:.1f}, {100 * informed.control_airtime:.1f}",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
