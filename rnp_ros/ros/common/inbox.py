"""Subscriptions that are read when their owner asks, and never wake the executor.

A robot sends TF and odometry a hundred times a second. rclpy rebuilds its wait set for every
callback, which for a fleet would leave the dispatcher no time for anything else.
"""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message

from rnp_ros.ros.common.topics import SubscriptionEventCallbacks


class _NeverRun(CallbackGroup):
    def can_execute(self, _: object) -> bool:
        return False


class Inbox:
    """One topic, with a subscription for each QoS that its publisher may have.

    Give the reliable one last. Its messages then count as the newer, and it loses none.
    """

    def __init__(self, node: Node, kind: type, topic: str, *profiles: QoSProfile) -> None:
        self._node, self.kind = node, kind
        self._subscriptions = [
            node.create_subscription(
                kind,
                topic,
                lambda _: None,
                qos,
                callback_group=_NeverRun(),
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                raw=True,
            )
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
