"""Routes as commands for the shells of RIOT and Zephyr, which take one next hop a prefix."""

import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import IPv6Address, IPv6Network
from pathlib import Path

from rnp_ros.formats.documents import read_fields
from rnp_ros.formats.exports.carriers import plan_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.plan import Plan, tables_of
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import quote, some, suggestion

_LINK_LOCAL = IPv6Address("fe80::ff:fe00:0")  # plus the 16-bit address, by RFC 6282
_ZEPHYR_PREFIX_LENGTH = 64

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Shell:
    """A stack's commands, as templates, and what fills them."""

    commands: tuple[str, ...]  # for a mote with a route
    interface: int
    prefix: IPv6Network  # where the motes send their data
    ipv6: Mapping[str, IPv6Address] = field(default_factory=dict)  # empty: from radio addresses
    # Without `ipv6`, next hops are formed from radio addresses, which these commands set up:
    set_address: tuple[str, ...] = ()  # for every mote
    add_neighbour: tuple[str, ...] = ()  # for a mote with a route


def riot(interface: int | None, prefix: IPv6Network | None) -> Shell:
    """A stock RIOT node has only addresses that come from its hardware, which no plan knows."""
    return Shell(
        # RIOT keeps an older route to the prefix beside a new one.
        ("nib route del {interface} {prefix}", "nib route add {interface} {prefix} {hop}"),
        interface or 6,
        prefix or IPv6Network("::/0"),
        set_address=("ifconfig {interface} set addr {own_short}",),
        add_neighbour=("nib neigh add {interface} {hop} {hop_short}",),
    )


def zephyr(interface: int | None, prefix: IPv6Network | None) -> Shell:
    """Raises `InputError` for a prefix that Zephyr's shell cannot take."""
    prefix = prefix or IPv6Network("fd00::/64")
    if prefix.prefixlen != _ZEPHYR_PREFIX_LENGTH or prefix.network_address.is_unspecified:
        raise InputError(f"Zephyr's shell routes only to a /64 other than ::/64, not to {prefix}")
    commands = ("net route add {interface} {prefix.network_address} {hop}",)
    return Shell(commands, interface or 1, prefix)


def read_ipv6(path: Path, plan: Plan) -> dict[str, IPv6Address]:
    """A YAML or JSON mapping from ids to addresses, which must cover every next hop."""
    addresses = {}
    for name, entry in read_fields(path).entries().items():
        text = entry.text()
        try:  # through int, which drops a zone: the one part that could hold any text
            addresses[name] = IPv6Address(int(IPv6Address(text)))
        except ValueError:
            raise entry.error(f"{quote(text)} is not an IPv6 address") from None
    if missing := sorted(set(_main_hops(plan).values()) - addresses.keys()):
        raise InputError(f"{path}: gives no address for the next hops {some(missing)}")
    return addresses


def shell_commands(scenario: Scenario, plan: Plan, shell: Shell, mote: str | None = None) -> str:
    """Every mote's commands, each under a comment that names it, or one mote's alone."""
    hops, addresses = _main_hops(plan), plan_addresses(scenario, plan)
    if mote is not None and mote not in addresses:
        raise InputError(f"unknown mote {quote(mote)}; {suggestion(mote, addresses)}")
    ends = [hop for hop in dict.fromkeys(hops.values()) if hop not in hops]
    motes = [*hops, *ends] if shell.set_address and not shell.ipv6 else list(hops)
    if mote is not None and mote not in motes:
        raise InputError(f"the plan gives {quote(mote)} no route")
    tables = tables_of(plan.routes)
    if split := [name for name in hops if len(tables[name]) > 1 and mote in (None, name)]:
        _log.warning(
            "the shell cannot split traffic, so all takes the main next hop at %s", some(split)
        )

    def commands(name: str) -> str:
        hop = hops.get(name, name)
        templates = () if shell.ipv6 else shell.set_address
        if name in hops:
            templates += shell.commands if shell.ipv6 else shell.add_neighbour + shell.commands
        values = {
            "interface": shell.interface,
            "prefix": shell.prefix,
            "hop": shell.ipv6.get(hop, _LINK_LOCAL + addresses[hop]),
            "hop_short": addresses[hop].to_bytes(2, "big").hex(":"),
            "own_short": addresses[name].to_bytes(2, "big").hex(":"),
        }
        return "".join(template.format(**values) + "\n" for template in templates)

    def comment(name: str) -> str:
        # As JSON, a name is one line of ASCII that ends in a quote, so it cannot leave its comment.
        return " to ".join(map(json.dumps, [name, hops[name]] if name in hops else [name]))

    if mote is not None:
        return commands(mote)
    return "\n".join(f"# {comment(name)}\n{commands(name)}" for name in motes)


def _main_hops(plan: Plan) -> dict[str, str]:
    return {name: max(hops, key=hops.__getitem__) for name, hops in tables_of(plan.routes).items()}
