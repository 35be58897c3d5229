"""The part of a scenario that says who is where: nodes, listed sites, links and the datum."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from rnp_ros.formats.fields import Field, Section
from rnp_ros.formats.limits import MAX_METRES, MAX_NODES
from rnp_ros.formats.site_data.records import NodeRecord, Survey
from rnp_ros.formats.sources import LINK_OPTIONS, NODE_OPTIONS, read_source
from rnp_ros.formats.strays import warn_of_strays
from rnp_ros.network.addresses import MAX_ADDRESS
from rnp_ros.network.errors import InputError
from rnp_ros.network.geo import from_lat_lon
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.scenario import Datum
from rnp_ros.network.wording import counted, quote, some

_log = logging.getLogger(__name__)

POSITION_KEYS = ("x", "y", "latitude", "longitude")
_SITE_KEYS = ("id", *POSITION_KEYS, "z", "address")
_NODE_KEYS = (*_SITE_KEYS, "role", "rate", "sleeps")


@dataclass(frozen=True)
class Network:
    """The nodes and listed sites of a scenario, and what was measured between them."""

    nodes: tuple[Node, ...]
    sites: tuple[Node, ...]
    survey: Survey
    datum: Datum | None
    relay_height: float


def read_network(top: Section, relays: Section) -> Network:
    """From a scenario's top level and its `relays`, with any tables that they name."""
    survey = _read_survey(top["links"]) if "links" in top else Survey({})
    if "nodes" in top or "links" not in top:
        records = _read_records(top["nodes"], _NODE_KEYS)
    else:
        records = [NodeRecord(top["links"].location, name) for name in survey.ids]
    survey = survey.named_as({record.id for record in records})
    listed = by_id(survey.with_roles(records))
    if "sites" in relays:
        _add_sites(relays["sites"], listed, surveyed_only="nodes" not in top)
    _check_count(top.field, len(listed))
    _mark_bases(top, listed)

    records = list(listed.values())
    _check_located(records, survey)
    datum = _read_datum(top, records)
    height = _relay_height(relays, records)
    rate = top["rate"].number(0) if "rate" in top else None
    nodes = [_node(record, datum, rate, height) for record in records]
    warn_of_strays(records, nodes)
    return Network(
        nodes=tuple(node for node in nodes if node.role is not Role.RELAY),
        sites=tuple(node for node in nodes if node.role is Role.RELAY),
        survey=_among(top["links"], survey, listed) if "links" in top else survey,
        datum=datum,
        relay_height=height,
    )


def read_record(entry: Section, id_key: str = "id") -> NodeRecord:
    """Anything with a name and a position: a node, a site, a robot or a plan's relay."""
    xy = lat_lon = None
    if "x" in entry or "y" in entry:
        xy = metres(entry["x"]), metres(entry["y"])
    if "latitude" in entry or "longitude" in entry:
        lat_lon = _lat_lon(entry)
    return NodeRecord(
        entry.field.location,
        entry[id_key].id(),
        entry["role"].member(Role, "role") if "role" in entry else None,
        xy,
        lat_lon,
        metres(entry["z"]) if "z" in entry else None,
        entry["rate"].number(0) if "rate" in entry else None,
        entry["address"].integer(0, MAX_ADDRESS) if "address" in entry else None,
        "sleeps" in entry and entry["sleeps"].flag(),
    )


def position_of(record: NodeRecord, datum: Datum | None, default_z: float = 0.0) -> Point | None:
    """In the map frame. Raises `InputError` for a latitude and longitude with no datum."""
    z = default_z if record.z is None else record.z
    if record.xy is not None:
        return Point(*record.xy, z)
    if record.lat_lon is None:
        return None
    if datum is None:
        raise InputError(
            f"{record.location}: latitude and longitude need the scenario's `datum`, which says "
            "where on Earth x = 0, y = 0 is"
        )
    return from_lat_lon(datum, *record.lat_lon, z)


def by_id(records: Sequence[NodeRecord]) -> dict[str, NodeRecord]:
    """Raises `InputError` if an id is used twice."""
    listed: dict[str, NodeRecord] = {}
    for record in records:
        if (first := listed.setdefault(record.id, record)) is not record:
            raise _duplicate(first, record)
    return listed


def _duplicate(first: NodeRecord, again: NodeRecord) -> InputError:
    return InputError(
        f"{again.location}: duplicate id {quote(again.id)}, first used at {first.location}"
    )


def metres(field: Field) -> float:
    """A coordinate."""
    return field.number(-MAX_METRES, MAX_METRES)


def _check_count(field: Field, count: int) -> None:
    if count > MAX_NODES:
        raise field.error(f"has {count:,} nodes and sites; the limit is {MAX_NODES:,}")


def _lat_lon(entry: Section) -> tuple[float, float]:
    return entry["latitude"].number(-90, 90), entry["longitude"].number(-180, 180)


def _read_records(field: Field, keys: Sequence[str]) -> list[NodeRecord]:
    if isinstance(field.value, list):
        _check_count(field, len(field.value))
        return [read_record(item.section(keys)) for item in field.value]
    from rnp_ros.formats.site_data.node_columns import NODE_COLUMNS
    from rnp_ros.formats.site_data.nodes import read_nodes

    return read_nodes(read_source(field, NODE_OPTIONS, NODE_COLUMNS))


