"""The `planner` node: solves RNP-PE when the network or the fleet has changed enough."""

import threading
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor

from rnp_ros.fleet.decision import Decider
from rnp_ros.fleet.interim import InterimPlanner
from rnp_ros.fleet.plan_and_status import FleetPlan
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.replanner import Job, Replanner, ReplannerMemory
from rnp_ros.fleet.shortfall import shortfall
from rnp_ros.msg import FleetState, RelayPlan
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import some
from rnp_ros.planning.goals import warm_up
from rnp_ros.ros.common.conversions import fleet_from_msg, plan_to_msg
from rnp_ros.ros.common.health import ERROR, OK, WARN, Health
from rnp_ros.ros.common.maps import follow_map
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode, run_node
from rnp_ros.ros.common.state_feed import StateFeed
from rnp_ros.ros.common.storage import StatefulNode

_TICK = 0.25  # seconds
_RETRY_DELAY = 10.0  # seconds after a solve that failed


class PlannerNode(StatefulNode):
    """Decisions are made one at a time, on a worker thread."""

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
        self._published = 0  # the number of the plan

        self._plans = self.create_publisher(RelayPlan, "relay_plan", LATCHED)
        self._interim = _InterimPublisher(self, self._core, self._tuning, self._worker)
        self._feed = StateFeed(self, self._core.estimator)
        follow_map(self, self._on_map)
        self.create_subscription(FleetState, "fleet_state", self._on_fleet, LATCHED)
        self.serve("replan", self._replan)
        self._solved = self.create_guard_condition(self._tick)
        warmed = self.create_guard_condition(self.publish_health)
        self._warming.add_done_callback(lambda _: self._stop.is_set() or warmed.trigger())
        self._timer = self.create_timer(_TICK, self._tick)
        self._publish()

    def check(self, scenario: Scenario) -> None:
        Decider(scenario, self._tuning)

    def adopt(self, scenario: Scenario) -> None:
        super().adopt(scenario)
        self._core.adopt(scenario)

    def health(self) -> Iterator[Health]:
        plan = self._core.memory.plan
        values = {
            "plan": plan.number,
            "solving": self._solving is not None or not self._warming.done(),
            "warming up": not self._warming.done(),
            "change pending": self._core.expects_to_plan,
            "exploring": self._core.is_exploring,
            "solve seconds": f"{self._solve_seconds:.2f}",
            "predicted delivery": f"{plan.predicted_delivery:.3f}",
            "unserved": ", ".join(plan.unserved),
        }
        if self._failure:
            message = f"planning failed, so the last plan stays: {self._failure}"
            yield Health(ERROR, message, values, remedy="see the planner's log; it tries again")
        elif self._core.obstacle:
            remedy = "see what wsn_monitor and dispatcher report"
            yield Health(WARN, self._core.obstacle, values, remedy=remedy)
        elif plan.unserved:
            remedy = f"add robots or sites, or lower the rates, to serve {some(plan.unserved)}"
            yield Health(WARN, f"plan {plan.number}: {plan.reason}", values, remedy=remedy)
        else:
            message = f"plan {plan.number}: {plan.reason}" if plan.number else "no plan yet"
            yield Health(OK, message, values)
        if plan.number and not self._core.obstacle:
            yield self._delivery_health(plan)
        yield self._feed.health()
        yield from super().health()

    def wind_down(self) -> bool:
        self._timer.cancel()
        self._stop.set()
        self._interim.make_way()
        return self._solving is None or self._solving[1].done()

    def _delivery_health(self, plan: FleetPlan) -> Health:
        estimator = self._core.estimator
        delivered, predicted = estimator.state.delivery_ratio, plan.predicted_delivery
        message = f"{delivered:.0%} delivered, {predicted:.0%} predicted"
        values = {"delivered": f"{delivered:.3f}", "predicted": f"{predicted:.3f}"}
        short = shortfall(plan, estimator.state, estimator.estimate.weak_links)
        if short is None:
            return Health(OK, message, values, "delivery")
        message += f"; packets are lost from {some(short.sensors)}"
        values["sensors"] = ", ".join(short.sensors)
        if short.link:
            values["link"] = " to ".join(short.link)
            message += f", most on the link from {values['link']}"
        remedy = "if it lasts once the fleet has settled, look at that link, or add a robot"
        return Health(WARN, message, values, "delivery", remedy)

    def _tick(self) -> None:
        if self._stop.is_set():
            return
        if self._solving and self._solving[1].done():
            self._collect(*self._solving)
        resting = self._failure and 0 <= self.now - self._failed_at < _RETRY_DELAY
        if self._solving is None and not resting and (job := self._core.next_job(self.now)):
            self._interim.make_way()
            future = self._worker.submit(self._decide, job)
            self._solving = job, future, time.monotonic()
            future.add_done_callback(lambda _: self._stop.is_set() or self._solved.trigger())
            self.publish_health()
        if self._solving is None:
            self._interim.tick()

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
        self._core.finish(job, future.result())
        self.keep(self._state, self._core.memory)
        self._publish()
        self.publish_health()

    def _publish(self) -> None:
        plan = self._core.plan
        if plan and plan.number != self._published:
            self._published = plan.number
            self._plans.publish(plan_to_msg(plan, self.header()))
            self.get_logger().info(f"plan {plan.number}: {plan.reason}")

    def _on_fleet(self, fleet: FleetState) -> None:
        self._core.fleet = fleet_from_msg(fleet)
        self._publish()  # a restored plan may have been waiting to hear of an enrolled robot

    def _on_map(self, scenario: Scenario) -> None:
        self._core.adopt(scenario)
        self._core.request("the map changed")

    def _replan(self) -> str:
        self._core.request("asked for by the operator")
        obstacle = self._core.obstacle
        return f"a new plan will follow; {obstacle}" if obstacle else "planning"


class _InterimPublisher:
    """Solves for `interim_routes` on the planner's worker. The dispatcher can do without them."""

    def __init__(
        self, node: ScenarioNode, core: Replanner, tuning: ReplanTuning, worker: Executor
    ) -> None:
        self._node, self._core, self._worker = node, core, worker
        self._planner = InterimPlanner(tuning)
        self._stop = threading.Event()
        self._solving: Future[FleetPlan] | None = None
        self._publisher = node.create_publisher(RelayPlan, "interim_routes", LATCHED)

    def make_way(self) -> None:
        """Cut a solve short, to free the worker."""
        self._stop.set()

    def tick(self) -> None:
        """Call while no decision is being made."""
        core = self._core
        if self._solving is None and core.plan and core.fleet and not core.obstacle:
            estimate = core.estimator.estimate
            if job := self._planner.next_job(core.scenario, estimate, core.plan, core.fleet):
                self._stop = threading.Event()
                self._solving = self._worker.submit(job.solve, self._stop)
        elif self._solving and self._solving.done():
            solved, self._solving = self._solving, None
            if error := solved.exception():
                self._node.get_logger().warning(f"no interim routes: {error!r}")
            else:
                self._publisher.publish(plan_to_msg(solved.result(), self._node.header()))


def main() -> None:
    run_node(PlannerNode)


if __name__ == "__main__":
    main()
