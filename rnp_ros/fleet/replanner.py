"""Keep track of what the plan in force was made for, and say when to make the next."""

from dataclasses import dataclass, field, replace

from rnp_ros.fleet.estimate import Estimator
from rnp_ros.fleet.orders import FleetPlan, FleetStatus, Mode
from rnp_ros.fleet.replan_tuning import ReplanTuning
from rnp_ros.fleet.triggers import Basis, TrafficWatch, upsets
from rnp_ros.network.scenario import Scenario


@dataclass(frozen=True)
class ReplannerMemory:
    plan: FleetPlan = field(default_factory=FleetPlan)
    basis: Basis | None = None


@dataclass(frozen=True)
class Job:
    """All that one decision needs, so that it can be made on another thread."""

    reason: str
    scenario: Scenario  # as it is now
    fleet: FleetStatus
    last: FleetPlan
    basis: Basis


class Replanner:
    def __init__(
        self, scenario: Scenario, tuning: ReplanTuning, memory: ReplannerMemory | None = None
    ) -> None:
        self.scenario = scenario
        self.memory = memory or ReplannerMemory()
        basis = self.memory.basis
        self.estimator = Estimator(scenario, basis.conditions if basis else None)
        self.outlook = self.estimator
        self.fleet: FleetStatus | None = None
        self._traffic = TrafficWatch(tuning.rate_change)
        self._requests: list[str] = []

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
    def expects_to_plan(self) -> bool:
        return bool(self._requests) or self._traffic.is_changing

    def request(self, reason: str) -> None:
        if reason not in self._requests:
            self._requests.append(reason)

    def next_job(self, now: float) -> Job | None:
        """The decision that is due, if any. Hand its result to `finish` before asking again."""
        if self.obstacle or self.fleet is None:
            return None
        plan, old = self.memory.plan, self.memory.basis
        new = Basis.of(self.estimator.estimate, self.fleet)
        if old is None:
            reasons = ["first plan"]
        else:
            traffic = self._traffic.change(old.conditions.rates, new.conditions.rates, now)
            reasons = [*self._requests, *upsets(plan, old, new, self.fleet), traffic]
        if not any(reasons):
            return None
        self._requests.clear()
        scenario = new.conditions.applied_to(self.scenario)
        return Job("; ".join(filter(None, reasons)), scenario, self.fleet, plan, new)

    def finish(self, job: Job, plan: FleetPlan) -> FleetPlan:
        """Number the plan above any that the dispatcher has seen, and make it the one in force."""
        fleet = self.fleet or job.fleet
        number = max(self.memory.plan.number, fleet.plan, fleet.awaiting_approval) + 1
        self.memory = ReplannerMemory(replace(plan, number=number), job.basis)
        return self.memory.plan
