"""The whole loop in one process, with no ROS: the real cores, on simulated motes and radio."""

from collections import deque

from support.fake_robots import FakeRobot

from rnp_ros.estimation.link_watch import LinkWatch
from rnp_ros.estimation.monitor import Monitor
from rnp_ros.fleet.actions import InstallTables, Record
from rnp_ros.fleet.decision import Decider
from rnp_ros.fleet.dispatcher import Dispatcher
from rnp_ros.fleet.interim import InterimPlanner
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.replanner import Replanner
from rnp_ros.fleet.routing import Installation
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.fleet.whereabouts import whereabouts
from rnp_ros.gateway.installer import Installer
from rnp_ros.network.addresses import radio_addresses, sleeper_addresses
from rnp_ros.sim.motes import MoteNetwork

STEP = 0.2
SOLVE_SECONDS, INTERIM_SECONDS = 2.0, 1.0
NODES = ("wsn_monitor", "planner", "dispatcher", "route_broadcaster")


class Loop:
    def __init__(self, scenario, seed=1, replanning=None, speed=1.0, truth=None):
        self.scenario = scenario
        self.replanning = replanning or ReplanTuning()
        self.addresses = radio_addresses(scenario)
        self.names = {address: name for name, address in self.addresses.items()}
        self.network = MoteNetwork(scenario, seed, truth=truth)
        self.robots = {r.name: FakeRobot(r.name, r.home, speed) for r in scenario.robots}
        self.decide = Decider(scenario, self.replanning).decide
        self.unplugged = set()  # base stations whose gateway is away
        self.down = set()  # nodes that were killed
        self.records = deque(maxlen=1000)
        self.wanted = InstallTables(0, "", {})
        self.dispatcher = Dispatcher(scenario, DispatchTuning())
        self.replanner = Replanner(scenario, self.replanning)
        self.monitor = Monitor(scenario, self.addresses)
        self.state = self.learnt = None
        self.installer = self._new_installer(0)
        self._installed = 0  # the revision that the installer has
        self._interim_planner = InterimPlanner(self.replanning)
        self._solving = self._interim = None
        self._steps = 0

    @property
    def now(self):
        return self.network.now

    @property
    def settled(self):
        fleet = self.dispatcher.status(self.now)
        planning = self._solving or self.replanner.expects_to_plan
        return (
            fleet.settled and 0 < fleet.plan == self.replanner.memory.plan.number and not planning
        )

    def run(self, seconds, each_step=lambda: None):
        for _ in range(round(seconds / STEP)):
            self.step()
            each_step()

    def settle(self, limit=600, hold=5, each_step=lambda: None):
        """Run until it has been settled for `hold` seconds."""
        deadline, since = self.now + limit, self.now
        while self.now - since < hold:
            assert self.now < deadline, f"not settled: {self.dispatcher.status(self.now)}"
            self.run(1, each_step)
            since = since if self.settled else self.now

    def restart(self, node, saved=lambda memory: memory):
        """Bring a killed node back, with only what it keeps on disk."""
        self.down.discard(node)
        if node == "dispatcher":
            memory = saved(self.dispatcher.memory())
            self.dispatcher = Dispatcher(self.scenario, DispatchTuning(), memory)
        elif node == "planner":
            self.replanner = Replanner(self.scenario, self.replanning, saved(self.replanner.memory))
            self._solving = None
        elif node == "route_broadcaster":
            self.installer, self._installed = self._new_installer(self.installer.version), 0
        if node in ("wsn_monitor", "route_broadcaster"):
            links = LinkWatch(self.scenario, saved(self.monitor.links.memory()))
            state = self.state and saved(self.state)
            self.monitor = Monitor(self.scenario, self.addresses, state, links)
            self.monitor.set_tables(self.wanted.tables, self.now)

    def step(self):
        self._steps += 1
        packets = self.network.run_until(self._steps * STEP)
        listening = {} if "dispatcher" in self.down else self.dispatcher.fleet.linked
        for name, robot in self.robots.items():
            before = robot.position
            robot.step(listening.get(name), STEP, self.now)
            if robot.position != before:
                self.network.move(name, robot.position)
        if "route_broadcaster" not in self.down:
            self._broadcast([(b, packet) for b, packet in packets if b not in self.unplugged])
        if "planner" not in self.down:
            self._plan()
        if "dispatcher" not in self.down:
            self.carry_out(self.dispatcher.tick(self.now))

    def carry_out(self, actions):
        for action in actions:
            if isinstance(action, InstallTables):
                self.wanted = action
                self.monitor.set_tables(action.tables, self.now)
            elif isinstance(action, Record):
                self.records.append((self.now, action))
            else:
                self.robots[action.robot].act(action)

    def plan_interim_routes(self):
        core = self.dispatcher
        if self._interim is None:
            known = core.scenario, core.estimator.estimate, core.plan, core.status(self.now)
            if job := self._interim_planner.next_job(*known):
                self._interim = self.now + INTERIM_SECONDS, job.solve()
        elif self.now >= self._interim[0]:
            core.routing.interim, self._interim = self._interim[1], None

    def _new_installer(self, version):
        installer = Installer([self.addresses[base.id] for base in self.scenario.bases], version)
        installer.expect_sleepers(sleeper_addresses(self.scenario))
        return installer

    def _broadcast(self, packets):
        now, address = self.now, self.addresses
        if self._installed != self.wanted.revision:
            tables = self.wanted.tables.items()
            self.installer.want(
                {address[m]: {address[h]: s for h, s in hops.items()} for m, hops in tables}, now
            )
            self._installed = self.wanted.revision
        for base in self.scenario.bases:
            self.installer.set_connected(address[base.id], base.id not in self.unplugged)
        for base, packet in packets:
            self.installer.receive(address[base], packet, now)
        for base, packet in self.installer.poll(now):
            self.network.from_host(self.names[base], packet)
        unconfirmed = tuple(sorted(self.names[mote] for mote in self.installer.unconfirmed))
        progress = Installation(self._installed, unconfirmed, self.installer.hops_in_use)
        self.dispatcher.routing.observe(progress)
        if "wsn_monitor" not in self.down:
            self._watch(packets)

    def _watch(self, packets):
        self.monitor.set_connected({b.id for b in self.scenario.bases} - self.unplugged, self.now)
        for base, packet in packets:
            self.monitor.receive(base, packet, self.now)
        if self._steps % round(1 / STEP) == 0:
            if "dispatcher" not in self.down:
                fleet = self.dispatcher.status(self.now)
                self.monitor.links.see_robots(*whereabouts(fleet), self.now)
            self.state = self.monitor.state(self.now)
            news = self.monitor.link_estimates(self.now)
            self.learnt = news or self.learnt
            for node, core in (("planner", self.replanner), ("dispatcher", self.dispatcher)):
                if node not in self.down:
                    core.estimator.update(self.state, self.now, self.now)
                    if self.learnt and (news or core.estimator.learnt is None):
                        core.estimator.update_links(self.learnt)

    def _plan(self):
        if "dispatcher" not in self.down:
            self.replanner.fleet = self.dispatcher.status(self.now)
        if self._solving is None and (job := self.replanner.next_job(self.now)):
            self._solving = job, self.decide(job), self.now + SOLVE_SECONDS
        if self._solving and self.now >= self._solving[2]:
            self.replanner.finish(*self._solving[:2])
            self._solving = None
        if "dispatcher" not in self.down and self.replanner.plan:
            self.dispatcher.propose(self.replanner.plan)
        if "dispatcher" not in self.down and self._solving is None:
            self.plan_interim_routes()
