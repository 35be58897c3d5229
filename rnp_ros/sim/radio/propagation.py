"""How strongly each simulated radio reaches each other one, wherever the relays stand."""

from collections.abc import Collection, Sequence

import numpy as np

from rnp_ros.network.link_budget import LinkBudget, Signals
from rnp_ros.network.links import apparent_distance, measured_links, pairs_within
from rnp_ros.network.nodes import Floats, Indices, Node, Point, Role, coordinates
from rnp_ros.network.radio import Shadowing
from rnp_ros.network.scenario import Scenario

_SITE_RADIUS = 1.0  # metres; a robot that has arrived at a site stands well within this of it
_WAVES = 128  # enough for their sum to be Gaussian
_LUCKIEST = 3.0  # deviations by which shadowing may bring a far pair within reach
_PAIRS_AT_ONCE = 8192  # bounds the memory that the waves take


class ShadowingField:
    """A Gaussian loss for every pair of points, which is the same in both directions.

    It is a sum of random waves over the positions of both ends, so it needs no grid. When one end
    moves by d, the correlation is exp(-d² / 2 distance²).
    """

    def __init__(self, shadowing: Shadowing) -> None:
        random = np.random.default_rng(shadowing.seed)
        self._shadowing = shadowing
        self._wavenumbers = random.normal(0, 1 / shadowing.distance, (4, _WAVES))
        self._phases = random.uniform(0, 2 * np.pi, _WAVES)

    def loss(self, starts: Floats, ends: Floats) -> Floats:
        """In dB, for each pair of rows. Height plays no part."""
        starts, ends = starts[:, :2], ends[:, :2]
        total = self._waves(np.hstack([starts, ends])) + self._waves(np.hstack([ends, starts]))
        # The two sums are correlated on a short link, which would otherwise vary more.
        alike = np.exp(-np.sum((starts - ends) ** 2, axis=1) / self._shadowing.distance**2)
        return np.asarray(self._shadowing.deviation * total / np.sqrt(_WAVES * (1 + alike)))

    def _waves(self, ends: Floats) -> Floats:
        batches = np.array_split(ends, 1 + len(ends) // _PAIRS_AT_ONCE)
        angles = (batch @ self._wavenumbers + self._phases for batch in batches)
        return np.concatenate([np.cos(angle).sum(axis=1) for angle in angles])


class Propagation:
    """Mean signal strengths between motes, which are known by their index in `nodes`.

    A measured link is as it was measured, and a relay at a listed site has that site's
    measurements. Any other link follows from its length, its walls and the shadowing.
    """

    def __init__(self, scenario: Scenario, nodes: Sequence[Node]) -> None:
        self.budget = LinkBudget(scenario.radio)
        self._scenario, self._nodes = scenario, tuple(nodes)
        self._points = coordinates(nodes)
        shadowing = scenario.radio.shadowing
        self._shadowing = ShadowingField(shadowing) if shadowing else None
        self._cut: set[int] = set()

        # Measurements are between the ends of a survey: the motes, and then the listed sites.
        ids = {node.id for node in nodes}
        sites = [site for site in scenario.relays.sites if site.position and site.id not in ids]
        self._site_points = coordinates(sites)[:, :2]
        self._stride = len(nodes) + len(sites)
        sender, receiver, delivery = measured_links(scenario, (*nodes, *sites))
        keys = sender * self._stride + receiver
        order = np.argsort(keys)
        self._measured_keys, self._measured_snr = keys[order], self.budget.snr_for(delivery)[order]
        surveyed = {*sender.tolist(), *receiver.tolist()}
        self._carried = {
            k for k, node in enumerate(nodes) if node.role is Role.RELAY and k not in surveyed
        }
        self._survey_ends = np.arange(len(nodes))
        for relay in self._carried:
            self._find_site(relay)

    def move(self, node: int, position: Point) -> bool:
        """Put a radio somewhere else, and say whether that is a change."""
        if tuple(self._points[node]) == position:
            return False
        self._points[node] = position
        if node in self._carried:
            self._find_site(node)
        return True

    def set_cut(self, one: int, other: int, cut: bool) -> None:
        """Let no signal pass between two motes, wherever they go; or undo that."""
        keys = {one * len(self._nodes) + other, other * len(self._nodes) + one}
        self._cut = self._cut | keys if cut else self._cut - keys

    def initial_signals(self) -> Signals:
        """Every pair that can hear or disturb one another before anything has moved."""
        size = len(self._nodes)
        sender, receiver = np.divmod(self._measured_keys, self._stride)
        keys = [(sender * size + receiver)[(sender < size) & (receiver < size)]]
        keys.append(self._keys_of(np.flatnonzero(self._survey_ends >= size).tolist()))
        if (radio := self._scenario.radio).range is not None:
            luck = _LUCKIEST * radio.shadowing.deviation if radio.shadowing else 0.0
            reach = self.budget.reach * float(radio.lengthening(np.array(luck)))
            near = pairs_within(self._scenario, self._nodes, reach)
            keys.append(near.sender * size + near.receiver)
        return self._signals(np.unique(np.concatenate(keys)))

    def signals_of(self, nodes: Collection[int]) -> Signals:
        """Every pair that can hear or disturb one another, and has one of these at either end."""
        return self._signals(self._keys_of(nodes))

    def _keys_of(self, nodes: Collection[int]) -> Indices:
        size = len(self._nodes)
        one, other = np.array(list(nodes), np.intp)[:, None], np.arange(size)
        return np.setdiff1d([one * size + other, other * size + one], one * size + one)

    def _signals(self, keys: Indices) -> Signals:
        if self._cut:
            keys = keys[~np.isin(keys, list(self._cut))]
        sender, receiver = np.divmod(keys, len(self._nodes))
        wanted = self._survey_ends[sender] * self._stride + self._survey_ends[receiver]
        rows = np.searchsorted(self._measured_keys, wanted)
        measured = rows < len(self._measured_keys)
        measured[measured] = self._measured_keys[rows[measured]] == wanted[measured]

        snr = np.full(len(keys), -np.inf)
        snr[measured] = self._measured_snr[rows[measured]]
        if self._scenario.radio.range is not None:
            located = ~np.isnan(self._points[:, 0])
            guessed = ~measured & located[sender] & located[receiver]
            snr[guessed] = self._snr(self._points[sender[guessed]], self._points[receiver[guessed]])
        kept = measured | (snr >= self.budget.floor)
        return Signals(sender[kept], receiver[kept], snr[kept])

    def _snr(self, starts: Floats, ends: Floats) -> Floats:
        distance = apparent_distance(self._scenario, starts, ends)
        if self._shadowing:
            distance *= self._scenario.radio.lengthening(self._shadowing.loss(starts, ends))
        return self.budget.snr_at(distance)

    def _find_site(self, relay: int) -> None:
        gaps = np.linalg.norm(self._site_points - self._points[relay, :2], axis=1)
        is_at_site = gaps.min(initial=np.inf) <= _SITE_RADIUS
        self._survey_ends[relay] = len(self._nodes) + gaps.argmin() if is_at_site else relay
