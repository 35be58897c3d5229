"""Plan files, in JSON. docs/planning.md describes every key."""

import json
from collections.abc import Collection
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rnp_ros.formats.documents import read_fields
from rnp_ros.formats.fields import Field, Section, check_format
from rnp_ros.formats.scenario_nodes import by_id, position_of, read_record
from rnp_ros.network.geo import to_lat_lon
from rnp_ros.network.nodes import Node, Role
from rnp_ros.network.plan import Plan, Prediction, Route, Status
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import quote

FORMAT = 1

_ANY_SIZE = 1e308
_DEGREE_DIGITS = 9  # a tenth of a millimetre
_OTHER_SCENARIO = "was the plan made for another scenario?"


def plan_text(plan: Plan, scenario: Scenario) -> str:
    """A plan file's text. The scenario gives the datum and the relays' height."""
    document: dict[str, Any] = {
        "format": FORMAT,
        "status": plan.status.value,
        "objective": plan.objective,
        "bound": plan.bound,
        "seconds": round(plan.seconds, 4),
        **({"datum": asdict(scenario.datum)} if scenario.datum else {}),
        "relays": [_relay_entry(relay, scenario) for relay in plan.relays],
        "routes": [{"from": r.sender, "to": r.receiver, "rate": r.rate} for r in plan.routes],
        "unserved": dict(plan.unserved),
    }
    if plan.predicted is not None:
        document["predicted"] = {
            "delivery_ratio": plan.predicted.delivery_ratio,
            "by_sensor": dict(plan.predicted.by_sensor),
        }
    entries = (f'  "{key}": {_json(value)}' for key, value in document.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _relay_entry(relay: Node, scenario: Scenario) -> dict[str, Any]:
    entry: dict[str, Any] = {"id": relay.id}
    if relay.position is None:
        return entry
    entry |= {"x": relay.position.x, "y": relay.position.y}
    if relay.position.z or scenario.relays.height:
        entry["z"] = relay.position.z
    if scenario.datum is not None:
        latitude, longitude = to_lat_lon(scenario.datum, relay.position)
        entry["latitude"] = round(latitude, _DEGREE_DIGITS)
        entry["longitude"] = round(longitude, _DEGREE_DIGITS)
    return entry


def _json(value: Any) -> str:
    """A list gets a line for each item, so that plans compare well."""
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"    {_json(item)}" for item in value) + "\n  ]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False, default=float)


def read_plan(path: Path | str, scenario: Scenario) -> Plan:
    """Keys that are not known are ignored, since other planners may write plans too."""
    document = read_fields(path)
    check_format(document, FORMAT)
    top = document.section()
    route_items = top["routes"].items()
    relays = _read_relays(top, scenario)
    ids = {node.id for node in scenario.nodes + relays}
    routes = (_read_route(item.section(), ids) for item in route_items)
    unserved = _by_sensor(top["unserved"], scenario) if "unserved" in top else {}
    status = Status.PARTIAL if unserved else Status.FEASIBLE
    return Plan(
        relays=relays,
        routes=tuple(route for route in routes if route.rate > 0),
        unserved=unserved,
        status=top["status"].member(Status, "status") if "status" in top else status,
        objective=top["objective"].number(0, _ANY_SIZE) if "objective" in top else 0.0,
        bound=top["bound"].number(-_ANY_SIZE, _ANY_SIZE) if "bound" in top else None,
        seconds=top["seconds"].number(0) if "seconds" in top else 0.0,
        predicted=_read_prediction(top["predicted"], scenario) if "predicted" in top else None,
    )


def read_start(path: Path | str, scenario: Scenario) -> Plan:
    """An earlier plan's relays, and its routes but for those of nodes that have since gone."""
    document = read_fields(path)
    check_format(document, FORMAT)
    top = document.section()
    entries = [item.section() for item in top["routes"].items()]
    relays = _read_relays(top, scenario)
    ids = {node.id for node in scenario.nodes + relays}
    kept = (entry for entry in entries if {entry["from"].id(), entry["to"].id()} <= ids)
    routes = (_read_route(entry, ids) for entry in kept)
    return Plan(relays, tuple(route for route in routes if route.rate > 0))


def _read_relays(top: Section, scenario: Scenario) -> tuple[Node, ...]:
    node_ids = {node.id for node in scenario.nodes}
    sites = {site.id: site for site in scenario.relays.sites}
    records, relays = [], []
    for item in top.listed("relays"):
        records.append(record := read_record(item.section()))
        if record.id in node_ids:
            raise item.error(f"{quote(record.id)} is already the id of a node; {_OTHER_SCENARIO}")
        if record.id not in sites and not record.is_located:
            raise item.error(f"{quote(record.id)} has no position and is not a listed site")
        site = sites.get(record.id, Node(record.id, Role.RELAY))
        height = site.position.z if site.position else scenario.relays.height
        position = position_of(record, scenario.datum, height) or site.position
        relays.append(Node(record.id, Role.RELAY, position, address=site.address))
    by_id(records)
    return tuple(relays)


def _read_route(entry: Section, ids: Collection[str]) -> Route:
    for end in (entry["from"], entry["to"]):
        if end.id() not in ids:
            raise end.error(f"{quote(end.id())} is neither a node nor a relay; {_OTHER_SCENARIO}")
    route = Route(entry["from"].id(), entry["to"].id(), entry["rate"].number(0))
    if route.sender == route.receiver:
        raise entry.field.error(f"{quote(route.sender)} sends to itself")
    return route


def _read_prediction(field: Field, scenario: Scenario) -> Prediction:
    entry = field.section()
    by_sensor = _by_sensor(entry["by_sensor"], scenario)
    return Prediction(entry["delivery_ratio"].number(0), by_sensor)


def _by_sensor(field: Field, scenario: Scenario) -> dict[str, float]:
    sensors = {sensor.id for sensor in scenario.sensors}
    for name, value in field.entries().items():
        if name not in sensors:
            raise value.error(f"{quote(name)} is not a sensor; {_OTHER_SCENARIO}")
    return {name: value.number(0) for name, value in field.entries().items()}
