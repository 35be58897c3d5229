"""Look at the robots as the dispatcher would, and at a running deployment. No goal is sent."""

import logging
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rosgraph_msgs.msg import Clock

from rnp_ros.fleet.checkup import Observation, check_robot
from rnp_ros.fleet.locator import NoPoseError
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.gateway.findings import Finding
from rnp_ros.msg import RobotClaim
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.network.scenario import Robot, Scenario
from rnp_ros.ros.clients.console import Console
from rnp_ros.ros.common.conversions import seconds_from_msg
from rnp_ros.ros.common.health import finding_from_msg
from rnp_ros.ros.common.inbox import Inbox
from rnp_ros.ros.common.robot_feeds import (
    POSE_TYPES,
    BatteryFeed,
    LifecycleFeed,
    PoseFeed,
    RobotTopics,
)
from rnp_ros.ros.common.runtime import LATCHED, SENSOR

_log = logging.getLogger(__name__)
_DISCOVERY = 3.0  # seconds before a node that has not shown up counts as absent
_POLL = 0.1  # seconds
_BROADCASTER = "route_broadcaster"
_ACTION, _STATUS = "/navigate_to_pose", "/_action/status"  # each action server has such a topic


class Doctor:
    """Examines the graph that a console is on."""

    def __init__(self, console: Console, params_file: Path | None) -> None:
        self._console, self._node, self._params_file = console, console.node, params_file
        console.follow_diagnostics()
        console.spin(_DISCOVERY)

    def parameters(self, node: str, defaults: Mapping[str, Any]) -> dict[str, Any]:
        """These parameters as a node of the deployment has them, or would get from the file."""
        values = {}
        if self._params_file:
            values = self._from_file(node, self._params_file)
        elif self._node.get_namespace() in self.namespaces_of(node):
            values = self._from_running(node, list(defaults))
        chosen = {
            name: default if values.get(name) is None else values[name]
            for name, default in defaults.items()
        }
        for name, value in chosen.items():
            is_number = type(value) is int and isinstance(defaults[name], float)
            if not (is_number or isinstance(value, type(defaults[name]))):
                raise InputError(f"the parameter {name!r} of {node} cannot be {value!r}")
        return chosen

    def namespaces_of(self, node: str) -> list[str]:
        """Where nodes of this name run."""
        running = self._node.get_node_names_and_namespaces()
        return [namespace for name, namespace in running if name == node]

    def examine_robots(self, scenario: Scenario, seconds: float) -> dict[str, list[Finding]]:
        """The findings by robot. It listens until all is well, or for this long."""
        defaults = {"map_frame": "map", **asdict(RobotTopics()), **asdict(DispatchTuning())}
        given = self.parameters("dispatcher", defaults)
        usual = RobotTopics(*(given[field.name] for field in fields(RobotTopics)))
        tuning = DispatchTuning(*(given[field.name] for field in fields(DispatchTuning)))
        robots = [
            _RobotListener(self._node, robot, usual.of(robot), given["map_frame"])
            for robot in scenario.robots
        ]
        clock, started = _DeploymentClock(self._node), time.monotonic()
        while True:
            self._console.spin(_POLL)
            span = clock.advance()
            for robot in robots:
                robot.poll(span)
            elapsed = time.monotonic() - started
            if robots and elapsed < min(_DISCOVERY, seconds):
                continue
            topics, actions = self._node.get_topic_names_and_types(), {r.action for r in robots}
            seen = [robot.observation(topics, actions) for robot in robots]
            findings = {each.robot.name: check_robot(each, scenario, tuning) for each in seen}
            levels = {finding.level for found in findings.values() for finding in found}
            if levels <= {"ok"} or elapsed >= seconds:
                return findings

    def gateways_in_use(self) -> list[Finding] | None:
        """What a running broadcaster says of its gateways, or None if none runs."""
        namespaces, health = self.namespaces_of(_BROADCASTER), self._console.health
        if not namespaces and _BROADCASTER not in health:
            return None
        if namespaces and self._node.get_namespace() not in namespaces:
            message = f"not examined, since the deployment in {namespaces[0]} may be using them"
            return [Finding("warning", "gateways", message, f"pass --namespace {namespaces[0]}")]
        if not self._console.wait(lambda: _BROADCASTER in health):
            return [Finding("error", _BROADCASTER, "it runs but reports nothing", "restart it")]
        return [
            finding_from_msg(name.removeprefix(f"{_BROADCASTER}: "), status)
            for name, status in health.items()
            if name.partition(": ")[0] == _BROADCASTER
        ]

    def _from_running(self, node: str, names: list[str]) -> dict[str, Any]:
        request = GetParameters.Request(names=names)
        try:
            values = self._console.call(GetParameters, f"{node}/get_parameters", request).values
        except SetupError:  # a hung node is no reason to leave the robots unexamined
            values = []
        if len(values) != len(names):
            _log.warning("%s did not give its parameters, so the defaults are assumed", node)
            return {}
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    def _from_file(self, name: str, path: Path) -> dict[str, Any]:
        """Only rcl knows which wildcards of a parameter file match, and only for a real node."""
        try:
            node = Node(
                name,
                context=self._node.context,
                namespace=self._node.get_namespace(),
                cli_args=["--ros-args", "--params-file", str(path)],
                enable_rosout=False,
                start_parameter_services=False,
                automatically_declare_parameters_from_overrides=True,
            )
        except RuntimeError as error:
            raise InputError(f"{path}: {str(error).partition(', at ')[0]}") from None
        declared: dict[str, Any] = node.get_parameters_by_prefix("")
        node.destroy_node()
        return {key: parameter.value for key, parameter in declared.items()}


