"""Simulated motes with an installer and a monitor at their gateways."""

from collections import deque

from rnp_ros.estimation.monitor import Monitor
from rnp_ros.gateway import wire
from rnp_ros.gateway.installer import Installer
from rnp_ros.network.addresses import radio_addresses, sleeper_addresses
from rnp_ros.sim.motes import MoteNetwork

_STEP = 0.25  # seconds


class Field:
    def __init__(self, scenario, seed=0, key=None, truth=None):
        self.scenario, self.addresses = scenario, radio_addresses(scenario)
        self.network = MoteNetwork(scenario, seed, key, truth)
        self._bases = {self.addresses[base.id]: base.id for base in scenario.bases}
        self.installer = Installer(self._bases, 0, key)
        self.installer.expect_sleepers(sleeper_addresses(scenario))
        for address in self._bases:
            self.installer.set_connected(address, True)
        self.heard = deque(maxlen=10_000)  # the latest messages to reach the host
        self.restart_monitor()

    def restart_monitor(self, earlier=None):
        self.monitor = Monitor(self.scenario, self.addresses, earlier)
        self.monitor.set_connected(self._bases.values(), self.network.now)

    def want(self, tables):
        by_address = {
            self.addresses[mote]: {self.addresses[hop]: share for hop, share in hops.items()}
            for mote, hops in tables.items()
        }
        self.installer.want(by_address, self.network.now)
        self.monitor.set_tables(tables, self.network.now)

    def install(self, tables, within=30):
        self.want(tables)
        assert self.run(within, until=lambda: not self.installer.unconfirmed)

    def run(self, seconds, until=lambda: False):
        """Say whether the condition came true."""
        for _ in range(round(seconds / _STEP)):
            for base, packet in self.installer.poll(self.network.now):
                self.network.from_host(self._bases[base], packet)
            for base, packet in self.network.run_until(self.network.now + _STEP):
                self.installer.receive(self.addresses[base], packet, self.network.now)
                self.heard.append(wire.decode(packet.payload))
                self.monitor.receive(base, packet, self.network.now)
            if until():
                return True
        return False

    def state(self):
        return self.monitor.state(self.network.now)

    def links(self):
        """The monitor's link estimates, by sender and receiver."""
        self.state()
        if news := self.monitor.link_estimates(self.network.now):
            self._links = news.named()
        return self._links

    def mote(self, name):
        return next(mote for mote in self.state().motes if mote.id == name)

    def those(self, liveness):
        return {mote.id for mote in self.state().motes if mote.liveness is liveness}
