"""What the operator allows: whether robots may move, and on which plan."""

from rnp_ros.fleet.actions import Action, Record
from rnp_ros.fleet.plan_and_status import FleetPlan, Mode, position_of
from rnp_ros.network.errors import InputError


class Authority:
    """The mode, the plan in force, and a proposal that may be waiting for approval."""

    def __init__(
        self, out: list[Action], mode: Mode, plan: FleetPlan, proposal: FleetPlan | None
    ) -> None:
        self._out = out
        self.mode, self.plan, self.proposal = mode, plan, proposal
        self.pause_reason = ""  # for a pause that the operator did not ask for
        # Apart, since only the second is saved: the next start has parameters of its own.
        self.started_with_approval = False
        self.operator_requires_approval = False

    @property
    def require_approval(self) -> bool:
        return self.started_with_approval or self.operator_requires_approval

    def set_require_approval(self, required: bool) -> None:
        self.started_with_approval, self.operator_requires_approval = False, required
        if required and self.pause_reason and self.plan.number:
            # The setting may have been lost with the state, and this plan let through unseen.
            self.plan, self.proposal = FleetPlan(), self.proposal or self.plan
        self._out.append(Record("operator", f"plans need {'' if required else 'no '}approval"))

    def set_mode(self, mode: Mode, reason: str = "") -> None:
        """With a reason, the change is a fault's doing and not the operator's."""
        self.mode, self.pause_reason = mode, reason
        what = f"the fleet is {mode.value}"
        self._out.append(
            Record("fault", f"{what}: {reason}") if reason else Record("operator", what)
        )

    def propose(self, plan: FleetPlan) -> None:
        """Take a plan from the planner. It replaces one that still waits for approval."""
        if plan.number <= (self.proposal or self.plan).number:
            return
        self.proposal = plan
        details = {
            "plan": plan.number,
            "predicted_delivery": plan.predicted_delivery,
            "sites": {
                robot: position_of(site)._asdict() for robot, site in plan.assignments.items()
            },
            "unserved": list(plan.unserved),
        }
        self._out.append(Record("plan", plan.reason, details))

    def approve(self, number: int | None = None) -> int:
        """Put the proposal in force, unless the operator names another. Returns its number."""
        if self.proposal is None:
            raise InputError(f"no plan waits for approval; plan {self.plan.number} is in force")
        if number not in (None, self.proposal.number):
            raise InputError(
                f"plan {number} does not wait for approval, but plan {self.proposal.number} does; "
                "look at it with `rnp status`"
            )
        self.plan, self.proposal = self.proposal, None
        self._out.append(Record("operator", f"plan {self.plan.number} approved"))
        return self.plan.number

    def pass_unless_held(self) -> None:
        """Put the proposal in force, if it needs no approval."""
        if self.proposal and not self.require_approval:
            self.plan, self.proposal = self.proposal, None
