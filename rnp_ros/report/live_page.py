"""The page of `rnp watch`, and the state with which it redraws itself."""

from collections import deque
from collections.abc import Sequence
from typing import Any
from uuid import uuid4

from rnp_ros.fleet.plan_and_status import RobotStatus
from rnp_ros.gateway.findings import Finding
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.state import Liveness
from rnp_ros.report.deployment import Deployment, deployment_scene
from rnp_ros.report.page import as_json, assemble
from rnp_ros.report.page_data import floor_data, rounded, scene_data, share_data
from rnp_ros.report.scene import Scene
from rnp_ros.report.style import printable, shortened

_HISTORY = 3600.0  # seconds that the curve looks back
_MOST_POINTS = 600  # on the curve
_LIVENESS = {
    Liveness.UNKNOWN: "not heard yet",
    Liveness.HEARD: "heard",
    Liveness.CUT_OFF: "cut off",
    Liveness.DEAD: "dead",
}

Sample = tuple[float, float | None, float | None]  # a time, the delivery and its prediction


class LivePage:
    """One thread calls `update`, and any other may read `html` and `state` meanwhile."""

    def __init__(self, scenario: Scenario) -> None:
        self._history: deque[Sample] = deque()
        self._updates = 0
        self.adopt(scenario)

    def adopt(self, scenario: Scenario) -> None:
        """Draw this scenario from the next update on. Open pages then load themselves again."""
        self._scenario = scenario
        self._floor = floor_data(deployment_scene(scenario, Deployment()))
        self._edition = uuid4().hex

    def update(
        self, deployment: Deployment, warnings: Sequence[Finding], stale: str, now: float
    ) -> None:
        """Take the newest data. `stale` says why it is out of date, if it is."""
        scene = deployment_scene(self._scenario, deployment)
        moment = scene.moments[0]
        self._record((now, None, None) if stale else (now, moment.delivery_ratio, moment.predicted))
        self._updates += 1
        liveness = {mote.id: mote.liveness for mote in deployment.state.motes}
        data = scene_data(scene) | {
            "edition": self._edition,
            "update": self._updates,
            "stale": stale,
            "fleet": _fleet(deployment),
            "robots": [_robot(robot) for robot in deployment.robots],
            "liveness": [
                _LIVENESS[liveness.get(node.id, Liveness.UNKNOWN)] for node in self._scenario.nodes
            ],
            "proposal": _proposal(deployment, scene) if deployment.awaits_approval else None,
            "warnings": [[*map(printable, warning)] for warning in warnings],
            "history": self._curve(now),
        }
        self._shown = self._scenario.name, self._floor, data

    def html(self) -> str:
        """The whole page, with the newest state in it."""
        title, floor, data = self._shown
        return assemble(title, data | {"floor": floor}, live=True)

    def state(self) -> str:
        """The newest state alone, as JSON."""
        return as_json(self._shown[2])

    def _record(self, sample: Sample) -> None:
        self._history.append(sample)
        while sample[0] - self._history[0][0] > _HISTORY:
            self._history.popleft()

    def _curve(self, now: float) -> list[list[float | None]]:
        """Thinned to the worst of each stretch, so that no short outage is smoothed away."""
        samples = list(self._history)
        stride = -(-len(samples) // _MOST_POINTS)
        stretches = (samples[k : k + stride] for k in range(0, len(samples), stride))
        worst = [min(each, key=lambda s: -1 if s[1] is None else s[1]) for each in stretches]
        return [
            [round(time - now, 1), ratio and round(ratio, 3), predicted and round(predicted, 3)]
            for time, ratio, predicted in worst
        ]


def _fleet(deployment: Deployment) -> dict[str, Any] | None:
    if (fleet := deployment.fleet) is None:
        return None
    return {"mode": fleet.mode.value, "plan": fleet.plan, "settled": fleet.settled}


def _robot(robot: RobotStatus) -> dict[str, Any]:
    return {
        "name": printable(robot.name),
        "phase": robot.phase.value,
        "available": robot.available,
        "note": printable(robot.note),
        "position": rounded(robot.position and robot.position[:2]),
        "site": robot.site and printable(robot.site.id),
    }


def _proposal(deployment: Deployment, scene: Scene) -> dict[str, Any]:
    plan, sites = deployment.plan, deployment.planned_sites
    ends = {**scene.positions, **sites} if scene.to_scale else {}
    return {
        "number": plan.number,
        "reason": printable(plan.reason),
        "predicted": share_data(plan.predicted_delivery),
        "sites": [[shortened(robot), rounded(site)] for robot, site in sites.items()],
        "routes": [
            [rounded(ends[sender]), rounded(ends[receiver])]
            for sender, receiver, _ in plan.routes
            if sender in ends and receiver in ends and (sender in sites or receiver in sites)
        ],
    }
