"""What the packet engine tells its caller of."""

from typing import NamedTuple


class Arrival(NamedTuple):
    """A data packet at a base station."""

    time: float
    base: int
    origin: int
    sequence: int  # counts from 0 at each boot, and does not wrap
    tag: int  # the origin's, when it made the packet
    detoured: bool


class Heard(NamedTuple):
    """A control frame at one receiver."""

    time: float
    receiver: int
    sender: int
    payload: bytes


class Sent(NamedTuple):
    """How frames that asked for an acknowledgement have fared."""

    sender: int
    to: int
    attempts: int
    acked: int


class Happenings(NamedTuple):
    """What the motes' firmware would learn of in a stretch of time."""

    arrivals: list[Arrival]
    heard: list[Heard]
    sent: list[Sent]  # one for each control frame
    readings: list[int]  # the sleeping sensors that made a packet
