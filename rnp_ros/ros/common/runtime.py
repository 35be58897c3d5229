"""What every node shares: described parameters, diagnostics, and an orderly life and death."""

import dataclasses
import logging
import math
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logging_directory
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.ros.common.health import OK, WARN, Health
from rnp_ros.ros.common.steady_time import SteadyTime
from rnp_ros.sim.default_fleet import with_default_fleet

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SENSOR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # suits any publisher

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_WIND_DOWN_SECONDS = 3.0  # under the 5 s after which `ros2 launch` escalates to SIGTERM

Value = TypeVar("Value", bool, int, float, str)
Tuning = TypeVar("Tuning")


class ScenarioNode(Node):
    """A node that works from a scenario file and reports its health once a second."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        path = self.path_setting("scenario", "Path of the scenario file.")
        if path is None:
            raise InputError("the parameter 'scenario' must name a scenario file")
        self._scenario_path = path
        self._default_robots = self.setting(
            "default_robots", False, "Simulation: make robots up if none are listed."
        )
        self.amend_scenario: Callable[[Scenario], Scenario] = lambda scenario: scenario
        self.scenario = self._read_scenario()
        self._edition = _edition(self.scenario)
        self.is_simulated = self.get_parameter("use_sim_time").value
        self._time = SteadyTime()
        self.map_frame = self.setting("map_frame", "map", "Frame of the scenario's positions.")
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_timer(1.0, self.publish_health)
        self.serve("check_scenario", self._check_edit)
        self.serve("reload", self._reload)

    @property
    def now(self) -> float:
        """Seconds, for deadlines: the node's clock, less the steps by which it was set."""
        monotonic = None if self.is_simulated else time.monotonic()
        return self._time.follow(self.get_clock().now().nanoseconds * 1e-9, monotonic)

    def time_of(self, stamp: float) -> float:
        """A header's stamp, in seconds, on the scale of `now`."""
        _ = self.now  # notices a step that has just been made
        return stamp + self._time.offset

    def header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self.map_frame)

    def create_timer(  # type: ignore[override]
        self, period: float, callback: Callable[[], object], **options: Any
    ) -> Any:
        """As rclpy's, whose timers would stand still for as long as the clock was set back."""
        if not self.is_simulated:
            options.setdefault("clock", Clock(clock_type=ClockType.STEADY_TIME))
        return super().create_timer(period, callback, **options)

    def serve(self, name: str, act: Callable[..., str], kind: Any = Trigger) -> None:
        """Serve `~/name`. `act` takes the request's fields, and answers or raises `InputError`."""

        def on_request(request: Any, response: Any) -> Any:
            fields = {key: getattr(request, key) for key in request.get_fields_and_field_types()}
            try:
                response.message, response.success = act(**fields), True
            except InputError as error:
                response.message, response.success = str(error), False
            return response

        self.create_service(kind, f"~/{name}", on_request)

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

    def path_setting(self, name: str, description: str) -> Path | None:
        """Declare a parameter that names a file or a folder, or is empty."""
        text = self.setting(name, "", description)
        return Path(text).expanduser() if text else None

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
        node, lines = self.get_fully_qualified_name(), (*self.health(), *self._edit_health())
        statuses = [line.as_msg(node, self.scenario.name) for line in lines]
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=statuses))

    def wind_down(self) -> bool:
        """Called over and over, between spins, from a stop signal until it returns True."""
        return True

    def _read_scenario(self) -> Scenario:
        scenario = read_scenario(self._scenario_path)
        scenario = with_default_fleet(scenario) if self._default_robots else scenario
        return self.amend_scenario(scenario)

    def _check_edit(self) -> str:
        self._read_edit()
        return "the scenario is sound"

    def _read_edit(self) -> Scenario:
        scenario = self._read_scenario()
        if scenario.routing is not self.scenario.routing:
            raise InputError("`routing` decides which nodes run, so changing it needs a restart")
        self.check(scenario)
        return scenario

    def _reload(self) -> str:
        scenario = self._read_edit()
        self.adopt(scenario)
        self._edition = _edition(scenario)
        return "the scenario is reloaded"

    def _edit_health(self) -> list[Health]:
        # A node that is respawned reads the edit, and would then disagree with the others.
        if _edition(self.scenario) == self._edition:
            return []
        message = "the file has changed since it was read"
        return [Health(WARN, message, subject="scenario", remedy="run `rnp reload`")]


def _edition(scenario: Scenario) -> list[int] | None:
    """Something that changes when any of the scenario's files does."""
    followed = scenario.survey if scenario.routing is Routing.MESH else None  # by survey_monitor
    try:
        return [file.stat().st_mtime_ns for file in scenario.files if file != followed]
    except OSError:
        return None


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
    # rcl will not start without a log file, which a read-only or full disk cannot give it.
    no_log_file = [] if _can_write_ros_log() else ["--ros-args", "--disable-external-lib-logs"]
    try:
        rclpy.init(args=[*sys.argv, *no_log_file], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # a parameter file or an argument that rcl cannot parse
        raise InputError(str(error)) from None


def _can_write_ros_log() -> bool:
    try:
        folder = get_logging_directory()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return False
    return True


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
