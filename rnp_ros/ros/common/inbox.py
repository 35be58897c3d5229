"""Subscriptions to topics whose publisher is someone else's, and so may have any QoS."""

from collections.abc import Callable, Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from rnp_ros.ros.common.runtime import LATCHED, SENSOR

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks


class _NeverRun(CallbackGroup):
    def can_execute(self, _: object) -> bool:
        return False


class Inbox:
    """A topic that is read when its owner asks, and never wakes the executor.

    A robot sends TF and odometry a hundred times a second. rclpy rebuilds its wait set for every
    callback, which for a fleet would leave the dispatcher no time for anything else.

    Give each QoS that the publisher may have, the reliable one last. Its messages then count as
    the newer, and it loses none.
    """

    def __init__(self, node: Node, kind: type, topic: str, *profiles: QoSProfile) -> None:
        self._node, self.kind = node, kind
        self._subscriptions = [
            _subscribe_raw(node, kind, topic, lambda _: None, qos, group=_NeverRun())
            for qos in profiles
        ]

    def take(self, containing: bytes = b"") -> list[Any]:
        """The messages that wait, oldest first. Those without these bytes are never decoded."""
        return [
            deserialize_message(data, self.kind) for data in self._drain() if containing in data
        ]

    def newest(self) -> Any:
        """The last message that waits, or None. The others are dropped."""
        waiting = list(self._drain())
        return deserialize_message(waiting[-1], self.kind) if waiting else None

    def close(self) -> None:
        """Unsubscribe."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _drain(self) -> Iterator[bytes]:
        for subscription in self._subscriptions:
            for _ in range(subscription.qos_profile.depth):
                with subscription.handle:
                    taken = subscription.handle.take_message(self.kind, True)
                if taken is None:
                    break
                yield taken[0]


def subscribe_latched_or_not(
    node: Node, kind: type, topic: str, callback: Callable[[Any], None]
) -> None:
    """Hear someone else's topic whatever its QoS, and skip a message that repeats the last."""
    last = b""

    def on_bytes(data: bytes) -> None:
        nonlocal last
        if data != last:  # both subscriptions hear a latched publisher
            last = data
            callback(deserialize_message(data, kind))

    for qos in (LATCHED, SENSOR):
        _subscribe_raw(node, kind, topic, on_bytes, qos)


def _subscribe_raw(node: Node, *arguments: Any, group: CallbackGroup | None = None) -> Subscription:
    # By default rclpy would warn of each publisher that suits only the topic's other subscription.
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(
        *arguments, callback_group=group, event_callbacks=quiet, raw=True
    )
