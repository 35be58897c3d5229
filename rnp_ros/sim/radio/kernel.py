"""The compiled event loop: sensors, queues, CSMA/CA and receivers.

It is one module because numba's cache does not notice a change to a callee in another.
"""

from typing import Any

import numpy as np

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.compiled import inner, kernel, wide
from rnp_ros.sim.radio.state import (
    ACK_TIMER,
    ARRIVAL,
    AWAITING_ACK,
    BACKING_OFF,
    HEARD,
    IDLE,
    MAC_TIMER,
    NOBODY,
    READING,
    SENDING,
    SENSOR_TIMER,
    SENT,
    TIMERS,
    TURNING_ROUND,
    State,
)

Record = Any

_LOCK_RATIO = 10 ** (phy.LOCK_SINR / 10)
_BUSY_POWER = 10 ** (phy.BUSY_SNR / 10)
_TRACE_SECONDS = 3.0  # for which a mote looks out for one packet's return
_SINR_STEPS = 256  # table entries for each unit of the ratio
_FLAWLESS_SINR = 4  # above it, fewer than one bit in 10**16 is wrong
_HAZARD_RATE = -phy.BIT_RATE * np.log1p(
    -phy.bit_error_rate((np.arange(_FLAWLESS_SINR * _SINR_STEPS) + 0.5) / _SINR_STEPS)
)


@kernel
def run(state: State, until: float) -> bool:
    """Fire the timers due by `until`, or by the pause. False means that the log filled up first."""
    world = state.world[0]
    while state.due[state.earliest[1]] <= min(until, world.pause_at):
        if world.logged + len(state.motes) > len(state.log):
            return False
        timer = state.earliest[1]
        world.now = state.due[timer]
        node, kind = divmod(timer, TIMERS)
        if kind == SENSOR_TIMER:
            _generate(state, node)
        elif kind == MAC_TIMER:
            _step_mac(state, node)
        else:
            _step_ack(state, node)
    world.now = min(until, world.pause_at)
    return True


@kernel
def set_timer(state: State, timer: int, time: float) -> None:
    due, earliest = state.due, state.earliest
    due[timer] = time
    place = (len(due) + timer) // 2
    while place:
        left, right = earliest[2 * place], earliest[2 * place + 1]
        earliest[place] = left if due[left] <= due[right] else right
        place //= 2


@kernel
def queue_control(state: State, node: int, to: int, airtime: float, retries: int) -> int:
    """Queue a control frame and return its place in the queue, or -1 if there is no room."""
    mote = state.motes[node]
    if mote.queued == phy.QUEUE_FRAMES:
        return -1
    place = (mote.head + mote.queued) % phy.QUEUE_FRAMES
    frame = state.queues[node, place]
    frame.origin, frame.to, frame.airtime = NOBODY, to, airtime
    frame.retries, frame.wants_ack = retries, retries > 0
    mote.queued += 1
    _serve_queue(state, node)
    return place


