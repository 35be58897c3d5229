"""What a report shows of a run."""

from collections.abc import Mapping
from dataclasses import dataclass

from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Route


@dataclass(frozen=True)
class Delivery:
    """The share of packets that reached a base station, as counted."""

    ratio: float
    by_sensor: Mapping[str, float]  # without the sensors that generated nothing


@dataclass(frozen=True)
class RobotView:
    """Where a robot is, and where it is going."""

    name: str
    position: Point
    goal: Point | None = None  # the site that it holds or is bound for


@dataclass(frozen=True)
class Frame:
    """The deployment at one moment."""

    time: float  # seconds from the start
    robots: tuple[RobotView, ...]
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
