"""A plan or a run, worked out into what a page or a picture draws."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.scenario import Scenario
from rnp_ros.report.layout import lay_out
from rnp_ros.report.links import LinkMark, link_marks
from rnp_ros.report.run import Delivery, Frame, Position, RelayMark, Run, RunEvent, key_frames
from rnp_ros.report.style import percent
from rnp_ros.report.traffic import NetworkLoad, traffic_of

_MOST_MOMENTS = 400
_UNKNOWN_DELIVERY = 0.5  # of a route's link, for the layout, unless the scenario gives it
_MARGIN = 0.06  # round the nodes, as a share of their spread
_MOST_FLOOR = 0.5  # how far past the nodes a map is shown, likewise
_COOLEST_SCALE = 0.5  # of the congestion limit, so that a quiet network does not look hot


class Bounds(NamedTuple):
    """The edges of a picture, in the map frame."""

    left: float
    right: float
    bottom: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom


@dataclass(frozen=True)
class View:
    """The network at one moment."""

    traffic: NetworkLoad
    relays: tuple[RelayMark, ...]
    dead: frozenset[str] = frozenset()
    links: tuple[LinkMark, ...] = ()
    planned_sites: tuple[Position, ...] = ()  # kept in sight, though no robot is bound there yet

    def is_relaying(self, relay: RelayMark) -> bool:
        """Whether it forwards anything."""
        return self.traffic.sent.get(relay.name, 0) > 0


class Side(NamedTuple):
    """One half of the comparison."""

    title: str
    caption: str
    view: View
    delivery: Delivery


class Moment(NamedTuple):
    """One step of a run, with its delivery and the prediction in force."""

    time: float
    view: View
    delivery_ratio: float | None
    predicted: float | None = None


@dataclass(frozen=True)
class Scene:
    """All that is drawn, with the scales that its views share."""

    scenario: Scenario
    positions: Mapping[str, Position]  # of the sensors and base stations
    to_scale: bool  # False where the links shape the drawing, for want of positions
    sides: tuple[Side, ...]  # before and after, or only now
    method: str  # where the delivery figures come from
    moments: tuple[Moment, ...] = ()
    events: tuple[RunEvent, ...] = ()

    @property
    def views(self) -> list[View]:
        """Of the sides and the moments."""
        return [side.view for side in self.sides] + [moment.view for moment in self.moments]

    @cached_property
    def traffics(self) -> list[NetworkLoad]:
        """Each once: many views of a run share one."""
        return list(dict.fromkeys(view.traffic for view in self.views))

    @cached_property
    def heaviest_route(self) -> float:
        """The load at the top of the scale of widths."""
        return max((route.rate for t in self.traffics for route in t.routes), default=0) or 1

    @cached_property
    def hottest(self) -> float:
        """The local flow at the top of the heat scale."""
        peak = max(max(traffic.nearby.values(), default=0) for traffic in self.traffics)
        return max(peak, _COOLEST_SCALE * self.scenario.model.max_local_flow) or 1

    @cached_property
    def bounds(self) -> Bounds:
        """Room for every node, goal and planned site, with some of the map round them."""
        relays = [relay for view in self.views for relay in view.relays]
        ends = [point for relay in relays for point in relay[1:] if point]
        sites = [site for view in self.views for site in view.planned_sites]
        points = np.array([*self.positions.values(), *ends, *sites])
        low, high = points.min(axis=0), points.max(axis=0)
        spread = (high - low).max() or 1
        # A line of nodes still gets a picture with some height.
        margin = np.maximum(_MARGIN * spread, (0.3 * spread - (high - low)) / 2)
        low, high = low - margin, high + margin
        if self.to_scale and self.scenario.site_map is not None:
            map_low, map_high = np.reshape(self.scenario.site_map.extent, (2, 2)).T
            low = np.clip(map_low, low - _MOST_FLOOR * spread, low)
            high = np.clip(map_high, high, high + _MOST_FLOOR * spread)
        return Bounds(*np.c_[low, high].ravel().tolist())

    @cached_property
    def spacing(self) -> float:
        """How far apart the nodes would be if they filled the picture evenly."""
        return float(np.sqrt(self.bounds.width * self.bounds.height / len(self.positions)))

    @cached_property
    def kinds(self) -> set[str]:
        """The marks that a legend must explain."""
        return {kind for view in self.views for kind in self.kinds_in(view).values()}

    def positions_in(self, view: View) -> dict[str, Position]:
        """Of the fixed nodes and of this view's relays, by name."""
        return {**self.positions, **{relay.name: relay.position for relay in view.relays}}

    def kinds_in(self, view: View) -> dict[str, str]:
        """How to mark each node, by name."""
        roles = {Role.SENSOR: "sensor", Role.BASE: "base station"}
        kinds = {node.id: roles[node.role] for node in self.scenario.nodes}
        kinds |= dict.fromkeys(view.traffic.cut_off, "cut off")
        kinds |= {r.name: "relay" if view.is_relaying(r) else "robot" for r in view.relays}
        return {name: "dead" if name in view.dead else kind for name, kind in kinds.items()}


