"""Run a plan in ns-3 and in the project's simulator, and keep both results."""

import hashlib
import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import cache
import numpy as np

from rnp_ros.formats.output import write_whole
from rnp_ros.network.nodes import Role
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.sim.radio.engine import warm_up
from rnp_ros.sim.simulate import simulate

CACHE = cache.folder("ns3")
SOURCE = Path(__file__).with_name("lr_wpan.cc")
MODULES = ("core", "lr-wpan", "network", "mobility", "propagation", "spectrum")


class Run(NamedTuple):
    delivery_ratio: float
    unfairness: float
    worst_sensor: float
    cpu_seconds: float


def side_by_side(scenario: Scenario, plan: Plan, seconds: float) -> tuple[Run, Run]:
    """ns-3's run and the simulator's. ns-3 is slow, so a pair is run once and then kept."""
    text = _input(scenario, plan, seconds)
    kept = CACHE / f"{_digest(SOURCE.read_text() + text)}.json"
    if not kept.exists():
        write_whole(kept, json.dumps([_ns3(scenario, text), _own(scenario, plan, seconds)]))
    theirs, ours = json.loads(kept.read_text())
    return Run(*theirs), Run(*ours)


def _input(scenario: Scenario, plan: Plan, seconds: float) -> str:
    nodes, radio = (*scenario.sensors, *scenario.bases, *plan.relays), scenario.radio
    index = {node.id: k for k, node in enumerate(nodes)}
    lines = [f"{seconds} 1 {radio.packet_bytes} {radio.range} {len(nodes)} {len(plan.routes)}"]
    lines += [f"{n.position.x} {n.position.y} {int(n.role is Role.BASE)} {n.rate}" for n in nodes]
    lines += [f"{index[a]} {index[b]} {rate}" for a, b, rate in plan.routes]
    return "\n".join(lines)


def _ns3(scenario: Scenario, text: str) -> Run:
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    output = subprocess.check_output([program()], input=text, text=True)
    spent = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    generated, delivered, _ = np.loadtxt(output.splitlines())[: len(scenario.sensors)].T
    shares = delivered / generated
    return Run(delivered.sum() / generated.sum(), shares.std(), shares.min(), spent)


def _own(scenario: Scenario, plan: Plan, seconds: float) -> Run:
    warm_up()
    before = time.process_time()
    outcome = simulate(scenario, plan, seconds)
    spent = time.process_time() - before
    worst = min(outcome.nodes[sensor.id].delivery_ratio for sensor in scenario.sensors)
    return Run(outcome.delivery_ratio, outcome.unfairness, worst, spent)


def program() -> Path:
    built = CACHE / _digest(SOURCE.read_text())
    if not built.exists():
        libraries = [f"-lns3-{module}" for module in MODULES]
        if subprocess.call(["g++", "-std=c++17", "-O2", SOURCE, "-o", built, *libraries]):
            sys.exit("This needs ns-3.37: apt-get install libns3-dev libgsl-dev libsqlite3-dev")
    return built


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
