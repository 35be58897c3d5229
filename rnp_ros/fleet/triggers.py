"""When the plan in force is worth making again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from hashlib import blake2s

from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, is_suspended, position_of
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Scenario

_RATE_NOISE = 0.2  # a sensor's rate must change by this share to count at all
_STEADY_FOR = 3.0  # seconds; estimates ramp after a step, and one plan at the top is enough
_LONGEST_RAMP = 20.0

EDITED = "the scenario changed"


@dataclass(frozen=True)
class Basis:
    """What a plan was made for."""

    estimate: Estimate = field(default_factory=Estimate)
    robots: frozenset[str] = frozenset()  # available ones
    suspended_sites: tuple[Point, ...] = ()
    scenario: str = ""  # its `digest`

    @classmethod
    def of(cls, estimate: Estimate, fleet: FleetStatus, scenario: str) -> "Basis":
        robots = frozenset(robot.name for robot in fleet.robots if robot.available)
        return cls(estimate, robots, fleet.suspended_sites, scenario)


def digest(scenario: Scenario) -> str:
    """Changes with every edit that could change a plan, but for edits of the robots."""
    nodes = sorted((n.id, n.role.value, n.position, n.rate, n.sleeps) for n in scenario.nodes)
    radio = replace(scenario.radio, shadowing=None)
    parts = nodes, radio, scenario.relays, scenario.model, sorted(scenario.measured.items())
    hashed = blake2s(repr((*parts, scenario.routing.value)).encode(), digest_size=8)
    if floor := scenario.site_map:
        hashed.update(repr(floor.extent).encode())
        hashed.update(floor.cells.tobytes() + floor.keep_out.tobytes())
    return hashed.hexdigest()


def upsets(plan: FleetPlan, old: Basis, new: Basis, fleet: FleetStatus) -> list[str]:
    """The changes, other than in traffic, that call for a new plan at once."""
    was, now = old.estimate, new.estimate
    notes = {robot.name: robot.note for robot in fleet.robots}
    # The dispatcher may have given a site to a stand-in.
    assigned = {*plan.assignments, *(robot.name for robot in fleet.robots if robot.site)}
    used = {(route.sender, route.receiver) for route in plan.routes}
    newly_suspended = set(new.suspended_sites) - set(old.suspended_sites)
    freed = any(not is_suspended(site, new.suspended_sites) for site in old.suspended_sites)
    return [
        *([EDITED] if new.scenario != old.scenario else []),
        *(f"{name} is dead" for name in sorted(now.dead - was.dead)),
        *(f"{name} is back" for name in sorted(was.dead - now.dead)),
        *(
            f"the link from {a} to {b} {'is weak' if now.weak_links[a, b] else 'has failed'}"
            for a, b in sorted(used & (now.weak_links.keys() - was.weak_links.keys()))
        ),
        *(
            f"{name} is out ({notes.get(name, 'left')})"
            for name in sorted(assigned & (old.robots - new.robots))
        ),
        *(f"{name} is available" for name in sorted(new.robots - old.robots)),
        *(
            f"site {site.id} is suspended"
            for site in plan.assignments.values()
            if is_suspended(position_of(site), newly_suspended)
        ),
        *(["a suspended site is open again"] if freed else []),
    ]


class TrafficWatch:
    """Reports a significant change of rates, once the estimates have come to rest."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._first_seen: float | None = None
        self._resting: Mapping[str, float] = {}
        self._resting_since = 0.0

    @property
    def is_changing(self) -> bool:
        return self._first_seen is not None

    def change(self, planned: Mapping[str, float], rates: Mapping[str, float], now: float) -> str:
        changed = _changed(planned, rates)
        if _weight(changed, planned, rates) <= self._threshold:
            self._first_seen = None
            return ""
        drift = _weight(_changed(self._resting, rates), self._resting, rates)
        if self._first_seen is None or drift > self._threshold / 2:
            self._resting, self._resting_since = rates, now
        self._first_seen = now if self._first_seen is None else self._first_seen
        if now - self._resting_since < _STEADY_FOR and now - self._first_seen < _LONGEST_RAMP:
            return ""
        self._first_seen = None
        return f"traffic changed at {len(changed)} of {len(rates)} sensors"


def _changed(old: Mapping[str, float], new: Mapping[str, float]) -> list[str]:
    return [
        name
        for name, rate in new.items()
        if abs(rate - old.get(name, 0.0)) > _RATE_NOISE * old.get(name, 0.0)
    ]


def _weight(sensors: Iterable[str], old: Mapping[str, float], new: Mapping[str, float]) -> float:
    """The change at these sensors, as a share of all traffic."""
    change = sum(abs(new[name] - old.get(name, 0.0)) for name in sensors)
    return change and change / max(sum(old.values()), sum(new.values()))
