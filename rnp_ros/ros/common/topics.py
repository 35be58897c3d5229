"""Subscriptions that more than one node makes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from rnp_ros.fleet.estimate import MAX_STATE_AGE, Estimator
from rnp_ros.msg import LinkEstimates, WsnState
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.ros.common.conversions import links_from_msg, seconds_from_msg, state_from_msg
from rnp_ros.ros.common.runtime import LATCHED, OK, WARN, Health, ScenarioNode

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

SENSOR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # suits any publisher


def subscribe_latched_or_not(
    node: ScenarioNode, kind: type, topic: str, callback: Callable[[Any], None]
) -> list[Subscription]:
    """Hear someone else's topic whatever its QoS, and skip a message that repeats the last."""
    last = b""

    def on_bytes(data: bytes) -> None:
        nonlocal last
        if data != last:  # both subscriptions hear a latched publisher
            last = data
            callback(deserialize_message(data, kind))

    return [
        node.create_subscription(
            kind,
            topic,
            on_bytes,
            qos,
            raw=True,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )
        for qos in (LATCHED, SENSOR)
    ]


class StateFeed:
    """Feeds `wsn_state` and `link_estimates` to an estimator, and remembers what it refused."""

    def __init__(self, node: ScenarioNode, estimator: Estimator) -> None:
        self._node, self._estimator = node, estimator
        self._refusal, self._refused_at, self._refused = "", 0.0, 0
        subscribe_latched_or_not(node, WsnState, "wsn_state", self._on_state)
        node.create_subscription(LinkEstimates, "link_estimates", self._on_links, LATCHED)

    def health(self) -> Health:
        now, stamp, values = self._node.now, self._estimator.stamp, {"refused": self._refused}
        if self._refusal and now - self._refused_at < MAX_STATE_AGE:
            remedy = "check the monitor, and that its clock agrees with this machine's"
            return Health(WARN, f"refused {self._refusal}", values, "wsn_state", remedy)
        if stamp is None or now - stamp > MAX_STATE_AGE:
            remedy = "check that wsn_monitor and route_broadcaster are running"
            return Health(WARN, "no recent state", values, "wsn_state", remedy)
        return Health(OK, "up to date", values, "wsn_state")

    def _on_state(self, state: WsnState) -> None:
        if not self._node.now:  # zero: no simulated time yet
            return
        stamp = self._node.time_of(seconds_from_msg(state.header.stamp))
        try:
            self._estimator.update(state_from_msg(state), stamp, self._node.now)
        except InputError as error:
            self._refuse(f"a state: {error}")

    def _on_links(self, links: LinkEstimates) -> None:
        try:
            self._estimator.update_links(links_from_msg(links))
        except InputError as error:
            self._refuse(f"link estimates: {error}")

    def _refuse(self, what: str) -> None:
        self._refusal, self._refused_at = what, self._node.now
        self._refused += 1
        self._node.get_logger().warning(f"refused {what}", throttle_duration_sec=5)


def follow_map(node: ScenarioNode, on_change: Callable[[Scenario], None]) -> None:
    """Swap the map of the node's scenario for the one on a topic, if one is named."""
    topic = node.setting("map_topic", "", "Topic of a map to use in place of the scenario's.")

    def on_map(grid: OccupancyGrid) -> None:
        from rnp_ros.ros.common.maps import site_map_from

        def with_map(scenario: Scenario) -> Scenario:
            return replace(scenario, site_map=site_map_from(grid, scenario.site_map))

        try:
            node.scenario = with_map(node.scenario)
        except InputError as error:
            node.get_logger().error(f"refused the map on {topic}: {error}")
            return
        node.amend_scenario = with_map  # so that a reload keeps it
        on_change(node.scenario)

    if topic:
        node.create_subscription(OccupancyGrid, topic, on_map, LATCHED)
