"""What a robot remembers of its trip to one destination: attempts, deadlines and headway."""

from dataclasses import dataclass, field

from rnp_ros.fleet.nav2_errors import Blame, Failure
from rnp_ros.network.nodes import Point

_HEADWAY = 0.3  # metres; more than AMCL's jitter
_GOT_GOING = 2.0  # metres; more than Nav2's recoveries back up in three attempts
_RETRY_DELAY = 3.0  # seconds; time for a costmap to clear
_PASSING_FAILURES = 3  # that cost no attempt


@dataclass
class Trip:
    """A robot's way to one destination, over all its legs and attempts."""

    start: Point
    goal: Point | None = None  # the last one sent: the destination, or a waypoint on the way
    goal_id: str | None = None  # while Nav2 may be working on it
    deadline: float = 0.0  # of the state that the robot is in
    failures: list[Failure] = field(default_factory=list)
    got_going: bool = False
    allowance: float = 0.0  # seconds for the whole drive to `goal`, lest it go in circles
    accepted_at: float = 0.0
    _last_headway: Point | None = None

    @property
    def attempts(self) -> int:
        """How many of the failures count."""
        return len(self.failures) - min(self._passing, _PASSING_FAILURES)

    @property
    def retry_delay(self) -> float:
        return _RETRY_DELAY * (1 + min(self._passing, _PASSING_FAILURES))

    @property
    def verdict(self) -> Failure:
        """The last failure, with the blame narrowed to the site, the robot or the path."""
        cause, blame = self.failures[-1]
        if blame is Blame.MOTION and self.got_going:
            return Failure(cause, Blame.PATH)
        return Failure(cause, Blame.ROBOT if blame in (Blame.MOTION, Blame.PASSING) else blame)

    def made_headway(self, position: Point) -> bool:
        """Whether the robot has moved on since this last said so."""
        self.got_going |= position.ground_distance(self.start) > _GOT_GOING
        if self._last_headway and position.ground_distance(self._last_headway) <= _HEADWAY:
            return False
        self._last_headway = position
        return True

    @property
    def _passing(self) -> int:
        return sum(failure.blame is Blame.PASSING for failure in self.failures)
