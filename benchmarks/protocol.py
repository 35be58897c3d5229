"""How fast tables are installed, what that costs, and how soon the monitor sees a change.

Give it scenario files, or nothing for three of the benchmark families. Every time but the last
two rows is simulated time, so it does not depend on the machine.
"""

import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from families import make
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rnp_ros.estimation.monitor import Monitor
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.gateway import wire
from rnp_ros.gateway.installer import Installer
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Role
from rnp_ros.network.state import Liveness
from rnp_ros.sim.motes import MoteNetwork
from rnp_ros.sim.radio.engine import Engine, warm_up

SEEDS = (1, 2, 3)
STEP = 0.2
LIMIT = 120  # seconds; a figure of this size means that it did not happen
STEADY = 60


class Deployment:
    def __init__(self, scenario, seed):
        self.scenario, self.addresses = scenario, radio_addresses(scenario)
        self.bases = {self.addresses[base.id]: base.id for base in scenario.bases}
        self.network = MoteNetwork(scenario, seed)
        self.monitor = Monitor(scenario, self.addresses)
        self.monitor.set_connected(self.bases.values(), 0)
        self.restart_installer()
        self.frames, self.cpu, self.packets, self.ever_dead = Counter(), Counter(), 0, set()
        self.state = {}
        send = self.network._engine.send

        def count_and_send(node, payload, *rest):
            self.frames[payload[0]] += 1
            send(node, payload, *rest)

        self.network._engine.send = count_and_send

    def restart_installer(self):
        self.installer = Installer(self.bases, 0)
        for base in self.bases:
            self.installer.set_connected(base, True)

    def install(self, hops):
        at = self.addresses
        self.installer.want({at[m]: {at[hop]: 1} for m, hop in hops.items()}, self.network.now)
        return self.run(LIMIT, lambda: not self.installer.unconfirmed)

    def run(self, seconds, until=lambda: False):
        self.frames.clear()
        for step in range(round(seconds / STEP)):
            if until():
                return step * STEP
            for base, packet in self.installer.poll(self.network.now):
                self.network.from_host(self.bases[base], packet)
            start = time.process_time()
            output = self.network.run_until(self.network.now + STEP)
            now, middle = self.network.now, time.process_time()
            for base, packet in output:
                self.monitor.receive(base, packet, now)
            self.cpu.update(motes=middle - start, monitor=time.process_time() - middle)
            self.packets += len(output)
            for base, packet in output:
                self.installer.receive(self.addresses[base], packet, now)
            if step % 5 == 0:
                self.state = {mote.id: mote for mote in self.monitor.state(now).motes}
                self.ever_dead |= {m.id for m in self.state.values() if m.liveness is Liveness.DEAD}
        return seconds

    def counts(self):
        return np.array(
            [sum(self.network.delivered.values()), sum(self.network.generated.values())]
        )


def shortest_paths(scenario, rng):
    """A next hop for each connected sensor, on link costs with some noise."""
    nodes = scenario.nodes
    sender, receiver, delivery = find_links(scenario, nodes)
    costs = rng.uniform(1, 2, len(sender)) / delivery
    graph = csr_matrix((costs, (receiver, sender)), shape=(len(nodes),) * 2)
    bases = [k for k, node in enumerate(nodes) if node.role is Role.BASE]
    _, hops, _ = dijkstra(graph, indices=bases, min_only=True, return_predecessors=True)
    return {node.id: nodes[hop].id for node, hop in zip(nodes, hops, strict=True) if hop >= 0}


def delivery_with_no_protocol(scenario, hops, seed):
    engine = Engine(scenario, scenario.nodes, seed)
    index = {node.id: k for k, node in enumerate(scenario.nodes)}
    for mote, hop in hops.items():
        engine.set_routes(index[mote], {index[hop]: 1})
    engine.run_until(4 * STEADY, arrivals=False)
    return engine.delivered.sum() / engine.generated.sum()


def measure(scenario, seed):
    rng, site = np.random.default_rng(seed), Deployment(scenario, seed)
    motes = len(site.addresses)
    hops, others = shortest_paths(scenario, rng), shortest_paths(scenario, rng)
    yield "From power-on to all confirmed, s", site.install(hops)
    fragments = site.frames[wire.Kind.FRAGMENT]
    yield "Its table frames, % of a plain flood", 100 * fragments / (len(hops) * motes)

    site.run(15)
    before = site.counts()
    site.run(STEADY)
    delivered, generated = site.counts() - before
    yield "Control frames a second a mote", site.frames.total() / STEADY / motes
    lost = delivery_with_no_protocol(scenario, hops, seed) - delivered / generated
    yield "Delivery that they cost, points", 100 * lost

    yield "Tables in a change", sum(hops[mote] != others[mote] for mote in hops)
    yield "Confirming that change, s", site.install(others)
    site.restart_installer()
    yield "All confirmed after a restart, s", site.install(others)

    mote = scenario.sensors[rng.choice([k for k, s in enumerate(scenario.sensors) if s.id in hops])]
    site.network.set_rate(mote.id, 3 * mote.rate)
    yield (
        "A tripled rate is seen, s",
        site.run(LIMIT, lambda: site.state[mote.id].rate > 2.5 * mote.rate),
    )
    site.network.fail(mote.id)
    yield "A dead mote is named, s", site.run(LIMIT, lambda: mote.id in site.ever_dead)
    yield "Live motes ever called dead", len(site.ever_dead - {mote.id})
    yield "Simulated seconds a CPU second", site.network.now / site.cpu["motes"]
    yield "Monitor's CPU microseconds a packet", 1e6 * site.cpu["monitor"] / site.packets


def main():
    warm_up()
    for name in sys.argv[1:] or ("testbed", "few-bases", "paper-large"):
        figures = defaultdict(list)
        for seed in SEEDS:
            scenario = read_scenario(Path(name)) if sys.argv[1:] else make(name, seed)
            for label, figure in measure(scenario, seed):
                figures[label].append(figure)
        print(f"{name}: {len(scenario.sensors)} sensors, {len(scenario.bases)} bases; by seed")
        for label, row in figures.items():
            print(f"  {label:40}" + "".join(f"{figure:8.2f}" for figure in row))


if __name__ == "__main__":
    main()
