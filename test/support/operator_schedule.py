"""A random run of orders, edits, kills and damaged files, with an audit of every goal.

The dispatcher restarts through its real files. The motes are ideal and the plans are random, often
made for a scenario that has since changed, so that a schedule takes a small part of a second.
"""

import os
import random
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache

from support.bench import DETOUR, ZONE_REACH, Bench, open_floor
from support.builders import sensor, site
from support.disk import full_disk
from support.fake_robots import NAV2_FAULTS, FakeRobot

from rnp_ros.fleet.actions import Probe, SendGoal
from rnp_ros.fleet.dispatcher import DispatcherMemory
from rnp_ros.fleet.plan_and_status import FleetPlan, Mode
from rnp_ros.fleet.robot_states import State
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Route
from rnp_ros.network.scenario import Relays
from rnp_ros.storage.dispatcher_state import restore_dispatcher
from rnp_ros.storage.saved_state import StateFile

SITES = [site(f"p{k}", *at) for k, at in enumerate([(8, 0), (8, -5), (12, 2), (4, 4), (12, -4)])]
ZONES = [site.position for site in SITES] + [Point(0, -2), Point(4, -3)]  # a home; the way out
GUEST_ADDRESS = 4  # which a fourth mote takes
floor_with = cache(open_floor)


