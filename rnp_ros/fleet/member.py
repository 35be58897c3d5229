"""One robot of the fleet: whether it can be used, where it stands, and what it is doing."""

import math
from dataclasses import dataclass
from enum import Enum

from rnp_ros.fleet.actions import Action, CancelGoal, Probe, Record, SendGoal
from rnp_ros.fleet.errand import Answer, Errand, Step
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.nodes import Node, Point

_PROBES = 4  # that go unanswered before a robot is lost
_CANCEL_INTERVAL = 2.0  # seconds between repeats of an unanswered cancel
_MAX_STRAYS = 8
_DRIFT = 1.5  # times the arrival tolerance; apart from it, so that jitter moves no robot
_LONGEST_BAR = 16  # times the first
_ROUNDING = 1e-3  # seconds


class Purpose(Enum):
    POST = "post"  # to hold a site
    STANDBY = "standby"  # to relay from beside a site until another robot has left it
    HOME = "home"


@dataclass(frozen=True)
class Aim:
    purpose: Purpose
    site: Node | None = None


HOME = Aim(Purpose.HOME)


@dataclass(frozen=True)
class Bar:
    """A spell out of use. Each lasts twice as long as the one before, so that retrying ends."""

    reason: str = ""
    until: float = 0.0
    length: float = 0.0

    def renewed(self, reason: str, first_length: float, now: float) -> "Bar":
        length = min(max(2 * self.length, first_length), _LONGEST_BAR * first_length)
        return Bar(reason, now + length, length)

    def holds(self, now: float) -> bool:
        """Not if the clock was set back. The slack is for rounding, at the instant it begins."""
        return 0 < self.until - now <= self.length + _ROUNDING


@dataclass(frozen=True)
class MemberMemory:
    """What a restarted dispatcher must know of a robot."""

    name: str
    address: int
    home: Point | None
    position: Point | None = None
    aim: Aim | None = None  # only one that was reached
    spot: Point | None = None
    open_goals: tuple[str, ...] = ()
    astray: bool = False
    battery_low: bool = False
    leaving: bool = False
    bar: Bar = Bar()


