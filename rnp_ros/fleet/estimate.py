"""What the fleet believes about the sensor network, from the states that it is sent."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from rnp_ros.network.errors import InputError
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Role
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.state import LinkState, Liveness, NetworkState

MAX_STATE_AGE = 30.0  # seconds

# Reported delivery includes collisions, which plans already predict. So a link is believed
# only when it is far worse than it should be, on good evidence, and the way back is apart
# from the way in, so that noise cannot make it flap.
_MIN_FRAMES = 40
_WEAK_BELOW, _MENDED_ABOVE = 0.25, 0.6  # shares of the link's delivery when idle


@dataclass(frozen=True)
class Estimate:
    """How the network differs from its scenario."""

    rates: Mapping[str, float] = field(default_factory=dict)
    dead: frozenset[str] = frozenset()
    weak_links: Mapping[tuple[str, str], float] = field(default_factory=dict)
    # Delivery on an idle channel, where it was measured. A relay goes by its robot's name.
    links: Mapping[tuple[str, str], float] = field(default_factory=dict)

    def applied_to(self, scenario: Scenario) -> Scenario:
        nodes = tuple(
            replace(node, rate=self.rates.get(node.id, node.rate))
            for node in scenario.nodes
            if node.id not in self.dead
        )
        measured = {**scenario.measured, **self.links, **self.weak_links}
        return replace(scenario, nodes=nodes, measured=measured)


class Estimator:
    def __init__(self, scenario: Scenario, known: Estimate | None = None) -> None:
        ids = [node.id for node in scenario.nodes]
        self._fixed = set(ids)
        self._idle_delivery = {
            (ids[sender], ids[receiver]): float(delivery)
            for sender, receiver, delivery in zip(
                *find_links(scenario, scenario.nodes), strict=True
            )
        }
        known = known or Estimate()
        self.estimate = Estimate(
            {node.id: known.rates.get(node.id, node.rate) for node in scenario.sensors},
            known.dead & self._fixed,
            known.weak_links,
        )
        self.dead_relays: frozenset[str] = frozenset()
        self.stamp: float | None = None  # of the last state accepted

    @property
    def conditions(self) -> Estimate:
        return self.estimate

    def update(self, state: NetworkState, stamp: float, now: float) -> None:
        """Take in a state, or raise `InputError` and keep what was known."""
        _check_values(state)
        self._check_stamp(stamp, now)
        self.stamp = stamp
        # A monitor that has just restarted knows nothing yet; that must not undo what we know.
        judged = [mote for mote in state.motes if mote.liveness is not Liveness.UNKNOWN]
        dead = {mote.id for mote in judged if mote.liveness is Liveness.DEAD}
        heard = {mote.id: mote for mote in judged if mote.liveness is Liveness.HEARD}
        rates = self.estimate.rates
        self.estimate = Estimate(
            {name: heard[name].rate if name in heard else rates[name] for name in rates},
            frozenset((self.estimate.dead - heard.keys()) | (dead & self._fixed)),
            self._weak_links(state.links),
        )
        self.dead_relays = frozenset(m.id for m in judged if m.id in dead and m.role is Role.RELAY)

    def _check_stamp(self, stamp: float, now: float) -> None:
        if abs(now - stamp) > MAX_STATE_AGE:
            age = f"{abs(now - stamp):.0f} s {'old' if stamp < now else 'in the future'}"
            raise InputError(f"its stamp is {age}")
        # The upper bound lets states in again after the clock itself was set back.
        if self.stamp is not None and stamp < self.stamp <= now + MAX_STATE_AGE:
            raise InputError("its stamp is older than that of the last state")

    def _weak_links(self, links: Iterable[LinkState]) -> dict[tuple[str, str], float]:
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
