"""The life of a robot's trip, as one table of states and events.

A goal goes to Nav2 on entering `SENT`, and at no other time. The only way into `SENT` is from
`READY`, on the event `GO`, which the dispatcher gives once it has checked that the destination is
still wanted. A goal that is open when the robot leaves `SENT` or `DRIVING` is cancelled.
"""

from enum import Enum, auto


class State(Enum):
    IDLE = auto()  # no destination
    READY = auto()  # has a destination, and waits for its turn and for Nav2 to be active
    SENT = auto()  # Nav2 has yet to answer the goal
    DRIVING = auto()
    CHECKING = auto()  # Nav2 claims success; the pose must agree
    BACKING_OFF = auto()  # between attempts
    FAILED = auto()  # out of attempts; the fleet decides whose fault that was
    ARRIVED = auto()
    HELD = auto()  # someone else took control; only the operator gives it back


class RobotEvent(Enum):
    # From the dispatcher.
    DESTINATION = auto()
    GO = auto()
    STOP = auto()
    # From Nav2.
    ACCEPTED = auto()
    SUCCEEDED = auto()
    ATTEMPT_FAILED = auto()  # rejected, aborted, or past a deadline
    TOO_FAR = auto()  # the goal lies beyond the costmap, so the robot must go by legs
    NAV2_DOWN = auto()
    # From the pose.
    AT_DESTINATION = auto()
    AT_WAYPOINT = auto()
    # From the clock.
    RETRY = auto()
    GIVE_UP = auto()
    # From people.
    TAKEN_OVER = auto()  # its goal was cancelled or replaced, and not by us
    RELEASED = auto()


# An event that a state does not list changes nothing.
TRANSITIONS: dict[State, dict[RobotEvent, State]] = {
    State.IDLE: {
        RobotEvent.DESTINATION: State.READY,
        RobotEvent.AT_DESTINATION: State.ARRIVED,
        RobotEvent.TAKEN_OVER: State.HELD,
    },
    State.READY: {
        RobotEvent.GO: State.SENT,
        RobotEvent.STOP: State.IDLE,
        RobotEvent.TAKEN_OVER: State.HELD,
    },
    State.SENT: {
        RobotEvent.ACCEPTED: State.DRIVING,
        RobotEvent.ATTEMPT_FAILED: State.BACKING_OFF,
        RobotEvent.NAV2_DOWN: State.READY,
        RobotEvent.STOP: State.IDLE,
        RobotEvent.TAKEN_OVER: State.HELD,
    },
    State.DRIVING: {
        RobotEvent.SUCCEEDED: State.CHECKING,
        RobotEvent.ATTEMPT_FAILED: State.BACKING_OFF,
        RobotEvent.TOO_FAR: State.READY,
        RobotEvent.NAV2_DOWN: State.READY,
        RobotEvent.STOP: State.IDLE,
        RobotEvent.TAKEN_OVER: State.HELD,
    },
    State.CHECKING: {
        RobotEvent.AT_DESTINATION: State.ARRIVED,
        RobotEvent.AT_WAYPOINT: State.READY,
        RobotEvent.ATTEMPT_FAILED: State.BACKING_OFF,
        RobotEvent.STOP: State.IDLE,
        RobotEvent.TAKEN_OVER: State.HELD,
    },
    State.BACKING_OFF: {
        RobotEvent.AT_DESTINATION: State.ARRIVED,  # the pose decides, whatever Nav2 said
        RobotEvent.RETRY: State.READY,
        RobotEvent.NAV2_DOWN: State.READY,
        RobotEvent.GIVE_UP: State.FAILED,
        RobotEvent.STOP: State.IDLE,
        RobotEvent.TAKEN_OVER: State.HELD,
    },
    State.FAILED: {
        RobotEvent.STOP: State.IDLE,
        RobotEvent.TAKEN_OVER: State.HELD,
    },
    State.ARRIVED: {
        RobotEvent.STOP: State.IDLE,
        RobotEvent.TAKEN_OVER: State.HELD,
    },
    State.HELD: {
        RobotEvent.RELEASED: State.IDLE,
    },
}
