"""Loss under the simulator's CTP, of the sites chosen for a mesh and of greedy placement."""

import argparse
from dataclasses import replace
from statistics import fmean, geometric_mean

import families
from common import heading, row

from rnp_ros.network.nodes import Node
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.planning.baselines import greedy_relays
from rnp_ros.planning.goals import make_plan
from rnp_ros.sim.simulate import simulate

FAMILIES = ("testbed", "sparse", "split")


def mesh(family: str, seed: int, retries: int) -> Scenario:
    """With the radio settings that `rnp init` writes, and every relay free to be used."""
    scenario = families.with_retries(families.make(family, seed), retries)
    return replace(scenario, routing=Routing.MESH)


def loss(scenario: Scenario, relays: tuple[Node, ...], seconds: float, runs: int) -> float:
    """The mean over several runs, each of which grows another tree."""
    outcomes = (simulate(scenario, Plan(relays, ()), seconds, run) for run in range(1, runs + 1))
    return 1 - fmean(outcome.delivery_ratio for outcome in outcomes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", default=list(FAMILIES), choices=families.FAMILIES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--seconds", type=float, default=300.0, help="simulated, in each run")
    parser.add_argument("--runs", type=int, default=2, help="of each placement")
    parser.add_argument("--retries", type=int, default=3)
    args = parser.parse_args()
    heading("Family", "Greedy", "Ours", "Predicted", "Ours over greedy", "Worst seed")
    rows: dict[str, list[tuple[float, float, float]]] = {}
    for family in args.families:
        for seed in args.seeds:
            scenario = mesh(family, seed, args.retries)
            plan = make_plan(scenario)
            assert plan.predicted is not None
            placements = tuple(greedy_relays(scenario)), plan.relays
            greedy, ours = (loss(scenario, p, args.seconds, args.runs) for p in placements)
            rows.setdefault(family, []).append((greedy, ours, 1 - plan.predicted.delivery_ratio))
    rows["all"] = [losses for group in rows.values() for losses in group]
    for name, group in rows.items():
        ratios = [ours / greedy for greedy, ours, _ in group]
        losses = (f"{geometric_mean(column):.1%}" for column in zip(*group, strict=True))
        row(name, *losses, f"{geometric_mean(ratios):.2f}", f"{max(ratios):.2f}")


if __name__ == "__main__":
    main()
