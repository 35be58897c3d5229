"""What the planner and the dispatcher tell each other."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.plan import Route, Status

SUSPENSION_RADIUS = 0.9  # metres; what blocks a site mostly covers the floor round it too


@dataclass(frozen=True)
class FleetPlan:
    """A plan with a robot for each site. In its routes a relay goes by its robot's name."""

    number: int = 0
    reason: str = ""
    assignments: Mapping[str, Node] = field(default_factory=dict)  # site by robot
    routes: tuple[Route, ...] = ()
    unserved: tuple[str, ...] = ()
    dead: tuple[str, ...] = ()
    status: Status = Status.FEASIBLE
    objective: float = 0.0
    predicted_delivery: float = 0.0

    def renamed(self, names: Mapping[str, str]) -> "FleetPlan":
        """The same plan, with each of these relays under its new name."""

        def new(name: str) -> str:
            return names.get(name, name)

        return replace(
            self,
            assignments={new(name): site for name, site in self.assignments.items()},
            routes=tuple(Route(new(a), new(b), rate) for a, b, rate in self.routes),
        )


class Mode(Enum):
    """Whether the robots follow the plan, stand still or go home."""

    STARTING = "starting"  # only reported: the robots have not had time to show themselves
    RUNNING = "running"
    PAUSED = "paused"
    RECALLED = "recalled"


class Phase(Enum):
    """What a robot is doing, as status says it."""

    ABSENT = "absent"
    IDLE = "idle"
    WAITING = "waiting"
    MOVING = "moving"
    HOLDING = "holding"
    RETURNING = "returning"


@dataclass(frozen=True)
class RobotStatus:
    """One robot, as the planner and the operator see it."""

    name: str
    address: int
    phase: Phase
    available: bool
    note: str = ""
    position: Point | None = None
    site: Node | None = None  # that it holds, is bound for, or is parked on


@dataclass(frozen=True)
class FleetStatus:
    """The numbers of the plans in force and in waiting, and how far the robots have got."""

    mode: Mode
    plan: int
    awaiting_approval: int
    settled: bool
    robots: tuple[RobotStatus, ...]
    suspended_sites: tuple[Point, ...] = ()


def position_of(site: Node) -> Point:
    """Robots can only be sent to sites with positions, so a fleet's sites all have one."""
    assert site.position is not None
    return site.position


def is_suspended(point: Point, suspended_sites: Iterable[Point]) -> bool:
    """Whether the point is at or beside one of these sites."""
    return any(point.ground_distance(site) <= SUSPENSION_RADIUS for site in suspended_sites)
