"""The MAC model: from the traffic round a link to the share of packets that cross it.

These take numbers or arrays alike, so the predictor and the compiled search share them. On a quiet
channel the model follows from the link budget alone. The constants below say how it departs from
that on a busy one, and were fitted to simulated runs; see docs/planning.md.
"""

from typing import Any

import numpy as np

from rnp_ros.network import ieee802154 as phy
from rnp_ros.planning.delivery.channel import Channel

Number = Any
Exposure = tuple[Number, Number, Number, Number]

_HALF_BUSY = 0.47  # frames on the air that a sender hears, at which half of its looks are busy
_STILL_BUSY = 0.07  # the chance that the frame which made one look busy lasts to the next
# On a busy channel a radio is often receiving one frame when the next starts, so it misses that
# start and later takes the channel for clear. Carrier sense then protects little, and what counts
# is the other frame's strength at the receiver.
_JAMMING, _MISSED_STARTS = 1.12, 0.27
# The likelier another sender is to destroy a frame, the likelier it lost its own, or has a parent
# that forwards it. It then harms the retry too, the more so if two retries are likely to overlap.
_ENTANGLED = 1.1
_FOLLOW_UP, _RECOLLISION = 0.045, 0.28
# An acknowledgement is short and follows closely, so it is lost less often than its frame. It goes
# out with no look at the channel, so it jams others for a share of what its frame could.
_ACK_FADING, _ACK_COLLISIONS, _ACK_JAMMING = 0.67, 0.5, 0.22

_FIRST_WAIT = (2**phy.MIN_BACKOFF_EXPONENT - 1) / 2 * phy.BACKOFF_PERIOD + phy.ASSESSMENT_TIME
_LATER_WAIT = (2 ** (phy.MIN_BACKOFF_EXPONENT + 1) - 1) / 2 * phy.BACKOFF_PERIOD
_LAST_WAIT = (2**phy.MAX_BACKOFF_EXPONENT - 1) / 2 * phy.BACKOFF_PERIOD
_TINY = 1e-9


def exposure(
    channel: Channel, wanted: Number, at_receiver: Number, at_sender: Number, of_sender: Number
) -> Exposure:
    """What another node's frame can do to a link, if it starts within an airtime of the link's.

    The levels are the link's own, the other's at each end of the link, and that of the link's
    sender at the other. It returns the harm on a quiet channel and on a busy one, the part of
    that harm which tends to repeat, and the chance that the link's sender hears the frame.
    """
    earlier, later = channel.harm[wanted, at_receiver, 0], channel.harm[wanted, at_receiver, 1]
    hidden = channel.unseen[at_sender] * earlier + channel.unseen[of_sender] * later
    sensed = channel.sensed[at_sender]
    crowded = _JAMMING * later + _MISSED_STARTS * sensed * earlier
    by_ack = _ACK_JAMMING * later * (channel.retries > 0)
    return hidden + by_ack, crowded + by_ack, _ENTANGLED * hidden * hidden, sensed


def crossing(channel: Channel, idle: Number, traffic: Exposure) -> tuple[Number, Number, Number]:
    """A packet's chance to cross a link, the frames sent for it, and the seconds that it takes.

    `traffic` is the exposure summed over the frames that the other nodes send in a second.
    """
    hidden, crowded, repeating, sensed = traffic
    busy = channel.airtime * sensed / (_HALF_BUSY + channel.airtime * sensed)
    blocked = busy * (busy + _STILL_BUSY * (1 - busy)) ** (phy.MAX_ASSESSMENTS - 1)
    hazard = channel.airtime * (hidden + busy * (crowded - hidden))
    fails = 1 - (1 - blocked) * idle * np.exp(-hazard)
    # A share of the failures comes from a sender that the retries may well meet again.
    entangled = np.minimum(channel.airtime * repeating / (hazard + 1 - idle + blocked + _TINY), 1.0)
    again = _FOLLOW_UP + _RECOLLISION * channel.retries_overlap
    acknowledged = (1 - fails) * (1 - _ACK_FADING * (1 - idle)) / (1 + _ACK_COLLISIONS * hazard)

    lost_apart, lost_entangled, attempts, unanswered = fails, fails, 1.0, 1 - acknowledged
    for _ in range(channel.retries):
        lost_apart = lost_apart * fails
        lost_entangled = lost_entangled * (fails + again * (1 - fails))
        attempts = attempts + unanswered
        unanswered = unanswered * (1 - acknowledged * (1 - entangled * again))
    lost = lost_apart + entangled * (lost_entangled - lost_apart)

    waits = _FIRST_WAIT + busy * (_LATER_WAIT + _LAST_WAIT * busy * (1 + busy * (1 + busy)))
    on_air = phy.TURNAROUND + channel.airtime + (phy.ACK_WAIT if channel.retries else 0.0)
    seconds = attempts * (waits + (1 - blocked) * on_air) + (attempts - 1) * channel.retry_wait / 2
    return 1 - lost, attempts * (1 - blocked), phy.MAX_JITTER / 2 + seconds


def admitted(utilisation: Number) -> tuple[Number, Number]:
    """The share of packets that find room in a queue, and the share of any further ones.

    All do, until the mote is hardly ever idle: this is min(1, 1 / utilisation), made smooth.
    """
    pressure = 1 + utilisation**16
    share = 1 / np.sqrt(np.sqrt(np.sqrt(np.sqrt(pressure))))  # the 16th root, faster than a power
    return share, share / pressure
