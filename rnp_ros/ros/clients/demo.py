"""Watch a simulated deployment from outside: count delivery, let it deploy, and count again."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from rnp_ros import msg
from rnp_ros.fleet.plan_and_status import Phase, RobotStatus
from rnp_ros.network.errors import SetupError
from rnp_ros.network.scenario import Scenario
from rnp_ros.report.run import Delivery, Frame, Run
from rnp_ros.ros.clients.console import Console
from rnp_ros.ros.clients.recorder import CURVE_WINDOW, Recorder, rates_at
from rnp_ros.ros.common.conversions import fleet_from_msg, links_from_msg

# What the dispatcher must be started with, so that no robot moves before the first count.
HELD_FOR_APPROVAL = {"dispatcher": {"require_approval": True}}

_STALL_LIMIT = 600.0  # wall-clock seconds with no simulated ones; a first run compiles kernels
_WAIT_LIMIT = 120.0  # simulated seconds, as are the rest
_SETTLE_LIMIT = 900.0
_SHORTEST_COUNT, _LONGEST_COUNT = 40.0, 600.0
_FEWEST_PACKETS = 2  # of each sensor, if that fits in the longest count
_NOTICE = 45.0  # for the monitor to see what an event did
_LEARNING_LIMIT = 1800.0  # for the whole run, on a radio that the scenario does not know
_PACKETS = 100  # that are counted of each sensor on such a radio, to judge the worst
_JITTER = 0.05  # the share by which the time for so many packets may exceed its mean
_FIRST_TOPICS = {"fleet_state", "routing_tables", "relay_plan", "install_state"}


@dataclass(frozen=True, kw_only=True)
class DemoResult(Run):
    """A run, and how it ended. Its events are left for whoever followed the log to fill in."""

    settled: bool
    plans: int
    tables_total: int
    unconfirmed: tuple[str, ...]
    holders: tuple[RobotStatus, ...]


class Demo:
    """`on_progress` is called several times a second, with the stage and the newest frame.

    `is_radio_hidden` says that the simulated radio is not the scenario's.
    """

    def __init__(
        self,
        console: Console,
        scenario: Scenario,
        on_progress: Callable[[str, Frame | None], None],
        is_radio_hidden: bool = False,
    ) -> None:
        self._console, self._scenario, self._on_progress = console, scenario, on_progress
        self._is_radio_hidden = is_radio_hidden
        self._latest = console.latest
        self._recorder = Recorder(console, scenario)
        console.follow(msg.InstallState, "install_state")
        console.follow(msg.LinkEstimates, "link_estimates")
        console.follow_diagnostics()

    def play(self) -> DemoResult:
        """Raises `SetupError` if the nodes do not start, or the simulation stalls."""
        if not self._wait("Starting the nodes", self._has_started, _SETTLE_LIMIT):
            raise SetupError("the nodes made no first plan")
        self._wait("Waiting for the robots", self._robots_are_there, _WAIT_LIMIT)
        self._wait("Installing routes without relays", self._tables_are_confirmed, _WAIT_LIMIT)
        # Or the curve would begin with the packets that were made before there were routes.
        self._wait("Installing routes without relays", _never, CURVE_WINDOW)
        del self._recorder.frames[:-1]
        seconds = seconds_to_count(self._scenario)
        before, _ = self._count("Counting packets without relays", seconds, _never)
        before_at = self._recorder.frames[-1].time

        approval = Parameter("require_approval", value=False).to_parameter_msg()
        request = SetParameters.Request(parameters=[approval])
        self._console.call(SetParameters, "dispatcher/set_parameters", request)
        self._wait("Deploying relays", self._is_deployed, _SETTLE_LIMIT)
        if self._scenario.events:
            last = max(event.at for event in self._scenario.events)
            self._wait("Playing the scenario's events", _never, last + _NOTICE - self._now)

        deadline = self._now + _SETTLE_LIMIT
        if self._is_radio_hidden:
            seconds = max(seconds, _seconds_for(_PACKETS, self._scenario))
            # A late event or a slow sensor leaves no way to keep to the limit.
            deadline = max(_LEARNING_LIMIT - seconds, self._now + _SETTLE_LIMIT / 2)
        while True:
            stage = "Learning the radio" if self._planner_is("exploring") else "Deploying relays"
            settled = self._wait(stage, self._is_settled, deadline - self._now)
            disturbed = self._disturbance() if settled else _never
            after, whole = self._count("Counting packets with relays", seconds, disturbed)
            if whole:
                return self._outcome(before, before_at, after, settled)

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

    def _count(
        self, stage: str, seconds: float, disturbed: Callable[[], bool]
    ) -> tuple[Delivery, bool]:
        """Delivery over a window, and whether the window ran to its end."""
        start = self._recorder.counts
        cut_short = self._wait(stage, disturbed, seconds)
        return self._recorder.counts.delivery_since(start), not cut_short

    def _has_started(self) -> bool:
        return self._latest.keys() >= _FIRST_TOPICS

    def _robots_are_there(self) -> bool:
        failing = {event.fail_robot for event in self._scenario.events if event.at <= self._now}
        return all(r.available or r.name in failing for r in self._latest["fleet_state"].robots)

    def _tables_are_confirmed(self) -> bool:
        install = self._latest["install_state"]
        return (
            install.revision == self._latest["routing_tables"].revision and not install.unconfirmed
        )

    def _planner_is(self, *states: str) -> bool:
        planner = self._console.health.get("planner")
        return planner is None or any(p.key in states and p.value == "True" for p in planner.values)

    def _is_deployed(self) -> bool:
        fleet = self._latest["fleet_state"]
        is_newest = fleet.plan == self._latest["relay_plan"].number
        return bool(fleet.settled and is_newest and not self._planner_is("change pending"))

    def _is_settled(self) -> bool:
        return self._is_deployed() and not self._planner_is("solving", "exploring")

    def _disturbance(self) -> Callable[[], bool]:
        """What spoils a count that starts now. A review that keeps the plan does not."""
        plan, fleet = self._latest["relay_plan"], self._latest["fleet_state"]
        phases = [robot.phase for robot in fleet.robots]

        def is_disturbed() -> bool:
            newest, robots = self._latest["relay_plan"], self._latest["fleet_state"].robots
            return (
                (newest.relays, newest.routes) != (plan.relays, plan.routes)
                or [robot.phase for robot in robots] != phases
                or self._planner_is("change pending", "exploring")
            )

        return is_disturbed

    def _outcome(
        self, before: Delivery, before_at: float, after: Delivery, settled: bool
    ) -> DemoResult:
        fleet, install = fleet_from_msg(self._latest["fleet_state"]), self._latest["install_state"]
        learnt = self._latest.get("link_estimates")
        return DemoResult(
            frames=tuple(self._recorder.frames),
            events=(),
            before=before,
            after=after,
            links=links_from_msg(learnt) if learnt else None,
            before_at=before_at,
            settled=settled,
            plans=fleet.plan,
            tables_total=install.total,
            unconfirmed=tuple(install.unconfirmed),
            holders=tuple(robot for robot in fleet.robots if robot.phase is Phase.HOLDING),
        )


def seconds_to_count(scenario: Scenario) -> float:
    """Longer for a slow sensor, since one that makes no packet is left out of the result."""
    return min(max(_seconds_for(_FEWEST_PACKETS, scenario), _SHORTEST_COUNT), _LONGEST_COUNT)


def _seconds_for(packets: int, scenario: Scenario) -> float:
    """In which the slowest sensor makes so many packets, once all the events are over."""
    slowest = min(filter(None, rates_at(scenario, math.inf).values()), default=math.inf)
    return (1 + _JITTER) * packets * scenario.radio.packet_bytes / slowest


def _never() -> bool:
    return False
