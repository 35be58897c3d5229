"""Watch a simulated deployment from outside: count delivery, let it deploy, and count again."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from rnp_ros.fleet.orders import Phase, RobotStatus
from rnp_ros.msg import InstallState, RelayPlan
from rnp_ros.network.errors import SetupError
from rnp_ros.network.scenario import Scenario
from rnp_ros.report.run import Delivery, Frame
from rnp_ros.ros.clients.console import Console
from rnp_ros.ros.clients.recorder import Recorder
from rnp_ros.ros.common.conversions import fleet_from_msg

# What the dispatcher must be started with, so that no robot moves before the first count.
HELD_FOR_APPROVAL = {"dispatcher": {"require_approval": True}}

_STALL_LIMIT = 600.0  # wall-clock seconds with no simulated ones; a first run compiles kernels
_WAIT_LIMIT = 120.0  # simulated seconds, as are the rest
_SETTLE_LIMIT = 900.0
_COUNT_FOR = 40.0
_NOTICE = 45.0  # for the monitor to see what an event did


@dataclass(frozen=True)
class Outcome:
    before: Delivery
    after: Delivery
    settled: bool
    plans: int
    tables_total: int
    unconfirmed: tuple[str, ...]
    holders: tuple[RobotStatus, ...]
    frames: tuple[Frame, ...]


class Demo:
    """`on_progress` is called several times a second, with the stage and the newest frame."""

    def __init__(
        self, console: Console, scenario: Scenario, on_progress: Callable[[str, Frame | None], None]
    ) -> None:
        self._console, self._scenario, self._on_progress = console, scenario, on_progress
        self._latest = console.latest
        self._recorder = Recorder(console, scenario)
        console.follow(RelayPlan, "relay_plan")
        console.follow(InstallState, "install_state")
        console.follow_diagnostics()

    def play(self) -> Outcome:
        self._wait("Starting the nodes", lambda: len(self._latest) == 4, _SETTLE_LIMIT)
        if len(self._latest) < 4:
            raise SetupError("the nodes made no first plan")
        self._wait("Waiting for the robots", self._robots_are_there, _WAIT_LIMIT)
        self._wait("Installing routes without relays", self._tables_are_confirmed, _WAIT_LIMIT)
        before, _ = self._count("Counting packets without relays", _never)

        approval = Parameter("require_approval", value=False).to_parameter_msg()
        request = SetParameters.Request(parameters=[approval])
        self._console.call(SetParameters, "dispatcher/set_parameters", request)
        self._wait("Deploying relays", self._is_settled, _SETTLE_LIMIT)
        if self._scenario.events:
            last = max(event.at for event in self._scenario.events)
            self._wait("Following the events", _never, last + _NOTICE - self._now)

        deadline = self._now + _SETTLE_LIMIT
        while True:
            settled = self._wait("Deploying relays", self._is_settled, deadline - self._now)
            disturbed = self._is_unsettled if settled else _never
            after, whole = self._count("Counting packets with relays", disturbed)
            if whole:
                return self._outcome(before, after, settled)

    @property
    def _now(self) -> float:
        return self._recorder.counts.time

    def _wait(self, stage: str, condition: Callable[[], bool], limit: float) -> bool:
        """Say whether the condition came to hold within `limit` simulated seconds."""
        deadline, last, last_at = self._now + limit, self._now, time.monotonic()
        while not self._console.wait(lambda: condition() or self._now >= deadline, 0.2):
            self._on_progress(stage, self._recorder.frames[-1] if self._recorder.frames else None)
            if self._now != last:
                last, last_at = self._now, time.monotonic()
            elif time.monotonic() - last_at > _STALL_LIMIT:
                raise SetupError("simulated time stands still")
        return condition()

    def _count(self, stage: str, disturbed: Callable[[], bool]) -> tuple[Delivery, bool]:
        """Delivery over a window, and whether the window ran to its end."""
        start = self._recorder.counts
        cut_short = self._wait(stage, disturbed, _COUNT_FOR)
        return self._recorder.counts.delivery_since(start), not cut_short

    def _robots_are_there(self) -> bool:
        failing = {event.fail_robot for event in self._scenario.events if event.at <= self._now}
        return all(r.available or r.name in failing for r in self._latest["fleet_state"].robots)

    def _tables_are_confirmed(self) -> bool:
        install = self._latest["install_state"]
        return (
            install.revision == self._latest["routing_tables"].revision and not install.unconfirmed
        )

    def _is_settled(self) -> bool:
        fleet, planner = self._latest["fleet_state"], self._console.health.get("planner")
        busy = planner is None or any(
            pair.key in ("solving", "change pending") and pair.value == "True"
            for pair in planner.values
        )
        return bool(fleet.settled and fleet.plan == self._latest["relay_plan"].number and not busy)

    def _is_unsettled(self) -> bool:
        return not self._is_settled()

    def _outcome(self, before: Delivery, after: Delivery, settled: bool) -> Outcome:
        fleet, install = fleet_from_msg(self._latest["fleet_state"]), self._latest["install_state"]
        return Outcome(
            before,
            after,
            settled,
            fleet.plan,
            install.total,
            tuple(install.unconfirmed),
            tuple(robot for robot in fleet.robots if robot.phase is Phase.HOLDING),
            tuple(self._recorder.frames),
        )


def _never() -> bool:
    return False
