"""A simulated robot with no physics: it follows its path exactly, and passes through its peers."""

import math

from rnp_ros.network.scenario import Robot, Scenario
from rnp_ros.sim.robots.driver import Driver, Pose

_DOCK_RADIUS = 0.75  # metres from home within which a standing robot charges
_CHARGING_SECONDS = 600.0  # from empty to full


class IdealRobot(Driver):
    """Its battery drains with distance, and charges at home."""

    def __init__(
        self, scenario: Scenario, robot: Robot, speed: float, battery_range: float
    ) -> None:
        super().__init__(scenario, robot, speed)
        self._home = self.pose
        self.charge = 1.0
        self._battery_range = battery_range  # metres on a full charge

    @property
    def docked(self) -> bool:
        """Whether it stands at its charger."""
        return self.goal is None and self.pose.distance(self._home) <= _DOCK_RADIUS

    def advance(self, seconds: float) -> None:
        """Let this much time pass."""
        if self.docked:
            self.charge = min(1.0, self.charge + seconds / _CHARGING_SECONDS)
        if self.goal and not self._path:
            self._plan(self.goal)
        if not (self.goal and self._path):
            return
        metres = min(self.speed * seconds, self.remaining)
        self.charge = max(0.0, self.charge - metres / self._battery_range)
        if metres == self.remaining:
            self.pose = self.goal
            self.stop()
        elif metres > 0:
            self._along += metres
            x, y = self._path.at(self._along).tolist()
            self.pose = Pose(x, y, math.atan2(y - self.pose.y, x - self.pose.x))