class Member:
    def __init__(self, memory: MemberMemory, tuning: DispatchTuning, out: list[Action]) -> None:
        self.name, self.address, self.home = memory.name, memory.address, memory.home
        self.position = memory.position
        self.aim = memory.aim  # pursued while there is an errand, and reached once there is none
        self.spot = memory.spot  # where the aim is met
        self.errand: Errand | None = None
        self.astray = memory.astray  # sent somewhere, and has got nowhere since
        self.arrived_at = 0.0
        self.battery_low, self.leaving, self.bar = memory.battery_low, memory.leaving, memory.bar
        self.present = False
        self.has_server = False
        self._tuning, self._out = tuning, out
        self._quiet_since = self._probed_at = -math.inf
        self._unanswered = 0
        # Goals that Nav2 may still be following though we no longer want it to, and when to
        # ask again that they be cancelled.
        self._strays = dict.fromkeys(memory.open_goals, 0.0)

    def memory(self) -> MemberMemory:
        resting = self.errand is None
        return MemberMemory(
            self.name,
            self.address,
            self.home,
            self.position if resting else None,
            self.aim if resting else None,
            self.spot if resting else None,
            self.open_goals,
            self.astray,
            self.battery_low,
            self.leaving,
            self.bar,
        )

    @property
    def open_goals(self) -> tuple[str, ...]:
        current = self.errand and self.errand.goal_id
        return (*self._strays, current) if current else tuple(self._strays)

    @property
    def station(self) -> Point | None:
        """Where it stands as a relay, if it does."""
        reached = self.aim is not None and self.errand is None
        return self.spot if reached and self.aim != HOME else None

    @property
    def is_home(self) -> bool:
        return self.aim == HOME and self.errand is None

    def is_at(self, point: Point, slack: float = 1.0) -> bool:
        reach = slack * self._tuning.arrival_tolerance
        return self.position is not None and self.position.ground_distance(point) <= reach

    def cannot_drive(self, now: float) -> str:
        """Why it can be sent nowhere, or an empty string."""
        if not self.present:
            return "silent"
        if self.position is None:
            return "no pose yet"
        if self.bar.holds(now):
            return f"barred: {self.bar.reason}"
        return "" if self.has_server or self.aim else "no Nav2 server"

    def unavailable(self, now: float) -> str:
        """Why no plan may use it, or an empty string."""
        wants_home = "leaving" if self.leaving else "battery low" if self.battery_low else ""
        return self.cannot_drive(now) or wants_home

    # What the robot tells us.

    def heard(self, now: float) -> None:
        if not self.present and math.isfinite(self._quiet_since):
            self._record("robot", "is heard again")
        self.present, self._quiet_since, self._unanswered = True, now, 0

    def saw_pose(self, position: Point, now: float) -> None:
        self.heard(now)
        if all(map(math.isfinite, position)):
            self.position = position
            self.home = self.home or position

    def saw_battery(self, charge: float, now: float) -> None:
        """Take a charge from 0 to 1. NaN, which means unmeasured, changes nothing."""
        self.heard(now)
        if charge < self._tuning.battery_low and not self.battery_low:
            self.battery_low = True
            self._record("fault", f"has a low battery ({charge:.0%})")
        elif charge >= max(self._tuning.battery_ready, self._tuning.battery_low):
            self.battery_low = False

    def answered(self, goal_id: str, answer: Answer, detail: str, now: float) -> None:
        self.heard(now)
        if self.errand and goal_id == self.errand.goal_id:
            attempts = self.errand.attempts
            self.errand.answered(answer, detail, now)
            self._note_failure(self.errand, attempts)
        elif answer is Answer.ACCEPTED:  # too late: we have moved on
            self._abandon(goal_id)
        else:
            self._strays.pop(goal_id, None)

    def cancel_answered(self, goal_id: str, now: float) -> None:
        self.heard(now)
        self._strays.pop(goal_id, None)

    # What we tell the robot.

    def send(self, aim: Aim, spot: Point, length: float, now: float) -> None:
        self.stop()
        self.aim, self.spot, self.errand = aim, spot, Errand(spot, length, self._tuning, now)
        self.astray = True
        self.drive(now)

    def settle(self, aim: Aim, spot: Point, now: float) -> None:
        """Count the aim as reached."""
        self.stop()
        self.aim, self.spot, self.arrived_at, self.astray = aim, spot, now, False

    def stop(self) -> None:
        """Drop the aim, whether pursued or reached."""
        if self.errand and self.errand.goal_id:
            self._abandon(self.errand.goal_id)
        self.aim = self.spot = self.errand = None

    def watch(self, now: float) -> None:
        """Notice silence, and a robot that is no longer where it stopped."""
        # AMCL says nothing while a robot stands still, so quiet is met with a question.
        interval = self._tuning.silence_timeout / (_PROBES + 1)
        if abs(now - max(self._quiet_since, self._probed_at)) >= interval:
            if self.present and self._unanswered >= _PROBES:
                self.present = False
                self._record("fault", "went silent")
            self._probed_at, self._unanswered = now, self._unanswered + 1
            self._out.append(Probe(self.name))
        if self.spot and not self.errand and not self.is_at(self.spot, _DRIFT):
            if self.station:
                self._record("fault", "is no longer at its site")
            self.stop()

    def drive(self, now: float) -> None:
        """Move the errand on. A failed one stays, for the dispatcher to place the blame."""
        errand = self.errand
        if not (errand and self.aim and self.position):
            return
        goal_id, attempts = errand.goal_id, errand.attempts
        errand.advance(self.position, self.has_server, now)
        self._note_failure(errand, attempts)
        if goal_id and errand.goal_id != goal_id:
            self._abandon(goal_id)
        if errand.goal_id and errand.goal_id != goal_id:
            self._out.append(SendGoal(self.name, errand.goal_id, errand.target))
            why = f"tries again after: {errand.trouble}" if errand.trouble else _why(self.aim)
            self._record("goal", why, x=errand.target.x, y=errand.target.y)
        if errand.step is Step.ARRIVED:
            self._record("arrival", "has arrived", x=self.position.x, y=self.position.y)
            self.settle(self.aim, errand.target, now)

    def cancel_strays(self, now: float) -> None:
        # Nav2 drops a goal that comes while it is cancelling another; let the new one land first.
        if not self.has_server or (self.errand and self.errand.step is Step.SENT):
            return
        for goal_id, due in self._strays.items():
            if now >= due:
                self._strays[goal_id] = now + _CANCEL_INTERVAL
                self._out.append(CancelGoal(self.name, goal_id))

    def _abandon(self, goal_id: str) -> None:
        self._strays[goal_id] = 0.0
        if len(self._strays) > _MAX_STRAYS:
            del self._strays[next(iter(self._strays))]

    def _note_failure(self, errand: Errand, attempts_before: int) -> None:
        if errand.attempts > attempts_before:
            self._record("fault", f"failed attempt {errand.attempts}: {errand.trouble}")

    def _record(self, event: str, what: str, **details: object) -> None:
        self._out.append(Record(event, f"{self.name} {what}", {"robot": self.name, **details}))


def _why(aim: Aim) -> str:
    if aim.site is None:
        return "goes home"
    return f"{'takes' if aim.purpose is Purpose.POST else 'stands by'} site {aim.site.id}"
