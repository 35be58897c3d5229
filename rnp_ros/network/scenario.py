"""Everything that is known about a deployment before planning."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING

from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.radio import Radio

if TYPE_CHECKING:
    from rnp_ros.network.site_map import SiteMap


@dataclass(frozen=True)
class Grid:
    """Candidate sites at whole multiples of a spacing."""

    spacing: float  # the finest spacing, where the grid is adaptive
    hull: bool = True
    max_spacing: float | None = None  # makes the grid adaptive


@dataclass(frozen=True)
class Relays:
    """How many relays there are and where they may stand: on `grid`, or else on `sites`."""

    count: int = 0
    grid: Grid | None = None
    sites: tuple[Node, ...] = ()
    height: float = 0.0  # z of a carried relay's antenna
    robot_radius: float = 0.3


@dataclass(frozen=True)
class Model:
    """The limits and weights of RNP-PE. Flows are in bytes/s."""

    capacity: float = 16000.0
    max_local_flow: float = 16000.0
    max_in_degree: int = 6
    relay_cost: float = 1.0
    congestion_weight: float = 0.1
    link_quality_weight: float = 1.0


@dataclass(frozen=True)
class Robot:
    """A robot that carries a relay."""

    name: str  # its ROS namespace
    home: Point
    address: int | None = None  # of the relay that it carries
    pose_topic: str | None = None  # in its namespace; None takes the dispatcher's
    battery_topic: str | None = None


@dataclass(frozen=True)
class Event:
    """Something that befalls a simulated deployment."""

    at: float
    set_rate: Mapping[str, float] = field(default_factory=dict)
    fail_node: str | None = None
    fail_robot: str | None = None
    cut_link: tuple[str, str] | None = None  # in both directions
    restore_link: tuple[str, str] | None = None


class Routing(Enum):
    """Who decides each mote's next hops."""

    STATIC = "static"  # motes hold the tables that we send them
    MESH = "mesh"  # the network picks its own routes, and needs no gateways


@dataclass(frozen=True)
class Datum:
    """The WGS 84 point at the map frame's origin, with x east and y north."""

    latitude: float
    longitude: float


@dataclass(frozen=True)
class Scenario:
    """A site's network, radio, relays and robots. docs/scenario.md describes each part."""

    nodes: tuple[Node, ...]  # sensors and base stations
    radio: Radio
    relays: Relays = Relays()
    model: Model = Model()
    # Delivery probability by (sender, receiver). It overrides the distance curve.
    measured: Mapping[tuple[str, str], float] = field(default_factory=dict)
    site_map: SiteMap | None = None
    robots: tuple[Robot, ...] = ()
    events: tuple[Event, ...] = ()
    gateways: Mapping[str, str] = field(default_factory=dict)  # URL by base station
    datum: Datum | None = None
    name: str = "scenario"
    files: tuple[Path, ...] = field(default=(), compare=False)  # all that it was read from
    routing: Routing = Routing.STATIC
    survey: Path | None = field(default=None, compare=False)  # of `files`, that of the links

    @property
    def sensors(self) -> tuple[Node, ...]:
        """In the order of `nodes`."""
        return tuple(node for node in self.nodes if node.role is Role.SENSOR)

    @property
    def bases(self) -> tuple[Node, ...]:
        """The base stations, in the order of `nodes`."""
        return tuple(node for node in self.nodes if node.role is Role.BASE)

    @property
    def has_positions(self) -> bool:
        """Whether every node has one."""
        return all(node.position is not None for node in self.nodes)

    def with_relay_count(self, count: int) -> Scenario:
        """The same, with up to this many relays."""
        return replace(self, relays=replace(self.relays, count=count))
