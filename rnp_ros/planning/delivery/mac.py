"""The MAC model: from the traffic round a link to the share of packets that cross it.

These take numbers or arrays alike, so the predictor and the compiled search share them.
"""

from typing import Any

import numpy as np

from rnp_ros.network import ieee802154 as phy
from rnp_ros.planning.delivery.channel import Channel

Number = Any

# A node that is on one frame misses the start of the next, and then takes a faint one for
# silence. That needs two neighbours hidden from each other, as 41% of pairs in a disc are, and
# the first frame to be over when the node looks, as it is half of the time.
_MISSED_STARTS = 0.41 * 0.5
_FIRST_WAIT = (2**phy.MIN_BACKOFF_EXPONENT - 1) / 2 * phy.BACKOFF_PERIOD + phy.ASSESSMENT_TIME
_LATER_WAIT = (2 ** (phy.MIN_BACKOFF_EXPONENT + 1) - 1) / 2 * phy.BACKOFF_PERIOD
_LAST_WAIT = (2**phy.MAX_BACKOFF_EXPONENT - 1) / 2 * phy.BACKOFF_PERIOD


def exposure(
    channel: Channel, wanted: Number, at_receiver: Number, at_sender: Number, of_sender: Number
) -> tuple[Number, Number]:
    """What another node's frame can do to a link, if it starts within an airtime of the link's.

    The levels are the link's own, the other's at each end of the link, and that of the link's
    sender at the other. It returns the harm as a hidden terminal, and after a missed start.
    """
    earlier, later = channel.harm[wanted, at_receiver, 0], channel.harm[wanted, at_receiver, 1]
    return (
        channel.unseen[at_sender] * earlier + channel.unseen[of_sender] * later,
        channel.faint[at_sender] * earlier + channel.faint[of_sender] * later,
    )


def crossing(
    channel: Channel, idle: Number, hidden: Number, missed: Number, sensed: Number
) -> tuple[Number, Number, Number]:
    """A packet's chance to cross a link, the frames sent for it, and the seconds that it takes.

    `hidden` and `missed` are the exposures, and `sensed` the chances that the sender hears a
    frame, each summed over the frames that the other nodes send in a second.
    """
    busy = 1 - np.exp(-channel.airtime * sensed)
    sends = 1 - busy**phy.MAX_ASSESSMENTS
    arrives = sends * idle * np.exp(-channel.airtime * (hidden + _MISSED_STARTS * busy * missed))
    lost, attempts = 1 - arrives, 1.0
    for _ in range(channel.retries):
        # An acknowledgement follows so closely that it meets little but the idle link's losses.
        attempts = 1 + (1 - arrives * idle) * attempts
        lost = lost * (1 - arrives)
    waits = _FIRST_WAIT + busy * (_LATER_WAIT + _LAST_WAIT * busy * (1 + busy * (1 + busy)))
    on_air = phy.TURNAROUND + channel.airtime + (phy.ACK_WAIT if channel.retries else 0.0)
    return 1 - lost, attempts * sends, attempts * (phy.MAX_JITTER / 2 + waits + sends * on_air)


def admitted(utilisation: Number) -> Number:
    """The share of packets that find room in a queue: all, until the mote is nearly never idle."""
    eighth_power = ((utilisation * utilisation) ** 2) ** 2
    return 1 / np.sqrt(np.sqrt(np.sqrt(np.sqrt(1 + eighth_power * eighth_power))))


def acknowledging(channel: Channel) -> float:
    """What receiving a packet adds to a node's own sending, in frames' worth of airtime."""
    return phy.ACK_TIME / channel.airtime if channel.retries else 0.0
