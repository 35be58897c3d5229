"""What a file says of nodes and links, before a scenario settles roles, rates and the frame."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rnp_ros.network.nodes import Role

TABLE_OPTION = "beside the table's `file`, or with `rnp init --table`"  # where answers go
SLEEPER = "sleeper"  # in a table, the role of a sensor that sleeps
ROLE_CHOICES = (*(role.value for role in Role), SLEEPER)

Curve = tuple[tuple[float, float], ...]  # points of a reading and its delivery, rising in the first


@dataclass(frozen=True)
class Source:
    """A file, and the user's answers to whatever cannot be told from it."""

    path: Path
    columns: dict[str, str] = field(default_factory=dict)  # a heading or a number, by meaning
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    repeats: str | None = None  # which row of a repeated id counts: "first" or "last"
    ignore: tuple[str, ...] = ()  # headings, or numbers, of columns to pass over
    roles: dict[str, str] = field(default_factory=dict)  # one of `ROLE_CHOICES` by the table's word
    curve: Curve = ()  # for a survey of RSSI, SNR or LQI


class NodeRecord(NamedTuple):
    """What one entry or row says of a node."""

    location: str  # where it was written, for messages
    id: str
    role: Role | None = None
    xy: tuple[float, float] | None = None
    lat_lon: tuple[float, float] | None = None
    z: float | None = None
    rate: float | None = None
    address: int | None = None
    sleeps: bool = False

    @property
    def is_located(self) -> bool:
        """Whether it has a position of either kind."""
        return self.xy is not None or self.lat_lon is not None

    def in_role(self, choice: str | None) -> "NodeRecord":
        """The record with one of `ROLE_CHOICES`, if there is one."""
        if choice == SLEEPER:
            return self._replace(role=Role.SENSOR, sleeps=True)
        return self._replace(role=Role(choice)) if choice else self


@dataclass(frozen=True)
class Survey:
    """Measured links, and what else a network's own map says of its nodes."""

    delivery: dict[tuple[str, str], float]  # by (sender, receiver)
    exhaustive: bool = False  # a pair that is not listed was tried, and never heard
    roles: dict[str, str] = field(default_factory=dict)  # of `ROLE_CHOICES`, by id
    aliases: dict[str, str] = field(default_factory=dict)  # another name that an id may go by
    unasked: frozenset[str] = frozenset()  # nodes that never said whom they hear

    def with_roles(self, records: Iterable[NodeRecord]) -> list[NodeRecord]:
        """The records, with the survey's role for each that has none of its own."""
        return [r if r.role else r.in_role(self.roles.get(r.id)) for r in records]

    def named_as(self, listed: Container[str]) -> "Survey":
        """The survey with an alias in place of each id that is listed only by that."""
        new = {k: alias for k, alias in self.aliases.items() if alias in listed and k not in listed}
        if not new:
            return self
        delivery = {(new.get(a, a), new.get(b, b)): p for (a, b), p in self.delivery.items()}
        roles = {new.get(name, name): role for name, role in self.roles.items()}
        unasked = frozenset(new.get(name, name) for name in self.unasked)
        return Survey(delivery, self.exhaustive, roles, {}, unasked)

    @property
    def ids(self) -> list[str]:
        """Every node that it names, with numbers in numerical order."""
        named = {name for pair in self.delivery for name in pair}
        return sorted(named, key=lambda name: (len(name), name))
