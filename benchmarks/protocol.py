"""How fast tables are installed, what that costs, and how soon the monitor sees a change.

Give it scenario files, or nothing for three of the benchmark families. Each is run as it is, and
then at one reading a minute. Times are simulated, but for the two rows that name the CPU.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from families import FAMILIES, make
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rnp_ros.estimation.monitor import Monitor
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.gateway import wire
from rnp_ros.gateway.installer import Installer
from rnp_ros.network.addresses import radio_addresses, sleeper_addresses
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Role
from rnp_ros.network.state import Liveness
from rnp_ros.sim.motes import MoteNetwork
from rnp_ros.sim.radio.engine import Engine, warm_up

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.loop import Loop

SEEDS = (1, 2, 3)
STEP, SLOW_STEP = 0.2, 0.5
LIMIT = 120  # seconds; a figure of this size means that it did not happen
STEADY = 60
SWEPT = 220  # seconds from power-on, by which motes have reported all their links three times
SLOW_PERIOD, SLOW_SETTLING, SLOW_STEADY, SLOW_LIMIT = 60, 600, 1200, 900


class Deployment:
    def __init__(self, scenario, seed, step=STEP):
        self.scenario, self.addresses, self.step = scenario, radio_addresses(scenario), step
        self.bases = {self.addresses[base.id]: base.id for base in scenario.bases}
        self.network = MoteNetwork(scenario, seed)
        self.monitor = Monitor(scenario, self.addresses)
        self.monitor.set_connected(self.bases.values(), 0)
        self.restart_installer()
        self.frames, self.cpu, self.packets, self.ever_dead = Counter(), Counter(), 0, set()
        self.state = {}
        self.down = set()  # links, by address, that motes have reported as down
        send = self.network._engine.send

        def count_and_send(node, payload, *rest):
            self.frames[payload[0]] += 1
            send(node, payload, *rest)

        self.network._engine.send = count_and_send

    def restart_installer(self):
        self.installer = Installer(self.bases, 0)
        self.installer.expect_sleepers(sleeper_addresses(self.scenario))
        for base in self.bases:
            self.installer.set_connected(base, True)

    def install(self, hops):
        at = self.addresses
        self.installer.want({at[m]: {at[hop]: 1} for m, hop in hops.items()}, self.network.now)
        return self.run(LIMIT, lambda: not self.installer.unconfirmed)

    def run(self, seconds, until=lambda: False):
        self.frames.clear()
        for step in range(round(seconds / self.step)):
            if until():
                return step * self.step
            for base, packet in self.installer.poll(self.network.now):
                self.network.from_host(self.bases[base], packet)
            start = time.process_time()
            output = self.network.run_until(self.network.now + self.step)
            now, middle = self.network.now, time.process_time()
            for base, packet in output:
                self.monitor.receive(base, packet, now)
            self.cpu.update(motes=middle - start, monitor=time.process_time() - middle)
            self.packets += len(output)
            for base, packet in output:
                self.installer.receive(self.addresses[base], packet, now)
                message = wire.decode(packet.payload)
                if isinstance(message, wire.Report) and message.summary:
                    self.down |= {(message.mote, h.address) for h in message.summary.hops if h.down}
            if step % 5 == 0:
                self.state = {mote.id: mote for mote in self.monitor.state(now).motes}
                self.ever_dead |= {m.id for m in self.state.values() if m.liveness is Liveness.DEAD}
        return seconds

    def cut(self, mote, hop, limit):
        """Seconds until the host is told that the link is down, and the mote's packets are lost."""
        network, link = self.network, (self.addresses[mote], self.addresses[hop])
        lost = network.generated[mote] - network.delivered[mote]
        self.down.discard(link)
        network.cut_link(mote, hop)
        seconds = self.run(limit, lambda: link in self.down)
        network.restore_link(mote, hop)
        return seconds, network.generated[mote] - network.delivered[mote] - lost

    def airtime_ratio(self, seconds):
        before = np.array(self.network.airtime)
        self.run(seconds)
        data, control = self.network.airtime - before
        return control / data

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


def with_another_way(scenario, hops, rng):
    """A link in use whose sender stays connected without it."""
    for mote in rng.permutation(list(hops)):
        cut = {(mote, hops[mote]): 0.0, (hops[mote], mote): 0.0}
        if mote in shortest_paths(replace(scenario, measured={**scenario.measured, **cut}), rng):
            return mote, hops[mote]
    raise ValueError("every link is a bridge")


def delivery_with_no_protocol(scenario, hops, seed):
    engine = Engine(scenario, scenario.nodes, seed, arrivals=False)
    index = {node.id: k for k, node in enumerate(scenario.nodes)}
    for mote, hop in hops.items():
        engine.set_routes(index[mote], {index[hop]: 1})
    engine.run_until(4 * STEADY)
    return engine.delivered.sum() / engine.generated.sum()


