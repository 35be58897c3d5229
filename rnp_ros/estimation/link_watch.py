"""Put what motes report of their neighbours down to links, and notice the links that fail."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from math import inf

from rnp_ros.estimation.control_traffic import ControlMeter
from rnp_ros.estimation.failures import Failures, Flows, is_silence_proof
from rnp_ros.estimation.link_estimator import LinkEstimator, LinkMemory
from rnp_ros.estimation.tallies import Pair, Tally
from rnp_ros.estimation.tracks import Tracks
from rnp_ros.gateway import wire
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Tables
from rnp_ros.network.scenario import Scenario

_TICK = wire.TICK_MS / 1000  # seconds, as are all the times here
_SILENT_TICKS = 4  # at which a mote raises the alarm
_ALARM_LIFETIME = 20.0
_TABLE_DELAY = 5.0  # from a relay's being listed until it has its table, as a rule
_FORGETTING = 90.0  # after which a mote drops a silent neighbour
_HOP_MAY_BE_DEAD = 10.0  # for which a next hop that is down waits for the verdict on its mote
_ESTABLISHED = 8.0  # frames; a link that falls silent on fewer was heard by luck
_CROWDED = 30  # neighbours; a mote whose list is nearly full may have had no room for one
_MOST_UNHEARD = 40.0  # hellos that are held against a mote that a neighbour does not know
_TURNS = 3  # times that protocol 1 must name one neighbour, before all are taken to be named

_REFIT_GAP, _LONGEST_REFIT_GAP = 10.0, 60.0
_LINKS_A_SECOND = 300.0  # a larger network is fitted less often, to keep the work bounded
_WORTH_A_REFIT = 0.25  # new counts, as a share of the links


@dataclass
class _Reporter:
    """What one mote has reported since it started, or for a relay since it came to stand."""

    since: float
    epoch: int
    known: int | None = None  # how many neighbours it has; protocol 1 does not say
    named: Counter[str] = field(default_factory=Counter)  # since it last named them all
    named_at: dict[str, float] = field(default_factory=dict)
    heard_at: dict[str, float] = field(default_factory=dict)  # at the earliest


class LinkWatch:
    """Motes go by their ids here, and relays by their robots' names."""

    def __init__(self, scenario: Scenario, memory: LinkMemory | None = None) -> None:
        self._motes = {node.id for node in scenario.nodes}
        self._sleepers = {node.id for node in scenario.nodes if node.sleeps}
        self._estimator = LinkEstimator(scenario, memory)
        self._tracks = Tracks(scenario.relays.height)
        self._flows, self._control = Flows(), ControlMeter()
        self._tables: Tables = {}
        self._listed_at: dict[str, float] = {}  # when each relay was last given next hops
        self._reporters: dict[str, _Reporter] = {}
        self._silent_at: dict[Pair, float] = {}
        self._dead: frozenset[str] = frozenset()
        self._fitted_at = -inf
        self._published: object = None  # what the last estimates were made from

    @property
    def _failures(self) -> Failures:
        return self._estimator.failures

    def memory(self) -> LinkMemory:
        return self._estimator.memory()

    def see_robots(
        self, positions: Mapping[str, Point], arrived: Collection[str], now: float
    ) -> None:
        """Say where the robots are. Those that have `arrived` are given their site's position."""
        self._tracks.see(positions, arrived, now)

    def set_tables(self, tables: Tables, now: float) -> None:
        relays = (name for name, hops in tables.items() if hops and name not in self._motes)
        self._listed_at = {name: self._listed_at.get(name, now) for name in relays}
        self._tables = tables
        self._flows.set_tables(tables, now)

    def restart(self, now: float) -> None:
        """The host has not been listening, so missing packets say nothing of the links."""
        self._flows = Flows()
        self._flows.set_tables(self._tables, now)

    def set_closed(self, bases: frozenset[str], now: float) -> None:
        """Name the base stations whose gateway is away."""
        self._flows.set_closed(bases, now)

    def arrived(self, sensor: str, now: float) -> None:
        """A sensor's packet has come by the tables."""
        self._flows.arrived(sensor, now)

    def confirmed(self, name: str, now: float) -> None:
        """A mote has said which table it holds, as a rule in answer to being sent one."""
        self._control.count(name, 2, now)

    def reported(
        self, name: str, report: wire.Report, names: Mapping[int, str], now: float
    ) -> None:
        """Take in a report. `names` gives motes and robots by their addresses."""
        self._control.count(name, 1, now)
        reporter = self._reporters.get(name)
        if reporter is None or reporter.epoch != report.epoch:
            if reporter:  # it was its own death that silenced its links
                self._failures.forget(name)
            reporter = self._reporters[name] = _Reporter(now, report.epoch)
        if name not in self._motes and reporter.since < min(self._tracks.still_since(name), now):
            reporter.since, reporter.named = min(self._tracks.still_since(name), now), Counter()
        if summary := report.summary:
            reporter.known = summary.known
            for hop in summary.hops:
                if (other := names.get(hop.address, "")) in self._tables.get(name, {}):
                    self._count_hop((name, other), hop, now)
        for link in report.links:
            other = names.get(link.neighbour, f"{link.neighbour:#x}")
            if link.neighbour in names and other != name and link.heard <= link.sent:
                self._count_link((other, name), link, reporter, now)
            reporter.named[other] += 1
            reporter.named_at[other] = now
            reporter.heard_at[other] = now - (link.silent + 1) * _TICK
        self._count_unheard(name, reporter, now)

    def estimates(
        self,
        made: Mapping[str, float],
        alive_at: Callable[[str], float],
        dead: frozenset[str],
        now: float,
    ) -> LinkEstimates | None:
        """New estimates, if there is news. Call it about once a second.

        `made` gives each live sensor's packets a second, and `alive_at` each radio's last sign
        of life.
        """
        standing = self._tracks.standing(now)
        robots = {self._estimator.place_at(at): robot for robot, at in standing.items()}
        for link in self._flows.stalled(made, lambda p: self._is_silent(p, now), now):
            if pair := self._radios(link, now - _SILENT_TICKS * _TICK):
                self._suspect(pair, now - 2 * _TICK)
        for name in dead - self._dead:
            self._died(name, now)
        self._dead = dead
        self._failures.review(lambda radio: alive_at(robots.get(radio, radio)), now)

        if self._is_refit_due(now):
            self._estimator.refit(standing, self._tables, made, self._control.rates(now))
            self._fitted_at = now
        basis = self._fitted_at, standing, self._failures.failed
        if basis == self._published:
            return None
        self._published = basis
        return self._estimator.estimates(standing)

    def _died(self, name: str, now: float) -> None:
        if radio := self._radio(name, now):
            self._failures.died(radio, now)
        missed = [k for k, at in self._silent_at.items() if k[0] == name and at > now - _FORGETTING]
        # With one witness it may be the link that died, so a search must not rely on that link.
        is_in_doubt = len(missed) == 1 and name in self._motes
        if is_in_doubt and (pair := self._radios(missed[0], now)):
            self._suspect(pair, now, certain_at=now)

    def _is_refit_due(self, now: float) -> bool:
        tallies, age = self._estimator.tallies, abs(now - self._fitted_at)
        links = len(tallies.heard)
        if age < max(_REFIT_GAP, links / _LINKS_A_SECOND):
            return False
        has_arrived = any(now - at < _LONGEST_REFIT_GAP for at in self._listed_at.values())
        is_urgent = has_arrived or age >= _LONGEST_REFIT_GAP
        return tallies.waiting > (0 if is_urgent else _WORTH_A_REFIT * links)

    def _count_link(self, link: Pair, said: wire.Link, reporter: _Reporter, now: float) -> None:
        silence = said.silent * _TICK
        is_doubted, missed = False, 0
        if pair := self._radios(link, now - silence - _TICK):
            if said.silent < _SILENT_TICKS:
                is_doubted = self._failures.heard(pair, now - silence - _TICK)
            else:
                self._silent_at[link] = now
                was = self._estimator.tallies.heard.get(pair, Tally())
                is_doubted = is_silence_proof(said.silent - 1, was.heard / (was.sent + 2))
                if was.sent < _ESTABLISHED:
                    is_doubted, missed = False, said.silent
                if is_doubted:
                    self._suspect(pair, now - silence + _TICK)
        pair = self._radios(link, self._counted_since(link, silence, reporter, now))
        # Missed frames are counted only once their sender is heard again, which may be never.
        if pair and (sent := said.sent or missed) and not is_doubted:
            self._estimator.tallies.count(pair, said.heard, sent)

    def _count_hop(self, link: Pair, hop: wire.NextHop, now: float) -> None:
        pair = self._radios(link, now - _TICK)
        if pair and hop.down and self._dead.isdisjoint(link):
            self._suspect(pair, now - _TICK, certain_at=now + _HOP_MAY_BE_DEAD)
        elif pair and 0 < hop.attempts >= hop.acked:
            self._estimator.tallies.count_acknowledged(pair, hop.acked, hop.attempts)

    def _count_unheard(self, name: str, reporter: _Reporter, now: float) -> None:
        """Once it has named all its neighbours, it is known not to hear anyone else."""
        named = reporter.named
        if reporter.known is None:
            is_complete = max(named.values(), default=0) >= _TURNS
        else:
            is_complete = len(named) >= reporter.known
        if not is_complete:
            return
        reporter.named = Counter()
        radio = self._radio(name, reporter.since)
        if not radio or name in self._sleepers or len(named) >= _CROWDED:
            return
        senders = [(mote, mote, reporter.since) for mote in self._estimator.audible_at(radio)]
        for robot in self._listed_at if name in self._listed_at else ():
            since = max(reporter.since, self._listed_at[robot])
            if (pair := self._radios((robot, name), since)) and self._estimator.are_near(*pair):
                senders.append((robot, pair[0], since))
        for sender, its_radio, since in senders:
            hellos = min((now - since) / _TICK, _MOST_UNHEARD)
            is_heard = reporter.heard_at.get(sender, -inf) > since - _TICK
            if hellos >= 1 and not is_heard and sender not in self._dead:
                self._estimator.tallies.count_unheard((its_radio, radio), hellos)

    def _counted_since(self, link: Pair, silence: float, reporter: _Reporter, now: float) -> float:
        """When the counts in a report began. Protocol 2 starts those of a relay anew."""
        sender, receiver = link
        since = reporter.named_at.get(sender, -inf)
        if reporter.known is None:
            return since
        if receiver not in self._motes and receiver not in self._listed_at:
            return now - _TICK
        # That happens when the relay gets its table, and at a neighbour when it hears of that.
        # One on a weak link may have missed the hellos, and still hold the frames of the trip.
        is_hop = receiver in self._tables.get(sender, {}) or sender in self._tables.get(
            receiver, {}
        )
        if sender not in self._motes and not is_hop and self._tracks.still_since(sender) > since:
            return since
        listed_at = max(self._listed_at.get(end, -inf) for end in link)
        return max(since, listed_at) if now - silence > listed_at + _TABLE_DELAY else since

    def _suspect(self, pair: Pair, since: float, certain_at: float = inf) -> None:
        back = pair[::-1]
        worked = self._estimator.tallies.heard.get(back, Tally()).heard
        self._failures.suspect([pair, back] if worked else [pair], since, certain_at)

    def _is_silent(self, link: Pair, now: float) -> bool:
        times = (self._silent_at.get(way, -inf) for way in (link, link[::-1]))
        return now - max(times) < _ALARM_LIFETIME

    def _radios(self, link: Pair, since: float) -> Pair | None:
        sender, receiver = (self._radio(end, since) for end in link)
        return (sender, receiver) if sender and receiver and sender != receiver else None

    def _radio(self, name: str, since: float) -> str | None:
        """A mote's id, or that of the place where a relay has stood since then."""
        if name in self._motes:
            return name
        place = self._tracks.place(name, since)
        return self._estimator.place_at(place) if place else None
