"""The planner's side of `interim_routes`."""

import threading
from concurrent.futures import Executor, Future

from rnp_ros.fleet.interim import InterimPlanner
from rnp_ros.fleet.plan_and_status import FleetPlan
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.replanner import Replanner
from rnp_ros.msg import RelayPlan
from rnp_ros.ros.common.conversions import plan_to_msg
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode


class InterimPublisher:
    """Solves on the planner's worker. If that fails, the dispatcher's own routes serve."""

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
