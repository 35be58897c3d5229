"""The arrays that hold a simulated network. Powers are multiples of the noise floor."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.nodes import Floats, Indices

Record = Any
Records = NDArray[Any]

_FADING_LEVELS = 4096
_LOG_ENTRIES = 4096

NOBODY = -1  # in place of a mote's index; as a destination it means a broadcast

# What a mote is doing with the frame at the head of its queue.
IDLE, BACKING_OFF, TURNING_ROUND, SENDING, AWAITING_ACK = range(5)

# Each mote has these timers.
SENSOR_TIMER, MAC_TIMER, ACK_TIMER = range(3)
TIMERS = 3

# What the log tells of: a data packet at a base station, a control frame at any receiver, the end
# of a control frame that asked for an acknowledgement, and a reading of a sensor that sleeps.
ARRIVAL, HEARD, SENT, READING = range(4)


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


MOTE = _record(
    # The receiver.
    power="f8",  # of all frames on the air
    deaf_until="f8",
    locked_on="i4",  # the sender of the frame being received
    alive="?",
    is_base="?",
    sleeps="?",
    asleep="?",  # it hears nothing, except while it has a frame to send
    acked="?",
    ack_on_air="?",
    signal="f8",  # the power of the frame being received
    hazard="f8",  # minus the log of the chance that its bits so far are right
    weighed_at="f8",  # when `hazard` was last brought up to date
    # The transmitter.
    first_pair="i8",
    end_pair="i8",
    activity="i4",
    head="i4",
    queued="i4",
    assessments="i4",
    retries_left="i4",
    transmissions="i4",  # of the frame at the head of the queue
    ack_to="i4",
    free_at="f8",  # the end of the pause that follows a frame
    frame_number="i8",  # a retransmission repeats it
    # Forwarding, beside the shares of its pairs.
    detour="i4",
    drops_own="?",
    looped="?",
    handled="i8",  # data packets
    traced_origin="i4",  # of the packet that would show a loop by coming back
    traced_hops="i4",
    traced_sequence="i8",
    traced_until="f8",
    # The sensor.
    period="f8",
    sequence="i8",
    tag="i8",
    # Counts of its own packets.
    generated="i8",
    delivered="i8",
    delay="f8",  # summed
    # Counts of anyone's packets that it dropped.
    no_route="i8",
    queue_full="i8",
    hop_limit="i8",
)

PAIR = _record(
    sender="i4",
    receiver="i4",
    gain="f4",  # mean power
    power="f4",  # of the frame now on the air
    share="f4",  # of the sender's packets that are routed this way
    last_frame_number="i8",
    # Frames of any kind, since the receiver last asked.
    sent="i8",
    heard="i8",
    # Data frames that asked for an acknowledgement, since the sender last asked.
    attempts="i4",
    acks="i4",
)


class LinkTraffic(NamedTuple):
    """Counts of the data packets routed over a pair."""

    packets: int
    transmissions: int
    channel_busy: int  # attempts given up before anything was sent
    arrived: int
    acked: int
    unacked: int  # transmissions that waited for an acknowledgement in vain
    delay: float  # summed, from joining the sender's queue


TRAFFIC = np.dtype(list(LinkTraffic.__annotations__.items()), align=True)

FRAME = _record(
    origin="i4",  # NOBODY for a control frame
    to="i4",
    hops="i4",
    retries="i4",
    wants_ack="?",
    detoured="?",
    airtime="f8",
    born="f8",
    queued_at="f8",
    sequence="i8",
    tag="i8",
)

# `number` and `detail` are an arrival's sequence number and tag, the slot of a heard frame in its
# sender's queue, and a sent frame's transmissions. `flag` is for detoured, or for acknowledged.
ENTRY = _record(time="f8", kind="i8", mote="i8", other="i8", number="i8", detail="i8", flag="?")

WORLD = _record(
    now="f8",
    random="u8",
    logged="i8",
    log_data="?",
    reaction="f8",  # how long the run may go on once a mote has something to act on
    pause_at="f8",
    count_from="f8",  # packets born earlier are left out of the counts
    data_airtime="f8",
    data_retries="i4",
    retry_wait="f8",
    data_wants_ack="?",
    data_on_air="f8",  # seconds in all, with the acknowledgements
    control_on_air="f8",
)


class EngineState(NamedTuple):
    """All that the compiled code reads and writes."""

    world: Records  # one record
    motes: Records
    pairs: Records  # sorted by sender, then receiver
    traffic: Records  # a row for each pair, and a spare one
    queues: Records  # a ring of frames for each mote
    log: Records
    fading: Floats  # equally likely factors on a frame's power
    due: Floats  # when each timer fires
    earliest: Indices  # a tournament tree over the timers; entry 1 is the winner


def empty_state(size: int, fading: float) -> EngineState:
    """So many live motes with no links, whose frames fade by this deviation in dB."""
    motes = np.zeros(size, MOTE)
    motes["alive"], motes["locked_on"], motes["period"] = True, NOBODY, np.inf
    motes["detour"] = NOBODY
    timers = 1 << (size * TIMERS).bit_length()
    earliest = np.arange(-timers, timers)  # the leaves are the second half
    for slot in range(timers - 1, 0, -1):
        earliest[slot] = earliest[2 * slot]
    deviations = ndtri((np.arange(_FADING_LEVELS) + 0.5) / _FADING_LEVELS)
    return EngineState(
        world=np.zeros(1, WORLD),
        motes=motes,
        pairs=np.zeros(0, PAIR),
        traffic=np.zeros(1, TRAFFIC),
        queues=np.zeros((size, phy.QUEUE_FRAMES + 1), FRAME),
        log=np.zeros(size + _LOG_ENTRIES, ENTRY),
        fading=10 ** (fading * deviations / 10),
        due=np.full(timers, np.inf),
        earliest=earliest,
    )
