"""Delivery in ns-3 of the two goals' plans and a peer's, and how well it was foreseen."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, median
from typing import NamedTuple

import families
import ns3

from rnp_ros.formats.output import write_whole
from rnp_ros.formats.plan import plan_text, read_plan
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.baselines import etx_plan, spanning_tree_relays
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.planning.goals import Goal, make_plan

FAMILIES = ("testbed", "sparse", "split", "paper-small", "paper-clustered")
PLANS = ("peer", "rnp-pe", "delivery")


class Result(NamedTuple):
    ns3: ns3.Run
    simulated: ns3.Run
    predicted: float


def plan_for(scenario: Scenario, family: str, seed: int, kind: str, resume: bool) -> Plan:
    if kind == "peer":
        return etx_plan(scenario, spanning_tree_relays(scenario) if family == "split" else ())
    kept = ns3.CACHE / f"{family}-{seed}-{kind}.plan.json"
    if not (resume and kept.exists()):
        write_whole(kept, plan_text(make_plan(scenario, Goal(kind)), scenario))
    return read_plan(kept, scenario)


def judge(scenario: Scenario, plan: Plan, seconds: float) -> Result:
    return Result(
        *ns3.side_by_side(scenario, plan, seconds), predict(scenario, plan).delivery_ratio
    )


def print_delivery(results: dict[tuple[str, str], list[Result]], names: list[str]) -> None:
    print("| Family | Peer | `rnp-pe` | `delivery` | Least gain over peer | over `rnp-pe` ", end="")
    print("| Unfairness | Worst sensor |\n" + "|---" * 8 + "|")
    for family in names:
        runs = [[result.ns3 for result in results[family, kind]] for kind in PLANS]
        peer, model, ours = ([100 * run.delivery_ratio for run in kind] for kind in runs)
        gains = [
            [a - b for a, b in zip(x, y, strict=True)]
            for x, y in ((model, peer), (ours, peer), (ours, model))
        ]
        cells = [
            family,
            f"{fmean(peer):.1f}%",
            f"{fmean(gains[0]):+.1f}",
            f"**{fmean(gains[1]):+.1f}**",
        ]
        cells += [f"{min(gains[1]):+.1f}", f"{min(gains[2]):+.1f}"]
        cells.append(", ".join(f"{fmean(run.unfairness for run in kind):.3f}" for kind in runs))
        cells.append(", ".join(f"{min(run.worst_sensor for run in kind):.0%}" for kind in runs))
        print(f"| {' | '.join(cells)} |")


def print_agreement(results: dict[tuple[str, str], list[Result]], names: list[str]) -> None:
    print("\n| Family | Simulator off by, mean | worst | Predictor off by, mean | worst ", end="")
    print("| Simulator faster, median | least |\n" + "|---" * 7 + "|")
    for family in [*names, "all"]:
        group = [r for (name, _), some in results.items() if family in (name, "all") for r in some]
        simulator = [100 * abs(r.simulated.delivery_ratio - r.ns3.delivery_ratio) for r in group]
        predictor = [100 * abs(r.predicted - r.ns3.delivery_ratio) for r in group]
        speed = [r.ns3.cpu_seconds / r.simulated.cpu_seconds for r in group]
        cells = [f"{f(errors):.1f}" for errors in (simulator, predictor) for f in (fmean, max)]
        print(f"| {family} | {' | '.join(cells)} | {median(speed):.0f} | {min(speed):.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", default=list(FAMILIES), choices=families.FAMILIES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--seconds", type=float, default=60.0, help="simulated")
    parser.add_argument("--jobs", type=int, default=2, help="runs of ns-3 at a time")
    parser.add_argument("--resume", action="store_true", help="take the last run's plans")
    args = parser.parse_args()
    ns3.program()
    work = []
    for family in args.families:  # all the planning comes first, while the cores are free
        for seed in args.seeds:
            scenario = families.make(family, seed)
            for kind in PLANS:
                work.append(
                    (family, kind, scenario, plan_for(scenario, family, seed, kind, args.resume))
                )
    results: dict[tuple[str, str], list[Result]] = {}
    with ProcessPoolExecutor(args.jobs) as pool:
        runs = [pool.submit(judge, scenario, plan, args.seconds) for *_, scenario, plan in work]
        for (family, kind, *_), run in zip(work, runs, strict=True):
            results.setdefault((family, kind), []).append(run.result())
    print_delivery(results, args.families)
    print_agreement(results, args.families)


if __name__ == "__main__":
    main()