class OperatorSchedule(Bench):
    """What the operator knows is kept apart from the dispatcher's view, and judges it."""

    step = 0.5

    def __init__(self, seed, folder):
        super().__init__(DETOUR, robots=3, site_map=floor_with(), relays=Relays(robot_radius=0.45))
        self.draw, self.folder, self.story = random.Random(seed), folder, []
        self.all_listed = self.scenario.robots
        self.robots["guest"] = FakeRobot("guest", Point(2, 2))
        for robot in self.robots.values():
            robot.speed = 2.0
        self.paused = self.needs_approval = self.disk_full = False
        self.zones, self.guests, self.taken_over = (), set(), set()
        self.newest_plan, self.allowed_plans = FleetPlan(), {}
        self.goals_audited = 0
        self._start()

    def play(self):
        faults = [name for name in dir(self) if name.startswith("fault_")]
        self._propose()
        for _ in range(self.draw.randint(6, 14)):
            self.run(self.draw.uniform(0.5, 5))
            fault = self.draw.choice(faults)
            self.story.append((self.now, fault, getattr(self, fault)()))
            if self.draw.random() < 0.4:
                self._propose()
        self.run(5)
        self._check_it_recovers()

    def carry_out(self, actions):
        if not all(isinstance(action, Probe) for action in actions):
            self._save()
        for goal in actions:
            if isinstance(goal, SendGoal):
                self._audit(goal)
        super().carry_out(actions)

    def _audit(self, goal):
        self.goals_audited += 1
        x, y, _ = goal.position
        site = self.core.fleet.robots[goal.robot].destination.site
        assert not self.paused, "a goal while paused"
        allowed = self.allowed_plans.get(self.core.plan.number, FleetPlan()).assignments.values()
        assert site is None or site in allowed, "a goal of an unapproved plan"
        assert all(max(abs(x - z.x), abs(y - z.y)) > ZONE_REACH for z in self.zones), "kept out"
        assert goal.robot in self.guests | {r.name for r in self.scenario.robots}, "a stranger"
        assert goal.robot not in self.taken_over, "a goal after a person's cancel"

    # The operator.

    def fault_mode(self):
        mode = self.draw.choice([Mode.PAUSED, Mode.PAUSED, Mode.RECALLED, Mode.RUNNING])
        self._set_mode(mode)
        return mode

    def fault_resume(self):
        self._set_mode(Mode.RUNNING)

    def fault_approval(self):
        self._require_approval(not self.needs_approval)
        return self.needs_approval

    def fault_approves(self):
        """Sometimes a plan that has just been replaced."""
        seen = self.newest_plan
        if self.draw.random() < 0.3:
            self._propose()
        with suppress(InputError):
            self.core.authority.approve(seen.number)
            self.allowed_plans[seen.number] = seen
        self._save()

    def fault_enrols(self):
        with suppress(InputError):
            self.core.fleet.join("guest", GUEST_ADDRESS)
            self.guests.add("guest")

    def fault_cancels(self):
        for robot in self.core.fleet:
            if robot.state is State.DRIVING and (fake := self.robots[robot.name]).goal:
                fake.cancel() if self.draw.random() < 0.5 else fake.send_by_hand(Point(-6, 6))
                self.taken_over.add(robot.name)
                return robot.name
        return None

    def fault_releases(self):
        for robot in self.core.fleet:
            if "may have left" in robot.held_because:  # the operator vouches for it
                self.guests.add(robot.name)
            self.core.fleet.release(robot.name)
        self.taken_over.clear()

    def fault_edit(self):
        self.zones = tuple(sorted(self.draw.sample(ZONES, self.draw.randint(0, 2))))
        listed = tuple(robot for robot in self.all_listed if self.draw.random() < 0.7)
        nodes = (*DETOUR, sensor("new", 3, -3)) if self.draw.random() < 0.3 else DETOUR
        self.guests -= {"guest"} if nodes is not DETOUR else set()
        self.taken_over &= self.guests | {robot.name for robot in listed}
        changes = {"site_map": floor_with(*self.zones), "robots": listed, "nodes": nodes}
        self.scenario = replace(self.scenario, **changes)
        if self.draw.random() < 0.5:
            self._start()
        else:
            self.core.adopt(self.scenario)
        return self.zones, [robot.name for robot in listed], len(nodes)

    # The machine and the robots.

    def fault_kill(self):
        was = self.core.mode
        self._start()
        assert self.core.mode is was or self.core.authority.pause_reason

    def fault_ctrl_c(self):
        self.carry_out(self.core.halt(self.now))
        self._start()

    def fault_rename(self):
        name = self.draw.choice([name for name in "abc" if name != self.scenario.name])
        self.scenario = replace(self.scenario, name=name)
        self._start()
        if self.core.mode is not Mode.PAUSED:  # it may be another deployment, of other robots
            assert not ((self.paused or self.needs_approval) and self.scenario.robots)
            self.paused = False
            self._require_approval(False)

    def fault_damage(self):
        path = self.file.path
        whole = path.read_bytes() if path.exists() else b"{}"
        cut = self.draw.randrange(len(whole))
        newer = b'{"format": 1000, "state": {}}'
        path.write_bytes(self.draw.choice([whole[:cut], whole[:cut] + b"\0" * 9, newer]))
        self._start()
        self.paused = True

    def fault_disk(self):
        self.disk_full = not self.disk_full
        return self.disk_full

    def fault_nav2(self):
        robot = self.draw.choice(list(self.robots.values()))
        robot.fault = self.draw.choice((None, None, "silent", *NAV2_FAULTS))
        robot.costmap_reach = self.draw.choice((8, 100))
        return robot.name, robot.fault

    def _set_mode(self, mode):
        self._require_approval(self.needs_approval)  # as status advises after a pause in doubt
        self.core.set_mode(mode)
        self.paused = mode is Mode.PAUSED
        self._save()

    def _require_approval(self, required):
        self.core.authority.set_require_approval(required)
        self.needs_approval = required
        if not required:
            self.allowed_plans[self.newest_plan.number] = self.newest_plan
        self._save()

    def _propose(self, sites=SITES, names=None):
        names = list(self.robots) if names is None else names
        count = self.draw.randint(min(1, len(names)), min(len(names), 3))
        assignments = dict(
            zip(self.draw.sample(names, count), self.draw.sample(sites, count), strict=True)
        )
        routes = [route for r in assignments for route in (Route("near", r, 64), Route(r, "b", 64))]
        self.newest_plan = FleetPlan(
            self.newest_plan.number + 1, "drawn", assignments, tuple(routes)
        )
        self.core.propose(self.newest_plan)
        if not self.needs_approval:
            self.allowed_plans[self.newest_plan.number] = self.newest_plan

    def _start(self):
        folder = self.folder / self.scenario.name
        folder.mkdir(exist_ok=True)
        self.file = StateFile(folder / "dispatcher.json", DispatcherMemory)
        self.core = restore_dispatcher(
            self.file, self.scenario, DispatchTuning(), is_folder_by_name=True
        )
        if self.core.authority.pause_reason:  # status says that holds may be forgotten
            self.taken_over &= {robot.name for robot in self.core.fleet if robot.held_because}
        self.core.propose(self.newest_plan)  # the topic is latched
        self._save()

    def _save(self):
        with full_disk() if self.disk_full else nullcontext(), suppress(OSError):
            self.file.save(self.core.memory())
        for path in self.file.path.parent.glob("dispatcher.[jo]*"):  # files keep our time
            os.utime(path, (1 + self.now, 1 + self.now))

    def _check_it_recovers(self):
        self.disk_full, self.zones = False, ()
        changes = {"site_map": floor_with(), "robots": self.all_listed}
        self.scenario = replace(self.scenario, **changes)
        self.core.adopt(self.scenario)
        for robot in self.robots.values():
            robot.fault, robot.costmap_reach = None, 100
        self.run(1).fault_releases()
        self.core.fleet.release_sites()
        self._require_approval(False)
        self._set_mode(Mode.RUNNING)
        self._propose(names=[robot.name for robot in self.all_listed])
        deadline = self.now + 120
        while not self.run(1).core.status(self.now).settled:
            assert self.now < deadline, self.core.status(self.now)
        for name, assigned in self.core.plan.assignments.items():
            assert self.robots[name].position.ground_distance(assigned.position) <= 0.9
