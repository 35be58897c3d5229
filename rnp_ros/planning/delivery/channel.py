"""The interference model: what one other sender's frame does to a frame on a link.

All of it follows from the link budget and IEEE 802.15.4, averaged over fading. It is tabulated by
mean signal strength in steps of half a dB, called levels. Level 0 is no signal at all.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.link_budget import LinkBudget
from rnp_ros.network.nodes import Floats
from rnp_ros.network.radio import Radio

Levels = NDArray[np.uint8]

_WEAKEST, _STEP, _COUNT = -20.0, 0.5, 128  # dB
OWN_LEVEL = _COUNT - 1  # of a node's own frames: it hears nothing while it sends
_OVERLAPS = (np.arange(4) + 0.5) / 4  # shares of a frame that another may cover


class Channel(NamedTuple):
    """`harm` goes by the levels of the wanted frame and of the other, both at the receiver."""

    airtime: float
    retries: int
    retry_wait: float
    retries_overlap: float  # the chance that the retries of two frames that overlapped do so too
    idle: Floats  # the chance that a frame of this level arrives on an idle channel
    sensed: Floats  # that a listening node finds the channel busy with it
    unseen: Floats  # that carrier sense does not keep two such senders apart
    harm: Floats  # the chance of loss to a frame that began [..., 0] earlier or [..., 1] later


def levels_of(snr: Floats) -> Levels:
    """The nearest level to each strength in dB."""
    return np.clip(np.rint((snr - _WEAKEST) / _STEP), 0, _COUNT - 1).astype(np.uint8)


def idle_delivery(channel: Channel, snr: Floats) -> Floats:
    """The chance that a frame arrives on an idle channel, at each mean strength in dB."""
    return np.asarray(np.interp((snr - _WEAKEST) / _STEP, np.arange(_COUNT), channel.idle))


@lru_cache(maxsize=4)
def channel_of(radio: Radio) -> tuple[Channel, LinkBudget]:
    """A radio's tables, and the link budget that they rest on."""
    budget, airtime = LinkBudget(radio), phy.airtime(radio.packet_bytes)
    snr = _WEAKEST + _STEP * np.arange(_COUNT)
    # Row m is the distribution of a frame's level when the mean level is m.
    edges = np.r_[-np.inf, snr[1:] - _STEP / 2, np.inf]
    fading = np.diff(ndtr((edges - snr[:, None]) / max(budget.fading, 1e-3)), axis=1)
    fading[0] = np.eye(_COUNT)[0]

    locks = snr > phy.LOCK_SINR
    idle = phy.frame_success(snr, radio.packet_bytes) * locks
    power = np.r_[0.0, 10 ** (snr[1:] / 10)]
    jammed = phy.frame_success(snr[:, None] - 10 * np.log10(1 + power), radio.packet_bytes)
    survives = np.mean([jammed**s * idle[:, None] ** (1 - s) for s in _OVERLAPS], axis=0)
    survives[~locks] = 0
    # A receiver stays on an earlier frame that it has locked on, however strong the wanted one.
    outcomes = survives * ~locks, survives
    alone = np.maximum(fading @ idle, 1e-9)[:, None]
    harm = np.stack([1 - fading @ outcome @ fading.T / alone for outcome in outcomes], axis=-1)
    harm[:, 0] = 0

    sensed = fading @ locks
    # Two senders that look at the channel within one turnaround both find it clear.
    unseen = 1 - sensed * (1 - min(phy.TURNAROUND / airtime, 1))
    tables = alone[:, 0], sensed, unseen, harm.clip(0, 1)
    wait = float(radio.retry_wait)
    return Channel(airtime, radio.retries, wait, _retries_overlap(airtime, wait), *tables), budget


def _retries_overlap(airtime: float, retry_wait: float) -> float:
    """The offset of two retries is that of the frames, plus each one's wait and backoff."""
    backoff = 2**phy.MIN_BACKOFF_EXPONENT * phy.BACKOFF_PERIOD
    variance = ((2 * airtime) ** 2 + 2 * retry_wait**2 + 2 * backoff**2) / 12  # all are uniform
    return float(2 * ndtr(airtime / np.sqrt(variance)) - 1)