class _DeploymentClock:
    """The wall's time, or the simulation's where someone publishes it."""

    def __init__(self, node: Node) -> None:
        self._inbox = Inbox(node, Clock, "/clock", SENSOR)
        self._is_simulated = bool(node.count_publishers("/clock"))
        self._now: float | None = None

    def advance(self) -> tuple[float, float] | None:
        """The times of the last call and of this one, between which any new message was sent."""
        before = self._now
        if not self._is_simulated:
            self._now = time.time()
        for message in self._inbox.take():
            self._now = seconds_from_msg(message.clock)
        return None if before is None or self._now is None else (before, self._now)


class _RobotListener:
    def __init__(self, node: Node, robot: Robot, topics: RobotTopics, map_frame: str) -> None:
        self._node, self._robot = node, robot
        self._namespace = node.resolve_topic_name(topics.namespace(robot.name))
        self.action = self._namespace + _ACTION
        self._poses = PoseFeed(node, robot.name, topics, map_frame)
        self._battery = BatteryFeed(node, robot.name, topics)
        self._lifecycle = LifecycleFeed(node, self._namespace)
        self._claims = Inbox(node, RobotClaim, f"{self._namespace}/rnp_claim", LATCHED)
        self._nav2_state = self._rival = ""
        self._charge: float | None = None
        self._stamps: dict[str, float] = {}  # the last of each source
        self._offsets: list[float] = []

    def poll(self, span: tuple[float, float] | None) -> None:
        self._poses.poll(always_tf=True)
        self._nav2_state = self._lifecycle.poll()
        if (charge := self._battery.poll()) is not None:
            self._charge = charge
        if (claim := self._claims.newest()) is not None:
            ours = "dispatcher", self._node.get_namespace()
            is_ours = ours in self._node.get_node_names_and_namespaces()
            self._rival = "" if is_ours else claim.deployment
        locator = self._poses.locator
        stamps = {"topic": locator.reported.stamp} if locator.reported else {}
        with suppress(NoPoseError):
            stamps["tf"] = locator.from_tf(time.monotonic())[1].stamp
        for source, stamp in stamps.items():
            # A source's first message may have been latched long ago.
            if span and stamp and stamp != self._stamps.get(source, stamp):
                self._offsets.append(stamp - min(max(stamp, span[0]), span[1]))
        self._stamps |= stamps

    def observation(self, topics: list[tuple[str, list[str]]], listed: set[str]) -> Observation:
        def published(kinds: Iterable[str], besides: Iterable[str]) -> list[str]:
            prefix = f"{self._namespace}/"
            return [
                name.removeprefix(prefix)
                for name, types in topics
                if name.startswith(prefix) and name not in besides and set(kinds) & set(types)
                if self._node.count_publishers(name)
            ]

        served = [
            name.removesuffix(_STATUS)
            for name, _ in topics
            if name.endswith(_ACTION + _STATUS) and self._node.count_publishers(name)
        ]
        return Observation(
            self._robot,
            self.action,
            self._node.count_publishers(self.action + _STATUS),
            self._nav2_state,
            self._poses.locator,
            time.monotonic(),
            min(self._offsets, key=abs, default=None),
            self._charge,
            self._battery.source or self._battery.topics[0],
            self._rival,
            [action for action in served if action not in listed],
            published(POSE_TYPES, [self._poses.locator.topic]),
            published(["sensor_msgs/msg/BatteryState"], self._battery.topics),
        )
