"""The nodes on a real ROS graph: a large fleet's reaction time, and memory over a day."""

import argparse
import json
import os
import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import families
import yaml
from common import heading, row

from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.ros.startup.bringup import PRODUCTION_NODES, World, bring_up

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from diagnostic_msgs.msg import DiagnosticArray
from rnp_ros.msg import FleetState, InstallState, SimTraffic
from support.graph import Graph
from support.loop import Loop

from rnp_ros.ros.common.conversions import seconds_from_msg
from rnp_ros.ros.common.runtime import LATCHED

PARTS = ("large", "day", "graph-day")
HOUR = 3600
FAILURES, SURGE = 200, 400  # when they come, in simulated seconds
STRETCH = 1.7  # of the field, so that it falls into pieces and every robot has work


class Run:
    """Every node of the built-in simulation in a process of its own, and what they last said."""

    def __init__(self, graph: Graph, document: dict, speed: float, **planner: object) -> None:
        self.graph, path = graph, graph.folder / "scenario.yaml"
        path.write_text(yaml.safe_dump(document))
        self.latest: dict[type, object] = {SimTraffic: SimTraffic()}
        self.solves: list[float] = []  # when each began, on the wall clock
        self._solving = False
        topics = {
            SimTraffic: "sim_traffic",
            FleetState: "fleet_state",
            InstallState: "install_state",
        }
        for kind, topic in topics.items():
            graph.node.create_subscription(kind, topic, self._keep, LATCHED)
        graph.node.create_subscription(DiagnosticArray, "/diagnostics", self._watch_planner, 100)
        overrides = {"sim_motes": {"speed": speed}, "planner": planner}
        scenario = read_scenario(path)
        for spec in bring_up(
            path, scenario, World.BUILT_IN, state_dir=graph.folder, overrides=overrides
        ):
            if spec.name != "markers":
                graph.start(spec.name, **spec.parameters)

    @property
    def now(self) -> float:
        return seconds_from_msg(self.latest[SimTraffic].header.stamp)

    def until(self, condition: Callable[[], object]) -> None:
        self.graph.wait(condition, "the simulation", seconds=HOUR)

    def delivery(self, start: float, end: float) -> float:
        self.until(lambda: self.now >= start)
        first = self.latest[SimTraffic]
        self.until(lambda: self.now >= end)
        last = self.latest[SimTraffic]
        delivered = sum(last.delivered) - sum(first.delivered)
        return delivered / (sum(last.generated) - sum(first.generated))

    def log(self, event: str) -> list[dict]:
        lines = (self.graph.folder / "log.jsonl").read_text().splitlines()
        return [entry for entry in map(json.loads, lines) if entry["event"] == event]

    def _keep(self, message: object) -> None:
        self.latest[type(message)] = message

    def _watch_planner(self, array: DiagnosticArray) -> None:
        if array.status[0].name == "/planner":
            solving = any(v.key == "solving" and v.value == "True" for v in array.status[0].values)
            if solving and not self._solving:
                self.solves.append(time.time())
            self._solving = solving


@contextmanager
def running(document: dict, speed: float, **planner: object) -> Iterator[Run]:
    with tempfile.TemporaryDirectory() as folder, Graph(Path(folder)) as graph:
        yield Run(graph, document, speed, **planner)


def wall_time(entry: dict) -> float:
    return datetime.fromisoformat(entry["utc"]).timestamp()


