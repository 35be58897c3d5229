"""Robots with Nav2's manners, and its ways of failing, for tests that need no ROS."""

import math
from uuid import uuid4

from rnp_ros.fleet.actions import CancelGoal, Probe, SendGoal
from rnp_ros.fleet.nav2_errors import Answer
from rnp_ros.network.nodes import Point

NAV2_FAULTS = ("absent", "inactive", "rejects", "aborts", "mute", "lies", "stuck")
GOAL_OUTSIDE_MAP, NO_PATH = 204, 208


class FakeRobot:
    def __init__(self, name, position, speed=1.0):
        self.name, self.position, self.speed = name, position, speed
        self.fault = None  # one of NAV2_FAULTS, or "silent"
        self.error_code = NO_PATH  # with which it "aborts"
        self.blocked = []  # points that it cannot reach
        self.costmap_reach = math.inf  # half the width of a rolling costmap
        self.charge = None
        self.goal = None  # the SendGoal that it follows
        self.goals = []
        self._by_hand = []  # ids of the goals that a person sent
        self._statuses = {}  # Nav2's last word on each goal
        self._told = self._listed = None  # the listener, and what it last got, on latched topics
        self._mail = []

    @property
    def has_server(self):
        return self.fault not in ("absent", "silent")

    def act(self, action):
        if not self.has_server:
            return
        match action:
            case SendGoal():
                self.goals.append(action.position)
                self._take(action)
            case CancelGoal(_, goal_id):
                self._mail.append(lambda robot, now: robot.cancel_answered(goal_id, now))
                if self.goal and self.goal.goal_id == goal_id:
                    self.cancel()
            case Probe():
                self._mail.append(lambda robot, now: robot.heard(now))

    def cancel(self):
        """As the dispatcher does, or a person."""
        self._finish(Answer.CANCELED)

    def send_by_hand(self, position):
        self._by_hand.append(uuid4().hex)
        self._take(SendGoal(self.name, self._by_hand[-1], position))

    def step(self, listener, seconds, now):
        """Move on, and tell the dispatcher's robot what ROS would. It may be None."""
        if not self.has_server:
            self.goal, self._mail, self._statuses = None, [], {}
        elif self.goal:
            self._drive(seconds)
        mail, self._mail = self._mail, []
        if listener is None:
            return
        listener.has_server = self.has_server
        listener.nav2_state = "inactive" if self.fault == "inactive" else ""
        if self.fault == "silent":
            return
        if self._told != (listener, self.position):  # as AMCL: latched, and quiet at rest
            self._told = listener, self.position
            listener.saw_pose(self.position, now)
        if self.charge is not None:
            listener.saw_battery(self.charge, now)
        for deliver in mail:
            deliver(listener, now)
        if self._listed != (listener, self._statuses):
            self._listed = listener, self._statuses
            listener.saw_goals(self._statuses)

    def _take(self, goal):
        if self.fault in ("rejects", "inactive"):
            self._answer(goal.goal_id, Answer.REJECTED)
        elif self.fault != "mute":
            if self.goal:
                self._finish(Answer.ABORTED)
            self.goal = goal
            self._answer(goal.goal_id, Answer.ACCEPTED)

    def _drive(self, seconds):
        target, here = self.goal.position, self.position
        left = here.ground_distance(target)
        if self.fault == "inactive":
            self._finish(Answer.ABORTED)
        elif self.fault == "aborts":
            self._finish(Answer.ABORTED, self.error_code)
        elif left > self.costmap_reach:
            self._finish(Answer.ABORTED, GOAL_OUTSIDE_MAP)
        elif any(target.ground_distance(point) < 0.1 for point in self.blocked):
            self._finish(Answer.ABORTED, NO_PATH)
        elif self.fault == "lies" or left == 0:
            self._finish(Answer.SUCCEEDED)
        elif self.fault != "stuck":
            share = min(self.speed * seconds / left, 1.0)
            x, y = here.x + share * (target.x - here.x), here.y + share * (target.y - here.y)
            self.position = Point(target.x, target.y) if share == 1 else Point(x, y)

    def _finish(self, answer, code=0):
        self._answer(self.goal.goal_id, answer, code)
        self.goal = None

    def _answer(self, goal_id, answer, code=0):
        if answer is not Answer.REJECTED:
            self._statuses = dict([*self._statuses.items(), (goal_id, answer)][-8:])
        if goal_id not in self._by_hand:  # answers go only to whoever sent the goal
            self._mail.append(lambda robot, now: robot.answered(goal_id, answer, now, code))
