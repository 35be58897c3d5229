"""The dispatcher's lines of `/diagnostics`."""

from collections.abc import Iterator, Sequence

from rnp_ros.fleet.dispatcher import Dispatcher
from rnp_ros.fleet.plan_and_status import FleetStatus, Mode, Phase, RobotStatus
from rnp_ros.fleet.robot import FleetRobot
from rnp_ros.network.scenario import Routing
from rnp_ros.network.wording import counted
from rnp_ros.ros.common.health import OK, WARN, Health

_INCIDENT_WARNING = 60.0  # seconds for which an incident keeps its warning up


def fleet_health(core: Dispatcher, now: float) -> Iterator[Health]:
    """A line for the fleet, one for each robot, and one for any closed sites."""
    status = core.status(now)
    yield _summary(core, status)
    for robot in status.robots:
        site = f" site {robot.site.id}" if robot.phase is Phase.HOLDING and robot.site else ""
        message = robot.phase.value + site + (f" ({robot.note})" if robot.note else "")
        remedy = _robot_remedy(core.fleet.robots[robot.name], robot, now)
        yield Health(WARN if remedy else OK, message, subject=robot.name, remedy=remedy)
    if closed := core.fleet.sites.closed:
        places = ", ".join(f"({site.x:g}, {site.y:g})" for site in closed)
        remedy = "clear the way, then run `rnp release --sites`"
        yield Health(WARN, f"closed, as no robot got there: {places}", {}, "sites", remedy)


def incident_health(incidents: Sequence[tuple[float, str]], now: float) -> Health:
    """The last incident while it is recent, with those before it as values."""
    history = {f"{k + 1}. at {at:.0f} s": text for k, (at, text) in enumerate(incidents)}
    if incidents and now - incidents[-1][0] < _INCIDENT_WARNING:
        return Health(WARN, incidents[-1][1], history, "incidents")
    return Health(OK, "none lately", history, "incidents")


def _summary(core: Dispatcher, status: FleetStatus) -> Health:
    accounted_for = core.routing.tables.keys() | core.estimator.estimate.dead
    routed_by_us = core.scenario.sensors if core.scenario.routing is Routing.STATIC else ()
    cut_off = [sensor.id for sensor in routed_by_us if sensor.id not in accounted_for]
    doubt = core.authority.pause_reason
    progress = f"plan {status.plan} is {'' if status.settled else 'not '}settled"
    parts = [
        status.mode.value + (f", since {doubt}" if doubt else ""),
        progress if status.plan else "no plan is in force",
    ]
    remedies = []
    if doubt:
        remedies.append("held robots and a `require_approval` set at run time may be forgotten")
    if core.mode is not Mode.RUNNING:
        remedies.append("once the robots may move, run `rnp resume`")
    if waiting := status.awaiting_approval:
        parts.append(f"plan {waiting} waits for approval")
        remedies.append(f"run `rnp approve {waiting}`")
    if cut_off:
        parts.append(f"no route from {counted(len(cut_off), 'sensor')}")
        remedies += ["add a robot; `rnp check` says who is out of reach"] if status.settled else []
    calm = status.mode is Mode.RUNNING and not cut_off and not waiting
    values = {"without a route": ", ".join(cut_off), "barred sites": len(status.suspended_sites)}
    values["routing"] = core.scenario.routing.value
    return Health(OK if calm else WARN, "; ".join(parts), values, remedy="; ".join(remedies))


def _robot_remedy(robot: FleetRobot, status: RobotStatus, now: float) -> str:
    release = f"`rnp release {robot.name}`"
    if robot.rival:
        return f"stop one of the two deployments; if this one stays, run {release}"
    if robot.held_because:
        return f"once it may move, run {release}"
    if robot.suspension.holds(now):
        return f"it is tried again in {robot.suspension.until - now:.0f} s, or after {release}"
    if not robot.present or not robot.position or robot.not_ready:
        return "`rnp doctor SCENARIO` names the cause"
    if robot.battery_low:
        return "charge it"
    return "" if status.available else "it stays out of plans meanwhile"