@inner
def _uniform(world: Record) -> float:
    """Xorshift64*, so that each engine has a stream of its own."""
    bits = world.random
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    world.random = bits
    return np.int64((bits * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@inner
def _log(state: State, kind: int, mote: int, other: int) -> Record:
    world = state.world[0]
    entry = state.log[world.logged]
    entry.time, entry.kind, entry.mote, entry.other = world.now, kind, mote, other
    world.logged += 1
    if kind != ARRIVAL:
        world.pause_at = min(world.pause_at, world.now + world.reaction)
    return entry


# Packets and queues.


@inner
def _generate(state: State, node: int) -> None:
    world, mote = state.world[0], state.motes[node]
    gap = mote.period * (1 + phy.PERIOD_JITTER * (2 * _uniform(world) - 1))
    set_timer(state, node * TIMERS + SENSOR_TIMER, world.now + gap)
    if not mote.alive:
        return
    packet = state.queues[node, phy.QUEUE_FRAMES]  # a spare place, outside the ring
    packet.origin, packet.hops, packet.born, packet.detoured = node, 0, world.now, False
    packet.sequence, packet.tag = mote.sequence, mote.tag
    mote.sequence += 1
    mote.generated += 1
    if mote.sleeps:
        _log(state, READING, node, node)
    _queue_data(state, node, packet)


@inner
def _queue_data(state: State, node: int, packet: Record) -> None:
    world, mote = state.world[0], state.motes[node]
    mote.handled += 1
    if packet.hops + 1 >= phy.MAX_HOPS:
        mote.hop_limit += packet.born >= world.count_from
    elif mote.queued == phy.QUEUE_FRAMES:
        mote.queue_full += packet.born >= world.count_from
    else:
        place = (mote.head + mote.queued) % phy.QUEUE_FRAMES
        state.queues[node, place] = packet
        frame = state.queues[node, place]
        frame.hops += 1
        frame.queued_at, frame.airtime = world.now, world.data_airtime
        frame.retries, frame.wants_ack = world.data_retries, world.data_wants_ack
        mote.queued += 1
        _serve_queue(state, node)


@inner
def _serve_queue(state: State, node: int) -> None:
    """If the mote is idle, start on the first frame that has somewhere to go."""
    world, mote = state.world[0], state.motes[node]
    while mote.activity == IDLE and mote.queued:
        frame = state.queues[node, mote.head]
        if frame.origin != NOBODY:
            frame.to = _route(state, node, frame)
            if frame.to == NOBODY:
                mote.no_route += frame.born >= world.count_from
                _pop(mote)
                continue
            _traffic_of(state, node).packets += 1
        mote.frame_number += 1
        mote.retries_left, mote.transmissions = frame.retries, 0
        _attempt(state, node, phy.MAX_JITTER)


@inner
def _route(state: State, node: int, frame: Record) -> int:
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
def _next_hop(state: State, node: int) -> int:
    mote, hop = state.motes[node], NOBODY
    draw = _uniform(state.world[0])
    for k in range(mote.first_pair, mote.end_pair):
        pair = state.pairs[k]
        if pair.share > 0:
            hop = pair.receiver
            draw -= pair.share
            if draw < 0:
                break
    return hop


@inner
def _pop(mote: Record) -> None:
    mote.head = (mote.head + 1) % phy.QUEUE_FRAMES
    mote.queued -= 1


@inner
def _traffic_of(state: State, node: int) -> Record:
    """The counts for the frame that a mote is sending; a spare row if it is not to be counted."""
    mote = state.motes[node]
    frame = state.queues[node, mote.head]
    if frame.origin == NOBODY or frame.born < state.world[0].count_from:
        return state.traffic[len(state.pairs)]
    return state.traffic[_row_of(state, mote, frame)]


@inner
def _row_of(state: State, mote: Record, frame: Record) -> int:
    low, high = mote.first_pair, mote.end_pair - 1
    while low < high:
        middle = (low + high) // 2
        if state.pairs[middle].receiver < frame.to:
            low = middle + 1
        else:
            high = middle
    return int(low)


# Unslotted CSMA/CA.


@inner
def _attempt(state: State, node: int, longest_wait: float) -> None:
    world, mote = state.world[0], state.motes[node]
    mote.assessments, mote.acked = 0, False
    _back_off(state, node, max(world.now + longest_wait * _uniform(world), mote.free_at))


@inner
def _back_off(state: State, node: int, start: float) -> None:
    mote = state.motes[node]
    exponent = min(phy.MIN_BACKOFF_EXPONENT + mote.assessments, phy.MAX_BACKOFF_EXPONENT)
    wait = int(_uniform(state.world[0]) * (1 << exponent)) * phy.BACKOFF_PERIOD
    mote.activity = BACKING_OFF
    set_timer(state, node * TIMERS + MAC_TIMER, start + wait + phy.ASSESSMENT_TIME)


@inner
def _step_mac(state: State, node: int) -> None:
    now, mote = state.world[0].now, state.motes[node]
    frame, timer = state.queues[node, mote.head], node * TIMERS + MAC_TIMER
    if mote.activity == BACKING_OFF:
        mote.assessments += 1
        if mote.locked_on == NOBODY and mote.power < _BUSY_POWER and now >= mote.deaf_until:
            mote.activity, mote.deaf_until = TURNING_ROUND, np.inf
            set_timer(state, timer, now + phy.TURNAROUND)
        elif mote.assessments < phy.MAX_ASSESSMENTS:
            _back_off(state, node, now)
        else:
            _traffic_of(state, node).channel_busy += 1
            _end_attempt(state, node)
    elif mote.activity == TURNING_ROUND:
        mote.activity = SENDING
        mote.transmissions += 1
        _traffic_of(state, node).transmissions += 1
        _spend(state, frame, frame.airtime)
        _start_signal(state, node)
        set_timer(state, timer, now + frame.airtime)
    elif mote.activity == SENDING:
        mote.deaf_until, mote.free_at = now + phy.TURNAROUND, now + phy.FRAME_SPACING
        _end_signal(state, node)
        if frame.wants_ack:
            mote.activity = AWAITING_ACK
            set_timer(state, timer, now + phy.ACK_WAIT)
        else:
            _end_attempt(state, node)
    else:
        traffic = _traffic_of(state, node)
        traffic.acked += mote.acked
        traffic.unacked += not mote.acked
        _end_attempt(state, node)


@inner
def _end_attempt(state: State, node: int) -> None:
    mote = state.motes[node]
    if mote.retries_left and not mote.acked:
        mote.retries_left -= 1
        is_data = state.queues[node, mote.head].origin != NOBODY
        _attempt(state, node, state.world[0].retry_wait if is_data else phy.CONTROL_RETRY_WAIT)
    else:
        _tell_firmware(state, node)
        _pop(mote)
        mote.activity = IDLE
        set_timer(state, node * TIMERS + MAC_TIMER, np.inf)
        _serve_queue(state, node)


@inner
def _tell_firmware(state: State, node: int) -> None:
    """Record how a frame that asked for an acknowledgement has fared."""
    mote = state.motes[node]
    frame = state.queues[node, mote.head]
    if not frame.wants_ack:
        return
    if frame.origin == NOBODY:
        entry = _log(state, SENT, node, wide(frame.to))
        entry.number, entry.flag = mote.transmissions, mote.acked
    else:
        pair = state.pairs[_row_of(state, mote, frame)]
        pair.attempts += mote.transmissions
        pair.acks += mote.acked


@inner
def _spend(state: State, frame: Record, airtime: float) -> None:
    if frame.origin == NOBODY:
        state.world[0].control_on_air += airtime
    else:
        state.world[0].data_on_air += airtime


@inner
def _step_ack(state: State, node: int) -> None:
    """An acknowledgement goes out one turnaround after its frame, with no look at the channel."""
    now, mote = state.world[0].now, state.motes[node]
    if mote.ack_on_air:
        _end_signal(state, node)
        mote.deaf_until = now + phy.TURNAROUND
    else:
        _start_signal(state, node)
    mote.ack_on_air = not mote.ack_on_air
    set_timer(state, node * TIMERS + ACK_TIMER, now + phy.ACK_TIME if mote.ack_on_air else np.inf)


# The channel.


@inner
def _start_signal(state: State, node: int) -> None:
    world, motes, pairs, fading = state.world[0], state.motes, state.pairs, state.fading
    for k in range(motes[node].first_pair, motes[node].end_pair):
        pair = pairs[k]
        pair.power = pair.gain * fading[int(_uniform(world) * len(fading))]
        other = motes[pair.receiver]
        if other.locked_on != NOBODY:
            _weigh(other, world.now)
        elif (
            pair.power > _LOCK_RATIO * (1 + other.power)
            and other.alive
            and (other.activity != IDLE or not other.asleep)
            and world.now >= other.deaf_until
        ):
            other.locked_on, other.signal = node, pair.power
            other.hazard, other.weighed_at = 0.0, world.now
        other.power += pair.power


@inner
def _end_signal(state: State, node: int) -> None:
    world, motes, pairs = state.world[0], state.motes, state.pairs
    mote = motes[node]
    for k in range(mote.first_pair, mote.end_pair):
        pair = pairs[k]
        other = motes[pair.receiver]
        if other.locked_on != NOBODY:
            _weigh(other, world.now)
        other.power -= pair.power
        pair.sent += not mote.ack_on_air  # an acknowledgement does not name its sender
        if other.locked_on != node:
            continue
        other.locked_on = NOBODY
        if other.hazard > 0 and _uniform(world) >= np.exp(-other.hazard):
            continue
        if mote.ack_on_air:
            if pair.receiver == mote.ack_to and other.activity == AWAITING_ACK:
                other.acked, other.free_at = True, world.now + phy.FRAME_SPACING
                set_timer(state, wide(pair.receiver) * TIMERS + MAC_TIMER, world.now)
            continue
        pair.heard += 1
        to = state.queues[node, mote.head].to
        if to == pair.receiver or to == NOBODY:
            _receive(state, pair)


@inner
def _weigh(mote: Record, now: float) -> None:
    """Account for the bits received since the interference last changed."""
    noise = 1 + max(mote.power - mote.signal, 0.0)
    if mote.signal < _FLAWLESS_SINR * noise:
        step = min(int(mote.signal / noise * _SINR_STEPS), len(_HAZARD_RATE) - 1)
        mote.hazard += _HAZARD_RATE[step] * (now - mote.weighed_at)
    mote.weighed_at = now


@inner
def _receive(state: State, pair: Record) -> None:
    world, node = state.world[0], wide(pair.receiver)
    sender, mote = state.motes[pair.sender], state.motes[node]
    frame = state.queues[pair.sender, sender.head]
    if frame.wants_ack:
        mote.ack_to, mote.deaf_until = pair.sender, np.inf
        _spend(state, frame, phy.ACK_TIME)
        set_timer(state, node * TIMERS + ACK_TIMER, world.now + phy.TURNAROUND)
    if pair.last_frame_number == sender.frame_number:
        return  # sent again because the acknowledgement was lost
    pair.last_frame_number = sender.frame_number

    if frame.origin == NOBODY:
        _log(state, HEARD, node, wide(pair.sender)).number = sender.head
        return
    traffic = _traffic_of(state, wide(pair.sender))
    traffic.arrived += 1
    traffic.delay += world.now - frame.queued_at
    if not mote.is_base:
        _queue_data(state, node, frame)
        return
    mote.handled += 1
    if world.log_data:
        entry = _log(state, ARRIVAL, node, wide(frame.origin))
        entry.number, entry.detail, entry.flag = frame.sequence, frame.tag, frame.detoured
    if frame.born >= world.count_from:
        origin = state.motes[frame.origin]
        origin.delivered += 1
        origin.delay += world.now - frame.born
