"""How Nav2 answers a goal, and whose fault each failure is."""

from enum import Enum, auto
from typing import NamedTuple


class Answer(Enum):
    """Nav2's word on a goal."""

    ACCEPTED = auto()
    REJECTED = auto()
    SUCCEEDED = auto()
    ABORTED = auto()
    CANCELED = auto()


class Blame(Enum):
    """What is suspended if the failure lasts."""

    SITE = auto()  # no robot could stand there
    ROBOT = auto()  # this robot could reach no site
    PASSING = auto()  # tried again with more patience; if it lasts, it is the robot's
    PATH = auto()  # something is in the way: the site's, unless this robot can get nowhere
    MOTION = auto()  # the robot's if it never got going, and otherwise as PATH


class Failure(NamedTuple):
    cause: str
    blame: Blame


GOAL_OUTSIDE_MAP = 204

# The codes of nav2_msgs in Jazzy and later. A result carries the lowest code that arose.
_ERRORS = {
    # No code: any failure on Humble; later, an unknown frame or a tree that passes none on.
    0: Failure("", Blame.PATH),
    1: Failure("a Nav2 server rejected its goal", Blame.PASSING),
    2: Failure("a Nav2 server did not answer", Blame.PASSING),
    # FollowPath
    100: Failure("unknown controller error", Blame.PASSING),
    101: Failure("invalid controller", Blame.ROBOT),
    102: Failure("TF error in the controller", Blame.PASSING),
    103: Failure("invalid path", Blame.PASSING),
    104: Failure("the controller ran out of patience", Blame.MOTION),
    105: Failure("no progress", Blame.MOTION),
    106: Failure("no valid control", Blame.MOTION),
    107: Failure("the controller's costmap is stale", Blame.PASSING),
    108: Failure("the controller timed out", Blame.PASSING),
    # ComputePathToPose
    200: Failure("unknown planner error", Blame.PASSING),
    201: Failure("invalid planner", Blame.ROBOT),
    202: Failure("TF error in the planner", Blame.PASSING),
    203: Failure("start outside the map", Blame.ROBOT),
    GOAL_OUTSIDE_MAP: Failure("goal outside the map", Blame.SITE),
    205: Failure("start occupied", Blame.ROBOT),
    206: Failure("goal occupied", Blame.SITE),
    207: Failure("the planner timed out", Blame.PATH),
    208: Failure("no path", Blame.PATH),
    # ComputePathThroughPoses; its 300 to 308 are added below
    309: Failure("no waypoints given", Blame.ROBOT),
    # ComputeRoute and ComputeAndTrackRoute
    400: Failure("unknown route error", Blame.PASSING),
    401: Failure("TF error in the route server", Blame.PASSING),
    402: Failure("no valid route graph", Blame.ROBOT),
    403: Failure("not on the route graph", Blame.PATH),
    404: Failure("the route server timed out", Blame.PASSING),
    405: Failure("no route", Blame.PATH),
    406: Failure("a route operation failed", Blame.PASSING),
    407: Failure("invalid edge scorer", Blame.ROBOT),
    # SmoothPath
    500: Failure("unknown smoother error", Blame.PASSING),
    501: Failure("invalid smoother", Blame.ROBOT),
    502: Failure("the smoother timed out", Blame.PASSING),
    503: Failure("the smoothed path collides", Blame.PATH),
    504: Failure("the path could not be smoothed", Blame.PASSING),
    505: Failure("invalid path to smooth", Blame.PASSING),
    # NavigateToPose itself, from Kilted
    9000: Failure("unknown navigator error", Blame.PASSING),
    9001: Failure("the behaviour tree did not load", Blame.ROBOT),
    9002: Failure("TF error in the navigator", Blame.PASSING),
    9003: Failure("the navigator timed out", Blame.PASSING),
}
# ComputePathThroughPoses numbers the same errors a hundred higher.
_ERRORS = {code + 100: _ERRORS[code] for code in range(200, 209)} | _ERRORS
# Spin, BackUp, DriveOnHeading, AssistedTeleop and Wait.
_RECOVERY = Failure("a recovery behaviour failed", Blame.MOTION)
_ERRORS = dict.fromkeys(range(700, 750), _RECOVERY) | _ERRORS


def abort_failure(code: int, text: str = "") -> Failure:
    """What an aborted goal's `error_code` and `error_msg` mean. An unknown code spares the site."""
    name, blame = _ERRORS.get(code, Failure(f"error {code}", Blame.PASSING))
    detail = ": ".join(filter(None, (name, text)))
    return Failure(f"goal aborted ({detail})" if detail else "goal aborted", blame)
