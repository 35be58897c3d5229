"""The planner's speed: beside the literal MIP, beside greedy placement, and on large fields."""

import argparse
import json
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import median

import families
import literal
import numpy as np
from common import heading, row

from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.baselines import etx_plan, greedy_relays
from rnp_ros.planning.delivery.predictor import predict
from rnp_ros.planning.goals import Goal, make_plan, warm_up
from rnp_ros.planning.settings import Settings
from rnp_ros.planning.solve import Progress

PAPER_SIZED = tuple(name for name in families.FAMILIES if name not in ("campus", "district"))
PARTS = ("literal", "replanning", "large", "default", "default-large", "start-up")
SAME = 1e-6  # objectives this close are equal


def gap(plan: Plan) -> float:
    return 1 - (plan.bound or 0.0) / plan.objective


def traced(scenario: Scenario, settings: Settings) -> tuple[Plan, list[Progress]]:
    """A plan and the way there, timed from before the candidate sites are laid out."""
    trace, began = [], time.monotonic()

    def note(now: Progress) -> None:
        trace.append(now._replace(seconds=time.monotonic() - began))

    return make_plan(scenario, Goal.RNP_PE, settings, progress=note), trace


def against_literal(names: list[str], seeds: list[int], resume: bool, jobs: int) -> None:
    instances = [(name, seed) for name in names for seed in seeds]
    with ThreadPoolExecutor(jobs) as pool:
        peers = list(pool.map(lambda instance: literal.run(*instance, resume), instances))
    heading(
        *("Instance", "Literal MIP", "found after", "Planner", "took", "worse by"),
        *("matched after", "Gap", "proved after"),
    )
    losses, speed_ups, gaps = [], [], []
    for (name, seed), peer in zip(instances, peers, strict=True):
        scenario = families.make(name, seed)
        quick, _ = traced(scenario, Settings(5 if name == "paper-clustered" else 1))
        proof, trace = traced(scenario, Settings(30))
        gaps.append(gap(proof))
        cells = ["no plan", "", f"{quick.objective:,.2f}", f"{quick.seconds:.2f} s", "", ""]
        if peer.objective is not None:
            matches = (p for p in trace if p.served > 1 - SAME)
            goal = peer.objective * (1 + SAME)
            matched = next((p.seconds for p in matches if p.objective <= goal), np.inf)
            losses.append(quick.objective / peer.objective - 1)
            speed_ups.append(peer.found_after / matched)
            cells[:2] = f"{peer.objective:,.2f}", f"{peer.found_after:.0f} s"
            cells[4:] = f"{losses[-1]:+.2%}", f"{matched:.2f} s" if matched < np.inf else "never"
        row(f"{name} {seed}", *cells, f"{gaps[-1]:.2%}", f"{proof.seconds:.1f} s")
    if losses:
        print(f"\nAt worst {max(losses):+.3%} against the literal MIP, ", end="")
        print(f"and at the median {median(speed_ups):.0f} times sooner.")
    print(f"Gap: {median(gaps):.2%} at the median, {max(gaps):.2%} at worst.")


