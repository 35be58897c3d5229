"""What a file says of nodes and links, before a scenario settles roles, rates and the frame."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rnp_ros.network.nodes import Role

TABLE_OPTION = "beside the table's `file`, or with `rnp init --table`"  # where answers go


@dataclass(frozen=True)
class Source:
    """A file, and the user's answers to whatever cannot be told from it."""

    path: Path
    columns: dict[str, str] = field(default_factory=dict)  # a heading or a number, by meaning
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    repeats: str | None = None  # which row of a repeated id counts: "first" or "last"


class NodeRecord(NamedTuple):
    place: str  # where it was written, for messages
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
        return self.xy is not None or self.lat_lon is not None


@dataclass(frozen=True)
class Survey:
    delivery: dict[tuple[str, str], float]  # by (sender, receiver)
    exhaustive: bool = False  # a pair that is not listed was tried, and never heard

    @property
    def ids(self) -> list[str]:
        """Every node that it names, with numbers in numerical order."""
        named = {name for pair in self.delivery for name in pair}
        return sorted(named, key=lambda name: (len(name), name))
