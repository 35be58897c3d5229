"""Layouts from Cooja's .csc files. No script or command is run, and no entity expanded."""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from rnp_ros.formats.limits import MAX_METRES, MAX_VALUES
from rnp_ros.formats.site_data.records import NodeRecord
from rnp_ros.formats.values import as_id, as_number
from rnp_ros.network.errors import InputError


class Simulation(NamedTuple):
    motes: list[NodeRecord]
    range: float | None  # of the unit-disk radio medium, if that is the one in use


def is_xml(text: str) -> bool:
    return text.lstrip().startswith(("<?xml", "<simconf", "<!"))


def read_cooja(path: Path, text: str) -> Simulation:
    simulation = _parse(path, text).find("simulation")
    if simulation is None:
        raise InputError(f"{path}: is XML, but not a Cooja simulation")
    # Motes lie in their <motetype> since 2022. Plugins have <mote> elements too, but lie outside.
    motes = [
        _mote(f"{path}, mote {number}", number, element)
        for number, element in enumerate(simulation.iter("mote"), 1)
    ]
    if not motes:
        raise InputError(f"{path}: the simulation has no motes")
    reach = simulation.findtext("radiomedium/transmitting_range")
    return Simulation(motes, _metres(str(path), "transmitting_range", reach) if reach else None)


def _parse(path: Path, text: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    if text.count("<") > MAX_VALUES:
        raise InputError(f"{path}: holds more than the limit of {MAX_VALUES:,} tags")
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    except DefusedXmlException:
        raise InputError(f"{path}: declares XML entities, which are never expanded") from None
    return root


def _mote(place: str, number: int, mote: Element) -> NodeRecord:
    name, position = str(number), None
    for config in mote.findall("interface_config"):
        interface = (config.text or "").strip()
        if interface.endswith(".Position"):
            packed = config.find("pos")  # <pos x="1" y="2"/> replaced <x>1</x><y>2</y>
            position = (
                {axis.tag: axis.text or "" for axis in config} if packed is None else packed.attrib
            )
        elif interface.endswith("ID"):
            name = config.findtext("id", name).strip()
    if position is None or not {"x", "y"} <= position.keys():
        raise InputError(f"{place}: has no position")
    x, y, z = (_metres(place, axis, position.get(axis, "0")) for axis in "xyz")
    try:
        return NodeRecord(place, as_id(name), xy=(x, y), z=z)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _metres(place: str, name: str, text: str) -> float:
    try:
        return as_number(text.strip(), -MAX_METRES, MAX_METRES)
    except ValueError as error:
        raise InputError(f"{place}, {name}: {error}") from None
