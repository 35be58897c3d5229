"""The compiled event loop: CSMA/CA, acknowledgements and receivers."""

import numpy as np

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.compiled import inner, kernel, wide
from rnp_ros.sim.radio.queues import (
    attempt,
    back_off,
    generate,
    log,
    pop,
    queue_data,
    row_of,
    serve_queue,
    set_timer,
    traffic_of,
    uniform,
)
from rnp_ros.sim.radio.state import (
    ACK_TIMER,
    ARRIVAL,
    AWAITING_ACK,
    BACKING_OFF,
    HEARD,
    IDLE,
    MAC_TIMER,
    NOBODY,
    SENDING,
    SENSOR_TIMER,
    SENT,
    TIMERS,
    TURNING_ROUND,
    EngineState,
    Record,
)

_LOCK_RATIO = 10 ** (phy.LOCK_SINR / 10)
_BUSY_POWER = 10 ** (phy.BUSY_SNR / 10)
_SINR_STEPS = 256  # table entries for each unit of the ratio
_FLAWLESS_SINR = 4  # above it, fewer than one bit in 10**16 is wrong
_HAZARD_RATE = -phy.BIT_RATE * np.log1p(
    -phy.bit_error_rate((np.arange(_FLAWLESS_SINR * _SINR_STEPS) + 0.5) / _SINR_STEPS)
)


@kernel
def run(state: EngineState, until: float) -> bool:
    """Fire the timers due by `until`, or by the pause. False means that the log filled up first."""
    world = state.world[0]
    while state.due[state.earliest[1]] <= min(until, world.pause_at):
        if world.logged + len(state.motes) > len(state.log):
            return False
        timer = state.earliest[1]
        world.now = state.due[timer]
        node, kind = divmod(timer, TIMERS)
        if kind == SENSOR_TIMER:
            generate(state, node)
        elif kind == MAC_TIMER:
            _step_mac(state, node)
        else:
            _step_ack(state, node)
    world.now = min(until, world.pause_at)
    return True


# Unslotted CSMA/CA.


@inner
def _step_mac(state: EngineState, node: int) -> None:
    now, mote = state.world[0].now, state.motes[node]
    frame, timer = state.queues[node, mote.head], node * TIMERS + MAC_TIMER
    if mote.activity == BACKING_OFF:
        mote.assessments += 1
        if mote.locked_on == NOBODY and mote.power < _BUSY_POWER and now >= mote.deaf_until:
            mote.activity, mote.deaf_until = TURNING_ROUND, np.inf
            set_timer(state, timer, now + phy.TURNAROUND)
        elif mote.assessments < phy.MAX_ASSESSMENTS:
            back_off(state, node, now)
        else:
            traffic_of(state, node).channel_busy += 1
            _end_attempt(state, node)
    elif mote.activity == TURNING_ROUND:
        mote.activity = SENDING
        mote.transmissions += 1
        traffic_of(state, node).transmissions += 1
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
        traffic = traffic_of(state, node)
        traffic.acked += mote.acked
        traffic.unacked += not mote.acked
        _end_attempt(state, node)


@inner
def _end_attempt(state: EngineState, node: int) -> None:
    mote = state.motes[node]
    if mote.retries_left and not mote.acked:
        mote.retries_left -= 1
        is_data = state.queues[node, mote.head].origin != NOBODY
        attempt(state, node, state.world[0].retry_wait if is_data else phy.CONTROL_RETRY_WAIT)
    else:
        _tell_firmware(state, node)
        pop(mote)
        mote.activity = IDLE
        set_timer(state, node * TIMERS + MAC_TIMER, np.inf)
        serve_queue(state, node)


@inner
def _tell_firmware(state: EngineState, node: int) -> None:
    """Record how a frame that asked for an acknowledgement has fared."""
    mote = state.motes[node]
    frame = state.queues[node, mote.head]
    if not frame.wants_ack:
        return
    if frame.origin == NOBODY:
        entry = log(state, SENT, node, wide(frame.to))
        entry.number, entry.flag = mote.transmissions, mote.acked
    else:
        pair = state.pairs[row_of(state, mote, frame)]
        pair.attempts += mote.transmissions
        pair.acks += mote.acked


@inner
def _spend(state: EngineState, frame: Record, airtime: float) -> None:
    if frame.origin == NOBODY:
        state.world[0].control_on_air += airtime
    else:
        state.world[0].data_on_air += airtime


@inner
def _step_ack(state: EngineState, node: int) -> None:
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
def _start_signal(state: EngineState, node: int) -> None:
    world, motes, pairs, fading = state.world[0], state.motes, state.pairs, state.fading
    for k in range(motes[node].first_pair, motes[node].end_pair):
        pair = pairs[k]
        pair.power = pair.gain * fading[int(uniform(world) * len(fading))]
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
def _end_signal(state: EngineState, node: int) -> None:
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
        if other.hazard > 0 and uniform(world) >= np.exp(-other.hazard):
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
def _receive(state: EngineState, pair: Record) -> None:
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
        log(state, HEARD, node, wide(pair.sender)).number = sender.head
        return
    traffic = traffic_of(state, wide(pair.sender))
    traffic.arrived += 1
    traffic.delay += world.now - frame.queued_at
    if not mote.is_base:
        queue_data(state, node, frame)
        return
    mote.handled += 1
    if world.log_data:
        entry = log(state, ARRIVAL, node, wide(frame.origin))
        entry.number, entry.detail, entry.flag = frame.sequence, frame.tag, frame.detoured
    if frame.born >= world.count_from:
        origin = state.motes[frame.origin]
        origin.delivered += 1
        origin.delay += world.now - frame.born
