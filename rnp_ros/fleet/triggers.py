"""When the plan in force is worth making again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.orders import FleetPlan, FleetStatus, is_barred, place_of
from rnp_ros.network.nodes import Point

_RATE_NOISE = 0.2  # a sensor's rate must change by this share to count at all
_STEADY_FOR = 3.0  # seconds; estimates ramp after a step, and one plan at the top is enough
_LONGEST_RAMP = 20.0


@dataclass(frozen=True)
class Basis:
    """What a plan was made for."""

    conditions: Estimate = field(default_factory=Estimate)
    robots: frozenset[str] = frozenset()  # available ones
    barred_sites: tuple[Point, ...] = ()

    @classmethod
    def of(cls, conditions: Estimate, fleet: FleetStatus) -> "Basis":
        robots = frozenset(robot.name for robot in fleet.robots if robot.available)
        return cls(conditions, robots, fleet.barred_sites)


def upsets(plan: FleetPlan, old: Basis, new: Basis, fleet: FleetStatus) -> list[str]:
    """The changes, other than in traffic, that call for a new plan at once."""
    was, now = old.conditions, new.conditions
    notes = {robot.name: robot.note for robot in fleet.robots}
    # The dispatcher may have given a post to a stand-in.
    posted = {*plan.posts, *(robot.name for robot in fleet.robots if robot.site)}
    used = {(route.sender, route.receiver) for route in plan.routes}
    newly_barred = set(new.barred_sites) - set(old.barred_sites)
    freed = any(not is_barred(site, new.barred_sites) for site in old.barred_sites)
    return [
        *(f"{name} is dead" for name in sorted(now.dead - was.dead)),
        *(f"{name} is back" for name in sorted(was.dead - now.dead)),
        *(
            f"the link from {a} to {b} is weak"
            for a, b in sorted(used & (now.weak_links.keys() - was.weak_links.keys()))
        ),
        *(
            f"{name} is out ({notes.get(name, 'left')})"
            for name in sorted(posted & (old.robots - new.robots))
        ),
        *(f"{name} is available" for name in sorted(new.robots - old.robots)),
        *(
            f"site {site.id} is barred"
            for site in plan.posts.values()
            if is_barred(place_of(site), newly_barred)
        ),
        *(["a barred site is open again"] if freed else []),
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
