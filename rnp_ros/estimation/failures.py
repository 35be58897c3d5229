"""Links that have stopped working although both their ends live.

A silent link may mean a dead mote, which is the monitor's to judge. So a link is only suspected
until both its ends have shown that they are alive.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from math import inf, log10

from rnp_ros.estimation.tallies import Pair
from rnp_ros.network.plan import Tables

_PROOF = 5.0  # a working link looks so dead once in ten to the power of this
_BEST_LINK = 0.85  # real links fail in bursts, so none is trusted further
_POOR_PATH = 1 / 3  # the most delivery that a sensor's path is trusted to have
_POOR_LINK = 1 / 2  # and the most of what its next hop's path has lately delivered
_SHORTEST_GAP = 10.0  # seconds without a packet
_QUIET_GAP = 20.0  # by when a sensor that has merely gone quiet has said so
_CORROBORATING = 8.0  # packets that are missing beside a silence
_INSTALLING = 90.0  # seconds that a table may take to arrive
_SUSPICION = 120.0  # seconds for which a link stays suspected


@dataclass
class _Failure:
    since: float
    certain_at: float = inf  # when it counts as failed even without a sign of life
    is_confirmed: bool = False
    unheard: set[Pair] = field(default_factory=set)  # the ways that must work for it to be mended


class Failures:
    """Suspicions and failures hold for both ways of a link, as cuts and walls do."""

    def __init__(self, failed: Collection[Pair] = ()) -> None:
        self._links = {_both(pair): _Failure(-inf, is_confirmed=True) for pair in failed}
        for pair in failed:
            self._links[_both(pair)].unheard.add(pair)

    @property
    def failed(self) -> frozenset[Pair]:
        """Both ways of every failed link."""
        pairs = [pair for pair, failure in self._links.items() if failure.is_confirmed]
        return frozenset((*pairs, *(pair[::-1] for pair in pairs)))

    @property
    def awaited(self) -> frozenset[Pair]:
        """What must be heard for the failed links to be mended: enough to restore them from."""
        return frozenset(p for f in self._links.values() if f.is_confirmed for p in f.unheard)

    def suspect(self, ways: list[Pair], since: float, certain_at: float = inf) -> None:
        """Nothing has crossed since then. The link is cleared once all these `ways` are heard."""
        failure = self._links.setdefault(_both(ways[0]), _Failure(since))
        failure.certain_at = min(failure.certain_at, certain_at)
        failure.unheard.update(ways)

    def heard(self, pair: Pair, time: float) -> bool:
        """Note that a frame crossed. Says whether the link had been in doubt."""
        failure = self._links.get(_both(pair))
        if failure and time > failure.since:
            failure.unheard.discard(pair)
            if not failure.unheard or not failure.is_confirmed:
                del self._links[_both(pair)]
        return failure is not None

    def review(self, alive_at: Callable[[str], float], now: float) -> None:
        """Confirm the suspicions of links whose ends have both been alive since."""
        for pair, failure in list(self._links.items()):
            if not failure.is_confirmed:
                both_live = min(map(alive_at, pair)) > failure.since
                failure.is_confirmed = both_live or now >= failure.certain_at
                if not failure.is_confirmed and now > failure.since + _SUSPICION:
                    del self._links[pair]

    def died(self, radio: str, now: float) -> None:
        """A death explains why the radio's links have just fallen silent."""
        self._links = {
            pair: failure
            for pair, failure in self._links.items()
            if radio not in pair or failure.since < now - _SUSPICION
        }

    def forget(self, radio: str) -> None:
        self._links = {pair: failure for pair, failure in self._links.items() if radio not in pair}


class Flows:
    """What the gaps in sensors' sequence numbers say of the link to each one's next hop."""

    def __init__(self) -> None:
        self._tables: Tables = {}
        self._routed_at: dict[str, float] = {}
        self._arrived_at: dict[str, float] = {}
        self._arrivals: Counter[str] = Counter()
        self._onward: dict[str, int] = {}  # its next hops' arrivals, as of each sensor's last
        self._closed: frozenset[str] = frozenset()  # base stations whose gateway is away
        self._reopened_at = -inf

    def set_tables(self, tables: Tables, now: float) -> None:
        for mote, hops in tables.items():
            if hops.keys() != self._tables.get(mote, {}).keys():
                self._routed_at[mote], self._onward[mote] = now, self._arrivals_of(hops)
        self._tables = tables

    def set_closed(self, bases: frozenset[str], now: float) -> None:
        """Packets that go missing at these base stations' gateways are no link's fault."""
        if self._closed - bases:
            self._reopened_at = now
        self._closed = bases

    def arrived(self, sensor: str, now: float) -> None:
        """A packet has come by the tables."""
        self._arrived_at[sensor] = now
        self._arrivals[sensor] += 1
        self._onward[sensor] = self._arrivals_of(self._tables.get(sensor, ()))

    def stalled(
        self, made: Mapping[str, float], silent: Callable[[Pair], bool], now: float
    ) -> Iterator[Pair]:
        """Links that nothing has crossed for too long.

        `made` gives each live sensor's packets a second, and `silent` says whether either end of
        a link has stopped hearing the other. Without that, packets must get on from its receiver.
        """
        for sensor, rate in made.items():
            if len(hops := self._tables.get(sensor, {})) != 1:
                continue
            (hop,), routed_at = hops, self._routed_at[sensor]
            last = self._arrived_at.get(sensor, -inf)
            gap = now - (last if last > routed_at else routed_at + _INSTALLING)
            gap = min(gap, now - self._reopened_at)
            if gap < _SHORTEST_GAP or hop in self._closed:
                continue
            path = _POOR_PATH
            if hop in self._tables:
                gets_on = hop in made and self._arrived_at.get(hop, -inf) > now - gap / 2
                onward = self._arrivals[hop] - self._onward[sensor]
                path = min(path, _POOR_LINK * onward / (made[hop] * gap)) if gets_on else 0.0
            is_proved = gap > _QUIET_GAP and is_silence_proof(rate * gap, path)
            if is_proved or (rate * gap > _CORROBORATING and silent((sensor, hop))):
                yield sensor, hop

    def _arrivals_of(self, sensors: Iterable[str]) -> int:
        return sum(self._arrivals[sensor] for sensor in sensors)


def is_silence_proof(frames: float, delivery: float) -> bool:
    """Whether a link with this delivery cannot have lost so many frames in a row by chance."""
    return -frames * log10(1 - min(delivery, _BEST_LINK)) >= _PROOF


def _both(pair: Pair) -> Pair:
    return min(pair), max(pair)
