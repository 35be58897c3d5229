"""Loss in ns-3 of the planner's plans and of greedy placement, and how well it was foreseen."""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, geometric_mean, median
from typing import NamedTuple

import families
import ns3
from common import heading, row

from rnp_ros.formats.output import write_whole
from rnp_ros.formats.plan import plan_text, read_plan
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.baselines import etx_plan, greedy_relays
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings

# Simulated seconds, for 5,000 to 9,000 packets.
SECONDS = {
    "testbed": 25,
    "sparse": 150,
    "split": 50,
    "paper-small": 15,
    "paper-clustered": 4,
    "paper-large": 2.5,
}
FEW_BASES, PAPERS = tuple(SECONDS)[:3], tuple(SECONDS)[3:]
SIMULATOR_LONGER = 3  # times, so that its own randomness adds little to ns-3's
# The default goal stops by itself, so with ample time a busy machine gets the same plan. The
# other may never close its gap.
LIMITS = {"delivery": Settings(time_limit=600), "rnp-pe": Settings()}
OVERLOAD = 0.2  # of the packets lost
NEAR_SHARE, NEAR_POINTS = 0.3, 0.003  # a forecast is near if it is within either


class Setting(NamedTuple):
    """A setting of the radio, and what is run with it."""

    retries: int
    wait: float
    families: tuple[str, ...]
    seeds: tuple[int, ...]
    plans: tuple[str, ...] = ("greedy", "delivery")


RADIOS = {
    "retries": Setting(3, 0.016, FEW_BASES + PAPERS, (1, 2, 3, 4, 5)),
    "no-retries": Setting(
        0, 0, FEW_BASES + PAPERS[:2], (1, 2, 3), ("greedy", "rnp-pe", "delivery")
    ),
    "no-wait": Setting(3, 0, FEW_BASES + PAPERS[:1], (1, 2)),
}


class Case(NamedTuple):
    radio: str
    family: str
    seed: int
    plan: str


class Result(NamedTuple):
    ns3: ns3.Run
    simulated: ns3.Run
    predicted_loss: float


Results = dict[Case, Result]


def cases(radios: list[str], names: list[str]) -> Iterator[Case]:
    for name in radios:
        radio = RADIOS[name]
        for family in (family for family in radio.families if family in names):
            yield from (Case(name, family, s, plan) for s in radio.seeds for plan in radio.plans)


def inputs(case: Case, resume: bool) -> tuple[Scenario, Plan]:
    radio = RADIOS[case.radio]
    scenario = families.make(case.family, case.seed)
    scenario = families.with_retries(scenario, radio.retries, radio.wait)
    kept = ns3.CACHE / f"{'-'.join(map(str, case))}.plan.json"
    if not (resume and kept.exists()):
        if case.plan == "greedy":
            plan = etx_plan(scenario, greedy_relays(scenario))
        else:
            plan = make_plan(scenario, Goal(case.plan), LIMITS[case.plan])
        write_whole(kept, plan_text(plan, scenario))
    return scenario, read_plan(kept, scenario)


def judge(case: Case, resume: bool, longer: float) -> Result:
    scenario, plan = inputs(case, resume)
    seconds = longer * SECONDS[case.family]
    return Result(
        ns3.run(scenario, plan, seconds),
        ns3.run_own(scenario, plan, SIMULATOR_LONGER * seconds),
        1 - predict(scenario, plan).delivery_ratio,
    )


def print_losses(results: Results, name: str) -> None:
    radio = RADIOS[name]
    heading(name, *radio.plans, "Ours over greedy's", "at worst", "Worst sensor")
    ratios: dict[str, list[float]] = {}
    for family in (f for f in radio.families if any(case.family == f for case in results)):
        runs = [[results[Case(name, family, s, p)].ns3 for s in radio.seeds] for p in radio.plans]
        ratios[family] = [a.loss / b.loss for a, b in zip(runs[-1], runs[0], strict=True)]
        row(
            family,
            *(
                ", ".join(f"{100 * run.loss:.{2 if run.loss < 0.1 else 1}f}" for run in p)
                for p in runs
            ),
            f"{geometric_mean(ratios[family]):.2f}",
            f"{max(ratios[family]):.2f}",
            ", ".join(f"{min(run.worst_sensor for run in plan):.0%}" for plan in runs),
        )
    for group in (FEW_BASES, PAPERS):
        if pooled := [ratio for family in group for ratio in ratios.get(family, [])]:
            print(f"{geometric_mean(pooled):.2f} over {', '.join(f for f in group if f in ratios)}")


def agreement(group: list[Result], forecast: Callable[[Result], float]) -> list[str]:
    errors = [(abs(forecast(result) - result.ns3.loss), result.ns3.loss) for result in group]
    near = sum(error <= max(NEAR_SHARE * loss, NEAR_POINTS) for error, loss in errors)
    overloaded = [100 * error for error, loss in errors if loss >= OVERLOAD] or [float("nan")]
    return [f"{near} of {len(group)}", f"{fmean(overloaded):.1f}, {max(overloaded):.1f}"]


def print_agreement(results: Results, radios: list[str]) -> None:
    heading(
        *("Radio", "Predictor near", "off in overload, mean and worst"),
        *("Simulator near", "off in overload", "Simulator faster, median"),
    )
    for name in [*radios, "all"]:
        group = [result for case, result in results.items() if name in (case.radio, "all")]
        row(
            name,
            *agreement(group, lambda result: result.predicted_loss),
            *agreement(group, lambda result: result.simulated.loss),
            f"{median(result.ns3.cost / result.simulated.cost for result in group):.0f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--radios", nargs="+", default=list(RADIOS), choices=RADIOS)
    parser.add_argument("--families", nargs="+", default=list(SECONDS), choices=SECONDS)
    parser.add_argument("--longer", type=float, default=1, help="times as many packets")
    parser.add_argument("--jobs", type=int, default=2, help="cases at a time")
    parser.add_argument("--resume", action="store_true", help="take the last run's plans")
    args = parser.parse_args()
    ns3.program()
    with ProcessPoolExecutor(args.jobs) as pool:
        runs = {
            case: pool.submit(judge, case, args.resume, args.longer)
            for case in cases(args.radios, args.families)
        }
        results = {case: run.result() for case, run in runs.items()}
    radios = [name for name in args.radios if any(case.radio == name for case in results)]
    for name in radios:
        print_losses(results, name)
    print_agreement(results, radios)


if __name__ == "__main__":
    main()
