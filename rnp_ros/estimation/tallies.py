"""Frames sent and heard on each link, and what they are worth as evidence."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from rnp_ros.estimation.radio_model import Counts
from rnp_ros.network.nodes import Floats

Pair = tuple[str, str]  # sender and receiver: the id of a mote, or of a place where a relay stood

_MEMORY = 2000.0  # frames; older ones fade
_MOST_WORTH = 400.0  # frames; a link drifts, so it is never known better than this
_COLLISION_ERROR = 0.15  # of the share of frames that collisions are thought to take
_CHANGE = 4.0  # standard deviations between new counts and old, at which the old are dropped
_DRIFT = 0.04  # in delivery, between one report and the next
_ACKS_PREFERRED = 3.0  # where they rest on this many times the frames that the receiver counted
_TELLING = 20.0  # frames

# A mote counts at most 16 frames sent for each that it hears, lest it take a reboot for loss.
# So a very weak link looks better than it is; these are true shares, and what is counted of them.
_TRUE = np.linspace(0.005, 1, 200)
_COUNTED = _TRUE / (1 - (1 - _TRUE) ** 16)


class Tally(NamedTuple):
    """The frames of one link."""

    heard: float = 0.0
    sent: float = 0.0
    clear: float = 0.0  # of those sent, how many met no collision, by the interference model

    def plus(self, new: "Tally") -> "Tally":
        """With newer counts added; or those alone, if the link is clearly not what it was."""
        if (new.heard and not self.heard) or self._differs_from(new):
            return new
        kept = min(1.0, (_MEMORY - new.sent) / max(self.sent, 1.0))
        return Tally(*(kept * old + added for old, added in zip(self, new, strict=True)))

    def _differs_from(self, new: "Tally") -> bool:
        if min(self.clear, new.clear) < 1:
            return False
        pooled = (self.heard + new.heard) / (self.sent + new.sent)
        variance = pooled * (1 - pooled) * (1 / self.clear + 1 / new.clear) + _DRIFT**2
        variance += (_COLLISION_ERROR * (1 - new.clear / new.sent)) ** 2
        return (self.heard / self.clear - new.heard / new.clear) ** 2 > _CHANGE**2 * variance


class Tallies:
    """Counts wait until `settle` is told what collisions took of them, which is done in bulk."""

    def __init__(self, heard: Mapping[Pair, Tally], acknowledged: Mapping[Pair, Tally]) -> None:
        self.heard, self.acknowledged = dict(heard), dict(acknowledged)
        self._waiting: list[tuple[dict[Pair, Tally], Pair, int, int]] = []
        self._waiting_pairs: set[Pair] = set()

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def count(self, pair: Pair, heard: int, sent: int) -> None:
        """Frames as their receiver counted them."""
        self._waiting.append((self.heard, pair, heard, sent))
        self._waiting_pairs.add(pair)

    def count_acknowledged(self, pair: Pair, acknowledged: int, attempts: int) -> None:
        """Frames as their sender counted them, which needs the way back to work too."""
        self._waiting.append((self.acknowledged, pair, acknowledged, attempts))

    def count_unheard(self, pair: Pair, hellos: float) -> None:
        """The receiver does not know the sender at all, after so many of its hellos."""
        known = self.heard.get(pair, Tally())
        if not known.heard and known.sent < hellos and pair not in self._waiting_pairs:
            self.heard[pair] = Tally(0.0, hellos, hellos)

    def settle(self, clear_shares: Callable[[list[Pair]], Floats]) -> None:
        """Take in the waiting counts, given the share of each link's frames that met no other."""
        waiting, self._waiting, self._waiting_pairs = self._waiting, [], set()
        shares = clear_shares([pair for _, pair, _, _ in waiting]).tolist() if waiting else []
        for (tallies, pair, heard, sent), share in zip(waiting, shares, strict=True):
            tallies[pair] = tallies.get(pair, Tally()).plus(Tally(heard, sent, sent * share))

    def forget(self, radios: Iterable[str]) -> None:
        gone = set(radios)
        for tallies in (self.heard, self.acknowledged):
            for pair in [pair for pair in tallies if not gone.isdisjoint(pair)]:
                del tallies[pair]
        self._waiting = [entry for entry in self._waiting if gone.isdisjoint(entry[1])]

    def evidence(self, index: Mapping[str, int]) -> Counts:
        """Each link's counts, scaled down to as many independent frames as they are worth."""
        tallies = {**self.heard, **self._from_acknowledgements()}
        ends = np.array([(index[a], index[b]) for a, b in tallies], np.intp).reshape(-1, 2)
        heard, sent, clear = np.array(list(tallies.values()), float).reshape(-1, 3).T
        heard = np.minimum(heard, sent * np.interp(heard / sent, _COUNTED, _TRUE))
        # The error in the share that collided is set against the binomial variance of one frame.
        collided = 1 - clear / sent
        missed = np.maximum(1 - heard / sent, collided)
        error = (_COLLISION_ERROR * collided) ** 2 * (1 - missed) / (missed + 1e-9)
        worth = 1 / (1 + sent * (error + 1 / _MOST_WORTH))
        return Counts(ends[:, 0], ends[:, 1], worth * heard, worth * sent, worth * clear)

    def _from_acknowledgements(self) -> dict[Pair, Tally]:
        """For links whose receiver counts only hellos, or whose sender sleeps and sends none."""
        found = {}
        for (sender, receiver), acks in self.acknowledged.items():
            if acks.sent > _ACKS_PREFERRED * self.heard.get((sender, receiver), Tally()).sent:
                both_ways = min(acks.heard / max(acks.clear, 1e-3), 1.0)
                back = self.heard.get((receiver, sender), Tally())
                is_known = back.heard and back.clear >= _TELLING
                forward = (
                    both_ways / min(back.heard / back.clear, 1) if is_known else both_ways**0.5
                )
                # Half the weight, since the way back is uncertain too.
                halved = Tally(min(forward, 1) * acks.clear / 2, acks.sent / 2, acks.clear / 2)
                found[sender, receiver] = halved
        return found
