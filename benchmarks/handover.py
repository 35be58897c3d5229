"""Packets lost while robots move: the dispatcher against sending goals and tables at once.

For each of three traffic events, a network that is settled on the old plan is taken to the new
one in both ways. Each is counted against the same network already settled on the new plan.
"""

import argparse
import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import families
from common import heading, row

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.loop import Loop

from rnp_ros.fleet.actions import InstallTables, SendGoal
from rnp_ros.fleet.assignment import assign
from rnp_ros.fleet.plan_and_status import FleetPlan
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.plan import tables_of
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.goals import Goal, make_plan
from rnp_ros.planning.settings import Settings
from rnp_ros.sim.default_fleet import with_default_fleet

SPEED = 0.5  # m/s
EVENT_SHARE = 0.25  # of the sensors
SLOWEST, FASTEST = 0.5, 3.0  # times the first rate, as the paper's go from 4 a second to 2 or 12


def scattered(scenario: Scenario, draw: random.Random) -> dict[str, float]:
    """The paper's event: random sensors take random rates."""
    changing = draw.sample(scenario.sensors, round(EVENT_SHARE * len(scenario.sensors)))
    return {s.id: s.rate * draw.uniform(SLOWEST, FASTEST) for s in changing}


def hot_spot(scenario: Scenario, draw: random.Random) -> dict[str, float]:
    """The sensors round a random one go to the fastest rate, and the rest to the slowest."""
    centre = draw.choice(scenario.sensors).position
    by_distance = sorted(scenario.sensors, key=lambda s: s.position.ground_distance(centre))
    near = by_distance[: round(EVENT_SHARE * len(by_distance))]
    return {s.id: s.rate * (FASTEST if s in near else SLOWEST) for s in scenario.sensors}


class Case(NamedTuple):
    family: str
    event: Callable[[Scenario, random.Random], dict[str, float]]
    goal: Goal
    afresh: bool  # as in the paper; a plan that sets out from the last one seldom moves a robot


CASES = {
    "paper": Case("testbed", scattered, Goal.RNP_PE, afresh=True),
    "paper-delivery": Case("testbed", scattered, Goal.DELIVERY, afresh=True),
    "hot-spot": Case("testbed", hot_spot, Goal.DELIVERY, afresh=False),
    "split": Case("split", hot_spot, Goal.DELIVERY, afresh=False),
}


def events(case: Case, seed: int) -> Iterator[tuple[Scenario, FleetPlan, FleetPlan]]:
    """The network after each event, with robots where the old plan has them, and both plans."""
    first = scenario = with_default_fleet(families.make(case.family, seed))
    places, draw = {robot.name: robot.home for robot in first.robots}, random.Random(seed)
    plan, old = None, FleetPlan()
    for number in range(1, 5):
        plan = make_plan(scenario, case.goal, Settings(2), start=None if case.afresh else plan)
        assignments, _ = assign(scenario, places, plan.relays, old.assignments)
        new = FleetPlan(
            number, "event", {site.id: site for site in assignments.values()}, plan.routes
        )
        new = new.renamed({site.id: robot for robot, site in assignments.items()})
        if old.number:
            robots = tuple(replace(robot, home=places[robot.name]) for robot in first.robots)
            yield replace(scenario, robots=robots), old, new
        places |= {robot: site.position for robot, site in assignments.items()}
        rates, old = case.event(first, draw), new
        nodes = tuple(replace(node, rate=rates.get(node.id, node.rate)) for node in scenario.nodes)
        scenario = replace(scenario, nodes=nodes)


def settled_on(scenario: Scenario, plan: FleetPlan, seed: int) -> Loop:
    homes = {robot: site.position for robot, site in plan.assignments.items()}
    robots = tuple(replace(r, home=homes.get(r.name, r.home)) for r in scenario.robots)
    loop = Loop(replace(scenario, robots=robots), seed, speed=SPEED)
    loop.down |= {"planner", "wsn_monitor"}
    loop.dispatcher.propose(plan)
    loop.run(1)
    while not loop.dispatcher.status(loop.now).settled and loop.now < 120:
        loop.run(1)
    return loop


def send_all_at_once(loop: Loop, plan: FleetPlan) -> None:
    loop.down.add("dispatcher")
    sites = {robot: site.position for robot, site in plan.assignments.items()}
    tables = Topology(loop.scenario, sites).tables(sites, tables_of(plan.routes))
    goals = [SendGoal(robot, robot, position) for robot, position in sites.items()]
    loop.carry_out([InstallTables(loop.wanted.revision + 1, "naive", tables), *goals])


def lost(loop: Loop) -> int:
    return sum(loop.network.generated.values()) - sum(loop.network.delivered.values())


def extra_losses(
    scenario: Scenario, old: FleetPlan, new: FleetPlan, seed: int
) -> tuple[int, int, float]:
    """What each way loses beyond the settled network, over the time that the slower one takes."""
    careful, naive = settled_on(scenario, old, seed), settled_on(scenario, old, seed)
    reference = settled_on(scenario, new, seed)
    loops = careful, naive, reference
    before, start = [lost(loop) for loop in loops], careful.now
    careful.dispatcher.propose(new)
    send_all_at_once(naive, new)
    while careful.now - start < 600:
        careful.run(1, careful.plan_interim_routes)
        naive.run(1)
        reference.run(1)
        naive_done = not naive.installer.unconfirmed and not any(
            r.goal for r in naive.robots.values()
        )
        if naive_done and careful.dispatcher.status(careful.now).settled:
            break
    ours, theirs, unavoidable = (lost(loop) - at for loop, at in zip(loops, before, strict=True))
    return ours - unavoidable, theirs - unavoidable, careful.now - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--seeds", nargs="+", type=int, default=list(range(1, 11)))
    args = parser.parse_args()
    heading(
        "Case", "Events with a move", "Robots moved", "Seconds", "Dispatcher", "At once", "Ratio"
    )
    for name in args.cases:
        rows = [
            (1, movers, *extra_losses(scenario, old, new, seed))
            for seed in args.seeds
            for scenario, old, new in events(CASES[name], seed)
            if (
                movers := sum(
                    old.assignments.get(robot) != site for robot, site in new.assignments.items()
                )
            )
        ]
        count, moved, ours, theirs, seconds = map(sum, zip((0,) * 5, *rows, strict=True))
        ratio = f"{ours / theirs:.2f}" if theirs > 0 else ""
        row(name, f"{count} of {3 * len(args.seeds)}", moved, round(seconds), ours, theirs, ratio)


if __name__ == "__main__":
    main()
