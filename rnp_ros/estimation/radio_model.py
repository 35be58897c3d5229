"""The radio of a site, fitted to the links that were measured, for them and for all others.

A link's margin is the z with delivery = Phi(z): its mean strength over that of half delivery,
in standard deviations of fading. The model is

    margin = the scenario's + a correction to its curve + sender's bias + receiver's bias
             + shadowing, which is the same both ways + a little that is not.

Counts of frames are binomial, and say almost nothing of a margin far from zero. Expectation
propagation turns each into a Gaussian observation, after which all is linear.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from rnp_ros.estimation.shadow_map import Residuals, ShadowMap
from rnp_ros.network.link_budget import LinkBudget
from rnp_ros.network.links import apparent_distance, measured_links
from rnp_ros.network.nodes import Floats, Indices, Node, Role, coordinates
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Scenario

REACH = 1.8  # ranges; farther links are taken to carry nothing unless heard, and only interfere

_WEAKEST, _STRONGEST = -3.5, 4.5  # margins that the scenario's curve is held within
_GRID = np.arange(-6, 7.01, 0.1)
_ROUNDS = 6

# The correction is piecewise linear in the scenario's margin. A priori it is an offset, a
# slope and a random walk; its last term is for the loss in walls.
_KNOTS = np.array([_WEAKEST, -2, -1, 0, 1, 2, 3, _STRONGEST])
_CURVE_PRIOR = np.zeros((len(_KNOTS) + 1,) * 2)
_CURVE_PRIOR[:-1, :-1] = (
    0.5**2 + 0.2**2 * np.outer(_KNOTS, _KNOTS) + 0.2**2 * np.exp(-np.abs(_KNOTS - _KNOTS[:, None]))
)
_CURVE_PRIOR[-1, -1] = 2.0**2
_CURVE_POINTS = 19
_FAR_OFF = 0.3  # in delivery, at some distance

# Variances of a margin: to start from, and the least that is believed of any site.
_SHADOWING, _LEAST_SHADOWING = 0.8**2, 0.25**2
_ASYMMETRY, _LEAST_ASYMMETRY = 0.2**2, 0.12**2
_BIAS, _LEAST_BIAS = 0.25**2, 0.03**2
_MOST_VARIANCE = 3.0**2
_PRIOR_WEIGHT = 2.0  # of the starting variances, as so many well-measured links
_SURVEY_FRAMES = 60.0  # that a survey of a link is worth
_OVERRULING = 20.0  # measured frames, by which it has faded to nothing


class Counts(NamedTuple):
    """Directed links, as indices into a list of nodes, and the frames that were sent on them."""

    sender: Indices
    receiver: Indices
    heard: Floats
    frames: Floats
    clear: Floats  # how many of `frames` are thought to have met no collision


class Margins(NamedTuple):
    """Gaussian beliefs about the margins of some links."""

    mean: Floats
    variance: Floats

    @property
    def delivery(self) -> Floats:
        """The expected share of frames that arrive."""
        return np.asarray(ndtr(self.mean / np.sqrt(1 + self.variance)))

    @property
    def median(self) -> Floats:
        """The share of frames that arrive at the likeliest margin."""
        return np.asarray(ndtr(self.mean))

    @property
    def deviation(self) -> Floats:
        """Half the width of the central 68% of `delivery`."""
        spread = np.sqrt(self.variance)
        return np.asarray((ndtr(self.mean + spread) - ndtr(self.mean - spread)) / 2)

    def first(self, count: int) -> "Margins":
        return Margins(self.mean[:count], self.variance[:count])

    def joined(self, other: "Margins") -> "Margins":
        return Margins(np.r_[self.mean, other.mean], np.r_[self.variance, other.variance])


class RadioModel:
    """`nodes` are motes and the places where relays were measured. No link is listed twice."""

    def __init__(self, scenario: Scenario, nodes: Sequence[Node], counts: Counts) -> None:
        self._scenario, self._counts = scenario, counts
        self._points = coordinates(nodes)
        self._index = {identity(node): k for k, node in enumerate(nodes)}
        # Any robot may take a site, so only motes have a bias.
        self._is_mote = np.array([node.role is not Role.RELAY for node in nodes], bool)
        self._curve: Floats = np.zeros(len(_CURVE_PRIOR))
        self._sending, self._receiving = np.zeros((2, len(nodes) + 1))  # the last is for a stranger
        self._shadowing, self._asymmetry, self._bias = _SHADOWING, _ASYMMETRY, _BIAS

        stated, terms = _terms(scenario, self._points[counts.sender], self._points[counts.receiver])
        reverse = find_pairs(counts.sender, counts.receiver, counts.receiver, counts.sender)
        likelihood = _log_likelihood(counts)
        trend = seen = stated
        noise = np.full(len(stated), np.inf)
        for done in range(_ROUNDS + 1):
            prior = self._given_reverse(trend, seen, noise, reverse)
            self.measured = _posterior(prior, likelihood)
            seen, noise = _as_observation(prior, self.measured)
            if done < _ROUNDS:
                trend = self._fit_trend(stated, terms, seen, noise)
                self._fit_variances(seen - trend, noise, reverse)
        self._residuals = Residuals(counts.sender, counts.receiver, seen - trend, noise)

    def margins(self, nodes: Sequence[Node], sender: Indices, receiver: Indices) -> Margins:
        """Of any links between these nodes, whether they were measured or not."""
        points = coordinates(nodes)
        known = np.array([self._index.get(identity(node), -1) for node in nodes], np.intp)
        stated, terms = _terms(self._scenario, points[sender], points[receiver])
        one, other = known[sender], known[receiver]
        shadow, variance = self._shadow_map.at(one, other, points[sender], points[receiver])
        mean = stated + terms @ self._curve + self._sending[one] + self._receiving[other] + shadow
        row = find_pairs(self._counts.sender, self._counts.receiver, one, other)
        direct = row >= 0
        mean[direct], variance[direct] = (column[row[direct]] for column in self.measured)
        return Margins(mean, variance)

    @property
    def radio(self) -> Radio:
        """The scenario's, with the fitted curve in place of one that is far off.

        The curve's slope sets how much frames fade, and so who disturbs whom. Shadowing flattens
        a fitted curve a little, so a stated one that is roughly right is the better guide.
        """
        radio = self._scenario.radio
        if radio.range is None:
            return radio
        distance = np.linspace(0, REACH * radio.range, _CURVE_POINTS)
        stated = stated_margins(radio, distance)
        fitted = np.minimum.accumulate(ndtr(stated + np.interp(stated, _KNOTS, self._curve[:-1])))
        if np.abs(fitted - ndtr(stated)).max() < _FAR_OFF:
            return radio
        curve = zip(distance.tolist(), fitted.round(3).tolist(), strict=True)
        return replace(radio, delivery_by_distance=tuple(curve))

    @cached_property
    def _shadow_map(self) -> ShadowMap:
        return ShadowMap(
            self._points, self._is_mote, self._residuals, self._shadowing, self._asymmetry
        )

    def _given_reverse(
        self, trend: Floats, seen: Floats, noise: Floats, reverse: Indices
    ) -> Margins:
        """What is believed of each link before its own frames are looked at."""
        share = self._shadowing / (self._shadowing + self._asymmetry + noise[reverse])
        share[reverse < 0] = 0
        variance = self._shadowing * (1 - share) + self._asymmetry
        return Margins(trend + share * (seen - trend)[reverse], variance)

    def _fit_trend(self, stated: Floats, terms: Floats, seen: Floats, noise: Floats) -> Floats:
        """One pass of backfitting over the curve and the biases."""
        sender, receiver = self._counts[:2]
        weight = 1 / (noise + self._shadowing + self._asymmetry)
        rest = seen - stated - self._sending[sender] - self._receiving[receiver]
        precision = terms.T * weight @ terms + np.linalg.inv(_CURVE_PRIOR)
        self._curve = np.asarray(np.linalg.solve(precision, terms.T @ (weight * rest)), float)
        rest -= terms @ self._curve

        squares, settled = _PRIOR_WEIGHT * _BIAS, _PRIOR_WEIGHT
        for bias, end in ((self._sending, sender), (self._receiving, receiver)):
            rest += bias[end]
            evidence = np.bincount(end, weight * self._is_mote[end], len(bias))
            pull = np.bincount(end, weight * self._is_mote[end] * rest, len(bias))
            bias[:] = pull / (evidence + 1 / self._bias)
            rest -= bias[end]
            squares += float(bias @ bias)
            settled += np.sum(evidence / (evidence + 1 / self._bias))
        self._bias = max(squares / settled, _LEAST_BIAS)  # MacKay's update
        return np.asarray(seen - rest)

    def _fit_variances(self, rest: Floats, noise: Floats, reverse: Indices) -> None:
        """One step of Fisher scoring, on each link alone and on its difference from its reverse."""
        whole = _variance(rest, noise, self._shadowing + self._asymmetry, _SHADOWING)
        both = np.flatnonzero(reverse > np.arange(len(reverse)))
        difference = (rest[both] - rest[reverse[both]]) / np.sqrt(2)
        blur = (noise[both] + noise[reverse[both]]) / 2
        asymmetry = _variance(difference, blur, self._asymmetry, _ASYMMETRY)
        self._asymmetry = float(np.clip(asymmetry, _LEAST_ASYMMETRY, _MOST_VARIANCE))
        self._shadowing = float(np.clip(whole - self._asymmetry, _LEAST_SHADOWING, _MOST_VARIANCE))


def with_survey(
    scenario: Scenario, radios: Sequence[Node], counts: Counts
) -> tuple[Sequence[Node], Counts]:
    """Add the scenario's measured links to the counts, as a prior that measurements overrule."""
    if not scenario.measured:
        return radios, counts
    listed = (*scenario.nodes, *scenario.relays.sites)
    known = {identity(radio) for radio in radios}
    nodes = [*radios, *(node for node in listed if identity(node) not in known)]
    index = {identity(node): k for k, node in enumerate(nodes)}
    where = np.array([index[identity(node)] for node in listed], np.intp)
    sender, receiver, delivery = measured_links(scenario, listed)
    sender, receiver = where[sender], where[receiver]
    row = find_pairs(counts.sender, counts.receiver, sender, receiver)
    frames = _SURVEY_FRAMES * (1 - np.r_[counts.frames, 0.0][row] / _OVERRULING).clip(min=0)
    own, surveyed = np.stack(counts[2:]), np.stack([frames * delivery, frames, frames])
    own[:, row[row >= 0]] += surveyed[:, row >= 0]
    ends = np.c_[np.stack(counts[:2]), np.stack([sender, receiver])[:, row < 0]]
    return nodes, Counts(*ends, *np.c_[own, surveyed[:, row < 0]])


