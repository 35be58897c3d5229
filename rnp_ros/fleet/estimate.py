"""What the fleet believes about the sensor network, from what the monitor sends it."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rnp_ros.network.errors import InputError
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.network.state import LinkState, Liveness, NetworkState

MAX_STATE_AGE = 30.0  # seconds

Deliveries = Mapping[tuple[str, str], float]  # by sender and receiver

# A monitor that sends no link estimates reports delivery with collisions, which plans already
# predict. So such a link is believed only when it is far worse than it should be, on good
# evidence, and it must get much better again to count as mended, so that noise cannot flap it.
_MIN_FRAMES = 40
_WEAK_BELOW, _MENDED_ABOVE = 0.25, 0.6  # shares of the link's delivery when idle

_STEP = 0.08  # by which a learnt link must change before the estimate follows
_USELESS = 0.2  # a link that neither is nor should be better than this is not worth keeping


@dataclass(frozen=True)
class Estimate:
    """How the network differs from its scenario. A relay goes by its robot's name."""

    rates: Mapping[str, float] = field(default_factory=dict)  # of the sensors that were heard
    dead: frozenset[str] = frozenset()
    weak_links: Deliveries = field(default_factory=dict)  # that have failed, or nearly
    links: Deliveries = field(default_factory=dict)  # learnt, for an idle channel
    positions: Mapping[str, Point] = field(default_factory=dict)  # of the motes, at the time

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario as it is believed to be."""
        nodes = tuple(
            replace(node, rate=self.rates.get(node.id, node.rate))
            for node in scenario.nodes
            if node.id not in self.dead
        )
        measured = {**scenario.measured, **self.links, **self.weak_links}
        return replace(scenario, nodes=nodes, measured=measured)

    def still_true_of(self, scenario: Scenario) -> "Estimate":
        """Without what was believed of motes that have since been moved or deleted."""
        positions = {node.id: node.position for node in scenario.nodes if node.position}
        stale = {name for name, was in self.positions.items() if positions.get(name) != was}
        return Estimate(
            {s.id: self.rates[s.id] for s in scenario.sensors if s.id in self.rates},
            self.dead.intersection(node.id for node in scenario.nodes) - stale,
            _without(self.weak_links, stale),
            _without(self.links, stale),
            positions,
        )


class Estimator:
    """Keeps an estimate up to date. `known` is one that was saved, perhaps before an edit."""

    def __init__(self, scenario: Scenario, known: Estimate | None = None) -> None:
        self.estimate = known or Estimate()
        self.state = NetworkState()  # the last one accepted
        self.stamp: float | None = None  # of that state
        self.learnt: LinkEstimates | None = None  # None if the monitor sends none
        self.dead_relays: frozenset[str] = frozenset()
        self._offered: LinkEstimates | None = None
        self.adopt(scenario)

    def adopt(self, scenario: Scenario) -> None:
        """Work from an edited scenario."""
        ids = [node.id for node in scenario.nodes]
        self._fixed, self._sensors = frozenset(ids), {node.id for node in scenario.sensors}
        self._is_mesh = scenario.routing is Routing.MESH
        self._idle_delivery = {
            (ids[sender], ids[receiver]): float(delivery)
            for sender, receiver, delivery in zip(
                *find_links(scenario, scenario.nodes), strict=True
            )
        }
        self.estimate = self.estimate.still_true_of(scenario)
        if self._offered is not None:  # the monitor may have read the edit first
            self.update_links(self._offered)

    def update(self, state: NetworkState, stamp: float, now: float) -> None:
        """Take in a state, or raise `InputError` and keep what was known."""
        _check_values(state)
        self._check_stamp(stamp, now)
        self.state, self.stamp = state, stamp
        # A monitor that has just restarted knows nothing yet; that must not undo what we know.
        dead = [mote for mote in state.motes if mote.liveness is Liveness.DEAD]
        heard = {mote.id: mote.rate for mote in state.motes if mote.liveness is Liveness.HEARD}
        was = self.estimate
        self.estimate = replace(
            was,
            rates={**was.rates, **{s: rate for s, rate in heard.items() if s in self._sensors}},
            dead=was.dead.difference(heard) | self._fixed.intersection(mote.id for mote in dead),
        )
        if self._is_mesh:
            self.estimate = replace(self.estimate, links=self._surveyed_links(state.links))
        elif not self.learnt:
            self.estimate = replace(self.estimate, weak_links=self._weak_links(state.links))
        self.dead_relays = frozenset(mote.id for mote in dead if mote.role is Role.RELAY)

    def update_links(self, learnt: LinkEstimates) -> None:
        """Take in the monitor's link estimates."""
        self._offered = learnt
        self.learnt = learnt = learnt.of_unmoved(self.estimate.positions)
        useful = np.maximum(learnt.delivery, learnt.expected) > _USELESS
        news = learnt.only(useful if learnt.refutes_scenario else learnt.surprising).named()
        was = self.estimate.links
        links = {
            pair: was[pair]
            if abs(was.get(pair, math.inf) - link.delivery) < _STEP
            else link.delivery
            for pair, link in news.items()
            if not link.failed
        }
        failed = dict.fromkeys(learnt.only(learnt.failed).named(), 0.0)
        self.estimate = replace(
            self.estimate, weak_links=failed, links=was if links == was else links
        )

    def _check_stamp(self, stamp: float, now: float) -> None:
        if abs(now - stamp) > MAX_STATE_AGE:
            age = f"{abs(now - stamp):.0f} s {'old' if stamp < now else 'in the future'}"
            raise InputError(f"its stamp is {age}")
        # A last stamp in the future means that the clock has been set back since.
        if self.stamp is not None and stamp < self.stamp <= now:
            raise InputError("its stamp is older than that of the last state")

    def _surveyed_links(self, links: Iterable[LinkState]) -> Deliveries:
        """A mesh has no other source of news, so its reports are taken at their word."""
        known = dict(self.estimate.links)
        for sender, receiver, delivery, frames in links:
            believed = known.get((sender, receiver), self._idle_delivery.get((sender, receiver), 0))
            is_news = frames >= _MIN_FRAMES and abs(delivery - believed) >= _STEP
            if is_news and {sender, receiver} <= self._fixed:
                known[sender, receiver] = delivery
        return known

    def _weak_links(self, links: Iterable[LinkState]) -> Deliveries:
        weak = dict(self.estimate.weak_links)
        for link in links:
            pair = link.sender, link.receiver
            if link.frames < _MIN_FRAMES or pair not in self._idle_delivery:
                continue
            if link.delivery < _WEAK_BELOW * self._idle_delivery[pair]:
                weak.setdefault(pair, link.delivery)
            elif link.delivery > _MENDED_ABOVE * self._idle_delivery[pair]:
                weak.pop(pair, None)
        return weak


def _without(links: Deliveries, motes: Collection[str]) -> Deliveries:
    return {(a, b): p for (a, b), p in links.items() if a not in motes and b not in motes}


def _check_values(state: NetworkState) -> None:
    for name, count in Counter(mote.id for mote in state.motes).items():
        if count > 1:
            raise InputError(f"it lists {name!r} {count} times")
    for mote in state.motes:
        if not (math.isfinite(mote.rate) and mote.rate >= 0):
            raise InputError(f"the rate of {mote.id!r} is {mote.rate}")
        if not 0 <= mote.delivery_ratio <= 1:
            raise InputError(f"the delivery ratio of {mote.id!r} is {mote.delivery_ratio}")
    for link in state.links:
        if not 0 <= link.delivery <= 1:
            raise InputError(f"the link {link.sender!r} to {link.receiver!r} is {link.delivery}")
