"""The part of a scenario that matters once it runs: robots, gateways and simulated events."""

import re
from collections.abc import Collection

from rnp_ros.formats.fields import Field, Section
from rnp_ros.formats.scenario_nodes import POSITION_KEYS, Network, by_id, position_of, read_record
from rnp_ros.network.errors import errors_at
from rnp_ros.network.nodes import Role
from rnp_ros.network.scenario import Event, Robot
from rnp_ros.network.wording import quote, suggestion
from rnp_ros.transports.gateway_url import parse_gateway_url

_TOPICS = ("pose_topic", "battery_topic")
ROBOT_SETTINGS = ("address", *_TOPICS)
_ACTIONS = ("set_rate", "fail_node", "fail_robot", "cut_link", "restore_link")
_ROS_NAME = re.compile(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_ROS_NAME_RULE = (
    "use letters, digits and underscores, with / between parts, and start no part with a digit"
)


def read_robots(top: Section, network: Network) -> tuple[Robot, ...]:
    """The robots, whose names are ROS namespaces and clash with no id."""
    taken = {node.id for node in network.nodes + network.sites}
    records, robots = [], []
    for item in top.listed("robots"):
        entry = item.section(("name", *POSITION_KEYS, *ROBOT_SETTINGS))
        records.append(record := read_record(entry, "name"))
        if not _ROS_NAME.fullmatch(record.id):
            raise entry["name"].error(
                f"{quote(record.id)} cannot be a ROS namespace; {_ROS_NAME_RULE}"
            )
        if record.id in taken:
            raise entry["name"].error(f"{quote(record.id)} is already the id of a node or a site")
        if (home := position_of(record, network.datum)) is None:
            raise item.error("needs the robot's home: x and y, or latitude and longitude")
        topics = {key: _read_topic(entry[key]) for key in _TOPICS if key in entry}
        robots.append(Robot(record.id, home, record.address, **topics))
    by_id(records)
    return tuple(robots)


def _read_topic(field: Field) -> str:
    if not _ROS_NAME.fullmatch((name := field.text()).removeprefix("/")):
        raise field.error(f"{quote(name)} cannot be a ROS topic; {_ROS_NAME_RULE}")
    return name


def read_events(top: Section, network: Network, robots: tuple[Robot, ...]) -> tuple[Event, ...]:
    """The events, in order of time."""
    nodes, names = [node.id for node in network.nodes], [robot.name for robot in robots]
    radios = nodes + names
    events = []
    for item in top.listed("events"):
        entry = item.section(("at", *_ACTIONS))
        if not entry.keys() & _ACTIONS:
            raise item.error(f"does nothing; give it one of {', '.join(_ACTIONS)}")
        rates = _by_node(entry["set_rate"], network, Role.SENSOR) if "set_rate" in entry else {}
        events.append(
            Event(
                entry["at"].number(0),
                {name: rate.number(0) for name, rate in rates.items()},
                entry["fail_node"].choice(nodes, "node") if "fail_node" in entry else None,
                entry["fail_robot"].choice(names, "robot") if "fail_robot" in entry else None,
                _read_link(entry["cut_link"], radios) if "cut_link" in entry else None,
                _read_link(entry["restore_link"], radios) if "restore_link" in entry else None,
            )
        )
    return tuple(sorted(events, key=lambda event: event.at))


def _read_link(field: Field, radios: Collection[str]) -> tuple[str, str]:
    ends = field.row("one end", "the other end")
    one, other = (end.choice(radios, "node or robot") for end in ends)
    if one == other:
        raise field.error(f"both ends of the link are {quote(one)}")
    return one, other


def read_gateways(field: Field, network: Network) -> dict[str, str]:
    """The URL of each base station's gateway."""
    gateways = {}
    for name, url in _by_node(field, network, Role.BASE).items():
        gateways[name] = url.text()
        with errors_at(url.location):
            parse_gateway_url(gateways[name])
    return gateways


def _by_node(field: Field, network: Network, role: Role) -> dict[str, Field]:
    """A mapping whose keys are the ids of nodes in this role."""
    known = {node.id: node for node in network.nodes if node.role is role}
    kind = "base station" if role is Role.BASE else role.value
    for name, value in field.entries().items():
        if name not in known:
            raise value.error(f"{quote(name)} is not a {kind}; {suggestion(name, known)}")
    return field.entries()