def identity(node: Node) -> str | tuple[float, float]:
    """A mote is known by its id, and a relay by where it stands, to the centimetre."""
    if node.role is Role.RELAY and node.position:
        return round(node.position.x, 2), round(node.position.y, 2)
    return node.id


def find_pairs(sender: Indices, receiver: Indices, one: Indices, other: Indices) -> Indices:
    """The row of each link from `one` to `other` among the first two arrays, or -1."""
    stride = 2 + max(receiver.max(initial=0), other.max(initial=0))
    keys, wanted = sender * stride + receiver, one * stride + other
    order = np.r_[np.argsort(keys), -1]
    row = order[np.searchsorted(keys[order[:-1]], wanted)]
    return np.where((one >= 0) & (other >= 0) & (np.r_[keys, -1][row] == wanted), row, -1)


def stated_margins(radio: Radio, distance: Floats) -> Floats:
    """By the radio's curve at these apparent distances; 0 where there is nothing to go by."""
    margin, known = np.zeros(len(distance)), np.isfinite(distance)
    if radio.range is not None:
        budget, half, spread = _scale_of(radio)
        margin[known] = (budget.snr_at(distance[known]) - half) / spread
    return margin.clip(_WEAKEST, _STRONGEST)


def distances(scenario: Scenario, starts: Floats, ends: Floats) -> Floats:
    """Apparent distances, walls and all; NaN where a position is unknown."""
    distance = np.full(len(starts), np.nan)
    known = ~np.isnan(starts[:, 0] + ends[:, 0])
    if known.any():
        distance[known] = apparent_distance(scenario, starts[known], ends[known])
    return distance


