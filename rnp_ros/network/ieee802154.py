"""IEEE 802.15.4 at 2.4 GHz, and the little that a mote's firmware adds to it.

Times are in seconds. Signal strengths are in dB over the noise floor.
"""

from math import comb

import numpy as np

from rnp_ros.network.nodes import Floats

BIT_RATE = 250_000
SYMBOL = 16e-6

HEADER_BYTES = 17  # preamble and length 6, MAC header with short addresses 9, checksum 2
MAX_PAYLOAD_BYTES = 116
ACK_TIME = 11 * 8 / BIT_RATE

# Unslotted CSMA/CA, with the standard's defaults.
BACKOFF_PERIOD = 20 * SYMBOL
MIN_BACKOFF_EXPONENT = 3
MAX_BACKOFF_EXPONENT = 5
MAX_ASSESSMENTS = 5  # a frame is given up when this many find the channel busy
ASSESSMENT_TIME = 8 * SYMBOL
TURNAROUND = 12 * SYMBOL  # from listening to sending, or back; the radio is deaf meanwhile
FRAME_SPACING = 40 * SYMBOL
ACK_WAIT = 54 * SYMBOL

# A receiver stays on the first frame that stands LOCK_SINR over noise and interference. The
# channel is busy while it does, or while the energy is 10 dB over the standard's sensitivity.
LOCK_SINR = -5.0
BUSY_SNR = 10.4

# Firmware.
QUEUE_FRAMES = 16
MAX_JITTER = 0.004  # a random wait before a frame's first attempt
CONTROL_RETRY_WAIT = 0.016  # and before each retry of a control frame; data has `radio.retry_wait`
PERIOD_JITTER = 0.2  # the gaps between a sensor's packets vary by this share, either way
MAX_HOPS = 64


def airtime(payload_bytes: int) -> float:
    """The seconds that a frame with this payload is on the air."""
    return (payload_bytes + HEADER_BYTES) * 8 / BIT_RATE


def bit_error_rate(sinr: Floats) -> Floats:
    """The standard's formula for O-QPSK. `sinr` is a ratio of powers, not in dB."""
    terms = ((-1) ** k * comb(16, k) * np.exp(20 * sinr * (1 / k - 1)) for k in range(2, 17))
    return np.asarray(np.clip(sum(terms) / 30, 0.0, 0.5))


def frame_success(sinr_db: Floats, payload_bytes: int) -> Floats:
    """The chance that a frame has no wrong bit, at a steady signal to interference and noise."""
    bits = (payload_bytes + HEADER_BYTES) * 8
    return np.asarray((1 - bit_error_rate(10 ** (sinr_db / 10))) ** bits)
