"""The nodes on a real ROS graph: a large fleet's reaction time, and memory over a day."""

import argparse
import json
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import families
import yaml

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.ros.bringup import PRODUCTION_NODES, World, bring_up

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from diagnostic_msgs.msg import DiagnosticArray
from rnp_ros.msg import FleetState, InstallState, SimTraffic
from support.deployment import ISLAND
from support.graph import Graph

from rnp_ros.ros.conversions import seconds_from_msg
from rnp_ros.ros.runtime import LATCHED

HOUR = 3600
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

    def megabytes(self, node: str) -> float:
        pages = Path(f"/proc/{self.graph.processes[node].pid}/statm").read_text().split()[1]
        return int(pages) * 4096 / 1e6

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
            *({"at": 200, "fail_robot": f"r{k}"} for k in (3, 9, 15)),
            {"at": 400, "set_rate": surge},
        ],
    }
    began = time.monotonic()
    with running(document, speed=25.0) as run:
        print("| Seconds | Delivered | Relays in place | Tables confirmed | Settled |")
        print("|---" * 5 + "|")
        for start, end in ((160, 199), (360, 399), (560, 599)):
            ratio = run.delivery(start, end)
            fleet, install = run.latest[FleetState], run.latest[InstallState]
            holding = sum(robot.phase == "holding" for robot in fleet.robots)
            tables = f"{install.total - len(install.unconfirmed)} of {install.total}"
            print(f"| {start} to {end} | {ratio:.1%} | {holding} | {tables} | {fleet.settled} |")
        print("\n| Plan | Reason | Made after | First goal after |\n" + "|---" * 4 + "|")
        plans, goals = run.log("plan")[1:], list(map(wall_time, run.log("goal")))
        for plan, end in zip(plans, [*map(wall_time, plans[1:]), time.time()], strict=True):
            made = wall_time(plan)
            start = max(at for at in run.solves if at < made - 0.2)  # not the next plan's
            first = next((f"{at - start:.1f} s" for at in goals if made <= at < end), "")
            print(f"| {plan['plan']} | {plan['reason']} | {made - start:.1f} s | {first} |")
    print(f"\n{time.monotonic() - began:.0f} s of wall-clock time")


def day(hours: int) -> None:
    """One relay and two cut-off sensors, of which the busier changes every half hour."""
    nodes = [node for node in ISLAND["nodes"] if not node["id"].startswith("far")]
    nodes += [{"id": "east", "x": 22, "y": 0}, {"id": "west", "x": -15, "y": 0}]
    rates = {"east": 256, "west": 16}, {"east": 16, "west": 256}
    events = [{"at": 1 + k * HOUR / 2, "set_rate": rates[k % 2]} for k in range(2 * hours)]
    print(f"| Hour | Plans | Goals | {' | '.join(PRODUCTION_NODES)} |\n" + "|---" * 7 + "|")
    with running(ISLAND | {"nodes": nodes, "events": events}, 1000.0, time_limit=0.3) as run:
        for hour in range(1, hours + 1):
            run.until(lambda hour=hour: run.now >= hour * HOUR)
            memory = " | ".join(f"{run.megabytes(node):.1f} MB" for node in PRODUCTION_NODES)
            print(f"| {hour} | {len(run.log('plan'))} | {len(run.log('goal'))} | {memory} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=["large", "day"], choices=["large", "day"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--hours", type=int, default=24)
    args = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    if "large" in args.parts:
        large_fleet(args.seed)
    if "day" in args.parts:
        day(args.hours)


if __name__ == "__main__":
    main()
