"""Run a plan in ns-3 and in the project's simulator."""

import hashlib
import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import cache_folder

from rnp_ros.formats.output import write_whole
from rnp_ros.network.nodes import Role
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.sim.radio.engine import warm_up
from rnp_ros.sim.simulate import simulate

CACHE = cache_folder("ns3")
SOURCE = Path(__file__).with_name("lr_wpan.cc")
MODULES = ("core", "lr-wpan", "network", "mobility", "propagation", "spectrum")
WARM_UP = 1.0  # seconds that both simulators run before they count


class Run(NamedTuple):
    """What became of a plan's packets."""

    loss: float
    unfairness: float
    worst_sensor: float
    cost: float  # CPU seconds for each simulated one


def run(scenario: Scenario, plan: Plan, seconds: float) -> Run:
    """ns-3 is slow, so each input is run once and its result kept."""
    text = _input(scenario, plan, seconds)
    kept = CACHE / f"{_digest(SOURCE.read_text() + text)}.json"
    if not kept.exists():
        write_whole(kept, json.dumps(_ns3(scenario, text, seconds)))
    return Run(*json.loads(kept.read_text()))


def run_own(scenario: Scenario, plan: Plan, seconds: float) -> Run:
    """The same in the project's simulator."""
    warm_up()
    before = time.process_time()
    outcome = simulate(scenario, plan, seconds)
    cost = (time.process_time() - before) / (WARM_UP + seconds)
    worst = min(outcome.nodes[sensor.id].delivery_ratio for sensor in scenario.sensors)
    return Run(1 - outcome.delivery_ratio, outcome.unfairness, worst, cost)


def _input(scenario: Scenario, plan: Plan, seconds: float) -> str:
    nodes, radio = (*scenario.sensors, *scenario.bases, *plan.relays), scenario.radio
    index = {node.id: k for k, node in enumerate(nodes)}
    settings = f"{radio.packet_bytes} {radio.range} {radio.retries} {radio.retry_wait}"
    lines = [f"{seconds} 1 {settings} {len(nodes)} {len(plan.routes)}"]
    lines += [f"{n.position.x} {n.position.y} {int(n.role is Role.BASE)} {n.rate}" for n in nodes]
    lines += [f"{index[a]} {index[b]} {rate}" for a, b, rate in plan.routes]
    return "\n".join(lines)


def _ns3(scenario: Scenario, text: str, seconds: float) -> Run:
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    output = subprocess.check_output([program()], input=text, text=True)
    spent = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    generated, delivered, _ = np.loadtxt(output.splitlines())[: len(scenario.sensors)].T
    shares = delivered / generated
    loss = 1 - delivered.sum() / generated.sum()
    return Run(loss, shares.std(), shares.min(), spent / (WARM_UP + seconds))


def program() -> Path:
    """The ns-3 program, built if need be."""
    built = CACHE / _digest(SOURCE.read_text())
    if not built.exists():
        libraries = [f"-lns3-{module}" for module in MODULES]
        if subprocess.call(["g++", "-std=c++17", "-O2", SOURCE, "-o", built, *libraries]):
            sys.exit("This needs ns-3.37: apt-get install libns3-dev libgsl-dev libsqlite3-dev")
    return built


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
