"""Shadowing of links that nobody has measured, from that of measured links close by.

The links of one radio are a Gaussian process over where their other end stands. A process for
each radio leaves out only what two neighbouring radios share, and keeps the matrices small.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from rnp_ros.network.nodes import Flags, Floats, Indices

_LENGTHS = np.array([1.0, 2.0, 3.0, 5.0, 8.0])  # metres of decorrelation that are tried
_MOST_SHARED = 0.9  # of the shadowing; the rest changes within a wavelength
_PRIOR_PAIRS = 5.0  # the evidence that two close links share nothing, as so many pairs of them
_MOST_LINKS = 120  # of one radio, the best measured
_SAMPLED_RADIOS = 150  # are plenty to tell how far shadowing reaches
_NOWHERE = 1e9  # metres


class Residuals(NamedTuple):
    """What curve and biases leave unexplained of each measured link, and the variance of that."""

    sender: Indices
    receiver: Indices
    value: Floats
    noise: Floats


class ShadowMap:
    """`shadowing` is the variance that both ways of a link share, and `asymmetry` the rest."""

    def __init__(
        self, points: Floats, is_mote: Flags, links: Residuals, shadowing: float, asymmetry: float
    ) -> None:
        self._points, self._is_mote = points, np.r_[is_mote, False]
        self._shadowing, self._asymmetry = shadowing, asymmetry
        # The two ways of a link are merged, and then listed under each of its ends.
        size = len(points)
        ends = np.r_[links.sender * size + links.receiver, links.receiver * size + links.sender]
        keys, pair = np.unique(ends, return_inverse=True)
        weight = np.tile(1 / (links.noise + asymmetry), 2)
        self._noise = 1 / np.bincount(pair, weight)
        self._value = np.bincount(pair, weight * np.tile(links.value, 2)) * self._noise
        anchor, self._partner = np.divmod(keys, max(size, 1))
        self._first = np.searchsorted(anchor, np.arange(size + 1))
        self.shared, self.length = self._fit_correlation()

    def at(
        self, sender: Indices, receiver: Indices, starts: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        """Mean and variance for links whose ends are indices of `points`, or -1 if new."""
        # A mote has been heard from more sides than a relay's place has.
        turned = (sender < 0) | (self._is_mote[receiver] & ~self._is_mote[sender])
        anchor, partner = np.where(turned, receiver, sender), np.where(turned, sender, receiver)
        points = np.where(turned[:, None], starts, ends)
        mean, variance = np.zeros(len(anchor)), np.full(len(anchor), self._shadowing)
        order = np.argsort(anchor, kind="stable")
        anchors, firsts = np.unique(anchor[order], return_index=True)
        for radio, asked in zip(anchors, np.split(order, firsts[1:]), strict=False):
            if radio < 0 or not len(rows := self._links_of(radio)):
                continue
            among = self._covariance(self._partner[rows], self._points[self._partner[rows]], rows)
            across = self._covariance(partner[asked], points[asked], rows)
            weights = across @ np.linalg.inv(among + np.diag(self._noise[rows]))
            mean[asked] = weights @ self._value[rows]
            variance[asked] -= np.einsum("ij,ij->i", weights, across)
        return mean, variance.clip(min=0) + self._asymmetry

    def _links_of(self, radio: int) -> Indices:
        rows = np.arange(self._first[radio], self._first[radio + 1])
        return rows[np.argsort(self._noise[rows])[:_MOST_LINKS]]

    def _covariance(self, partners: Indices, points: Floats, rows: Indices) -> Floats:
        squared = self._squared_distances(points, rows)
        near = self.shared * np.exp(-squared / (2 * self.length**2))
        return self._shadowing * np.where(partners[:, None] == self._partner[rows], 1.0, near)

    def _squared_distances(self, points: Floats, rows: Indices) -> Floats:
        squared = cdist(points[:, :2], self._points[self._partner[rows], :2], "sqeuclidean")
        return np.where(np.isnan(squared), _NOWHERE**2, squared)

    def _fit_correlation(self) -> tuple[float, float]:
        """The share and the length that best explain the products of two links of one radio."""
        agreement, evidence = np.zeros(len(_LENGTHS)), np.full(len(_LENGTHS), _PRIOR_PAIRS)
        motes = np.flatnonzero(self._is_mote)
        for radio in motes[:: 1 + len(motes) // _SAMPLED_RADIOS]:
            rows = self._links_of(radio)
            squared = self._squared_distances(self._points[self._partner[rows]], rows)
            one, other = np.nonzero(np.triu(squared < (3 * _LENGTHS[-1]) ** 2, 1))
            trust = self._shadowing / (self._shadowing + self._noise[rows])
            scaled = trust * self._value[rows] / np.sqrt(self._shadowing)
            near = np.exp(-squared[one, other] / (2 * _LENGTHS[:, None] ** 2))
            agreement += near @ (scaled[one] * scaled[other])
            evidence += near**2 @ (trust[one] * trust[other])
        shared = (agreement / evidence).clip(0, _MOST_SHARED)
        best = np.argmax(shared * (2 * agreement - shared * evidence))
        return float(shared[best]), float(_LENGTHS[best])
