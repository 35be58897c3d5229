"""Keep track of what the plan in force was made for, and say when to make the next."""

from dataclasses import dataclass, field, replace

from rnp_ros.fleet.estimate import Estimator
from rnp_ros.fleet.exploration import Exploration, ReviewTimer, is_deployed
from rnp_ros.fleet.floor_space import is_lawful_site
from rnp_ros.fleet.lost_motes import LostMotes, with_sought
from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Mode
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.triggers import EDITED, Basis, TrafficWatch, digest, upsets
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.scenario import Routing, Scenario


@dataclass(frozen=True)
class ReplannerMemory:
    """What the planner keeps on disk."""

    plan: FleetPlan = field(default_factory=FleetPlan)
    basis: Basis | None = None
    exploration: Exploration = field(default_factory=Exploration)


@dataclass(frozen=True)
class Job:
    """All that one decision needs, so that it can be made on another thread."""

    reason: str
    scenario: Scenario  # as it is now; its links too, unless they are in `learnt`
    fleet: FleetStatus
    last: FleetPlan
    basis: Basis
    learnt: LinkEstimates | None = None
    # Standard deviations by which doubtful links count as better than their median.
    # With None, a review considers only the sites that were measured.
    hope: float | None = None
    is_review: bool = False  # nothing forces a new plan, so the last stays unless it is bettered
    may_move: bool = True

    @property
    def is_learning(self) -> bool:
        """Whether it is a review on a site whose radio is widely unlike its scenario's."""
        return self.is_review and self.learnt is not None and self.learnt.refutes_scenario


class Replanner:
    """`memory` may be from before an edit; a plan in it that no longer fits is dropped."""

    def __init__(
        self, scenario: Scenario, tuning: ReplanTuning, memory: ReplannerMemory | None = None
    ) -> None:
        self.memory = memory or ReplannerMemory()
        basis = self.memory.basis
        self.estimator = Estimator(scenario, basis.estimate if basis else None)
        self.fleet: FleetStatus | None = None
        self._issued = self.memory.plan.number
        self._traffic = TrafficWatch(tuning.rate_change)
        self._reviews, self._lost = ReviewTimer(), LostMotes()
        self._requests: list[str] = []
        self._use(scenario)

    @property
    def obstacle(self) -> str:
        """Why no plan can be made now, or an empty string."""
        if self.estimator.stamp is None:
            return "waiting for the network's state"
        if self.fleet is None or self.fleet.mode is Mode.STARTING:
            return "waiting for the fleet"
        dead = self.estimator.estimate.dead
        if all(base.id in dead for base in self.scenario.bases):
            return "no base station is alive"
        return "no sensor is alive" if all(s.id in dead for s in self.scenario.sensors) else ""

    @property
    def plan(self) -> FleetPlan | None:
        """The plan to publish. A restored one waits until its robots are known to exist."""
        plan = self.memory.plan
        known = {robot.name for robot in (self.fleet or self.scenario).robots}
        return plan if plan.number and known >= plan.assignments.keys() else None

    @property
    def expects_to_plan(self) -> bool:
        """Whether a change has been noticed that no plan answers yet."""
        return bool(self._requests or self._lost.sought) or self._traffic.is_changing

    @property
    def is_exploring(self) -> bool:
        """Whether the radio is not as the scenario says, and robots may yet move for that."""
        is_surprised = bool(self.estimator.estimate.links) and not self._is_mesh
        return is_surprised and not self.memory.exploration.is_over

    def adopt(self, scenario: Scenario) -> None:
        """Work from an edited scenario, or a new map."""
        self.estimator.adopt(scenario)
        self._use(scenario)

    def request(self, reason: str) -> None:
        """Have a plan made, whether or not anything has changed."""
        if reason not in self._requests:
            self._requests.append(reason)

    def next_job(self, now: float) -> Job | None:
        """The decision that is due, if any. Hand its result to `finish` before asking again."""
        if self.obstacle or self.fleet is None:
            return None
        estimate, plan, old = self.estimator.estimate, self.memory.plan, self.memory.basis
        new = Basis.of(estimate, self.fleet, self._digest)
        if old is None:
            return self._job("first plan", self.fleet, new, now)
        planned, rates = ({**self._rates, **basis.estimate.rates} for basis in (old, new))
        reasons = [
            *self._requests,
            *upsets(plan, old, new, self.fleet),
            self._traffic.change(planned, rates, now),
            "links changed" if self._is_mesh and estimate.links != old.estimate.links else "",
            self._lost.reason(self.scenario, estimate, self.fleet, now),
        ]
        if any(reasons):
            return self._job("; ".join(dict.fromkeys(filter(None, reasons))), self.fleet, new, now)
        exploration = self.memory.exploration
        is_due = self._reviews.is_due(self.estimator, plan, self.fleet, exploration.idle, now)
        if is_due and (self.is_exploring or self._reviews.has_news(self.estimator)):
            if self.is_exploring and self._reviews.decided_at is not None:
                exploration = exploration.delayed(now - self._reviews.decided_at)
                self.memory = replace(self.memory, exploration=exploration)
            job = self._job("links were measured", self.fleet, new, now)
            return replace(job, is_review=True, may_move=not exploration.is_over)
        return None

    def finish(self, job: Job, plan: FleetPlan) -> None:
        """Make a decision's plan the one in force, numbered above any the dispatcher has seen.

        A plan that keeps the last one's number is no new plan. One for a scenario that has been
        edited meanwhile is dropped.
        """
        if job.basis.scenario != self._digest:
            self.request(job.reason)
            return
        fleet, exploration = self.fleet or job.fleet, self.memory.exploration
        moved = not {robot.site for robot in job.fleet.robots} >= set(plan.assignments.values())
        if not job.is_review:
            exploration = exploration.upset()
        elif is_deployed(job.last, job.fleet) or not job.may_move:
            exploration = exploration.after(moved, plan.predicted_delivery)
        if not (job.is_review and plan.number == job.last.number):
            self._issued = max(self._issued, fleet.plan, fleet.awaiting_approval) + 1
            plan = replace(plan, number=self._issued)
        self.memory = ReplannerMemory(plan, job.basis, exploration)

    def _job(self, reason: str, fleet: FleetStatus, basis: Basis, now: float) -> Job:
        self._requests.clear()
        self._reviews.restart(self.estimator, now)
        estimate, learnt = basis.estimate, self.estimator.learnt
        if learnt is not None:
            estimate = replace(estimate, links={}, weak_links={})
            learnt = self._lost.links_to_search_by(learnt)
        scenario = with_sought(estimate.applied_to(self.scenario), self.scenario, self._lost.sought)
        hope = self.memory.exploration.hope
        return Job(reason, scenario, fleet, self.memory.plan, basis, learnt, hope)

    def _use(self, scenario: Scenario) -> None:
        self.scenario, self._digest = scenario, digest(scenario)
        self._is_mesh = scenario.routing is Routing.MESH
        self._rates = {sensor.id: sensor.rate for sensor in scenario.sensors}
        if not self._fits(self.memory.plan):
            self.memory = replace(self.memory, plan=FleetPlan())
            self.request(EDITED)

    def _fits(self, plan: FleetPlan) -> bool:
        """Whether its sites are still lawful, and its motes still listed."""
        names = {node.id for node in self.scenario.nodes} | plan.assignments.keys()
        is_listed = all({route.sender, route.receiver} <= names for route in plan.routes)
        return is_listed and all(
            is_lawful_site(self.scenario, s) for s in plan.assignments.values()
        )
