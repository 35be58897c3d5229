"""A short-lived node through which `rnp` commands talk to a running deployment."""

import os
import time
from collections.abc import Callable
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from rnp_ros.network.errors import SetupError
from rnp_ros.ros.common.runtime import LATCHED
from rnp_ros.srv import ApprovePlan, Enrol, ReleaseRobot

Report = dict[str, DiagnosticStatus]  # by "node" or "node: subject"

_SERVICES = {"approve_plan": ApprovePlan, "enrol": Enrol, "release": ReleaseRobot}  # or Trigger


class Console:
    """It spins only inside `wait`, which gives up after `timeout` seconds."""

    def __init__(self, namespace: str = "", timeout: float = 10.0) -> None:
        if os.environ.get("ROS_DISCOVERY_SERVER"):
            # An ordinary client is told only of the topics that it uses, and we inspect the rest.
            os.environ.setdefault("ROS_SUPER_CLIENT", "true")
        self._context = rclpy.Context()
        # With no log file, so that `rnp pause` works whatever the state of the disk.
        args = ["--ros-args", "--disable-external-lib-logs"]
        rclpy.init(args=args, context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(
            f"rnp_{os.getpid()}", context=self._context, namespace="/" + namespace.strip("/")
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._timeout = timeout
        self.latest: dict[str, Any] = {}  # by topic
        self.health: Report = {}

    def __enter__(self) -> "Console":
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def follow(self, kind: type, topic: str) -> None:
        """Keep the newest message of a latched topic in `latest`."""
        self.node.create_subscription(
            kind, topic, lambda m: self.latest.update({topic: m}), LATCHED
        )

    def follow_diagnostics(self, on_report: Callable[[Report], None] | None = None) -> None:
        """Pass each report from our namespace to `on_report`, or else keep it in `health`."""
        prefix = self.node.get_namespace().rstrip("/") + "/"

        def on_diagnostics(array: DiagnosticArray) -> None:
            ours = (status for status in array.status if status.name.startswith(prefix))
            (on_report or self.health.update)({s.name.removeprefix(prefix): s for s in ours})

        self.node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 50)

    def spin(self, seconds: float) -> None:
        self.wait(lambda: False, seconds)

    def wait(self, condition: Callable[[], object], seconds: float | None = None) -> bool:
        """Spin until the condition holds, or time is up; say whether it held."""
        deadline = time.monotonic() + (self._timeout if seconds is None else seconds)
        while not condition():
            left = deadline - time.monotonic()
            if left <= 0:
                return False
            self._executor.spin_once(timeout_sec=min(left, 0.1))
        return True

    def call(self, kind: Any, service: str, request: Any) -> Any:
        client = self.node.create_client(kind, service)
        try:
            if not self.wait(client.service_is_ready):
                raise self.nobody_there(f"serves {self.node.resolve_service_name(service)}")
            future = client.call_async(request)
            if not self.wait(future.done):
                raise SetupError(
                    f"no answer from {service} in {self._timeout:g} s; see `rnp status`"
                )
            return future.result()
        finally:
            self.node.destroy_client(client)

    def order(self, node: str, service: str, **request: object) -> Any:
        """Call a node's own service. Each answers with `success` and a `message`."""
        kind = _SERVICES.get(service, Trigger)
        return self.call(kind, f"{node}/{service}", kind.Request(**request))

    def nodes_serving(self, service: str) -> set[str]:
        """The nodes of our namespace that have been found to serve `~/service`."""
        served = {name for name, _ in self.node.get_service_names_and_types()}
        return {
            node
            for node, namespace in self.node.get_node_names_and_namespaces()
            if namespace == self.node.get_namespace()
            and self.node.resolve_service_name(f"{node}/{service}") in served
        }

    def nobody_there(self, doing: str) -> SetupError:
        return SetupError(
            f"no node {doing} on ROS domain {self._context.get_domain_id()}; "
            "is the deployment running, and are --namespace and ROS_DOMAIN_ID right?"
        )