def replanning(seeds: list[int]) -> None:
    heading("paper-large", "From the last plan", "objective", "gap", "Afresh", "objective", "gap")
    for seed in seeds:
        scenario, random = families.make("paper-large", seed), np.random.default_rng(seed)
        last = make_plan(scenario, Goal.RNP_PE)
        nodes, count = list(scenario.nodes), len(scenario.sensors)
        for k in random.choice(count, count // 5, replace=False):
            rate = random.integers(*families.FAMILIES["paper-large"].rates, endpoint=True)
            nodes[k] = replace(nodes[k], rate=float(rate))
        changed = replace(scenario, nodes=tuple(nodes))
        warm = make_plan(changed, Goal.RNP_PE, Settings(0.45), start=last)
        cells = [
            (f"{plan.seconds:.2f} s", f"{plan.objective:,.2f}", f"{gap(plan):.2%}")
            for plan in (warm, make_plan(changed, Goal.RNP_PE))
        ]
        row(f"seed {seed}", *cells[0], *cells[1])


def large(seeds: list[int]) -> None:
    heading("Instance", "Limit", "Took", "Memory", "Unserved", "Gap", "Saving over no relays")
    for name, limit in (("campus", 9.5), ("district", 110)):
        for seed in seeds:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                row(
                    f"{name} {seed}",
                    f"{limit} s",
                    *fresh.submit(_large, name, seed, limit).result(),
                )


def _large(name: str, seed: int, limit: float) -> list[str]:
    scenario = families.make(name, seed)
    plan = make_plan(scenario, Goal.RNP_PE, Settings(limit))
    # A process's own `ru_maxrss` starts at its parent's, which may have compiled or planned.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    kilobytes = int(peak) + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    alone = scenario.with_relay_count(0)
    saving = 1 - plan.objective / make_plan(alone, Goal.RNP_PE, Settings(limit)).objective
    cells = [f"{plan.seconds:.1f} s", f"{kilobytes / 1e6:.2f} GB", str(len(plan.unserved))]
    return [*cells, f"{gap(plan):.2%}", f"{saving:.1%}"]


def loss(plan: Plan) -> float:
    assert plan.predicted is not None
    return 1 - plan.predicted.delivery_ratio


def greedy_loss(scenario: Scenario) -> float:
    return 1 - predict(scenario, etx_plan(scenario, greedy_relays(scenario))).delivery_ratio


def default_goal(seeds: list[int]) -> None:
    heading("Instance", "Greedy", "`rnp-pe`", "In 1 s", "of the gain", "By default", "took")
    for name, seed in product(("testbed", "paper-large"), seeds):
        scenario = families.make(name, seed)
        model = loss(make_plan(scenario, Goal.RNP_PE))
        quick, full = loss(make_plan(scenario, settings=Settings(1))), make_plan(scenario)
        row(
            f"{name} {seed}",
            *(f"{value:.2%}" for value in (greedy_loss(scenario), model, quick)),
            f"{(model - quick) / (model - loss(full)):.0%}",
            *(f"{loss(full):.2%}", f"{full.seconds:.1f} s"),
        )


def default_goal_large(seeds: list[int]) -> None:
    heading("Instance", "Greedy", "`rnp-pe`", "Limit", "Took", "Default goal", "Relays")
    for (name, limits), seed in product((("campus", [10]), ("district", [10, 60])), seeds):
        scenario = families.with_retries(families.make(name, seed))
        greedy = f"{greedy_loss(scenario):.2%}" if name == "campus" else "too large"
        model = f"{loss(make_plan(scenario, Goal.RNP_PE, Settings(20))):.2%}"
        for limit in limits:
            plan = make_plan(scenario, settings=Settings(limit))
            cells = f"{limit} s", f"{plan.seconds:.1f} s", f"{loss(plan):.2%}", len(plan.relays)
            row(f"{name} {seed}", greedy, model, *cells)


def start_up() -> None:
    """The time to a command's first output, less that which a plan says it took."""
    heading("Command", "Median of 7")
    with tempfile.TemporaryDirectory() as folder:
        site = Path(folder, "site.yaml")
        rnp = [sys.executable, "-u", "-m", "rnp_ros"]
        subprocess.run([*rnp, "generate", "uniform", "-o", site], check=True, capture_output=True)
        commands = {
            "python -c 'print()'": [sys.executable, "-u", "-c", "print()"],
            "rnp --help": [*rnp, "--help"],
            "rnp plan": [*rnp, "plan", str(site), "--time-limit", "0.1"],
        }
        for label, command in commands.items():
            row(f"`{label}`", f"{median(_until_work(command) for _ in range(7)):.2f} s")


def _until_work(command: list[str]) -> float:
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        first = process.stdout.readline()
        elapsed, output = time.monotonic() - began, first + process.stdout.read()
    return elapsed - (json.loads(output)["seconds"] if "plan" in command else 0.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    parser.add_argument("--families", nargs="+", default=PAPER_SIZED, choices=PAPER_SIZED)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--jobs", type=int, default=1, help="runs of the literal MIP at a time")
    parser.add_argument("--resume", action="store_true", help="keep the literal MIP's last runs")
    args = parser.parse_args()
    warm_up()
    if "literal" in args.parts:
        against_literal(args.families, args.seeds, args.resume, args.jobs)
    if "replanning" in args.parts:
        replanning(args.seeds)
    if "large" in args.parts:
        large(args.seeds)
    if "default" in args.parts:
        default_goal(args.seeds)
    if "default-large" in args.parts:
        default_goal_large(args.seeds[:1])
    if "start-up" in args.parts:
        start_up()


if __name__ == "__main__":
    main()
