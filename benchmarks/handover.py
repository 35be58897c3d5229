"""Packets lost while robots move: the dispatcher against sending goals and tables at once.

For each of three traffic events, a network that is settled on the old plan is taken to the new
one in both ways. Each is counted against the same network already settled on the new plan.
"""

import argparse
import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import families

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.loop import Loop

from rnp_ros.fleet.actions import InstallTables, SendGoal
from rnp_ros.fleet.orders import FleetPlan
from rnp_ros.fleet.topology import Topology
from rnp_ros.fleet.tuning import ReplanTuning
from rnp_ros.network.plan import tables_of
from rnp_ros.network.scenario import Scenario
from rnp_ros.sim.default_fleet import with_default_fleet

SPEED = 0.5  # m/s
EVENT_SHARE = 0.3  # of the sensors take a new rate, from a half to three times their first
EAGER = ReplanTuning(time_limit=1.0, min_gain=0.0, gain_per_metre=0.0)  # so that robots do move


def events(scenario: Scenario, seed: int) -> Iterator[tuple[Scenario, FleetPlan, FleetPlan]]:
    """The network after each event, with robots where the old plan has them, and both plans."""
    loop, draw = Loop(scenario, seed, EAGER, speed=5.0), random.Random(seed)
    loop.settle()
    rates = {sensor.id: sensor.rate for sensor in scenario.sensors}
    for _ in range(3):
        old = loop.dispatcher.plan
        robots = tuple(replace(r, home=loop.robots[r.name].position) for r in scenario.robots)
        for sensor in draw.sample(scenario.sensors, round(EVENT_SHARE * len(rates))):
            rates[sensor.id] = sensor.rate * draw.randint(2, 12) / 4
            loop.network.set_rate(sensor.id, rates[sensor.id])
        loop.down.add("planner")  # as in the paper, one plan once the change has been measured
        loop.run(60)
        loop.restart("planner")
        loop.replanner.request("event")
        loop.settle()
        nodes = tuple(replace(node, rate=rates.get(node.id, 0.0)) for node in scenario.nodes)
        yield replace(scenario, nodes=nodes, robots=robots), old, loop.dispatcher.plan


def settled_on(scenario: Scenario, plan: FleetPlan, seed: int) -> Loop:
    homes = {robot: site.position for robot, site in plan.posts.items()}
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
    stations = {robot: site.position for robot, site in plan.posts.items()}
    tables = Topology(loop.scenario, stations).tables(stations, tables_of(plan.routes))
    goals = [SendGoal(robot, robot, position) for robot, position in stations.items()]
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
        for loop in loops:
            loop.run(1)
        naive_done = not naive.installer.unconfirmed and not any(
            r.goal for r in naive.robots.values()
        )
        if naive_done and careful.dispatcher.status(careful.now).settled:
            break
    ours, theirs, unavoidable = (lost(loop) - at for loop, at in zip(loops, before, strict=True))
    return ours - unavoidable, theirs - unavoidable, careful.now - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", default=["testbed", "sparse", "split"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    args = parser.parse_args()
    print("| Family | Seed | Robots moved | Seconds | Dispatcher | At once | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for family in args.families:
        totals = [0, 0]
        for seed in args.seeds:
            ours = theirs = moved = seconds = 0
            for scenario, old, new in events(with_default_fleet(families.make(family, seed)), seed):
                movers = sum(old.posts.get(robot) != site for robot, site in new.posts.items())
                if movers:
                    one, other, took = extra_losses(scenario, old, new, seed)
                    ours, theirs, moved, seconds = (
                        ours + one,
                        theirs + other,
                        moved + movers,
                        seconds + took,
                    )
            totals = [totals[0] + ours, totals[1] + theirs]
            print(
                f"| {family} | {seed} | {moved} | {seconds:.0f} | {ours} | {theirs} | |", flush=True
            )
        ratio = totals[0] / totals[1] if totals[1] > 0 else float("nan")
        print(f"| {family} | all | | | {totals[0]} | {totals[1]} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
