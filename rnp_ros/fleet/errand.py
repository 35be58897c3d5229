"""One robot's trip to one place: its goals, their deadlines and the retries."""

from enum import Enum, auto
from uuid import uuid4

from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.nodes import Point

_RETRY_DELAY = 3.0  # seconds; time for a costmap to clear or a lifecycle node to come up
_POSE_DELAY = 5.0  # seconds by which the last pose may trail Nav2's result
_HEADWAY = 0.3  # metres; more than AMCL's jitter


class Step(Enum):
    READY = auto()  # to send a goal, once there is a server
    SENT = auto()
    DRIVING = auto()
    CHECKING = auto()  # Nav2 claims success; the pose must agree
    RESTING = auto()  # between attempts
    ARRIVED = auto()
    FAILED = auto()


class Answer(Enum):
    ACCEPTED = auto()
    REJECTED = auto()
    SUCCEEDED = auto()
    ABORTED = auto()
    CANCELED = auto()


# Why an attempt failed when a step's deadline passed, and whether the site could be the cause.
_TIMEOUTS = {
    Step.READY: ("no Nav2 server", False),
    Step.SENT: ("goal never answered", False),
    Step.DRIVING: ("no progress towards the goal", True),
    Step.CHECKING: ("goal reported reached at the wrong place", True),
}
_REFUSALS = {
    Answer.REJECTED: ("goal rejected", False),
    Answer.ABORTED: ("goal aborted", True),
    Answer.CANCELED: ("goal cancelled by someone else", False),
}


class Errand:
    def __init__(self, target: Point, length: float, tuning: DispatchTuning, now: float) -> None:
        self.target = target
        self.step = Step.READY
        self.goal_id: str | None = None  # of the goal that Nav2 may be working on
        self.attempts = 0
        self.trouble = ""  # why the last attempt failed
        self.site_suspected = False
        self._tuning = tuning
        self._allowance = tuning.progress_timeout + length / tuning.slowest_speed
        self._deadline = now + tuning.answer_timeout
        self._trip_deadline = now
        self._last_headway: Point | None = None

    def answered(self, answer: Answer, detail: str, now: float) -> None:
        """Take Nav2's word on the goal `goal_id`."""
        if answer is Answer.ACCEPTED:
            self._trip_deadline = now + self._allowance
            self._enter(Step.DRIVING, now + self._tuning.progress_timeout)
            return
        self.goal_id = None
        if answer is Answer.SUCCEEDED:
            self._enter(Step.CHECKING, now + _POSE_DELAY)
        else:
            trouble, site_suspected = _REFUSALS[answer]
            self._fail(f"{trouble} ({detail})" if detail else trouble, site_suspected, now)

    def advance(self, position: Point, has_server: bool, now: float) -> None:
        there = position.ground_distance(self.target) <= self._tuning.arrival_tolerance
        if self.step is Step.DRIVING:
            self._note_headway(position, now)
        if there and self.step in (Step.CHECKING, Step.RESTING, Step.FAILED):
            self.step = Step.ARRIVED  # the pose decides, whatever Nav2 made of the last inches
        elif self.step is Step.READY and has_server:
            self.goal_id = uuid4().hex
            self._enter(Step.SENT, now + self._tuning.answer_timeout)
        elif self.step is Step.RESTING and now >= self._deadline:
            self._enter(Step.READY, now + self._tuning.answer_timeout)
        elif self.step in _TIMEOUTS and now >= self._deadline:
            self._fail(*_TIMEOUTS[self.step], now)

    def _note_headway(self, position: Point, now: float) -> None:
        if self._last_headway is None or position.ground_distance(self._last_headway) > _HEADWAY:
            self._last_headway = position
            # The trip's own deadline stops a robot that drives in circles.
            self._deadline = min(now + self._tuning.progress_timeout, self._trip_deadline)

    def _fail(self, trouble: str, site_suspected: bool, now: float) -> None:
        self.goal_id = None
        self.attempts += 1
        self.trouble, self.site_suspected = trouble, site_suspected
        spent = self.attempts >= self._tuning.goal_attempts
        self._enter(Step.FAILED if spent else Step.RESTING, now + _RETRY_DELAY)

    def _enter(self, step: Step, deadline: float) -> None:
        self.step, self._deadline = step, deadline
