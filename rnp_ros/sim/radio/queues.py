"""The compiled mote, up to a frame's first look at the channel: sensors, queues and routes."""

import numpy as np

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.compiled import inner, kernel, wide
from rnp_ros.sim.radio.state import (
    ARRIVAL,
    BACKING_OFF,
    IDLE,
    MAC_TIMER,
    NOBODY,
    READING,
    SENSOR_TIMER,
    TIMERS,
    EngineState,
    Record,
)

_TRACE_SECONDS = 3.0  # for which a mote looks out for one packet's return


@kernel
def set_timer(state: EngineState, timer: int, time: float) -> None:
    """Have a timer fire at `time`, and replay its way up the tournament tree."""
    due, earliest = state.due, state.earliest
    due[timer] = time
    slot = (len(due) + timer) // 2
    while slot:
        left, right = earliest[2 * slot], earliest[2 * slot + 1]
        earliest[slot] = left if due[left] <= due[right] else right
        slot //= 2


@kernel
def queue_control(state: EngineState, node: int, to: int, airtime: float, retries: int) -> int:
    """Queue a control frame and return its slot in the queue, or -1 if there is no room."""
    mote = state.motes[node]
    if mote.queued == phy.QUEUE_FRAMES:
        return -1
    slot = (mote.head + mote.queued) % phy.QUEUE_FRAMES
    frame = state.queues[node, slot]
    frame.origin, frame.to, frame.airtime = NOBODY, to, airtime
    frame.retries, frame.wants_ack = retries, retries > 0
    mote.queued += 1
    serve_queue(state, node)
    return slot


