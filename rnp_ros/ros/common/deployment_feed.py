"""Follows the topics of a running deployment, for those who only draw it."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus
from rnp_ros.msg import FleetState, LinkEstimates, RelayPlan, RoutingTables, WsnState
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.state import NetworkState
from rnp_ros.report.deployment import Deployment
from rnp_ros.ros.common import conversions
from rnp_ros.ros.common.inbox import Inbox
from rnp_ros.ros.common.runtime import LATCHED, SENSOR


class DeploymentFeed:
    """Only the newest message of each topic is decoded, and only when someone looks."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self.refusals: dict[str, str] = {}  # by topic, while its newest message is bad
        self.heard_at: dict[str, float] = {}  # by topic, on the monotonic clock
        self._deployment = Deployment()
        self._addresses = radio_addresses(scenario)
        # Topic: its inbox, the field of `Deployment` that it fills, and the conversion.
        self._topics: dict[str, tuple[Inbox, str, Callable[[Any], Any]]] = {
            topic: (Inbox(node, kind, topic, *profiles), field, convert)
            for kind, topic, profiles, field, convert in (
                (WsnState, "wsn_state", (SENSOR, LATCHED), "state", _state),
                (RelayPlan, "relay_plan", (LATCHED,), "plan", _plan),
                (FleetState, "fleet_state", (LATCHED,), "fleet", _fleet),
                (RoutingTables, "routing_tables", (LATCHED,), "tables", self._tables),
                (LinkEstimates, "link_estimates", (LATCHED,), "links", conversions.links_from_msg),
            )
        }

    def adopt(self, scenario: Scenario) -> None:
        """Name the next tables' addresses by this scenario."""
        self._addresses = radio_addresses(scenario)

    def poll(self) -> Deployment:
        """The deployment now. Where a message is refused, the last good one stays."""
        news = {}
        for topic, (inbox, field, convert) in self._topics.items():
            if (message := inbox.newest()) is None:
                continue
            try:
                news[field] = convert(message)
            except ValueError as error:
                self.refusals[topic] = str(error)
            else:
                self.refusals.pop(topic, None)
                self.heard_at[topic] = time.monotonic()
        before, now = self._deployment, replace(self._deployment, **news)
        number = now.fleet.plan if now.fleet else 0
        plans = (now.plan, before.plan, before.deployed_plan)
        deployed = next((plan for plan in plans if plan and 0 < plan.number == number), None)
        self._deployment = replace(now, deployed_plan=deployed)
        return self._deployment

    def _tables(self, message: RoutingTables) -> dict[str, dict[str, float]]:
        return conversions.named_tables_from_msg(message, self._addresses)


def _state(message: WsnState) -> NetworkState:
    for mote in message.motes:
        if not (0 <= mote.rate < math.inf and 0 <= mote.delivery_ratio <= 1):
            raise InputError(f"{mote.id!r} has an impossible rate or delivery ratio")
    return NetworkState(conversions.state_from_msg(message).motes)


def _plan(message: RelayPlan) -> FleetPlan:
    if not 0 <= message.predicted_delivery <= 1 + 1e-6:
        raise InputError("its predicted delivery is not from 0 to 1")
    return conversions.plan_from_msg(message)


def _fleet(message: FleetState) -> FleetStatus:
    for robot in message.robots:
        if not all(math.isfinite(at.x + at.y) for at in (robot.position, robot.goal)):
            raise InputError(f"{robot.name!r} has a position or a goal that is not finite")
    return conversions.fleet_from_msg(message)
