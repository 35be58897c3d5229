"""The `planner` node: solves RNP-PE when the network or the fleet has changed enough."""

import threading
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from std_srvs.srv import Trigger

from rnp_ros.fleet.decision import Decider
from rnp_ros.fleet.orders import FleetPlan
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.replanner import Job, Replanner, ReplannerMemory
from rnp_ros.msg import FleetState, RelayPlan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.goals import warm_up
from rnp_ros.ros.common.conversions import fleet_from_msg, plan_to_msg
from rnp_ros.ros.common.runtime import ERROR, LATCHED, OK, WARN, Health, run_node
from rnp_ros.ros.common.storage import StatefulNode
from rnp_ros.ros.common.topics import StateFeed, follow_map

_TICK = 0.25  # seconds
_RETRY_DELAY = 10.0  # seconds after a solve that failed


class PlannerNode(StatefulNode):
    def __init__(self) -> None:
        super().__init__("planner")
        self._tuning = self.settings(ReplanTuning)
        self._state = self.state_file(ReplannerMemory)
        self._core = Replanner(self.scenario, self._tuning, self._state.load())
        self._decider = Decider(self.scenario, self._tuning)
        self._stop = threading.Event()
        self._worker = ThreadPoolExecutor(1, "solver")
        self._warming = self._worker.submit(warm_up)
        self._solving: tuple[Job, Future[FleetPlan], float] | None = None
        self._solve_seconds = 0.0
        self._failure, self._failed_at = "", 0.0

        self._plans = self.create_publisher(RelayPlan, "relay_plan", LATCHED)
        self._feed = StateFeed(self, self._core.estimator)
        follow_map(self, self._on_map)
        self.create_subscription(FleetState, "fleet_state", self._on_fleet, LATCHED)
        self.create_service(Trigger, "~/replan", self._on_replan)
        self._solved = self.create_guard_condition(self._tick)
        warmed = self.create_guard_condition(self.publish_health)
        self._warming.add_done_callback(lambda _: self._stop.is_set() or warmed.trigger())
        self._timer = self.create_timer(_TICK, self._tick)
        if self._core.memory.basis:
            self._plans.publish(plan_to_msg(self._core.memory.plan, self.header()))

    def health(self) -> Iterator[Health]:
        plan = self._core.memory.plan
        values = {
            "plan": plan.number,
            "solving": self._solving is not None or not self._warming.done(),
            "warming up": not self._warming.done(),
            "change pending": self._core.expects_to_plan,
            "solve seconds": f"{self._solve_seconds:.2f}",
            "predicted delivery": f"{plan.predicted_delivery:.3f}",
            "unserved": ", ".join(plan.unserved),
        }
        if self._failure:
            yield Health(ERROR, f"planning failed, so the last plan stays: {self._failure}", values)
        elif self._core.obstacle:
            yield Health(WARN, self._core.obstacle, values)
        else:
            message = f"plan {plan.number}: {plan.reason}" if plan.number else "no plan yet"
            yield Health(WARN if plan.unserved else OK, message, values)
        yield self._feed.health()
        yield from super().health()

    def wind_down(self) -> bool:
        self._timer.cancel()
        self._stop.set()
        return self._solving is None or self._solving[1].done()

    def _tick(self) -> None:
        if self._stop.is_set():
            return
        if self._solving and self._solving[1].done():
            self._collect(*self._solving)
        resting = self._failure and 0 <= self.now - self._failed_at < _RETRY_DELAY
        if self._solving is None and not resting and (job := self._core.next_job(self.now)):
            future = self._worker.submit(self._decide, job)
            self._solving = job, future, time.monotonic()
            future.add_done_callback(lambda _: self._stop.is_set() or self._solved.trigger())
            self.publish_health()

    def _decide(self, job: Job) -> FleetPlan:
        """Runs on the worker, where the sites of a new map are worked out too."""
        if self._decider.scenario is not self.scenario:
            self._decider = Decider(self.scenario, self._tuning)
        return self._decider.decide(job, self._stop)

    def _collect(self, job: Job, future: Future[FleetPlan], started: float) -> None:
        self._solving, self._solve_seconds = None, time.monotonic() - started
        if error := future.exception():
            self._failure, self._failed_at = str(error) or repr(error), self.now
            self.get_logger().error("".join(traceback.format_exception(error)))
            self._core.request(job.reason)
            return
        self._failure = ""
        plan = self._core.finish(job, future.result())
        self.keep(self._state, self._core.memory)
        self._plans.publish(plan_to_msg(plan, self.header()))
        self.get_logger().info(f"plan {plan.number}: {plan.reason}")
        self.publish_health()

    def _on_fleet(self, fleet: FleetState) -> None:
        self._core.fleet = fleet_from_msg(fleet)

    def _on_map(self, scenario: Scenario) -> None:
        self._core.scenario = scenario
        self._core.request("the map changed")

    def _on_replan(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._core.request("asked for by the operator")
        obstacle = self._core.obstacle
        response.success = True
        response.message = f"a new plan will follow; {obstacle}" if obstacle else "planning"
        return response


def main() -> None:
    run_node(PlannerNode)


if __name__ == "__main__":
    main()
