"""Zigbee2MQTT's raw network map, as `bridge/response/networkmap` gives it, or its `value` alone."""

import logging
import re
from collections import defaultdict
from statistics import fmean

from rnp_ros.formats.documents import parse_json
from rnp_ros.formats.fields import Field, Section
from rnp_ros.formats.site_data.records import SLEEPER, Source, Survey
from rnp_ros.formats.site_data.signals import delivery_at, signal_curve
from rnp_ros.network.wording import some

_log = logging.getLogger(__name__)

_RESPONSE = re.compile(r'"ieeeAddr"|"type"\s*:\s*"(graphviz|plantuml)"|"status"\s*:\s*"error"')
_ROLES = {"Coordinator": "base", "EndDevice": SLEEPER}
_BEST_LQI = 255


def is_network_map(text: str) -> bool:
    """Whether this is an answer to a request for a network map."""
    is_object = text.lstrip().startswith("{")
    return is_object and bool(_RESPONSE.search(text)) and ('"links"' in text or '"data"' in text)


def read_network_map(source: Source, text: str) -> Survey:
    """The links by the devices' friendly names. A link's `target` measured it, from `source`."""
    network = _network(parse_json(source.path, text))
    devices = {
        node["ieeeAddr"].text(): node for node in map(Field.section, network["nodes"].items())
    }
    names = {
        ieee: node.get("friendlyName", node["ieeeAddr"]).id() for ieee, node in devices.items()
    }
    curve = signal_curve(source, "lqi")
    readings, strangers = defaultdict(list), set()
    for link in map(Field.section, network["links"].items()):
        sender, receiver = (_end(link, end) for end in ("source", "target"))
        lqi = link["linkquality" if "lqi" not in link and "linkquality" in link else "lqi"]
        if sender in names and receiver in names:
            readings[names[sender], names[receiver]].append(
                delivery_at(curve, lqi.number(0, _BEST_LQI))
            )
        else:
            strangers.add(receiver if sender in names else sender)
    if not readings:
        raise network["links"].error("no link joins two of the map's devices")
    if strangers:
        unlisted = some(sorted(strangers))
        _log.warning(f"{source.path}: skipping neighbours that are not listed: {unlisted}")

    delivery = {pair: fmean(values) for pair, values in readings.items()}
    roles = {
        names[k]: _ROLES[kind] for k, node in devices.items() if (kind := _kind(node)) in _ROLES
    }
    failed = [
        names[k] for k, node in devices.items() if "lqi" in map(Field.text, node.listed("failed"))
    ]
    # End devices are never asked what they hear, so their links are taken to work both ways.
    unasked = {*failed, *(name for name, role in roles.items() if role == SLEEPER)}
    delivery = {(b, a): p for (a, b), p in delivery.items() if a in unasked} | delivery
    aliases = {name: ieee for ieee, name in names.items()}
    survey = Survey(delivery, True, roles, aliases, frozenset(unasked))
    if failed:
        _log.warning(f"{source.path}: these did not answer the scan: {some(failed)}")
    if alone := sorted(set(names.values()).difference(survey.ids)):
        _log.warning(f"{source.path}: these have no link: {some(alone)}")
    return survey


def _network(document: Field) -> Section:
    entry = document.section()
    if "error" in entry:
        raise entry["error"].error(f"Zigbee2MQTT made no map: {entry['error'].text()}")
    for wrapper in ("data", "value"):
        if wrapper in entry:
            if isinstance(entry[wrapper].value, str):
                raise entry[wrapper].error('is a drawing; ask for the map with {"type": "raw"}')
            entry = entry[wrapper].section()
    return entry


def _end(link: Section, end: str) -> str:
    return (link[end].section()["ieeeAddr"] if end in link else link[f"{end}IeeeAddr"]).text()


def _kind(node: Section) -> str:
    return node["type"].text() if "type" in node else ""
