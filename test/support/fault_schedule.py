"""A random small network, a random run of faults, and what must hold throughout."""

import random
from graphlib import TopologicalSorter
from itertools import combinations

from support.builders import base, scenario, sensor
from support.fake_robots import NAV2_FAULTS
from support.loop import NODES, Loop

from rnp_ros.fleet.plan_and_status import Mode
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.nodes import Point
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Grid, Relays, Robot
from rnp_ros.storage.saved_state import StateFile, read_state

RANGE = 10
# Seconds that the dispatcher may go on wanting routes through a relay that is not there.
NOTICE_SILENCE = 12
NOTICE_DEAD_RADIO = 150
# Seconds that motes within reach of a gateway may go on using a relay that is no longer wanted.
INSTALL = 60
# Seconds in which a sensor of a settled network gets some packet through.
HEARD_WITHIN = 40


def random_site(draw):
    """Two base standing, a group of sensors by them, and a group beyond reach."""

    def group(name, x, size):
        return [
            sensor(
                f"{name}{k}",
                x + draw.uniform(-2, 2),
                draw.uniform(-5, 5),
                draw.choice((32, 64, 128)),
            )
            for k in range(size)
        ]

    nodes = [base("b1", 0, 2), base("b2", 0, -2), *group("near", 5, 3)]
    nodes += group("far", draw.uniform(19, 26), 3)
    robots = tuple(Robot(f"r{k}", Point(-1.0, 1.5 * k)) for k in range(draw.randint(2, 4)))
    relays = Relays(len(robots), Grid(2.0))
    return scenario(*nodes, radio=Radio(range=RANGE), relays=relays, robots=robots)


