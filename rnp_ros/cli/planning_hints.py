"""Warnings that the planning commands share."""

import logging
from collections.abc import Sequence

from rnp_ros.network.nodes import Node
from rnp_ros.network.scenario import Scenario

_log = logging.getLogger(__name__)


def warn_if_nothing_to_do(scenario: Scenario, sites: Sequence[Node]) -> None:
    """Warn if there are relays but no sites, or no traffic."""
    if scenario.relays.count and not sites:
        _log.warning("there is no site for a relay; see relays.grid or relays.sites")
    if not any(sensor.rate for sensor in scenario.sensors):
        _log.warning("every sensor's rate is 0, so there is nothing to deliver")