@lru_cache(maxsize=4)
def _scale_of(radio: Radio) -> tuple[LinkBudget, float, float]:
    """The radio's budget, the dB of half delivery, and the dB in a unit of margin."""
    budget = LinkBudget(radio)
    low, half, high = budget.snr_for(ndtr(np.array([-1.0, 0.0, 1.0])))
    return budget, float(half), float(high - low) / 2


def _terms(scenario: Scenario, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Each link's margin by the scenario's curve, and its weights on the correction's terms."""
    distance = distances(scenario, starts, ends)
    stated = stated_margins(scenario.radio, distance)
    terms = np.zeros((len(stated), len(_CURVE_PRIOR)))
    rows, place = np.arange(len(stated)), np.interp(stated, _KNOTS, np.arange(len(_KNOTS)))
    below = np.minimum(place.astype(np.intp), len(_KNOTS) - 2)
    terms[rows, below], terms[rows, below + 1] = below + 1 - place, place - below
    straight = np.linalg.norm(starts - ends, axis=1)
    walled = distance > straight
    terms[walled, -1] = np.log(distance[walled] / straight[walled])
    return stated, terms


def _log_likelihood(counts: Counts) -> Floats:
    """Of each link's counts, at each margin of the grid. A frame that faded or collided is missed.

    Dividing collisions out of the counts would not do. Those that the estimate overlooks would
    prove a perfect link imperfect, and those that it invents could not make up for that.
    """
    collided = (1 - counts.clear / counts.frames).clip(0, 1)[:, None]
    missed = np.log(collided + (1 - collided) * ndtr(-_GRID))
    heard = counts.heard[:, None]
    return np.asarray(heard * log_ndtr(_GRID) + (counts.frames[:, None] - heard) * missed)


def _posterior(prior: Margins, log_likelihood: Floats) -> Margins:
    weights = log_likelihood - (_GRID - prior.mean[:, None]) ** 2 / (2 * prior.variance[:, None])
    weights = np.exp((weights - weights.max(axis=1, keepdims=True)).astype(np.float32))
    total, first, second = (weights @ np.vander(_GRID, 3, increasing=True)).T
    mean = first / total
    return Margins(mean, np.maximum(second / total - mean**2, 1e-3))


def _as_observation(prior: Margins, posterior: Margins) -> tuple[Floats, Floats]:
    """The value and the variance of the observation that turns the one into the other."""
    precision = np.maximum(1 / posterior.variance - 1 / prior.variance, 1e-3)
    pull = (posterior.mean - prior.mean) * (precision + 1 / prior.variance)
    return prior.mean + pull / precision, 1 / precision


def _variance(rest: Floats, noise: Floats, present: float, usual: float) -> float:
    """The variance that `rest` has besides its noise, drawn a little towards the usual."""
    weight = (present / (present + noise)) ** 2
    total = weight @ (rest**2 - noise) + _PRIOR_WEIGHT * usual
    return float(total / (weight.sum() + _PRIOR_WEIGHT))