def _read_survey(field: Field) -> Survey:
    if not isinstance(field.value, list):
        from rnp_ros.formats.site_data.surveys import LINK_COLUMNS, read_survey

        return read_survey(read_source(field, LINK_OPTIONS, LINK_COLUMNS))
    delivery = {}
    for item in field.value:
        sender, receiver, probability = item.row("sender", "receiver", "delivery probability")
        if (pair := (sender.id(), receiver.id())) in delivery:
            raise item.error(f"the link from {quote(pair[0])} to {quote(pair[1])} is given twice")
        delivery[pair] = probability.number(0, 1)
    return Survey(delivery)


def _add_sites(field: Field, listed: dict[str, NodeRecord], surveyed_only: bool) -> None:
    """Add the sites to `listed`. A bare id turns a listed node into a site."""
    if isinstance(field.value, list):
        sites = [
            listed[item.choice(listed, "node")]._replace(location=item.location)
            if isinstance(item.value, str)
            else read_record(item.section(_SITE_KEYS))
            for item in field.value
        ]
        named = {item.value for item in field.value if isinstance(item.value, str)}
    else:
        sites, named = _read_records(field, _SITE_KEYS), set()
    for name, site in by_id(sites).items():
        if name in listed and name not in named and not surveyed_only:
            raise _duplicate(listed[name], site)
        if site.role is Role.BASE:
            raise InputError(f"{site.location}: {quote(name)} is a base station, not a relay site")
        listed[name] = site._replace(role=Role.RELAY)


def _mark_bases(top: Section, listed: dict[str, NodeRecord]) -> None:
    for item in top["bases"].one_or_more() if "bases" in top else []:
        name = item.choice(listed, "node")
        if listed[name].role is Role.RELAY:
            raise item.error(f"{quote(name)} is a relay site, and cannot be a base station too")
        listed[name] = listed[name]._replace(role=Role.BASE)
    roles = {record.role for record in listed.values()}
    where = top.get("nodes") or top["links"]
    if Role.BASE not in roles:
        raise where.error(
            "there is no base station; give a node `role: base`, or add `bases: [ID]`"
        )
    if not roles & {None, Role.SENSOR}:
        raise where.error(f"there is no sensor among {some(listed)}")


def _check_located(records: Sequence[NodeRecord], survey: Survey) -> None:
    surveyed = set(survey.ids)
    for record in records:
        if record.xy is not None and record.lat_lon is not None:
            raise InputError(
                f"{record.location}: give x and y, or latitude and longitude, not both"
            )
        if not record.is_located and record.id not in surveyed:
            raise InputError(
                f"{record.location}: {quote(record.id)} has neither a position nor a measured link"
            )


def _read_datum(top: Section, records: Sequence[NodeRecord]) -> Datum | None:
    if "datum" in top:
        return Datum(*_lat_lon(top["datum"].section(("latitude", "longitude"))))
    if "map" in top or any(record.xy is not None for record in records):
        return None  # only the user knows where on Earth the existing x, y frame lies
    bases_first = sorted(records, key=lambda record: record.role is not Role.BASE)
    return next((Datum(*record.lat_lon) for record in bases_first if record.lat_lon), None)


def _relay_height(relays: Section, records: Sequence[NodeRecord]) -> float:
    if "height" in relays:
        return metres(relays["height"])
    # Heights that come with GPS fixes are above the sea, where 0 would bury the relays.
    altitudes = [record.z for record in records if record.lat_lon and record.z is not None]
    return median(altitudes) if altitudes else 0.0


def _node(record: NodeRecord, datum: Datum | None, rate: float | None, height: float) -> Node:
    role = record.role or Role.SENSOR
    if record.sleeps and role is not Role.SENSOR:
        kind = "base station" if role is Role.BASE else "relay site"
        raise InputError(
            f"{record.location}: {quote(record.id)} is a {kind}, and only sensors sleep"
        )
    if role is not Role.SENSOR:
        rate = 0.0
    elif record.rate is not None:
        rate = record.rate
    elif rate is None:
        raise InputError(
            f"{record.location}: the sensor {quote(record.id)} has no rate; give it one in "
            "bytes/s, or set `rate` in the scenario for all sensors"
        )
    position = position_of(record, datum, height if role is Role.RELAY else 0.0)
    return Node(record.id, role, position, rate, record.address, record.sleeps)


def _among(field: Field, survey: Survey, listed: dict[str, NodeRecord]) -> Survey:
    """The measurements between listed nodes."""
    delivery = {
        (sender, receiver): probability
        for (sender, receiver), probability in survey.delivery.items()
        if sender != receiver and sender in listed and receiver in listed
    }
    unknown = [name for name in survey.ids if name not in listed]
    if unknown and isinstance(field.value, list):
        for item in field.value:  # in links that were typed in, an unknown id is a typo
            for end in item.items()[:2]:
                end.choice(listed, "node")
    if unknown and not delivery:
        raise field.error(
            f"no link joins two listed nodes: the survey names {some(unknown)}, "
            f"but the nodes are {some(listed)}"
        )
    if unknown:
        _log.warning(
            f"{field.location}: ignoring the links of {counted(len(unknown), 'node')} "
            f"that the scenario does not list: {some(unknown)}"
        )
    return replace(survey, delivery=delivery)
