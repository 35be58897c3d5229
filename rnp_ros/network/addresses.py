"""The 16-bit radio address of every mote."""

from collections import Counter
from itertools import count

from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario

MAX_ADDRESS = 0xFFFD  # IEEE 802.15.4 reserves the two above
_FIRST_RELAY_ADDRESS = 0x8001


def radio_addresses(scenario: Scenario) -> dict[str, int]:
    """Addresses by node id, and by robot name for the relay that a robot carries.

    A stated address comes first, then an id that is a plain number, as TinyOS ids are.
    Other nodes count up from 1 and other robots from 0x8001, in the scenario's order.
    """
    addresses = {node.id: node.address for node in scenario.nodes if node.address is not None}
    addresses |= {r.name: r.address for r in scenario.robots if r.address is not None}
    for address, uses in Counter(addresses.values()).items():
        if uses > 1:
            both = " and ".join(repr(name) for name in addresses if addresses[name] == address)
            raise InputError(f"{both} share the radio address {address}")

    taken = set(addresses.values())
    for node in scenario.nodes:
        number = _as_address(node.id)
        if node.id not in addresses and number is not None and number not in taken:
            addresses[node.id] = number
            taken.add(number)
    for names, first in (
        ([node.id for node in scenario.nodes], 1),
        ([robot.name for robot in scenario.robots], _FIRST_RELAY_ADDRESS),
    ):
        free = (address for address in count(first) if address not in taken)
        for name in names:
            if name not in addresses:
                addresses[name] = next(free)
                taken.add(addresses[name])
    if max(taken, default=0) > MAX_ADDRESS:
        raise InputError(f"16-bit radio addresses cannot number {len(addresses)} motes")
    return addresses


def _as_address(name: str) -> int | None:
    is_number = name.isascii() and name.isdigit() and len(name) <= len(str(MAX_ADDRESS))
    return int(name) if is_number and int(name) <= MAX_ADDRESS else None


def sleeper_addresses(scenario: Scenario) -> set[int]:
    """The radio addresses of the sensors that sleep."""
    addresses = radio_addresses(scenario)
    return {addresses[node.id] for node in scenario.nodes if node.sleeps}
