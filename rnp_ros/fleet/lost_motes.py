"""Look again for dead motes that nobody would hear if they came back."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.plan_and_status import FleetStatus, Phase
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.scenario import Scenario

_FIRST_WAIT, _LONGEST_WAIT = 300.0, 6 * 3600.0  # seconds; each search makes the next wait longer
_BACK_OFF = 4
_LISTENING = 45.0  # seconds at the site, in which a live mote is sure to be heard
_LONGEST_SEARCH = 900.0
_TOKEN_SHARE = 0.01  # of its traffic: enough to draw a relay, too little to crowd out the living


class LostMotes:
    """A search is a plan that serves such motes as if they lived, until it is clear they do not."""

    def __init__(self) -> None:
        self.sought: frozenset[str] = frozenset()
        self._dead: frozenset[str] = frozenset()
        self._wait, self._searches = _FIRST_WAIT, 0
        self._since = self._driven_at = 0.0

    def reason(self, scenario: Scenario, estimate: Estimate, fleet: FleetStatus, now: float) -> str:
        """Start or end a search if it is time to, and say so."""
        if estimate.dead - self._dead:
            self._wait, self._since = _FIRST_WAIT, self._since if self.sought else now
        self._dead = estimate.dead
        self.sought &= estimate.dead
        self._since = min(self._since, now)
        if self.sought:
            if not fleet.settled:
                self._driven_at = now
            if now - self._driven_at < _LISTENING and now - self._since < _LONGEST_SEARCH:
                return ""
            names, self.sought, self._since = self.sought, frozenset(), now
            return f"{', '.join(sorted(names))} did not answer"
        if not estimate.dead or now - self._since < self._wait:
            return ""
        self._since = self._driven_at = now
        self.sought = _out_of_earshot(scenario, estimate, fleet)
        if not self.sought:
            return ""
        self._searches += 1
        self._wait = min(_BACK_OFF * self._wait, _LONGEST_WAIT)
        return f"looking for {', '.join(sorted(self.sought))}"

    def links_to_search_by(self, learnt: LinkEstimates) -> LinkEstimates:
        """Every other search may use the site that a mote was last heard from.

        That link counts as failed, in case it was the link that died and not the mote.
        """
        if not self.sought or not self._searches % 2:
            return learnt
        is_sought = np.array([name in self.sought for name in learnt.radios])
        is_left = np.array([not name for name in learnt.radios])
        one, other = learnt.sender, learnt.receiver
        last_heard = (is_sought[one] & is_left[other]) | (is_left[one] & is_sought[other])
        return learnt.only(~(learnt.failed & last_heard))


def with_sought(believed: Scenario, scenario: Scenario, sought: Collection[str]) -> Scenario:
    """Put dead sensors back as leaves, so that nothing depends on their being alive."""
    leaves = (
        replace(node, rate=_TOKEN_SHARE * node.rate, sleeps=True)
        for node in scenario.sensors
        if node.id in sought
    )
    return replace(believed, nodes=(*believed.nodes, *leaves))


def _out_of_earshot(scenario: Scenario, estimate: Estimate, fleet: FleetStatus) -> frozenset[str]:
    dead = frozenset(s.id for s in scenario.sensors if s.id in estimate.dead and s.rate)
    standing = {
        robot.name: robot.position
        for robot in fleet.robots
        if robot.position and robot.available and robot.phase in (Phase.HOLDING, Phase.IDLE)
    }
    believed = with_sought(estimate.applied_to(scenario), scenario, dead)
    return dead - Topology(believed, standing).connected(standing)
