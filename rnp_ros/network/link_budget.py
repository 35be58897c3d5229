"""Signal strengths, worked back from the delivery probabilities that a scenario states.

A frame's strength is its link's mean plus Gaussian fading in dB, drawn anew for each frame and
receiver. The mean is the one at which an idle link delivers what the scenario says it does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from rnp_ros.network.ieee802154 import LOCK_SINR, frame_success
from rnp_ros.network.links import measured_links, pairs_within
from rnp_ros.network.nodes import Floats, Indices, Node
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Scenario

_TYPICAL_FADING = 4.0  # dB, where no curve says otherwise
_MAX_FADING = 8.0  # a flatter curve shows links that differ, not frames that do
_TELLING = 0.01  # a probability nearer than this to 0 or 1 says little about strength
_CLEAR_MARGIN = 5.0  # dB from half delivery, past which a link without fading is all or nothing
_NEGLIGIBLE_SNR = -13.0  # a twentieth of the noise
_MAX_SNR = 80.0  # receivers saturate
_STEP = 0.05  # dB
_CLOSEST = 1e-6  # metres; path loss has no value at 0


class Signals(NamedTuple):
    """Ordered pairs of indices into a list of nodes, with the mean dB over the noise floor."""

    sender: Indices
    receiver: Indices
    snr: Floats


class LinkBudget:
    """`fading` is the deviation in dB. Pairs whose mean is under `floor` are left out."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self._levels = np.arange(-50, 50, _STEP)
        steady = frame_success(self._levels, radio.packet_bytes)
        self._half = float(np.interp(0.5, steady, self._levels))
        self.fading = _TYPICAL_FADING
        if radio.range is not None:
            distance, delivery = _sample_curve(radio)
            # The curve gives the strength between these distances, and path loss outside them.
            saturated = np.logical_and.accumulate(delivery >= 1 - _TELLING)
            self._near = float(distance[saturated].max(initial=_CLOSEST))
            self._far = float(distance[delivery >= _TELLING].max(initial=self._near))
            self.fading = self._fit_fading(distance, delivery, steady)
        self.floor = min(_NEGLIGIBLE_SNR, LOCK_SINR - 3 * self.fading)
        self._idle = _blur(steady, self.fading / _STEP)

    def snr_for(self, delivery: Floats) -> Floats:
        """The mean strength of an idle link that delivers this share of its frames."""
        margin = max(_CLEAR_MARGIN, 4 * self.fading)
        weakest, strongest = self._half - margin, self._half + margin
        snr = np.interp(delivery, self._idle, self._levels).clip(weakest, strongest)
        return np.where(delivery <= 0, weakest, np.where(delivery >= 1, strongest, snr))

    def snr_at(self, distance: Floats) -> Floats:
        """The mean strength at an apparent distance. The radio must have a range."""
        distance = distance.clip(min=_CLOSEST)
        anchor = distance.clip(self._near, self._far)
        stated = self._radio.delivery(anchor).clip(_TELLING, 1 - _TELLING)
        loss = self._path_loss(distance / anchor)
        delivery = self._radio.delivery(distance)
        sure = (delivery >= 1) & (distance <= self._far)
        least = np.where(sure, self._half + _CLEAR_MARGIN, -np.inf)
        most = np.where(delivery <= 0, self._half - _CLEAR_MARGIN, _MAX_SNR)
        return np.asarray((self.snr_for(stated) - loss).clip(least, most))

    @property
    def reach(self) -> float:
        """The apparent distance at which the mean strength falls to `floor`."""
        spare = max(0.0, float(self.snr_at(np.array([self._far]))[0]) - self.floor)
        return float(self._far * 10 ** (spare / (10 * self._radio.path_loss_exponent)))

    def _path_loss(self, stretch: Floats) -> Floats:
        return np.asarray(10 * self._radio.path_loss_exponent * np.log10(stretch))

    def _fit_fading(self, distance: Floats, delivery: Floats, steady: Floats) -> float:
        """The more frames fade, the more path loss it takes to turn a good link into a bad one."""
        telling = (delivery > _TELLING) & (delivery < 1 - _TELLING)
        if len(np.unique(delivery[telling])) < 2:
            return _TYPICAL_FADING
        slope = np.polyfit(self._path_loss(distance[telling]), ndtri(delivery[telling]), 1)[0]
        spread = 1 / max(-slope, 1e-9)
        # Bit errors alone spread the change over about a dB.
        own = np.ptp(np.interp([0.16, 0.84], steady, self._levels)) / 2
        return float(min(np.sqrt(max(spread**2 - own**2, 0.0)), _MAX_FADING))


def find_signals(scenario: Scenario, nodes: Sequence[Node], budget: LinkBudget) -> Signals:
    """Every pair that can hear or disturb one another, and every measured one, by sender."""
    sender, receiver, delivery = measured_links(scenario, nodes)
    snr = budget.snr_for(delivery)
    if scenario.radio.range is not None:
        near = pairs_within(scenario, nodes, budget.reach)
        sender, receiver = np.r_[sender, near.sender], np.r_[receiver, near.receiver]
        snr = np.r_[snr, budget.snr_at(near.distance)]
    # Of a pair listed twice this keeps the first, which is the measurement.
    _, first = np.unique(sender * len(nodes) + receiver, return_index=True)
    return Signals(sender[first], receiver[first], snr[first])


def _sample_curve(radio: Radio) -> tuple[Floats, Floats]:
    """Points along the delivery curve, as many on a short steep piece as on a long one."""
    assert radio.range is not None
    knots = np.array([0.0, *(distance for distance, _ in radio.curve)])
    knots = np.unique(np.r_[knots, max(knots.max(), radio.range)])
    distance = np.linspace(knots[:-1], knots[1:], 201)[1:].T.ravel()
    return distance, radio.delivery(distance)


def _blur(curve: Floats, deviation: float) -> Floats:
    """The mean of a rising curve under Gaussian shifts, whose deviation is given in samples."""
    width = int(5 * deviation)
    weights = np.exp(-0.5 * (np.arange(-width, width + 1) / max(deviation, 1e-9)) ** 2)
    blurred = np.convolve(np.pad(curve, width, mode="edge"), weights / weights.sum(), "valid")
    return np.maximum.accumulate(blurred)