@inner
def uniform(world: Record) -> float:
    """Xorshift64*, so that each engine has a stream of its own."""
    bits = world.random
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    world.random = bits
    return np.int64((bits * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@inner
def log(state: EngineState, kind: int, mote: int, other: int) -> Record:
    """Begin an entry of the log, for the caller to finish."""
    world = state.world[0]
    entry = state.log[world.logged]
    entry.time, entry.kind, entry.mote, entry.other = world.now, kind, mote, other
    world.logged += 1
    if kind != ARRIVAL:
        world.pause_at = min(world.pause_at, world.now + world.reaction)
    return entry


# Packets and queues.


@inner
def generate(state: EngineState, node: int) -> None:
    """Make a sensor's packet, and set the timer for its next."""
    world, mote = state.world[0], state.motes[node]
    gap = mote.period * (1 + phy.PERIOD_JITTER * (2 * uniform(world) - 1))
    set_timer(state, node * TIMERS + SENSOR_TIMER, world.now + gap)
    if not mote.alive:
        return
    packet = state.queues[node, phy.QUEUE_FRAMES]  # a spare slot, outside the ring
    packet.origin, packet.hops, packet.born, packet.detoured = node, 0, world.now, False
    packet.sequence, packet.tag = mote.sequence, mote.tag
    mote.sequence += 1
    mote.generated += 1
    if mote.sleeps:
        log(state, READING, node, node)
    queue_data(state, node, packet)


@inner
def queue_data(state: EngineState, node: int, packet: Record) -> None:
    """Queue a copy of a packet, unless it has used up its hops or there is no room."""
    world, mote = state.world[0], state.motes[node]
    mote.handled += 1
    if packet.hops + 1 >= phy.MAX_HOPS:
        mote.hop_limit += packet.born >= world.count_from
    elif mote.queued == phy.QUEUE_FRAMES:
        mote.queue_full += packet.born >= world.count_from
    else:
        slot = (mote.head + mote.queued) % phy.QUEUE_FRAMES
        state.queues[node, slot] = packet
        frame = state.queues[node, slot]
        frame.hops += 1
        frame.queued_at, frame.airtime = world.now, world.data_airtime
        frame.retries, frame.wants_ack = world.data_retries, world.data_wants_ack
        mote.queued += 1
        serve_queue(state, node)


@inner
def serve_queue(state: EngineState, node: int) -> None:
    """If the mote is idle, start on the first frame that has somewhere to go."""
    world, mote = state.world[0], state.motes[node]
    while mote.activity == IDLE and mote.queued:
        frame = state.queues[node, mote.head]
        if frame.origin != NOBODY:
            frame.to = _route(state, node, frame)
            if frame.to == NOBODY:
                mote.no_route += frame.born >= world.count_from
                pop(mote)
                continue
            traffic_of(state, node).packets += 1
        mote.frame_number += 1
        mote.retries_left, mote.transmissions = frame.retries, 0
        attempt(state, node, phy.MAX_JITTER)


@inner
def _route(state: EngineState, node: int, frame: Record) -> int:
    """Choose a packet's next hop as `gateway.mote.Forwarding` describes."""
    mote = state.motes[node]
    if mote.sleeps and frame.origin != node:
        return NOBODY
    if not frame.detoured:
        if mote.detour != NOBODY:
            _trace(mote, frame, state.world[0].now)
        hop = NOBODY if mote.looped else _next_hop(state, node)
        if hop != NOBODY or (mote.drops_own and frame.origin == node):
            return hop
    frame.detoured = True
    return wide(mote.detour)


@inner
def _trace(mote: Record, frame: Record, now: float) -> None:
    if now >= mote.traced_until:
        mote.traced_origin, mote.traced_sequence = frame.origin, frame.sequence
        mote.traced_hops, mote.traced_until = frame.hops, now + _TRACE_SECONDS
    elif frame.origin == mote.traced_origin and frame.sequence == mote.traced_sequence:
        mote.looped |= frame.hops > mote.traced_hops


@inner
def _next_hop(state: EngineState, node: int) -> int:
    mote, hop = state.motes[node], NOBODY
    draw = uniform(state.world[0])
    for k in range(mote.first_pair, mote.end_pair):
        pair = state.pairs[k]
        if pair.share > 0:
            hop = pair.receiver
            draw -= pair.share
            if draw < 0:
                break
    return hop


@inner
def pop(mote: Record) -> None:
    """Remove the frame at the head of the queue."""
    mote.head = (mote.head + 1) % phy.QUEUE_FRAMES
    mote.queued -= 1


@inner
def traffic_of(state: EngineState, node: int) -> Record:
    """The counts for the frame that a mote is sending; a spare row if it is not to be counted."""
    mote = state.motes[node]
    frame = state.queues[node, mote.head]
    if frame.origin == NOBODY or frame.born < state.world[0].count_from:
        return state.traffic[len(state.pairs)]
    return state.traffic[row_of(state, mote, frame)]


@inner
def row_of(state: EngineState, mote: Record, frame: Record) -> int:
    """The pair over which a data frame goes. Every route's pair exists."""
    low, high = mote.first_pair, mote.end_pair - 1
    while low < high:
        middle = (low + high) // 2
        if state.pairs[middle].receiver < frame.to:
            low = middle + 1
        else:
            high = middle
    return int(low)


# Waiting for the channel.


@inner
def attempt(state: EngineState, node: int, longest_wait: float) -> None:
    """Begin to send the frame at the head of the queue, after a random wait."""
    world, mote = state.world[0], state.motes[node]
    mote.assessments, mote.acked = 0, False
    back_off(state, node, max(world.now + longest_wait * uniform(world), mote.free_at))


@inner
def back_off(state: EngineState, node: int, start: float) -> None:
    """Set the timer for the next look at the channel."""
    mote = state.motes[node]
    exponent = min(phy.MIN_BACKOFF_EXPONENT + mote.assessments, phy.MAX_BACKOFF_EXPONENT)
    wait = int(uniform(state.world[0]) * (1 << exponent)) * phy.BACKOFF_PERIOD
    mote.activity = BACKING_OFF
    set_timer(state, node * TIMERS + MAC_TIMER, start + wait + phy.ASSESSMENT_TIME)
