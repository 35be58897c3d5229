"""What has been learnt of a running network's links."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Flags, Floats, Indices, Point

# A link is surprising when it is off by this much delivery plus so many standard deviations.
_NOTABLY, _CLEARLY = 0.1, 3.0
_WIDESPREAD = 0.04  # of the measured links; more surprises than that are not single faults


class LinkEstimate(NamedTuple):
    """One directed link. Delivery is that of one frame on an idle channel."""

    delivery: float
    deviation: float  # the standard deviation of `delivery`
    expected: float  # what the scenario says
    frames: float  # what the evidence is worth, in frames; 0 if only inferred
    failed: bool  # nothing crosses it although both its ends live


@dataclass(frozen=True, eq=False)
class LinkEstimates:
    """Links as parallel arrays, with the meanings that `LinkEstimate` gives."""

    radios: tuple[str, ...]  # a mote's id, a robot's name, or empty where a relay once was
    positions: Floats  # x, y and z of each; NaN where unknown
    sender: Indices  # into `radios`
    receiver: Indices
    delivery: Floats
    deviation: Floats
    expected: Floats
    frames: Floats
    heard: Floats  # how many of `frames` arrived
    clear: Floats  # and how many are thought to have met no collision
    failed: Flags

    @property
    def surprising(self) -> Flags:
        """The links that are clearly not as the scenario says."""
        error, midway = np.abs(self.delivery - self.expected), (self.delivery + self.expected) / 2
        # A link's own frames must bear it out. The first links to be heard are the lucky ones,
        # and together they make the model too sure of each.
        chance = np.sqrt(midway * (1 - midway) / self.frames.clip(min=1e-9))
        doubt = np.maximum(self.deviation, chance)
        return self.failed | ((self.frames > 0) & (error > _NOTABLY + _CLEARLY * doubt))

    @property
    def refutes_scenario(self) -> bool:
        """Whether the scenario is so often wrong that its unmeasured links are in doubt too."""
        measured = (self.frames > 0) & ~self.failed
        return bool(self.surprising[measured].sum() > _WIDESPREAD * measured.sum())

    def only(self, links: Flags) -> "LinkEstimates":
        """The same radios with some of the links."""
        _, _, *columns = vars(self).values()
        return LinkEstimates(self.radios, self.positions, *(column[links] for column in columns))

    def of_unmoved(self, positions: Mapping[str, Point]) -> "LinkEstimates":
        """Without the links of motes that are no longer where they were measured."""
        rows = zip(self.radios, self.positions.tolist(), strict=True)
        moved = np.array(
            [name in positions and positions[name] != (*at,) for name, at in rows], bool
        )
        return self.only(~moved[self.sender] & ~moved[self.receiver])

    def named(self) -> dict[tuple[str, str], LinkEstimate]:
        """By sender and receiver, for the motes and for the relays where they stand now."""
        columns = self.delivery, self.deviation, self.expected, self.frames, self.failed
        rows = zip(*(c.tolist() for c in (self.sender, self.receiver, *columns)), strict=True)
        names = self.radios
        return {
            (names[a], names[b]): LinkEstimate(*row) for a, b, *row in rows if names[a] and names[b]
        }

    def check(self) -> None:
        """Raise `InputError` unless the arrays fit together and hold possible values."""
        ends, shares = (self.sender, self.receiver), (self.delivery, self.deviation, self.expected)
        columns = *ends, *shares, self.frames, self.heard, self.clear, self.failed
        if len({len(column) for column in columns}) > 1 or len(self.positions) != len(self.radios):
            raise InputError("its arrays differ in length")
        if any((end >= len(self.radios)).any() for end in ends) or np.equal(*ends).any():
            raise InputError("a link does not join two of its radios")
        if not all(((share >= 0) & (share <= 1)).all() for share in shares):
            raise InputError("a delivery is not from 0 to 1")
        counts = np.stack([self.heard, self.clear])
        if not (np.isfinite(self.frames) & (counts >= 0) & (counts <= self.frames)).all():
            raise InputError("a count of frames is impossible")
        if np.isinf(self.positions).any():
            raise InputError("a position is infinite")
