"""What `rnp doctor` makes of one robot: whether it could be sent out, and what to mend."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from rnp_ros.fleet.locator import Locator, NoPoseError, ReportedPose
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.gateway.findings import Finding
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Robot, Scenario

_CLOCK_TOLERANCE = 1.0  # seconds
_FAR_FROM_NETWORK = 1000.0  # metres; no robot is parked so far from the network that it serves
_MOST_SUGGESTED = 3
_SAME_ORIGIN = "give the robot the scenario's map or datum, and set its initial pose"


@dataclass(frozen=True)
class Observation:
    """What was seen of one robot on the graph."""

    robot: Robot
    action: str  # the full name of its NavigateToPose
    servers: int
    nav2_state: str  # empty where there is no bt_navigator
    locator: Locator
    now: float  # on the locator's clock
    clock_offset: float | None = None  # seconds by which its stamps are ahead of our clock
    charge: float | None = None
    battery_topic: str = ""  # that gave the charge, or else where it was looked for
    rival: str = ""  # a deployment in another namespace that commands it
    other_actions: Sequence[str] = ()  # served on the graph, and no robot's in the scenario
    pose_topics: Sequence[str] = ()  # others in its namespace, by their relative names
    battery_topics: Sequence[str] = ()


def check_robot(seen: Observation, scenario: Scenario, tuning: DispatchTuning) -> list[Finding]:
    """A finding for each check that could be made. An error means that it cannot be sent out."""
    findings = [*_navigation(seen), *_pose(seen), *_frame(seen, scenario, tuning)]
    if seen.servers or seen.locator.pose:  # the rest would only repeat that nothing is there
        findings += _clock(seen), _battery(seen, tuning)
    return findings


def _navigation(seen: Observation) -> Iterator[Finding]:
    name = seen.robot.name
    if seen.servers == 1:
        yield Finding("ok", "action server", seen.action)
    elif seen.servers:
        remedy = "give each robot a namespace of its own, and run one Nav2 on each"
        yield Finding("error", "action server", f"{seen.servers} nodes serve {seen.action}", remedy)
    else:
        remedy = f"start Nav2 in the namespace {name}, on this ROS_DOMAIN_ID"
        if seen.other_actions:
            remedy += f", or rename the robot: the graph has {_some(seen.other_actions)}"
        yield Finding("error", "action server", f"nothing serves {seen.action}", remedy)
    if seen.rival:
        remedy = "stop that deployment, or run `rnp leave` there; or give its --namespace"
        yield Finding("warning", "claim", f"the deployment {seen.rival} commands it", remedy)
    if seen.nav2_state == "active":
        yield Finding("ok", "lifecycle", "bt_navigator is active")
    elif seen.nav2_state:
        remedy = "set the robot's initial pose, and read the log of Nav2's lifecycle manager"
        yield Finding("error", "lifecycle", f"bt_navigator is {seen.nav2_state}", remedy)
    elif seen.servers:
        yield Finding("ok", "lifecycle", "there is no bt_navigator, so the server counts as ready")


def _pose(seen: Observation) -> Iterator[Finding]:
    locator, remedy = seen.locator, "start its localisation, and set its initial pose"
    if locator.reported and locator.reported.frame != locator.map_frame:
        remedy = f"give it a `pose_topic` in {locator.map_frame!r}, or set the parameter map_frame"
    if seen.pose_topics:
        remedy += f"; its `pose_topic` could be {_some(seen.pose_topics)}"
    if locator.trouble or locator.pose is None:
        yield Finding("error", "pose", locator.trouble, remedy)
        return
    x, y, _ = locator.pose.position
    away = locator.pose.position.ground_distance(seen.robot.home)
    message = f"({x:.1f}, {y:.1f}) from {locator.source}, {away:.1f} m from its home"
    if seen.robot.pose_topic and locator.topic:
        try:
            locator.from_topic(seen.now)
        except NoPoseError as cause:
            yield Finding("warning", "pose", f"{message}, since {cause}", remedy)
            return
    yield Finding("ok", "pose", message)


def _frame(seen: Observation, scenario: Scenario, tuning: DispatchTuning) -> Iterator[Finding]:
    locator, pose = seen.locator, seen.locator.pose
    if locator.trouble or pose is None:
        return
    doubts = [*_against_site(pose.position, scenario), *_against_tf(seen, pose, tuning)]
    if pose.deviation > tuning.arrival_tolerance:
        message = f"its pose is unsure by {pose.deviation:.1f} m"
        remedy = "let it localise, or raise the parameter arrival_tolerance"
        doubts.append(Finding("warning", "frame", message, remedy))
    yield from doubts or [Finding("ok", "frame", locator.map_frame)]


def _against_site(position: Point, scenario: Scenario) -> Iterator[Finding]:
    distances = (position.ground_distance(n.position) for n in scenario.nodes if n.position)
    if scenario.site_map and not scenario.site_map.contains(position.x, position.y):
        yield Finding("error", "frame", "its pose is outside the scenario's map", _SAME_ORIGIN)
    elif (nearest := min(distances, default=0)) > _FAR_FROM_NETWORK:
        message = f"its pose is {nearest / 1000:,.1f} km from the nearest mote"
        yield Finding("error", "frame", message, _SAME_ORIGIN)


def _against_tf(seen: Observation, pose: ReportedPose, tuning: DispatchTuning) -> Iterator[Finding]:
    """Nav2 steers by TF, so a pose topic that TF does not bear out would never show arrival."""
    warn, locator = partial(Finding, "warning", "frame"), seen.locator
    if not any(base in source.tree for source in locator.tf for base in source.base_frames):
        return
    try:
        topic, by_tf = locator.from_tf(seen.now)
    except NoPoseError as cause:
        yield warn(str(cause), f"have its localisation put {locator.map_frame!r} on TF, for Nav2")
        return
    if (apart := by_tf.position.ground_distance(pose.position)) > tuning.arrival_tolerance:
        message = f"{locator.source} and {topic} are {apart:.1f} m apart"
        yield warn(message, "take the pose that Nav2 steers by, with `pose_topic: tf`")


def _clock(seen: Observation) -> Finding:
    offset = seen.clock_offset
    if offset is None:
        return Finding("ok", "clock", "not compared, since it sent no fresh stamp")
    if abs(offset) <= _CLOCK_TOLERANCE:
        return Finding("ok", "clock", f"within {_CLOCK_TOLERANCE:g} s of ours")
    message = f"{abs(offset):,.1f} s {'ahead of' if offset > 0 else 'behind'} ours"
    remedy = "run chrony or NTP on both machines, and use use_sim_time on all nodes or on none"
    return Finding("warning", "clock", message, remedy)


def _battery(seen: Observation, tuning: DispatchTuning) -> Finding:
    warn, topic = partial(Finding, "warning", "battery"), seen.battery_topic
    if seen.charge is None:
        remedy = "without a `battery_topic` it is never sent home to charge"
        if seen.battery_topics:
            remedy = f"its `battery_topic` could be {_some(seen.battery_topics)}"
        return warn(f"nothing came on {topic}", remedy)
    if math.isnan(seen.charge):
        return warn(f"{topic} gives no percentage", "without one it is never sent home to charge")
    message = f"{seen.charge:.0%} from {topic}"
    if seen.charge < tuning.battery_low:
        return warn(message, f"charge it to {tuning.battery_ready:.0%}, or it will stay at home")
    return Finding("ok", "battery", message)


def _some(names: Sequence[str]) -> str:
    return " or ".join(sorted(names)[:_MOST_SUGGESTED])
