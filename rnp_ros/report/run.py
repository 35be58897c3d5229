"""What a report shows of a run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.plan import Route

Position = tuple[float, float]


@dataclass(frozen=True)
class Delivery:
    """The share of packets that reached a base station, as counted."""

    ratio: float
    by_sensor: Mapping[str, float]  # without the sensors that generated nothing


class RelayMark(NamedTuple):
    """A robot or a planned relay."""

    name: str
    position: Position
    goal: Position | None = None  # the site that it holds or is bound for


@dataclass(frozen=True)
class Frame:
    """The deployment at one moment."""

    time: float  # seconds from the start
    robots: tuple[RelayMark, ...]
    routes: tuple[Route, ...]  # those in force; a relay goes by its robot's name
    delivery_ratio: float | None  # of the recent packets; None while there are too few
    dead: frozenset[str] = frozenset()  # node ids and robot names
    predicted: float | None = None  # the delivery ratio that the deployed plan promises


@dataclass(frozen=True)
class RunEvent:
    """A line in the story of a run."""

    time: float
    text: str


@dataclass(frozen=True)
class Run:
    """A simulated deployment from start to end."""

    frames: tuple[Frame, ...]  # at least one, in order of time
    events: tuple[RunEvent, ...]
    before: Delivery  # drawn on the first frame from `before_at` that has routes
    after: Delivery  # drawn on the last frame
    links: LinkEstimates | None = None  # as measured by the end
    before_at: float = 0.0  # when its count ended; learnt links may have given routes by then


def key_frames(frames: Sequence[Frame], most: int) -> list[Frame]:
    """Thin out a run, least where robots drive or delivery changes. The ends are kept."""
    if len(frames) <= most:
        return list(frames)
    changes = np.zeros((len(frames), 3))
    for k in range(1, len(frames)):
        old, new = frames[k - 1], frames[k]
        were = {robot.name: robot.position for robot in old.robots}
        moves = [math.dist(r.position, were.get(r.name, r.position)) for r in new.robots]
        swing = abs((new.delivery_ratio or 0) - (old.delivery_ratio or 0))
        changes[k] = 1, max(moves, default=0), swing**2
    totals = changes.sum(axis=0)
    progress = (changes / np.where(totals, totals, 1) @ (1, 2, 0.5)).cumsum()
    chosen = np.searchsorted(progress, np.linspace(0, progress[-1], most))
    return [frames[k] for k in np.unique(chosen)]
