"""What every node shares: described parameters, diagnostics, and an orderly life and death."""

import dataclasses
import logging
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.network.scenario import Scenario
from rnp_ros.sim.default_fleet import with_default_fleet

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_WIND_DOWN_SECONDS = 3.0  # under the 5 s after which `ros2 launch` escalates to SIGTERM

Value = TypeVar("Value", bool, int, float, str)
Tuning = TypeVar("Tuning")


class Health(NamedTuple):
    """One line of `/diagnostics`. An empty subject stands for the node itself."""

    level: bytes
    message: str
    values: Mapping[str, object] = {}
    subject: str = ""
    remedy: str = ""  # what the operator can do about a warning or an error


class ScenarioNode(Node):
    """A node that works from a scenario file and reports its health once a second."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        path = self.setting("scenario", "", "Path of the scenario file.")
        if not path:
            raise InputError("the parameter 'scenario' must name a scenario file")
        self.scenario = read_scenario(Path(path).expanduser())
        if self.setting("default_robots", False, "Simulation: make robots up if none are listed."):
            self.scenario = with_default_fleet(self.scenario)
        self.map_frame = self.setting("map_frame", "map", "Frame of the scenario's positions.")
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_timer(1.0, self.publish_health)

    @property
    def now(self) -> float:
        return float(self.get_clock().now().nanoseconds) * 1e-9

    def header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self.map_frame)

    def create_wall_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer for I/O, which must go on whatever the simulated clock does."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def setting(
        self,
        name: str,
        default: Value,
        description: str,
        low: float = 0,
        high: float = 1e9,
        *,
        live: bool = False,
    ) -> Value:
        """Declare a parameter and return its value. Only a `live` one can be set later."""
        descriptor = ParameterDescriptor(description=description, read_only=not live)
        if isinstance(default, float):
            descriptor.dynamic_typing = True  # so that `5` is as good as `5.0`
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=float(low), to_value=float(high))
            ]
        elif type(default) is int:
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        value = self.declare_parameter(name, default, descriptor).value
        if isinstance(default, float) and not (
            type(value) in (int, float) and math.isfinite(value) and low <= value <= high
        ):
            raise InputError(f"the parameter {name!r} must be a number from {low:g} to {high:g}")
        return type(default)(value)

    def list_setting(self, name: str, description: str) -> list[str]:
        descriptor = ParameterDescriptor(description=description, read_only=True)
        # rclpy cannot tell the type of an empty list.
        return list(filter(None, self.declare_parameter(name, [""], descriptor).value))

    def settings(self, tuning: type[Tuning]) -> Tuning:
        """Declare a parameter for each field of a dataclass made with `fleet.tuning.knob`."""
        fields: Iterable[Any] = dataclasses.fields(tuning)  # type: ignore[arg-type]
        return tuning(**{f.name: self.setting(f.name, f.default, **f.metadata) for f in fields})

    def check(self, scenario: Scenario) -> None:
        """Raise `InputError` if this node could not work from this edited scenario."""

    def adopt(self, scenario: Scenario) -> None:
        """Work from an edited scenario from now on. It has passed `check`."""
        self.scenario = scenario

    def health(self) -> Iterable[Health]:
        return [Health(OK, "running")]

    def publish_health(self) -> None:
        node = self.get_fully_qualified_name()
        statuses = [
            DiagnosticStatus(
                level=level,
                name=f"{node}: {subject}" if subject else node,
                message=message,
                hardware_id=subject or self.scenario.name,
                values=_key_values({**values, "remedy": remedy} if remedy else values),
            )
            for level, message, values, subject, remedy in self.health()
        ]
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=statuses))

    def wind_down(self) -> bool:
        """Called over and over, between spins, from a stop signal until it returns True."""
        return True


def _key_values(values: Mapping[str, object]) -> list[KeyValue]:
    return [KeyValue(key=key, value=str(value)) for key, value in values.items()]


def run_node(make_node: Callable[[], ScenarioNode]) -> None:
    """Spin a node until SIGINT or SIGTERM, and exit as the `rnp` command does on bad input."""
    stopping = threading.Event()
    # rclpy's own handler shuts the context down at once, and then no goal can be cancelled.
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: stopping.set())
    logging.basicConfig(format="%(levelname)s: %(message)s")
    try:
        _init()
        _spin(make_node(), stopping)
    except (InputError, ParameterException, SetupError, OSError) as error:
        print(f"{Path(sys.argv[0]).stem}: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, SetupError | OSError) else 2)
    finally:
        # `ros2 launch` repeats a Ctrl-C, which would kill us once Python has dropped its handlers.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()


def _init() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # a parameter file or an argument that rcl cannot parse
        raise InputError(str(error)) from None


def _spin(node: ScenarioNode, stopping: threading.Event) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not stopping.is_set():
            executor.spin_once(timeout_sec=0.2)
    finally:
        deadline = time.monotonic() + _WIND_DOWN_SECONDS
        while not node.wind_down() and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.05)
        executor.shutdown()
        node.destroy_node()
