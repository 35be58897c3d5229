"""The dispatcher against fake robots, with motes that confirm their tables after a second."""

from dataclasses import replace

import numpy as np
from support.builders import base, scenario, sensor, site
from support.fake_robots import FakeRobot

from rnp_ros.fleet.actions import InstallTables, Record
from rnp_ros.fleet.dispatcher import Dispatcher
from rnp_ros.fleet.plan_and_status import FleetPlan
from rnp_ros.fleet.routing import Installation
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Route
from rnp_ros.network.scenario import Robot
from rnp_ros.network.site_map import SiteMap

# `far` reaches the base only through a relay; `near` can also go through `mid`.
ISLAND = (base("b", 0), sensor("far", 16))
DETOUR = (base("b", 0), sensor("mid", 8, 5), sensor("near", 16))
HERE, THERE = site("here", 8), site("there", 8, -5)
ZONE_REACH = 1.5  # metres


def open_floor(*keep_out):
    """An empty map, with a square keep-out zone round each of these points."""
    corners = ZONE_REACH * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    zones = tuple([(at.x + x, at.y + y) for x, y in corners] for at in keep_out)
    return SiteMap(np.zeros((40, 60), np.int8), 0.5, Point(-10, -10), keep_out_polygons=zones)


class Bench:
    step = 0.25  # seconds

    def __init__(self, nodes, robots=1, **rest):
        homes = tuple(Robot(f"r{k + 1}", Point(-2.0 * k, -2.0)) for k in range(robots))
        self.scenario = scenario(*nodes, robots=homes, **rest)
        self.core = Dispatcher(self.scenario, DispatchTuning())
        self.robots = {r.name: FakeRobot(r.name, r.home) for r in homes}
        self.now, self.records, self.held = 0.0, [], {}
        self.motes_confirm = True
        self._wanted = None

    def plan(self, **assignments):
        """Send the last sensor through the first robot named."""
        source, relay = self.scenario.sensors[-1].id, next(iter(assignments), None)
        routes = (Route(source, relay, 64), Route(relay, "b", 64)) if relay else ()
        self.core.propose(
            FleetPlan(
                (self.core.authority.proposal or self.core.plan).number + 1,
                "test",
                assignments,
                routes,
            )
        )
        return self

    def run(self, seconds, each_step=lambda: None):
        for _ in range(round(seconds / self.step)):
            self.now += self.step
            for name, robot in self.robots.items():
                robot.step(self.core.fleet.linked.get(name), self.step, self.now)
            self._confirm()
            self.carry_out(self.core.tick(self.now))
            each_step()
        return self

    def carry_out(self, actions):
        for action in actions:
            if isinstance(action, InstallTables):
                self._wanted = self.now + 1, action, self.core.fleet.addresses()
            elif isinstance(action, Record):
                self.records.append(action)
            else:
                self.robots[action.robot].act(action)

    def _confirm(self):
        if self._wanted and self.motes_confirm and self.now >= self._wanted[0]:
            (_, install, addresses), self._wanted = self._wanted, None
            self.held = install.tables
            hops = frozenset(addresses[hop] for hops in self.held.values() for hop in hops)
            self.core.routing.observe(Installation(install.revision, (), hops))

    def restart(self, memory):
        self.core = Dispatcher(self.scenario, DispatchTuning(), memory)

    def edit(self, how, **changes):
        """Change the scenario, by a "restart" or a "reload"."""
        self.scenario = replace(self.scenario, **changes)
        self.restart(self.core.memory()) if how == "restart" else self.core.adopt(self.scenario)
        return self

    def run_until_said(self, words):
        while not any(words in reason for reason in self.said("fault")):
            assert self.run(1).now < 2000, self.said("fault")
        return self

    def status(self, robot="r1"):
        return next(r for r in self.core.status(self.now).robots if r.name == robot)

    def said(self, event):
        return [record.reason for record in self.records if record.event == event]

    def assert_far_is_served(self):
        (relay,) = self.held["far"]
        assert self.robots[relay].position.ground_distance(Point(0, 0)) <= 10
        assert self.robots[relay].position.ground_distance(Point(16, 0)) <= 10


def deployed(nodes, robots=1, **rest):
    bench = Bench(nodes, robots, **rest).plan(r1=HERE).run(20)
    assert bench.core.status(bench.now).settled
    return bench
