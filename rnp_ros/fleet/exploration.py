"""When what has been learnt of the links is worth a look at the plan, and when to stop moving.

A review is a decision that is published only if it improves on the plan in force. Reviews may
move robots until exploring ends; after that they change routes alone, until the world changes.
"""

from dataclasses import dataclass, replace

from rnp_ros.fleet.estimate import Deliveries, Estimator
from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Phase

# So many plans may send robots to untried sites, and two more back to the best that were found.
_TRYING_MOVES, _MOST_MOVES = 8, 10
_USUAL_TRIAL = 75.0  # seconds from one review to the next; a slower one counts for up to two moves
_IDLE_REVIEWS = 3  # in a row that move no robot, after which exploring ends sooner
_FIRST_HOPE, _LAST_HOPE = 2.0, 1.0  # standard deviations by which a doubtful link is flattered
_SETBACK = 0.03  # a fall in predicted delivery by this much means that the world has changed

_FIRST_GAP = 25.0  # seconds between reviews, doubled by each that changes little
_DOUBLINGS = 5
_LONGEST_MEASURING = 150.0  # seconds at a site; motes of protocol 1 report that slowly
_MEASURED = 5.0  # frames


@dataclass(frozen=True)
class Exploration:
    """How far exploring has come since the world last changed."""

    moves: float = 0.0  # reviews that moved robots
    idle: int = 0  # reviews since, that moved none
    predicted: float = 0.0  # the best delivery since it ended

    @property
    def is_over(self) -> bool:
        return self.moves >= _MOST_MOVES or self.idle >= _IDLE_REVIEWS

    @property
    def hope(self) -> float | None:
        """Trying a site is worth most while there are moves left with which to take it back."""
        if self.is_over or self.moves >= _TRYING_MOVES:
            return None
        return _FIRST_HOPE + (_LAST_HOPE - _FIRST_HOPE) * min(self.moves / (_TRYING_MOVES - 1), 1)

    def delayed(self, seconds: float) -> "Exploration":
        """After so long a wait for a review. Trials cost packets, so slow robots get fewer."""
        extra = min(max(seconds / _USUAL_TRIAL - 1, 0), 1)
        return replace(self, moves=max(self.moves, min(self.moves + extra, _TRYING_MOVES)))

    def upset(self) -> "Exploration":
        """After a change that forced a plan."""
        # Exploring itself brings changes, such as a link that fails at a new site.
        return _RESUMED if self.is_over and self.idle else Exploration(self.moves)

    def after(self, moved: bool, predicted: float) -> "Exploration":
        """After a review of a plan that was in place."""
        if not self.is_over:
            return Exploration(self.moves + moved, 0 if moved else self.idle + 1, predicted)
        if predicted < self.predicted - _SETBACK:
            return _RESUMED
        return Exploration(self.moves, self.idle + 1, max(predicted, self.predicted))


# Most of the site is known by then, so three trials are enough.
_RESUMED = Exploration(moves=_TRYING_MOVES - 3)


class ReviewTimer:
    """Says when a review is due."""

    def __init__(self) -> None:
        self._since: float | None = None  # the last decision, or the last time a robot drove
        self.decided_at: float | None = None
        self._held_up = 0  # decisions since a plan was last in place
        self._reviewed: tuple[Deliveries, Deliveries] = {}, {}

    def restart(self, estimator: Estimator, now: float) -> None:
        """Note that a decision is being made on what is known now."""
        self._held_up += 1
        self._since, self.decided_at = None, now
        self._reviewed = estimator.estimate.links, estimator.estimate.weak_links

    def has_news(self, estimator: Estimator) -> bool:
        return (estimator.estimate.links, estimator.estimate.weak_links) != self._reviewed

    def is_due(
        self, estimator: Estimator, plan: FleetPlan, fleet: FleetStatus, idle: int, now: float
    ) -> bool:
        """Whether the robots have stood long enough for their sites to have been measured."""
        driving = any(r.phase in (Phase.MOVING, Phase.WAITING) and r.site for r in fleet.robots)
        if self._since is None or driving or now < self._since:
            self._since = now
        if is_deployed(plan, fleet):
            self._held_up = 0
        waited, doublings = now - self._since, min(idle + max(self._held_up - 1, 0), _DOUBLINGS)
        if waited < _FIRST_GAP * 2**doublings:
            return False
        return waited >= _LONGEST_MEASURING or _relays_are_measured(estimator, plan, fleet)


def is_deployed(plan: FleetPlan, fleet: FleetStatus) -> bool:
    """Whether this plan is in force, with a robot on each of its sites."""
    held = {robot.site for robot in fleet.robots if robot.phase is Phase.HOLDING}
    return fleet.plan == plan.number and held >= set(plan.assignments.values())


def _relays_are_measured(estimator: Estimator, plan: FleetPlan, fleet: FleetStatus) -> bool:
    learnt = estimator.learnt
    if learnt is None or not is_deployed(plan, fleet):
        return True
    good = learnt.frames >= _MEASURED
    measured = {learnt.radios[k] for k in {*learnt.receiver[good].tolist()}}
    return all(robot.name in measured for robot in fleet.robots if robot.phase is Phase.HOLDING)
