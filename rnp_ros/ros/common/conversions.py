"""Between the core's data and ROS messages, in pairs."""

import math
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point as PointMsg
from std_msgs.msg import Header

from rnp_ros import msg
from rnp_ros.fleet.actions import InstallTables
from rnp_ros.fleet.plan_and_status import (
    FleetPlan,
    FleetStatus,
    Mode,
    Phase,
    RobotStatus,
    position_of,
)
from rnp_ros.network.errors import InputError
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Route, Status
from rnp_ros.network.state import LinkState, Liveness, MoteState, NetworkState

_ROLES = {msg.Mote.SENSOR: Role.SENSOR, msg.Mote.BASE: Role.BASE, msg.Mote.RELAY: Role.RELAY}
_ROLE_CODES = {role: code for code, role in _ROLES.items()}
_LIVENESS = {getattr(msg.Mote, liveness.name): liveness for liveness in Liveness}
_LINK_NUMBERS = ("delivery", "deviation", "expected", "frames", "heard", "clear")


def seconds_from_msg(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def seconds_to_msg(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def point_to_msg(point: Point | None) -> PointMsg:
    return PointMsg(x=float(point.x), y=float(point.y), z=float(point.z)) if point else PointMsg()


def point_from_msg(point: Any) -> Point:
    return Point(point.x, point.y, point.z)


def state_to_msg(state: NetworkState, header: Header) -> msg.WsnState:
    motes = [
        msg.Mote(
            id=mote.id,
            role=_ROLE_CODES[mote.role],
            status=getattr(msg.Mote, mote.liveness.name),
            rate=float(mote.rate),
            delivery_ratio=float(mote.delivery_ratio),
        )
        for mote in state.motes
    ]
    links = [
        msg.Link(sender=sender, receiver=receiver, delivery=float(delivery), frames=int(frames))
        for sender, receiver, delivery, frames in state.links
    ]
    return msg.WsnState(header=header, motes=motes, links=links)


def state_from_msg(state: msg.WsnState) -> NetworkState:
    for mote in state.motes:
        if mote.role not in _ROLES or mote.status not in _LIVENESS:
            raise InputError(f"{mote.id!r} has an unknown role or status")
    return NetworkState(
        tuple(
            MoteState(m.id, _ROLES[m.role], _LIVENESS[m.status], m.rate, m.delivery_ratio)
            for m in state.motes
        ),
        tuple(LinkState(k.sender, k.receiver, k.delivery, k.frames) for k in state.links),
    )


def links_to_msg(learnt: LinkEstimates, header: Header) -> msg.LinkEstimates:
    return msg.LinkEstimates(
        header=header,
        radios=list(learnt.radios),
        positions=[PointMsg(x=x, y=y, z=z) for x, y, z in learnt.positions.tolist()],
        senders=array("I", learnt.sender.tolist()),
        receivers=array("I", learnt.receiver.tolist()),
        failed=learnt.failed.tolist(),
        **{name: array("f", getattr(learnt, name).tolist()) for name in _LINK_NUMBERS},
    )


def links_from_msg(learnt: msg.LinkEstimates) -> LinkEstimates:
    """Raises `InputError` if the arrays do not fit together, or hold impossible values."""
    links = LinkEstimates(
        radios=tuple(learnt.radios),
        positions=np.array([(p.x, p.y, p.z) for p in learnt.positions], float).reshape(-1, 3),
        sender=np.array(learnt.senders, np.intp),
        receiver=np.array(learnt.receivers, np.intp),
        failed=np.array(learnt.failed, bool),
        **{name: np.array(getattr(learnt, name), float) for name in _LINK_NUMBERS},
    )
    links.check()
    return links


def plan_to_msg(plan: FleetPlan, header: Header) -> msg.RelayPlan:
    return msg.RelayPlan(
        header=header,
        number=plan.number,
        reason=plan.reason,
        status=plan.status.value,
        objective=float(plan.objective),
        predicted_delivery=float(plan.predicted_delivery),
        relays=[
            msg.Relay(site=site.id, position=point_to_msg(position_of(site)), robot=robot)
            for robot, site in plan.assignments.items()
        ],
        routes=[msg.Route(sender=a, receiver=b, rate=float(rate)) for a, b, rate in plan.routes],
        unserved=list(plan.unserved),
        dead=list(plan.dead),
    )


def plan_from_msg(plan: msg.RelayPlan) -> FleetPlan:
    """Raises `InputError` for a plan that no robot should be sent out on."""
    statuses = {status.value: status for status in Status}
    assignments = {relay.robot: _site(relay.site, relay.position) for relay in plan.relays}
    if len({site.position for site in assignments.values()}) < len(plan.relays):
        raise InputError("it uses a robot or a site twice")
    routes = tuple(Route(route.sender, route.receiver, route.rate) for route in plan.routes)
    numbers = [
        plan.predicted_delivery,
        *(x for site in assignments.values() for x in position_of(site)),
    ]
    if not all(map(math.isfinite, numbers)) or not all(0 < r.rate < math.inf for r in routes):
        raise InputError("it holds a number that is not finite, or a route with no flow")
    return FleetPlan(
        plan.number,
        plan.reason,
        assignments,
        routes,
        tuple(plan.unserved),
        tuple(plan.dead),
        statuses.get(plan.status, Status.FEASIBLE),
        plan.objective,
        plan.predicted_delivery,
    )


def fleet_to_msg(fleet: FleetStatus, header: Header) -> msg.FleetState:
    robots = [
        msg.RobotState(
            name=robot.name,
            address=robot.address,
            phase=robot.phase.value,
            available=robot.available,
            note=robot.note,
            located=robot.position is not None,
            position=point_to_msg(robot.position),
            site=robot.site.id if robot.site else "",
            goal=point_to_msg(robot.site.position if robot.site else None),
        )
        for robot in fleet.robots
    ]
    return msg.FleetState(
        header=header,
        mode=fleet.mode.value,
        plan=fleet.plan,
        awaiting_approval=fleet.awaiting_approval,
        settled=fleet.settled,
        robots=robots,
        barred_sites=[point_to_msg(site) for site in fleet.suspended_sites],
    )


def fleet_from_msg(fleet: msg.FleetState) -> FleetStatus:
    robots = tuple(
        RobotStatus(
            robot.name,
            robot.address,
            Phase(robot.phase),
            robot.available,
            robot.note,
            point_from_msg(robot.position) if robot.located else None,
            _site(robot.site, robot.goal) if robot.site else None,
        )
        for robot in fleet.robots
    )
    suspended = tuple(map(point_from_msg, fleet.barred_sites))
    return FleetStatus(
        Mode(fleet.mode), fleet.plan, fleet.awaiting_approval, fleet.settled, robots, suspended
    )


def tables_to_msg(
    install: InstallTables, addresses: Mapping[str, int], header: Header
) -> msg.RoutingTables:
    tables = [
        msg.RoutingTable(
            mote=mote,
            address=addresses[mote],
            next_hops=[addresses[hop] for hop in hops],
            shares=[float(share) for share in hops.values()],
        )
        for mote, hops in install.tables.items()
    ]
    return msg.RoutingTables(
        header=header, revision=install.revision, reason=install.reason, tables=tables
    )


def tables_from_msg(tables: msg.RoutingTables) -> dict[int, dict[int, float]]:
    """Shares by next hop, by mote; all as radio addresses."""
    for table in tables.tables:
        if len(table.next_hops) != len(table.shares) or not all(0 < s <= 1 for s in table.shares):
            raise InputError(f"the table of {table.mote!r} needs one share, 0 to 1, a next hop")
    return {t.address: dict(zip(t.next_hops, t.shares, strict=True)) for t in tables.tables}


def named_tables_from_msg(
    tables: msg.RoutingTables, addresses: Mapping[str, int]
) -> dict[str, dict[str, float]]:
    """The same by name. `addresses` names the base stations, which have no table."""
    names = {address: name for name, address in addresses.items()}
    names |= {table.address: table.mote for table in tables.tables}
    return {
        names[mote]: {names[hop]: share for hop, share in hops.items() if hop in names}
        for mote, hops in tables_from_msg(tables).items()
    }


def _site(name: str, position: PointMsg) -> Node:
    return Node(name, Role.RELAY, point_from_msg(position))