def measure(scenario, seed):
    rng, site = np.random.default_rng(seed), Deployment(scenario, seed)
    motes = len(site.addresses)
    hops, others = shortest_paths(scenario, rng), shortest_paths(scenario, rng)
    yield "From power-on to all confirmed, s", site.install(hops)
    fragments = site.frames[wire.Kind.FRAGMENT]
    yield "Its table frames, % of a plain flood", 100 * fragments / (len(hops) * motes)

    site.run(SWEPT - site.network.now)
    yield "Control frames a second a mote, at first", site.frames.total() / SWEPT / motes
    before = site.counts()
    yield "Control airtime over the data's", site.airtime_ratio(STEADY)
    delivered, generated = site.counts() - before
    yield "Control frames a second a mote", site.frames.total() / STEADY / motes
    lost = delivery_with_no_protocol(scenario, hops, seed) - delivered / generated
    yield "Delivery that they cost, points", 100 * lost

    yield "Tables in a change", sum(hops[mote] != others[mote] for mote in hops)
    yield "Confirming that change, s", site.install(others)
    site.restart_installer()
    yield "All confirmed after a restart, s", site.install(others)

    mote = scenario.sensors[rng.choice([k for k, s in enumerate(scenario.sensors) if s.id in hops])]
    yield "A cut link is reported, s", site.cut(*with_another_way(scenario, others, rng), LIMIT)[0]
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


def slowed(scenario, hops, retries, sleeping):
    """One reading a minute. With `sleeping`, every sensor that forwards for no other sleeps."""
    rate, forwarders = scenario.radio.packet_bytes / SLOW_PERIOD, set(hops.values())
    nodes = [
        replace(node, rate=rate, sleeps=sleeping and node.id not in forwarders)
        if node.role is Role.SENSOR
        else node
        for node in scenario.nodes
    ]
    radio = replace(scenario.radio, retries=retries, retry_wait=0.016)
    return replace(scenario, nodes=tuple(nodes), radio=radio)


def measure_slow(scenario, seed, retries, sleeping):
    rng = np.random.default_rng(seed)
    hops = shortest_paths(scenario, rng)
    scenario = slowed(scenario, hops, retries, sleeping)
    site = Deployment(scenario, seed, SLOW_STEP)
    site.monitor.set_tables({mote: {hop: 1.0} for mote, hop in hops.items()}, 0)
    yield "From power-on to all confirmed, s", site.install(hops)
    site.run(SLOW_SETTLING - site.network.now)
    yield "Control airtime over the data's", site.airtime_ratio(SLOW_STEADY)
    seconds, lost = site.cut(*with_another_way(scenario, hops, rng), SLOW_LIMIT)
    yield "A cut link is reported, s", seconds
    yield "Its sender's readings lost meanwhile", lost
    site.run(SLOW_SETTLING / 2)
    mote = rng.choice(sorted(hops.keys() - hops.values()))
    site.network.fail(mote)
    yield "A dead leaf is named, s", site.run(SLOW_LIMIT, lambda: mote in site.ever_dead)
    yield "Live motes ever called dead", len(site.ever_dead - {mote})


def measure_plans(scenario, seed):
    """The whole loop, with the planner, on sleeping leaves and with no fault."""
    hops = shortest_paths(scenario, np.random.default_rng(seed))
    scenario = slowed(scenario, hops, retries=3, sleeping=True)
    loop, ever_dead = Loop(scenario, seed), set()

    def watch():
        motes = loop.state.motes if loop.state else ()
        ever_dead.update(mote.id for mote in motes if mote.liveness is Liveness.DEAD)

    yield "Sensors that sleep", sum(node.sleeps for node in scenario.nodes)
    for label in "the first ten minutes", "twenty minutes":
        loop.run(SLOW_SETTLING, watch)
        yield f"Plans in {label}", loop.replanner.memory.plan.number
    yield "Live motes ever called dead", len(ever_dead)


CASES = {
    "full": ("as it is", measure),
    "slow": ("a reading a minute, 3 retries", partial(measure_slow, retries=3, sleeping=False)),
    "unacked": ("a reading a minute, no retries", partial(measure_slow, retries=0, sleeping=False)),
    "sleeping": (
        "a reading a minute, leaves sleep",
        partial(measure_slow, retries=3, sleeping=True),
    ),
    "plans": ("the same, with the planner", measure_plans),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=["testbed", "few-bases", "paper-large"])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    args = parser.parse_args()
    warm_up()
    for name, (title, case) in product(args.sites, map(CASES.get, args.cases)):
        figures = defaultdict(list)
        for seed in args.seeds:
            scenario = make(name, seed) if name in FAMILIES else read_scenario(Path(name))
            for label, figure in case(scenario, seed):
                figures[label].append(figure)
        print(f"{name}, {title}: {len(scenario.sensors)} sensors, {len(scenario.bases)} bases")
        for label, row in figures.items():
            print(f"  {label:42}" + "".join(f"{figure:8.2f}" for figure in row), flush=True)


if __name__ == "__main__":
    main()