def plan_scene(
    scenario: Scenario, plans: tuple[Plan, Plan], deliveries: tuple[Delivery, Delivery], method: str
) -> Scene:
    """The network left to itself, beside the network as planned."""
    relays = [relay for plan in plans for relay in plan.relays]
    positions, to_scale = _positions(scenario, relays, (r for plan in plans for r in plan.routes))
    before, after = (
        View(
            traffic_of(scenario, scenario.nodes + plan.relays, plan.routes),
            tuple(RelayMark(relay.id, positions[relay.id]) for relay in plan.relays),
        )
        for plan in plans
    )
    sides = (
        Side("Before", "no relays, least-ETX routes", before, deliveries[0]),
        Side("After", "the plan's relays and routes", after, deliveries[1]),
    )
    return Scene(scenario, {n.id: positions[n.id] for n in scenario.nodes}, to_scale, sides, method)


def run_scene(scenario: Scenario, run: Run) -> Scene:
    """A run's start beside its end, and the moments between."""
    viewer, last = Viewer(scenario, run.frames), run.frames[-1]
    first = next((f for f in run.frames if f.routes and f.time >= run.before_at), run.frames[0])
    waiting = replace(first, robots=tuple(robot._replace(goal=None) for robot in first.robots))
    start, end = viewer.view(waiting), viewer.view(last, run.links)
    sides = (
        Side("Before", "at the start", start, run.before),
        Side("After", f"at the end, {last.time:,.0f} s in", end, run.after),
    )
    moments = tuple(
        Moment(frame.time, viewer.view(frame), frame.delivery_ratio, frame.predicted)
        for frame in key_frames(run.frames, _MOST_MOMENTS)
    )
    method = "Delivery is counted from the packets of the run."
    if last.predicted is not None:
        method += f" The last plan predicted {percent(last.predicted)}."
    events = tuple(sorted(run.events, key=lambda event: event.time))
    return Scene(scenario, viewer.fixed, viewer.to_scale, sides, method, moments, events)


class Viewer:
    """Makes views of these frames. `fixed` is where the sensors and base stations are drawn."""

    def __init__(self, scenario: Scenario, frames: Sequence[Frame]) -> None:
        names = dict.fromkeys(robot.name for frame in frames for robot in frame.robots)
        robots = [Node(name, Role.RELAY, Point(0, 0)) for name in names]
        routes = (route for frame in frames for route in frame.routes)
        self._positions, self.to_scale = _positions(scenario, robots, routes)
        self.fixed = {node.id: self._positions[node.id] for node in scenario.nodes}
        self._scenario = scenario
        self._traffic = cache(partial(traffic_of, scenario))  # most frames repeat their routes

    def view(self, frame: Frame, links: LinkEstimates | None = None) -> View:
        """The frame, with those of the measured `links` that are worth showing."""
        scenario, marks = self._scenario, frame.robots
        routed = {name for route in frame.routes for name in route[:2]}
        relays = tuple(
            Node(name, Role.RELAY, Point(*position, scenario.relays.height))
            for name, position, _ in marks
            if name in routed
        )
        alive = tuple(node for node in scenario.nodes + relays if node.id not in frame.dead)
        traffic = self._traffic(alive, frame.routes)
        if not self.to_scale:
            marks = tuple(RelayMark(mark.name, self._positions[mark.name]) for mark in marks)
        active = {name for name, sent in traffic.sent.items() if sent or name in self.fixed}
        shown = () if links is None else link_marks(links, traffic.routes, active)
        return View(traffic, marks, frame.dead, shown)


def _positions(
    scenario: Scenario, relays: Sequence[Node], routes: Iterable[Route]
) -> tuple[dict[str, Position], bool]:
    nodes = [*scenario.nodes, *relays]
    known = {node.id: node.position[:2] for node in nodes if node.position is not None}
    names = [node.id for node in nodes]
    if known.keys() == set(names):
        return known, True
    links = sorted({(route.sender, route.receiver, _UNKNOWN_DELIVERY) for route in routes})
    links += [(names[s], names[r], p) for s, r, p in zip(*find_links(scenario, nodes), strict=True)]
    return _laid_out(tuple(names), tuple(links)), False


@lru_cache(maxsize=1)  # a live view asks every second, and the links seldom change
def _laid_out(
    names: tuple[str, ...], links: tuple[tuple[str, str, float], ...]
) -> dict[str, Position]:
    return dict(zip(names, map(tuple, lay_out(names, links).tolist()), strict=True))