def large_fleet(seed: int) -> None:
    """225 sensors and 20 robots, two of them spare. Three robots fail, then traffic shifts."""
    scenario, draw = families.make("paper-large", seed), random.Random(seed)
    nodes = [
        {"id": node.id, "role": node.role.value, "rate": node.rate / 20}
        | {"x": STRETCH * node.position.x, "y": STRETCH * node.position.y}
        for node in (*scenario.sensors, *scenario.bases[:10])
    ]
    surge = {s.id: s.rate * draw.uniform(0.1, 0.3) for s in scenario.sensors if s.position.x < 25}
    document = {
        "nodes": nodes,
        "radio": {"range": families.RANGE},
        "relays": {"count": 18, "grid": {"spacing": 3}},
        "robots": [{"name": f"r{k}", "x": 6 * k + 6, "y": 64} for k in range(20)],
        "events": [
            *({"at": FAILURES, "fail_robot": f"r{k}"} for k in (3, 9, 15)),
            {"at": SURGE, "set_rate": surge},
        ],
    }
    began = time.monotonic()
    with running(document, speed=25.0) as run:
        heading("Seconds", "Delivered", "Relays in place", "Tables confirmed", "Settled")
        for start, end in ((160, 199), (360, 399), (560, 599)):
            ratio = run.delivery(start, end)
            fleet, install = run.latest[FleetState], run.latest[InstallState]
            holding = sum(robot.phase == "holding" for robot in fleet.robots)
            tables = f"{install.total - len(install.unconfirmed)} of {install.total}"
            row(f"{start} to {end}", f"{ratio:.1%}", holding, tables, fleet.settled)
        heading("Plan", "Reason", "Since the event", "Made after", "First goal after")
        plans, goals = run.log("plan")[1:], list(map(wall_time, run.log("goal")))
        for plan, end in zip(plans, [*map(wall_time, plans[1:]), time.time()], strict=True):
            made = wall_time(plan)
            start = max(at for at in run.solves if at < made - 0.2)  # not the next plan's
            first = next((f"{at - start:.1f} s" for at in goals if made <= at < end), "")
            since = min(plan["time"] - at for at in (0, FAILURES, SURGE) if at <= plan["time"])
            row(plan["plan"], plan["reason"], f"{since:.0f} s", f"{made - start:.1f} s", first)
    print(f"\n{time.monotonic() - began:.0f} s of wall-clock time")


def shifting_site(hours: int) -> dict:
    """One relay and two poor links, of which the busier changes every half hour."""
    places = {"b": (0, 0), "east": (10, 0), "west": (-10, 0), "north": (0, 5)}
    rates = {"east": 256, "west": 16}, {"east": 16, "west": 256}
    return {
        "nodes": [{"id": name, "x": x, "y": y} for name, (x, y) in places.items()],
        "bases": ["b"],
        "rate": 32,
        "radio": {"range": 10},
        "relays": {"grid": {"spacing": 1}},
        "robots": [{"name": "robot", "x": 0, "y": -2}],
        "events": [{"at": 1 + k * HOUR / 2, "set_rate": rates[k % 2]} for k in range(2 * hours)],
    }


def megabytes(process: int) -> float:
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def day_in_one_process(hours: int) -> None:
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump(shifting_site(hours), file)
        scenario = read_scenario(Path(file.name))
    loop = Loop(scenario, replanning=ReplanTuning(time_limit=0.3))
    heading("Hour", "Plans", "Goals", "Memory")
    for halves, event in enumerate(scenario.events, 1):
        for sensor, rate in event.set_rate.items():
            loop.network.set_rate(sensor, rate)
        loop.run(HOUR / 2)
        if halves % 2 == 0:
            cells = halves // 2, loop.dispatcher.plan.number, len(loop.robots["robot"].goals)
            row(*cells, f"{megabytes(os.getpid()):.1f} MB")


def day_on_the_graph(hours: int) -> None:
    heading("Hour", "Plans", "Goals", *PRODUCTION_NODES)
    with running(shifting_site(hours), 1000.0, time_limit=0.3) as run:
        processes = [run.graph.processes[node].pid for node in PRODUCTION_NODES]
        for hour in range(1, hours + 1):
            run.until(lambda hour=hour: run.now >= hour * HOUR)
            memory = (f"{megabytes(process):.1f} MB" for process in processes)
            row(hour, len(run.log("plan")), len(run.log("goal")), *memory)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--hours", type=int, default=24)
    args = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if "large" in args.parts:
        large_fleet(args.seed)
    if "day" in args.parts:
        day_in_one_process(args.hours)
    if "graph-day" in args.parts:
        day_on_the_graph(args.hours)


if __name__ == "__main__":
    main()
