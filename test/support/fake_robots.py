"""Robots with Nav2's manners, and its ways of failing, for tests that need no ROS."""

from rnp_ros.fleet.actions import CancelGoal, Probe, SendGoal
from rnp_ros.fleet.errand import Answer
from rnp_ros.network.nodes import Point

NAV2_FAULTS = ("absent", "rejects", "aborts", "mute", "lies", "stuck")


class FakeRobot:
    def __init__(self, name, position, speed=1.0):
        self.name, self.position, self.speed = name, position, speed
        self.fault = None  # one of NAV2_FAULTS, or "silent"
        self.blocked = []  # points that it cannot reach
        self.charge = None
        self.goal = None  # the SendGoal that it follows
        self.goals = []
        self._told = None  # the member, and the position, of the last pose published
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
                self._mail.append(lambda member, now: member.cancel_answered(goal_id, now))
                if self.goal and self.goal.goal_id == goal_id:
                    self._finish(Answer.CANCELED)
            case Probe():
                self._mail.append(lambda member, now: member.heard(now))

    def step(self, member, seconds, now):
        """Move on, and tell `member` what ROS would. With no member, nobody listens."""
        if not self.has_server:
            self.goal, self._mail = None, []
        elif self.goal:
            self._drive(seconds)
        mail, self._mail = self._mail, []
        if member is None:
            return
        member.has_server = self.has_server
        if self.fault == "silent":
            return
        if self._told != (member, self.position):  # as AMCL: latched, and quiet at rest
            self._told = member, self.position
            member.saw_pose(self.position, now)
        if self.charge is not None:
            member.saw_battery(self.charge, now)
        for deliver in mail:
            deliver(member, now)

    def _take(self, goal):
        if self.fault == "rejects":
            self._answer(goal.goal_id, Answer.REJECTED)
        elif self.fault != "mute":
            if self.goal:
                self._finish(Answer.ABORTED)
            self.goal = goal
            self._answer(goal.goal_id, Answer.ACCEPTED)

    def _drive(self, seconds):
        target, here = self.goal.position, self.position
        left = here.ground_distance(target)
        if self.fault == "aborts" or any(target.ground_distance(p) < 0.1 for p in self.blocked):
            self._finish(Answer.ABORTED)
        elif self.fault == "lies" or left == 0:
            self._finish(Answer.SUCCEEDED)
        elif self.fault != "stuck":
            share = min(self.speed * seconds / left, 1.0)
            x, y = here.x + share * (target.x - here.x), here.y + share * (target.y - here.y)
            self.position = Point(target.x, target.y) if share == 1 else Point(x, y)

    def _finish(self, answer):
        self._answer(self.goal.goal_id, answer)
        self.goal = None

    def _answer(self, goal_id, answer):
        self._mail.append(lambda member, now: member.answered(goal_id, answer, "", now))