class Schedule:
    def __init__(self, seed, folder):
        self.draw, self._folder = random.Random(seed), folder
        self.scenario = random_site(self.draw)
        # With no time, the planner gives its first plan, and a seed always tells the same story.
        self.loop = Loop(self.scenario, seed, ReplanTuning(time_limit=0), speed=1.5)
        self.story = []
        self._repairs = []  # (when, what)
        self._dead, self._cut = set(), set()
        self._since = {}

    def play(self):
        loop = self.loop
        for _ in range(self.draw.randint(3, 7)):
            loop.run(self.draw.uniform(1, 30), self._each_step)
            fault = self.draw.choice([name for name in dir(self) if name.startswith("fault_")])
            self.story.append((round(loop.now), fault, getattr(self, fault)()))
        while self._repairs:
            loop.run(1, self._each_step)
        loop.settle(limit=1500, hold=75, each_step=self._each_step)
        self._check_everyone_reachable_is_heard()

    def fault_nav2(self):
        robot, fault = self._robot(), self.draw.choice((*NAV2_FAULTS, "silent"))
        if robot.name not in self._dead:
            robot.fault = fault
            self._repair(lambda: robot.name in self._dead or setattr(robot, "fault", None))
        return robot.name, fault

    def fault_robot_dies(self):
        robot = self._robot()
        robot.fault = "silent"
        self._kill(robot.name)
        return robot.name

    def fault_relay_dies(self):
        name = self._robot().name
        self.loop.network.fail(name)
        self._since.setdefault(("radio off", name), self.loop.now)
        self._repair(lambda: self._revive(name), longest=200)
        return name

    def fault_battery(self):
        robot = self._robot()
        robot.charge = 0.1
        if self.draw.random() < 0.5:
            self._repair(lambda: setattr(robot, "charge", 1.0))
        return robot.name

    def fault_site_blocked(self):
        assignments = list(self.loop.dispatcher.plan.assignments.values())
        for robot in self.loop.robots.values():
            robot.blocked += [site.position for site in assignments[:1]]

    def fault_robot_pushed(self):
        robot = self._robot()
        if robot.fault != "silent":
            robot.position = Point(robot.position.x, robot.position.y + 3)
            self.loop.network.move(robot.name, robot.position)
        return robot.name

    def fault_robot_leaves(self):
        name = self._robot().name
        if name in self.loop.dispatcher.fleet.robots:
            self.loop.dispatcher.fleet.leave(name)
            self._repair(lambda: self.loop.dispatcher.fleet.join(name, None))
        return name

    def fault_mote_dies(self):
        return self._kill(self.draw.choice([*self.scenario.sensors, self.scenario.bases[1]]).id)

    def fault_mote_reboots(self):
        name = self.draw.choice(self.scenario.nodes).id
        self._revive(name)
        return name

    def fault_link_dies(self):
        """One that carries data, while both its ends live."""
        tables = self.loop.wanted.tables
        in_use = [(mote, hop) for mote in sorted(tables) for hop in sorted(tables[mote])]
        link = self.draw.choice(in_use or [("near0", "b1")])
        self.loop.network.cut_link(*link)
        self._cut |= {link, link[::-1]}
        if self.draw.random() < 0.5:
            self._repair(lambda: self._restore(link), longest=200)
        return link

    def fault_gateway_away(self):
        name = self.draw.choice(self.scenario.bases).id
        self.loop.unplugged.add(name)
        self._repair(lambda: self.loop.unplugged.discard(name))
        return name

    def fault_node_killed(self):
        node = self.draw.choice(NODES)
        self.loop.down.add(node)
        self._repair(lambda: self.loop.restart(node, self._through_a_file), longest=10)
        return node

    def fault_traffic(self):
        for node in self.draw.sample(self.scenario.sensors, 2):
            self.loop.network.set_rate(node.id, self.draw.choice((16, 256, 768)))

    def fault_operator(self):
        mode = self.draw.choice((Mode.PAUSED, Mode.RECALLED))
        self.loop.dispatcher.set_mode(mode)
        self._repair(lambda: self.loop.dispatcher.set_mode(Mode.RUNNING))
        return mode.value

    def _robot(self):
        return self.draw.choice(list(self.loop.robots.values()))

    def _kill(self, name):
        self._dead.add(name)
        self.loop.network.fail(name)
        return name

    def _revive(self, name):
        if name not in self._dead:
            self.loop.network.reboot(name)
            self._since.pop(("radio off", name), None)

    def _restore(self, link):
        self.loop.network.restore_link(*link)
        self._cut -= {link, link[::-1]}

    def _through_a_file(self, memory):
        path = self._folder / "node.json"
        StateFile(path, type(memory)).save(memory)
        return read_state(path, type(memory))

    def _repair(self, action, longest=60):
        self._repairs.append((self.loop.now + self.draw.uniform(1, longest), action))

    def _each_step(self):
        now = self.loop.now
        due = [action for at, action in self._repairs if at <= now]
        self._repairs = [(at, action) for at, action in self._repairs if at > now]
        for action in due:
            action()
        held = {name: self.loop.network.table(name) for name in self.loop.addresses}
        self._check_no_loop(held)
        self._check_no_shared_site()
        self._check_no_route_through_an_absent_relay(held)

    def _check_no_loop(self, held):
        TopologicalSorter(held).prepare()  # raises CycleError

    def _check_no_shared_site(self):
        robots = self.loop.dispatcher.fleet.robots
        claims = [r.target for r in robots.values() if r.destination and r.destination.site]
        assert all(a.ground_distance(b) > 0.5 for a, b in combinations(claims, 2))

    def _check_no_route_through_an_absent_relay(self, held):
        loop = self.loop
        wanted = {hop for hops in loop.wanted.tables.values() for hop in hops}
        robots, listed = loop.dispatcher.fleet.robots, loop.wanted.tables
        blind = bool(
            loop.down or loop.unplugged or loop.dispatcher.status(loop.now).mode is Mode.STARTING
        )
        for name, robot in loop.robots.items():
            standing = robots[name].relay_position if name in robots else None
            away = standing is None or standing.ground_distance(robot.position) > 1
            target = robots[name].target if name in robots else None
            is_near = target and target.ground_distance(robot.position) <= RANGE and robot.goal
            absent = (away and not is_near) or robot.fault == "silent"
            self._allow(name, "wanted", NOTICE_SILENCE, name in wanted and absent and not blind)
            mute = ("radio off", name) in self._since
            self._allow(name, "mute", NOTICE_DEAD_RADIO, name in wanted and mute and not blind)
            used = any(name in held[mote] for mote in listed if self._can_be_told(mote, held))
            self._allow(name, "used", INSTALL, used and name not in wanted and not blind)

    def _can_be_told(self, mote, held):
        """Whether live motes lead all the way along its wanted route."""
        hops = self.loop.wanted.tables.get(mote, {})
        is_alive = mote not in self._dead and ("radio off", mote) not in self._since
        return is_alive and all(
            (mote, hop) not in self._cut and self._can_be_told(hop, held) for hop in hops
        )

    def _allow(self, robot, what, seconds, is_so):
        if not is_so:
            self._since.pop((what, robot), None)
            return
        since = self._since.setdefault((what, robot), self.loop.now)
        assert self.loop.now - since <= seconds, (
            f"{robot} is absent, yet {what} since {since:.0f} s"
        )

    def _check_everyone_reachable_is_heard(self):
        loop = self.loop
        standing = {r.name: r.relay_position for r in loop.dispatcher.fleet if r.relay_position}
        alive = [node for node in self.scenario.nodes if node.id not in self._dead]
        truth = scenario(*alive, radio=self.scenario.radio, measured=dict.fromkeys(self._cut, 0.0))
        before = loop.network.delivered
        loop.run(HEARD_WITHIN, self._each_step)
        for name in Topology(truth, standing).connected(standing):
            assert loop.network.delivered[name] > before[name], f"{name} is not heard"
            assert not loop.network.table(name).keys() & self._dead
