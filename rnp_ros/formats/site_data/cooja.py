"""Layouts from Cooja's .csc files. No script or command is run, and no entity expanded."""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rnp_ros.formats.limits import MAX_METRES
from rnp_ros.formats.site_data.records import Curve, NodeRecord
from rnp_ros.formats.values import as_id, as_number
from rnp_ros.network.errors import InputError, errors_at

_CURVE_POINTS = 11


class Simulation(NamedTuple):
    """A simulation's motes, and what its radio medium says of links."""

    motes: list[NodeRecord]
    medium: str
    range: float | None  # of the unit-disk radio medium, if that is the one in use
    sending: float  # the chance that a frame is sent at all
    at_the_edge: float  # and that one which is sent arrives from as far as the range

    def curve(self, reach: float) -> Curve:
        """Delivery by distance in a unit disk of this radius; empty if it loses nothing."""
        if self.sending == self.at_the_edge == 1:
            return ()
        shares = [k / (_CURVE_POINTS - 1) for k in range(_CURVE_POINTS)]
        inside = [
            (share, self.sending * (1 - share**2 * (1 - self.at_the_edge))) for share in shares
        ]
        return tuple((round(share * reach, 6), round(p, 4)) for share, p in (*inside, (1.01, 0)))


def read_cooja(path: Path, root: Element) -> Simulation:
    """Raises `InputError` if a mote has no position."""
    simulation = root.find("simulation")
    if simulation is None:
        raise InputError(f"{path}: holds no simulation")
    # Motes lie in their <motetype> since 2022. Plugins have <mote> elements too, but lie outside.
    motes = [
        _mote(f"{path}, mote {number}", number, element)
        for number, element in enumerate(simulation.iter("mote"), 1)
    ]
    if not motes:
        raise InputError(f"{path}: the simulation has no motes")
    medium = simulation.findtext("radiomedium", "").strip().rpartition(".")[2]
    reach = simulation.findtext("radiomedium/transmitting_range")
    sending, at_the_edge = (
        _number(str(path), key, simulation.findtext(f"radiomedium/{key}", "1"), 0, 1)
        for key in ("success_ratio_tx", "success_ratio_rx")
    )
    if medium == "UDGMConstantLoss":
        sending, at_the_edge = sending * at_the_edge, 1
    metres = _number(str(path), "transmitting_range", reach) if reach else None
    return Simulation(motes, medium, metres, sending, at_the_edge)


def _mote(location: str, number: int, mote: Element) -> NodeRecord:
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
        raise InputError(f"{location}: has no position")
    x, y, z = (_number(location, axis, position.get(axis, "0")) for axis in "xyz")
    with errors_at(location, ValueError):
        return NodeRecord(location, as_id(name), xy=(x, y), z=z)


def _number(
    location: str, name: str, text: str, low: float = -MAX_METRES, high: float = MAX_METRES
) -> float:
    with errors_at(f"{location}, {name}", ValueError):
        return as_number(text.strip(), low, high)
