"""Steer a round differential-drive base along a path, and round whatever its lidar sees.

The pilot heads for the open direction nearest to a point a little way along the path, and never
drives faster than it can stop. Robots do not talk to each other: two that meet keep right, and if
that fails they take turns, by chance, at planning round each other and backing off.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from rnp_ros.network.nodes import Floats
from rnp_ros.network.scenario import Robot, Scenario
from rnp_ros.sim.robots.driver import Driver
from rnp_ros.sim.robots.paths import NOTHING, Fault, Polyline

_GOAL_TOLERANCE, _YAW_TOLERANCE = 0.1, 0.2  # metres, radians
_LOOK_AHEAD = 0.9  # metres, at the least
_SAFETY_GAP, _COURTESY_GAP = 0.04, 0.25  # metres kept always, and where there is room
_CREEP, _PASSING_SECONDS = 0.08, 0.6  # beside something, the speed is the creep plus gap / seconds
_SHARP_TURN = 0.9  # radians; a sharper one is made on the spot
_BRAKING_SECONDS = 1.2  # the open way ahead always lasts this long
_ACCELERATION = 0.8  # metres a second squared
_TURN_GAIN, _FASTEST_TURN = 2.0, 1.2  # a second; radians a second
_HEADWAY = 0.15  # metres that count as progress
_PATIENCE, _BACKING_OFF = (4.0, 7.0), (3.0, 8.0)  # seconds, drawn at random between these
_MOST_RECOVERIES = 12
_LONGEST_STEP = 0.2  # seconds of acceleration that one command may hold
# What a heading costs, in radians of swerve: if it is blocked, if it is tight, and for each radian
# of turn, without which the choice would flit from side to side.
_BLOCKED_COST, _TIGHT_COST, _TURN_COST = 2.5, 0.8, 0.35
_SWERVES = np.radians(np.arange(-180, 180, 5))  # to the left of the wanted direction
_SWERVE_COSTS = np.abs(_SWERVES) * np.where(_SWERVES > 0, 1.4, 1)  # keep right


class Command(NamedTuple):
    """What the wheels are to do."""

    speed: float = 0.0  # metres a second
    turn: float = 0.0  # radians a second, to the left


STOP = Command()


class Pilot(Driver):
    """Its owner keeps `pose` up to date, and calls `steer` ten times a second."""

    def __init__(self, scenario: Scenario, robot: Robot, speed: float) -> None:
        super().__init__(scenario, robot, speed)
        self._look_ahead = max(_LOOK_AHEAD, speed * _BRAKING_SECONDS, 2 * self._radius)
        self._random = random.Random(robot.name)  # robots in a stand-off must not act alike
        self._command, self._commanded_at = STOP, 0.0
        self._best = math.inf  # the least that has remained of this path
        self._deadline = 0.0  # for the next headway, or for the end of backing off
        self._retreat: float | None = None  # the direction, while backing off

    def steer(self, now: float, seen: Floats = NOTHING) -> Command:
        """The next command, from `pose` and the lidar's points in the map frame."""
        speed, turn = self._decide(now, seen)
        elapsed = min(max(now - self._commanded_at, 0.0), _LONGEST_STEP)
        speed = min(speed, self._command.speed + _ACCELERATION * elapsed)
        self._command, self._commanded_at = Command(speed, turn), now
        return self._command

    def _decide(self, now: float, seen: Floats) -> Command:
        if self.goal is None:
            return STOP
        if self._path is None:
            if self._command == STOP:  # planning takes time, in which nobody watches the way
                self._plan(self.goal, seen if self.recoveries else NOTHING)
                self._best, self._retreat = math.inf, None
            return STOP
        if self.pose.distance(self.goal) <= _GOAL_TOLERANCE:
            turn = self.pose.turn_to(self.goal.yaw)
            if abs(turn) <= _YAW_TOLERANCE:
                self.stop()
                return STOP
            wanted = Command(0.0, _turn_rate(turn))
        elif self._retreat is None:
            wanted = self._follow(self._path, now, seen)
        else:
            wanted = self._head_for(self._retreat, self._look_ahead, seen)
        if self._best == math.inf:  # at the goal from the start, with only a turn to make
            self._note_headway(0.0, now)
        return wanted if now < self._deadline else self._recover(now)

    def _follow(self, path: Polyline, now: float, seen: Floats) -> Command:
        marks = np.minimum(self._along + np.linspace(0, 2 * self._look_ahead, 40), path.length)
        gaps = np.linalg.norm(path.at(marks) - self.pose.position, axis=1)
        self._along = float(marks[gaps.argmin()])
        self._note_headway(self.remaining + gaps.min(), now)
        dx, dy = path.at(self._along + self._look_ahead) - self.pose.position
        return self._head_for(math.atan2(dy, dx), min(math.hypot(dx, dy), self._look_ahead), seen)

    def _note_headway(self, remaining: float, now: float) -> None:
        if remaining < self._best - _HEADWAY:
            slow_start = _HEADWAY / self.speed
            self._best = remaining
            self._deadline = now + slow_start + self._random.uniform(*_PATIENCE)

    def _recover(self, now: float) -> Command:
        """Plan round what is in the way; every other time, back off first to let it by."""
        if self._retreat is not None:
            self._path = None
        elif self.recoveries == _MOST_RECOVERIES:
            self.stop(Fault.FAILED_TO_MAKE_PROGRESS)
        else:
            self.recoveries += 1
            if self.recoveries % 2 or self._path is None:
                self._path = None
            else:
                dx, dy = self.pose.position - self._path.at(self._along + self._look_ahead)
                self._retreat = math.atan2(dy, dx) + self._random.choice((-1, 1))
                self._deadline = now + self._random.uniform(*_BACKING_OFF)
        return STOP

    def _head_for(self, direction: float, distance: float, seen: Floats) -> Command:
        """Weigh each heading, in radians of swerve, and steer for the best."""
        offsets = seen - self.pose.position
        headings = np.r_[direction + _SWERVES, self.pose.yaw]
        forward = np.c_[np.cos(headings), np.sin(headings)]
        safe = _way_past(offsets, forward, self._radius + _SAFETY_GAP)
        safe = np.minimum(np.minimum(safe, self._way_on_map(forward)), distance)
        roomy = np.minimum(_way_past(offsets, forward, self._radius + _COURTESY_GAP), distance)
        turns = (headings - self.pose.yaw + np.pi) % math.tau - np.pi
        cost = (
            _BLOCKED_COST * (1 - safe / max(distance, 1e-9))
            + _TIGHT_COST * (distance - roomy) / self._look_ahead  # fades near a goal by a wall
            + _TURN_COST * np.abs(turns)
        )
        turn = float(turns[np.argmin(cost[:-1] + _SWERVE_COSTS)])
        gap = np.linalg.norm(offsets, axis=1).min(initial=np.inf) - self._radius
        speed = min(
            self.speed, safe[-1] / _BRAKING_SECONDS, _CREEP + max(gap, 0) / _PASSING_SECONDS
        )
        return Command(float(speed) * max(0.0, 1 - abs(turn) / _SHARP_TURN), _turn_rate(turn))

    def _way_on_map(self, forward: Floats) -> Floats:
        """How far each way is open on the map, which knows of keep-out zones and glass."""
        if self._site_map is None:
            return np.full(len(forward), np.inf)
        steps = np.linspace(0, self._look_ahead, 13)
        points = self.pose.position + steps[:, None, None] * forward
        room = self._site_map.roadmap(self._radius).clearance(points)
        cramped = room[1:] < np.minimum(self._radius - _SAFETY_GAP, room[0])
        return np.where(cramped, steps[:-1, None], np.inf).min(axis=0)


def _way_past(offsets: Floats, forward: Floats, radius: float) -> Floats:
    """How far a disc could go each way before it touched a point at one of these offsets."""
    along = forward @ offsets.T
    overlap = radius**2 - ((offsets**2).sum(axis=1) - along**2)
    contact = np.where((along > 0) & (overlap > 0), along - np.sqrt(np.abs(overlap)), np.inf)
    return np.maximum(contact.min(axis=1, initial=np.inf), 0)


def _turn_rate(turn: float) -> float:
    return max(-_FASTEST_TURN, min(_FASTEST_TURN, _TURN_GAIN * turn))
