"""From the tallies of frames to an estimate of every link that has been measured."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from rnp_ros.estimation.control_traffic import CONTROL_TRAFFIC
from rnp_ros.estimation.failures import Failures
from rnp_ros.estimation.radio_model import (
    REACH,
    RadioModel,
    distances,
    find_pairs,
    identity,
    stated_margins,
    with_survey,
)
from rnp_ros.estimation.tallies import Pair, Tallies, Tally
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.link_table import LinkTable
from rnp_ros.network.links import measured_links
from rnp_ros.network.nodes import Floats, Indices, Node, Point, Role, coordinates
from rnp_ros.network.plan import Tables
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.delivery.predictor import SteadyState

LINKS_FILE = "links.json"  # in the state folder

Rates = Mapping[str, float]  # a second, by mote or robot

_SPARE_PLACES = 300  # that relays have left; the least measured are forgotten first


@dataclass(frozen=True)
class LinkMemory:
    """What the monitor keeps on disk of the links."""

    motes: Mapping[str, Point] = field(default_factory=dict)  # where they were
    places: Mapping[str, Point] = field(default_factory=dict)  # where relays were measured
    heard: Mapping[tuple[str, str], Tally] = field(default_factory=dict)
    acknowledged: Mapping[tuple[str, str], Tally] = field(default_factory=dict)
    failed: frozenset[tuple[str, str]] = frozenset()


class LinkEstimator:
    """Links are between radios: motes, and places where a relay has stood.

    `memory` may be from before an edit. The links of a mote that was moved or deleted are dropped.
    """

    def __init__(self, scenario: Scenario, memory: LinkMemory | None = None) -> None:
        self._scenario, memory = scenario, memory or LinkMemory()
        self._radios = {node.id: node for node in scenario.nodes}
        self._sites = {identity(site): site for site in scenario.relays.sites if site.position}
        self._places = {
            name: Node(name, Role.RELAY, at)
            for name, at in memory.places.items()
            if name not in self._radios and np.isfinite(at).all()
        }
        unmoved = {n.id for n in scenario.nodes if memory.motes.get(n.id) == n.position}
        known = unmoved | self._places.keys()

        def valid(tallies: Mapping[Pair, Tally]) -> dict[Pair, Tally]:
            return {p: t for p, t in tallies.items() if known >= {*p} and _is_possible(p, t)}

        self.tallies = Tallies(valid(memory.heard), valid(memory.acknowledged))
        self.failures = Failures([pair for pair in memory.failed if known >= {*pair}])
        self._model: RadioModel | None = None
        self._believed = scenario  # with the links as last estimated
        self._audience: dict[str, list[str]] = {}

    def memory(self) -> LinkMemory:
        return LinkMemory(
            {node.id: node.position for node in self._scenario.nodes if node.position},
            {name: place.position for name, place in self._places.items() if place.position},
            dict(self.tallies.heard),
            dict(self.tallies.acknowledged),
            self.failures.awaited,
        )

    def place_at(self, position: Point) -> str:
        """The id of the radio that a relay at this position is."""
        name = f"@{position.x + 0.0:.2f},{position.y + 0.0:.2f}"
        self._places.setdefault(name, Node(name, Role.RELAY, position))
        return name

    def audible_at(self, radio: str) -> list[str]:
        """The motes that the scenario gives this radio some chance to hear."""
        if radio not in self._audience:
            node, motes = self._radios.get(radio) or self._places[radio], self._scenario.nodes
            points = coordinates(motes)
            apart = np.linalg.norm(points - coordinates([node]), axis=1)
            near = (apart <= REACH * (self._scenario.radio.range or 0)).tolist()
            listed = self._sites.get(identity(node), node).id
            self._audience[radio] = [
                mote.id
                for mote, is_near in zip(motes, near, strict=True)
                if (is_near or self._scenario.measured.get((mote.id, listed)))
                and mote is not node
                and not mote.sleeps
            ]
        return self._audience[radio]

    def are_near(self, place: str, other: str) -> bool:
        """Whether the scenario gives relays at these two places some chance to hear each other."""
        one, two = coordinates([self._places[place], self._places[other]])
        return bool(np.linalg.norm(one - two) <= REACH * (self._scenario.radio.range or 0))

    def refit(
        self, standing: Mapping[str, Point], tables: Tables, made: Rates, messages: Rates
    ) -> None:
        """Take in the new counts, given each sensor's packets and each mote's control messages."""
        places = {robot: self.place_at(at) for robot, at in standing.items()}
        routes = {
            places.get(mote, mote): {places.get(hop, hop): share for hop, share in hops.items()}
            for mote, hops in tables.items()
        }
        by_radio = {places.get(mote, mote): rate for mote, rate in messages.items()}

        def shares(pairs: list[Pair]) -> Floats:
            involved = {*places.values(), *(name for pair in pairs for name in pair)}
            nodes = [*self._scenario.nodes, *(p for p in self._places.values() if p.id in involved)]
            index = {node.id: k for k, node in enumerate(nodes)}
            sender, receiver = np.array([(index[a], index[b]) for a, b in pairs], np.intp).T
            rates = np.array([made.get(node.id, 0.0) for node in nodes])
            reports = np.array([by_radio.get(node.id, 0.0) for node in nodes])
            control = CONTROL_TRAFFIC._replace(reports=reports)
            traffic = SteadyState(self._believed, nodes, routes, rates, control)
            return traffic.clear_shares(sender, receiver)

        self.tallies.settle(shares)
        self._forget_spare_places(set(places.values()))
        nodes = self._nodes()
        counts = self.tallies.evidence({node.id: k for k, node in enumerate(nodes)})
        everything, with_prior = with_survey(self._scenario, nodes, counts)
        self._model = RadioModel(self._scenario, everything, with_prior)
        self._counts, self._fitted = counts, nodes
        table = LinkTable([n.id for n in everything], *with_prior[:2], self._model.measured.median)
        self._believed = replace(self._scenario, radio=self._model.radio, measured=table)

    def estimates(self, standing: Mapping[str, Point], infer: bool = True) -> LinkEstimates:
        """As of the last `refit`, with the failures as they are now.

        `standing` names places. With `infer`, links that a plan may use before they are measured
        are there too, as the model expects them, since the dispatcher routes only over these.
        """
        if self._model is None:
            self.refit({}, {}, {}, {})
        assert self._model is not None
        robots = {self.place_at(at): robot for robot, at in standing.items()}
        fitted = {node.id for node in self._fitted}
        nodes = [*self._fitted, *(p for p in self._places.values() if p.id not in fitted)]
        index = {node.id: k for k, node in enumerate(nodes)}
        failed = _ends(self.failures.failed, index)
        more = _ends(self.failures.failed | (self._usable(robots) if infer else set()), index)
        more = more[:, find_pairs(*self._counts[:2], *more) < 0]
        sender, receiver = np.c_[np.stack(self._counts[:2]), more]
        measured = len(self._counts.sender)
        margins = self._model.measured.first(measured)
        if more.size:
            margins = margins.joined(self._model.margins(nodes, *more))
        is_failed = find_pairs(failed[0], failed[1], sender, receiver) >= 0
        nothing = np.zeros(len(sender) - measured)
        return LinkEstimates(
            tuple(robots.get(n.id, "") if n.role is Role.RELAY else n.id for n in nodes),
            coordinates(nodes),
            sender,
            receiver,
            delivery=margins.delivery * ~is_failed,
            deviation=margins.deviation * ~is_failed,
            expected=self._expected(nodes, sender, receiver),
            frames=np.r_[self._counts.frames, nothing],
            heard=np.r_[self._counts.heard, nothing],
            clear=np.r_[self._counts.clear, nothing],
            failed=is_failed,
        )

    def _usable(self, places: Collection[str]) -> set[Pair]:
        """Both ways of the links that were heard, and of those that relays there may have."""
        radios = self._radios.keys() | places
        pairs = [p for p, tally in self.tallies.heard.items() if tally.heard and radios >= {*p}]
        pairs += [(mote, place) for place in places for mote in self.audible_at(place)]
        pairs += [pair for pair in combinations(places, 2) if self.are_near(*pair)]
        return {*pairs, *(pair[::-1] for pair in pairs)}

    def _nodes(self) -> list[Node]:
        return [*self._scenario.nodes, *self._places.values()]

    def _expected(self, nodes: Sequence[Node], sender: Indices, receiver: Indices) -> Floats:
        radio, points = self._scenario.radio, coordinates(nodes)
        expected = np.zeros(len(sender))
        if radio.range is not None:
            distance = distances(self._scenario, points[sender], points[receiver])
            known, within = np.isfinite(distance), distance <= radio.range
            expected[known] = ndtr(stated_margins(radio, distance[known]))
            expected[within] = radio.delivery(distance[within])
        listed = [self._sites.get(identity(node), node) for node in nodes]
        starts, ends, surveyed = measured_links(self._scenario, listed)
        row = find_pairs(starts, ends, sender, receiver)
        expected[row >= 0] = surveyed[row[row >= 0]]
        return expected

    def _forget_spare_places(self, occupied: set[str]) -> None:
        if len(self._places) <= _SPARE_PLACES + len(occupied):
            return
        frames: Counter[str] = Counter()
        for (_, receiver), tally in self.tallies.heard.items():
            frames[receiver] += round(tally.sent)
        left = sorted(self._places.keys() - occupied, key=lambda name: (frames[name], name))
        gone = left[: len(left) - _SPARE_PLACES * 3 // 4]
        self.tallies.forget(gone)
        for name in gone:
            self.failures.forget(name)
            self._audience.pop(name, None)
            del self._places[name]


def _ends(pairs: frozenset[Pair] | set[Pair], index: Mapping[str, int]) -> Indices:
    """A row of senders and a row of receivers."""
    return np.array(sorted((index[a], index[b]) for a, b in pairs), np.intp).reshape(-1, 2).T


def _is_possible(pair: Pair, tally: Tally) -> bool:
    is_share = all(0 <= count <= tally.sent for count in tally)
    return pair[0] != pair[1] and is_share and 0 < tally.sent < math.inf
