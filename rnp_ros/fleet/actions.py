"""What the dispatcher asks of the world. Its node carries these out."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Tables


@dataclass(frozen=True)
class SendGoal:
    """Ask Nav2 to drive to `position`."""

    robot: str
    goal_id: str
    position: Point


@dataclass(frozen=True)
class CancelGoal:
    """Ask Nav2 to drop a goal."""

    robot: str
    goal_id: str


@dataclass(frozen=True)
class Probe:
    """Ask a quiet robot for any answer at all."""

    robot: str


@dataclass(frozen=True)
class InstallTables:
    """Have the broadcaster bring every mote to these tables."""

    revision: int
    reason: str
    tables: Tables


@dataclass(frozen=True)
class Record:
    """A line for the log. Incidents go to `/diagnostics` as well."""

    event: str
    reason: str
    details: Mapping[str, object] = field(default_factory=dict)

    @property
    def is_incident(self) -> bool:
        return self.event in ("fault", "gap")


Action = SendGoal | CancelGoal | Probe | InstallTables | Record
