"""The peer of the planning benchmark: the paper's MIP as printed, on HiGHS at its defaults.

`python benchmarks/literal.py FAMILY SEED` prints the result of one run.
"""

import json
import subprocess
import sys
import time
from typing import NamedTuple

import families
import numpy as np
from common import cache_folder
from scipy.spatial.distance import cdist

from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import coordinates
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites

TIME_LIMIT = 120.0


class Result(NamedTuple):
    objective: float | None  # None if no plan was found
    bound: float | None
    seconds: float  # until it stopped, building the model included
    found_after: float | None  # until it had its last plan


def run(family: str, seed: int, resume: bool) -> Result:
    """Run the peer in a process of its own, or with `resume` take the last run's result."""
    path = cache_folder("literal") / f"{family}-{seed}.json"
    if not (resume and path.exists()):
        path.write_bytes(subprocess.check_output([sys.executable, __file__, family, str(seed)]))
    return Result(**json.loads(path.read_text()))


def solve(scenario: Scenario) -> Result:
    from pyomo.contrib.appsi.solvers import Highs

    start = time.monotonic()
    model = _model(scenario)
    solver = Highs()
    solver.config.load_solution, solver.config.time_limit = False, TIME_LIMIT
    solver.set_instance(model)
    improvements: list[float] = []
    solver._solver_model.cbMipImprovingSolution.subscribe(
        lambda _: improvements.append(time.monotonic() - start)
    )
    result = solver.solve(model)
    objective, bound = (
        float(value) if value is not None and np.isfinite(value) else None
        for value in (result.best_feasible_objective, result.best_objective_bound)
    )
    return Result(objective, bound, time.monotonic() - start, max(improvements, default=None))


def _model(scenario: Scenario) -> object:
    import pyomo.environ as pyo

    limits, packet = scenario.model, scenario.radio.packet_bytes
    sites = candidate_sites(scenario)
    nodes = scenario.sensors + scenario.bases + sites
    sensors, relays = range(len(scenario.sensors)), range(len(scenario.nodes), len(nodes))
    rate = np.array([sensor.rate for sensor in scenario.sensors]) / packet
    capacity, local_limit = limits.capacity / packet, limits.max_local_flow / packet
    most = float(min(rate.sum(), capacity / 2))
    distance = cdist(coordinates(scenario.sensors), coordinates(scenario.bases)).min(axis=1)
    estimate = distance / families.RANGE @ rate * (1 + limits.link_quality_weight)

    leaving, entering, around = ([[] for _ in nodes] for _ in range(3))
    cost: list[float] = []
    for sender, receiver, delivery in zip(*find_links(scenario, nodes), strict=True):
        around[sender].append(receiver)
        if sender < sensors.stop or sender >= relays.start:
            leaving[sender].append(len(cost))
            entering[receiver].append(len(cost))
            cost.append(float(1 + limits.link_quality_weight * (1 - delivery)))

    m = pyo.ConcreteModel()
    m.f = pyo.Var(range(len(cost)), within=pyo.NonNegativeReals)
    m.y = pyo.Var(relays, within=pyo.Binary)
    m.b = pyo.Var([arc for i in sensors for arc in entering[i]], within=pyo.Binary)
    m.p = pyo.Var(sensors, within=pyo.Binary)
    m.rules = pyo.ConstraintList()
    sent = [pyo.quicksum(m.f[arc] for arc in arcs) for arcs in leaving]
    received = [pyo.quicksum(m.f[arc] for arc in arcs) for arcs in entering]
    for i in range(len(nodes)):
        if leaving[i] or entering[i]:
            m.rules.add(sent[i] + received[i] <= capacity)
    for i in relays:
        m.rules.add(sent[i] == received[i])
        m.rules.add(received[i] <= most * m.y[i])
    m.rules.add(pyo.quicksum(m.y.values()) <= scenario.relays.count)
    for i in sensors:
        m.rules.add(sent[i] - received[i] == rate[i])
        for arc in entering[i]:
            m.rules.add(m.f[arc] <= most * m.b[arc])
        if entering[i]:
            m.rules.add(pyo.quicksum(m.b[arc] for arc in entering[i]) <= limits.max_in_degree)
        local = pyo.quicksum(sent[j] for j in around[i])
        m.rules.add(local <= local_limit + 4 * rate.sum() * m.p[i])
    m.cost = pyo.Objective(
        expr=pyo.quicksum(c * m.f[arc] for arc, c in enumerate(cost))
        + limits.relay_cost * pyo.quicksum(m.y.values())
        + float(limits.congestion_weight * estimate) * pyo.quicksum(m.p.values())
    )
    return m


if __name__ == "__main__":
    print(json.dumps(solve(families.make(sys.argv[1], int(sys.argv[2])))._asdict()))
