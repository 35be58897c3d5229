"""One robot of the fleet. It turns what it hears into the events of `robot_states`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from rnp_ros.fleet.actions import Action, CancelGoal, Probe, Record, SendGoal
from rnp_ros.fleet.destinations import HOME, Destination
from rnp_ros.fleet.nav2_errors import GOAL_OUTSIDE_MAP, Answer, Blame, Failure, abort_failure
from rnp_ros.fleet.open_goals import AbandonedGoals, is_goal_id, is_ours, new_goal_id
from rnp_ros.fleet.robot_states import TRANSITIONS, RobotEvent, State
from rnp_ros.fleet.suspension import Suspension
from rnp_ros.fleet.trip import Trip
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.addresses import MAX_ADDRESS
from rnp_ros.network.nodes import Point

_PROBES = 4  # that go unanswered before a robot is lost
_DRIFT = 1.5  # times the arrival tolerance; apart from it, so that jitter moves no robot
_JITTER = 0.3  # metres, of a pose
_POSE_DELAY = 5.0  # seconds by which the last pose may trail Nav2's result
_NEAR = 8.0  # metres; a goal this near that is outside the costmap is outside the map
_TIMEOUTS = {
    State.SENT: Failure("goal never answered", Blame.ROBOT),
    State.DRIVING: Failure("no progress towards the goal", Blame.MOTION),
    State.CHECKING: Failure("goal reported reached at the wrong place", Blame.PATH),
}


@dataclass(frozen=True)
class RobotMemory:
    """What a restarted dispatcher must know of a robot."""

    name: str
    address: int
    home: Point | None
    position: Point | None = None
    destination: Destination | None = None  # only one that was reached
    target: Point | None = None
    open_goals: tuple[str, ...] = ()
    astray: bool = False
    battery_low: bool = False
    leaving: bool = False
    suspension: Suspension = field(default_factory=Suspension)
    held_because: str = ""
    wanted_goal: str | None = None  # the one of `open_goals` that we had not given up
    enrolled: bool | None = None  # by the operator, and not by the scenario; None if unrecorded

    def __post_init__(self) -> None:
        is_half_saved = (self.destination is None) != (self.target is None)
        if is_half_saved or not 0 <= self.address <= MAX_ADDRESS:
            raise ValueError(f"the entry of {self.name} makes no sense")


class FleetRobot:
    """Whether a robot can be used, where it stands, and what it is doing."""

    def __init__(self, memory: RobotMemory, tuning: DispatchTuning, out: list[Action]) -> None:
        self.name, self.address, self.home = memory.name, memory.address, memory.home
        self.position = memory.position
        self.destination = memory.destination
        self.target = memory.target  # the point at which the destination is reached
        self.trip: Trip | None = None
        self.astray = memory.astray  # sent somewhere, and has got nowhere since
        self.arrived_at = 0.0
        self.moved_at = self.stranded_at = -math.inf  # when it last moved; last could not drive
        self.longest_leg = tuning.longest_leg or math.inf  # metres
        self.battery_low, self.leaving = memory.battery_low, memory.leaving
        self.suspension, self.enrolled = memory.suspension, memory.enrolled
        self.held_because = memory.held_because
        resting = State.ARRIVED if self.destination else State.IDLE
        self.state = State.HELD if self.held_because else resting
        self.present = False
        # Whoever talks to the robot keeps these fresh.
        self.has_server = False
        self.nav2_state = ""  # the navigator's lifecycle state, if it has one
        self.pose_trouble = ""
        self.claimed = True  # no goal goes out before we have listened for other deployments
        self.rival = ""  # another deployment that commands it

        self._tuning, self._out = tuning, out
        self._quiet_since = self._probed_at = -math.inf
        self._unanswered = 0
        self._rest: Point | None = None  # where it was at `moved_at`
        self._abandoned = AbandonedGoals(filter(is_goal_id, memory.open_goals))
        self._goal_before_restart = memory.wanted_goal
        self._follows_other_goal = False
        self._listed_goals: set[str] | None = None

    def memory(self) -> RobotMemory:
        resting = self.trip is None
        return RobotMemory(
            self.name,
            self.address,
            self.home,
            self.position if resting else None,
            self.destination if resting else None,
            self.target if resting else None,
            self.open_goals,
            self.astray,
            self.battery_low,
            self.leaving,
            self.suspension,
            self.held_because,
            self._goal_id or self._goal_before_restart,
            self.enrolled,
        )

    @property
    def open_goals(self) -> tuple[str, ...]:
        """The ids of our goals that Nav2 may still be working on."""
        return (*self._abandoned, self._goal_id) if self._goal_id else tuple(self._abandoned)

    @property
    def relay_position(self) -> Point | None:
        """Where it stands as a relay, if it does."""
        return self.target if self.state is State.ARRIVED and self.destination != HOME else None

    @property
    def is_home(self) -> bool:
        return self.state is State.ARRIVED and self.destination == HOME

    @property
    def nav2_trouble(self) -> str:
        """Why Nav2 would take no goal now, or an empty string."""
        if self.nav2_state not in ("", "active"):
            return f"waiting for Nav2 to become active; it is {self.nav2_state}"
        return "" if self.has_server else "no Nav2 server"

    @property
    def not_ready(self) -> str:
        """Why no goal may be sent just now, or an empty string."""
        return self.nav2_trouble or self.pose_trouble

    def is_at(self, point: Point, slack: float = 1.0) -> bool:
        """Whether its pose is within `slack` arrival tolerances of the point."""
        reach = slack * self._tuning.arrival_tolerance
        return self.position is not None and self.position.ground_distance(point) <= reach

    def cannot_drive(self, now: float) -> str:
        """Why it can be sent nowhere, or an empty string."""
        if self.rival:
            return f"commanded by another deployment, {self.rival}"
        if self.state is State.HELD:
            return f"held: {self.held_because}"
        if not self.present:
            return "silent"
        if self.position is None:
            return self.pose_trouble or "no pose yet"
        if self.suspension.holds(now):
            return f"suspended: {self.suspension.reason}"
        if self._follows_other_goal:
            return "following someone else's goal"
        return "" if self.destination else self.not_ready  # it can relay without Nav2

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
            if self._rest and position.ground_distance(self._rest) > _JITTER:
                self._rest, self.moved_at = position, now
            self.position, self._rest = position, self._rest or position
            self.home = self.home or position

    def saw_battery(self, charge: float, now: float) -> None:
        """Take a charge from 0 to 1. NaN, which means unmeasured, changes nothing."""
        self.heard(now)
        if charge < self._tuning.battery_low and not self.battery_low:
            self.battery_low = True
            self._record("fault", f"has a low battery ({charge:.0%})")
        elif charge >= max(self._tuning.battery_ready, self._tuning.battery_low):
            self.battery_low = False

    def saw_goals(self, goals: Mapping[str, Answer]) -> None:
        """Take Nav2's last word on each goal that it lists, which has other people's too."""
        others = {goal for goal in goals if not is_ours(goal) and goal not in self.open_goals}
        self._follows_other_goal = any(goals[goal] is Answer.ACCEPTED for goal in others)
        # One that failed at once was never seen running, yet it displaced ours.
        is_new = self._listed_goals is not None and others - self._listed_goals
        self._listed_goals = set(goals)
        wanted = self._goal_id or self._goal_before_restart
        if (self._follows_other_goal or is_new) and (self.trip or self.relay_position or wanted):
            self.hold("someone else gave it a goal")
        elif wanted and goals.get(wanted) is Answer.CANCELED:
            self.hold("someone cancelled its goal")

    def answered(
        self, goal_id: str, answer: Answer, now: float, error_code: int = 0, error_text: str = ""
    ) -> None:
        """Take Nav2's answer to a goal of ours, which may be one that was given up."""
        self.heard(now)
        trip = self.trip
        if trip is None or goal_id != trip.goal_id:
            if answer is Answer.ACCEPTED:  # too late: we have moved on
                self._abandoned.add(goal_id)
            else:
                self._abandoned.discard(goal_id)
        elif answer is Answer.ACCEPTED:
            trip.accepted_at = now
            self._on(RobotEvent.ACCEPTED, now + self._tuning.progress_timeout)
        else:
            trip.goal_id = None
            self._goal_ended(answer, error_code, error_text, now)

    def cancel_answered(self, goal_id: str, now: float) -> None:
        self.heard(now)
        self._abandoned.discard(goal_id)

    # What we tell the robot.

    def set_out(self, destination: Destination, target: Point, now: float) -> None:
        """Begin a trip. No goal is sent until `go`."""
        assert self.position is not None
        self.stop()
        if self._on(RobotEvent.DESTINATION):
            self.destination, self.target, self.astray = destination, target, True
            self.trip = Trip(self.position, deadline=now + self._tuning.answer_timeout)

    def go(self, goal: Point, length: float, now: float) -> None:
        """Send a goal `length` metres away: the target, or a waypoint towards it."""
        trip = self.trip
        if trip and self._on(RobotEvent.GO, now + self._tuning.answer_timeout):
            trip.goal, trip.goal_id, self._goal_before_restart = goal, new_goal_id(), None
            trip.allowance = self._tuning.progress_timeout + length / self._tuning.slowest_speed
            self._out.append(SendGoal(self.name, trip.goal_id, goal))
            why = str(self.destination) + (", by a waypoint" if goal != self.target else "")
            again = trip.failures and f"tries again after: {trip.failures[-1].cause}"
            self._record("goal", again or why, x=goal.x, y=goal.y)

    def settle(self, destination: Destination, target: Point, now: float) -> None:
        """It is there already, so count the destination as reached."""
        self.stop()
        self.destination, self.target = destination, target
        self._arrive(now)

    def stop(self) -> None:
        """Drop the destination, whether it was reached or not."""
        self._on(RobotEvent.STOP)

    def hold(self, reason: str) -> None:
        """Keep it where it is until the operator releases it."""
        if self._on(RobotEvent.TAKEN_OVER):
            self.held_because, self._goal_before_restart = reason, None
            self._record("fault", f"is held until `rnp release {self.name}`: {reason}")

    def yield_to(self, deployment: str) -> None:
        """Leave it to another deployment until the operator releases it."""
        self.stop()
        self.rival = deployment
        self._record("fault", f"is refused, as another deployment commands it: {deployment}")

    def release(self) -> None:
        self._on(RobotEvent.RELEASED)
        self.held_because = self.rival = ""
        self.suspension, self._follows_other_goal = Suspension(), False

    def cancel_abandoned_goals(self, now: float) -> None:
        # Nav2 drops a goal that comes while it is cancelling another; let the new one land first.
        if self.has_server and self.state not in (State.READY, State.SENT):
            for goal_id in self._abandoned.due(now):
                self._goal_before_restart = None
                self._out.append(CancelGoal(self.name, goal_id))

    # What time tells us.

    def watch(self, now: float) -> None:
        """Notice silence, deadlines, arrival, and a robot that is no longer where it stopped."""
        self._probe(now)
        self._follows_other_goal &= self.has_server
        self.stranded_at = now if self.cannot_drive(now) else self.stranded_at
        if self.trip:
            self._watch_trip(self.trip, now)
        elif self.target and not self.is_at(self.target, _DRIFT):
            if self.relay_position:
                self._record("fault", "is no longer at its site")
            self.stop()

    def _probe(self, now: float) -> None:
        # AMCL says nothing while a robot stands still, so quiet is met with a question.
        interval = self._tuning.silence_timeout / (_PROBES + 1)
        if now - max(self._quiet_since, self._probed_at) >= interval:
            if self.present and self._unanswered >= _PROBES:
                self.present = False
                self._record("fault", "went silent")
            self._probed_at, self._unanswered = now, self._unanswered + 1
            self._out.append(Probe(self.name))

    def _watch_trip(self, trip: Trip, now: float) -> None:
        assert self.position and self.target
        if trip.made_headway(self.position) and self.state is State.DRIVING:
            limit = trip.accepted_at + trip.allowance
            trip.deadline = min(now + self._tuning.progress_timeout, limit)
        ready_by = now + self._tuning.answer_timeout
        if self.is_at(self.target) and self._arrive(now):
            self._record("arrival", "has arrived", x=self.position.x, y=self.position.y)
        elif trip.goal and self.is_at(trip.goal) and self._on(RobotEvent.AT_WAYPOINT, ready_by):
            trip.failures.clear()
        elif self.nav2_trouble and self._on(RobotEvent.NAV2_DOWN, ready_by):
            trip.failures.clear()  # they may be the first that we saw of Nav2 going down
            self._record("robot", f"is interrupted: {self.nav2_trouble}")
        elif trip.attempts >= self._tuning.goal_attempts:
            self._on(RobotEvent.GIVE_UP)
        elif now >= trip.deadline:
            if self.state in _TIMEOUTS:
                self._fail(_TIMEOUTS[self.state], now)
            elif not self._on(RobotEvent.RETRY, ready_by) and self.not_ready:
                self.stop()  # without a destination it is unavailable, so another is sent

    def _goal_ended(self, answer: Answer, error_code: int, error_text: str, now: float) -> None:
        assert self.trip and self.trip.goal and self.position
        distance = self.position.ground_distance(self.trip.goal)
        ready_by = now + self._tuning.answer_timeout
        if answer is Answer.SUCCEEDED:
            self._on(RobotEvent.SUCCEEDED, now + _POSE_DELAY)
        elif answer is Answer.CANCELED:
            self.hold("someone cancelled its goal")
        elif self.nav2_trouble:
            self._on(RobotEvent.NAV2_DOWN, ready_by)
        elif answer is Answer.REJECTED:  # Nav2 rejects only while it is not active
            self._fail(Failure("goal rejected", Blame.PASSING), now)
        elif error_code == GOAL_OUTSIDE_MAP and distance > _NEAR:
            self.longest_leg = distance / 2
            self._on(RobotEvent.TOO_FAR, ready_by)
        else:
            self._fail(abort_failure(error_code, error_text), now)

    def _fail(self, failure: Failure, now: float) -> None:
        assert self.trip
        self.trip.failures.append(failure)
        self._on(RobotEvent.ATTEMPT_FAILED, now + self.trip.retry_delay)
        self._record("fault", f"failed attempt {len(self.trip.failures)}: {failure.cause}")

    def _arrive(self, now: float) -> bool:
        if arrived := self._on(RobotEvent.AT_DESTINATION):
            self.arrived_at, self.astray = now, False
        return arrived

    def _on(self, event: RobotEvent, deadline: float = math.inf) -> bool:
        """Follow the table, and say whether it lists the event. Nothing else changes `state`."""
        state = TRANSITIONS[self.state].get(event)
        if state is None:
            return False
        self.state = state
        if self.trip:
            self.trip.deadline = deadline
            if self.trip.goal_id and state not in (State.SENT, State.DRIVING):
                self._abandoned.add(self.trip.goal_id)
                self.trip.goal_id = None
        if state in (State.IDLE, State.HELD, State.ARRIVED):
            self.trip = None
        if state in (State.IDLE, State.HELD):
            self.destination = self.target = None
        return True

    @property
    def _goal_id(self) -> str | None:
        return self.trip.goal_id if self.trip else None

    def _record(self, event: str, what: str, **details: object) -> None:
        self._out.append(Record(event, f"{self.name} {what}", {"robot": self.name, **details}))
