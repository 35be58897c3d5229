import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from support.builders import PERFECT_RADIO, base, scenario, sensor, site

from rnp_ros.network.errors import InputError
from rnp_ros.network.ieee802154 import QUEUE_FRAMES
from rnp_ros.network.nodes import Point
from rnp_ros.network.radio import Radio
from rnp_ros.sim.radio.engine import Engine


def engine_of(*nodes, routes=(), seed=1, **rest):
    engine = Engine(scenario(*nodes, **rest), nodes, seed)
    for sender, receiver in routes:
        engine.set_routes(sender, {receiver: 1})
    return engine


def pair(rate=640, **rest):
    return engine_of(base("b", 0), sensor("s", 5, rate=rate), routes=[(1, 0)], **rest)


def busy_chain(seed=1):
    nodes = base("b", 0), *(sensor(f"s{k}", 8 * k, rate=1280) for k in (1, 2, 3))
    radio = Radio(range=10, retries=2)
    return engine_of(*nodes, routes=[(1, 0), (2, 1), (3, 2)], radio=radio, seed=seed)


def test_slices_of_any_length_give_the_same_run():
    whole, sliced = busy_chain(), busy_chain()
    ends = [*np.sort(np.random.default_rng(1).uniform(0, 120, 3000)), 120]
    arrivals = whole.run_until(120).arrivals
    assert len(arrivals) > 5000  # more than the kernel's log holds at once
    assert arrivals == [packet for end in ends for packet in sliced.run_until(end).arrivals]
    assert arrivals != busy_chain(seed=2).run_until(120).arrivals


def test_time_does_not_run_backwards():
    engine = pair()
    engine.run_until(2)
    assert not any(engine.run_until(1))
    assert engine.now == 2


def test_packets_carry_their_origin_sequence_and_the_tag_at_their_birth():
    engine = pair()
    engine.set_tag(1, 0xFFFFFFFF)
    first = engine.run_until(1).arrivals
    engine.set_tag(1, 7)
    packets = first + engine.run_until(2).arrivals
    assert {(packet.base, packet.origin) for packet in packets} == {(0, 1)}
    assert [packet.sequence for packet in packets] == list(range(len(packets)))
    assert (packets[0].tag, packets[-1].tag) == (0xFFFFFFFF, 7)
    assert engine.delivered.tolist() == [0, len(packets)]


def test_a_mote_with_no_route_numbers_its_packets_and_drops_them():
    engine = engine_of(base("b", 0), sensor("s", 5, rate=640))
    assert not engine.run_until(3).arrivals
    dropped = engine.generated[1]
    engine.set_routes(1, {0: 1})
    assert engine.run_until(4).arrivals[0].sequence == dropped > 25


def test_a_new_rate_takes_effect_at_once():
    engine = pair(rate=0.001)
    engine.set_rate(1, 1280)
    assert len(engine.run_until(10).arrivals) == pytest.approx(200, abs=6)
    engine.set_rate(1, 0)
    engine.run_until(11)
    assert not engine.run_until(20).arrivals


def test_a_dead_mote_neither_sends_nor_hears_and_comes_back_as_it_was():
    engine = pair()
    last = engine.run_until(1).arrivals[-1]
    engine.set_alive(1, False)
    engine.send(0, b"to the dead")
    engine.send(1, b"from the dead")
    assert not any(engine.run_until(5))
    engine.set_alive(1, True)
    assert engine.run_until(6).arrivals[0].sequence == last.sequence + 1


def test_a_reboot_forgets_sequence_routes_and_frames_not_yet_sent():
    engine = pair()
    engine.run_until(3)
    engine.send(1, b"queued")
    engine.send(1, b"delayed", delay=1)
    engine.reboot(1)
    assert not any(engine.run_until(3.5))
    engine.set_routes(1, {0: 1})
    arrivals, heard, *_ = engine.run_until(5)
    assert not heard
    assert arrivals[0].sequence <= 6


def test_faults_at_any_moment_leave_the_network_working():
    """Most of these strike while a frame or an ack is on the air."""
    engine, random = busy_chain(), np.random.default_rng(1)
    for _ in range(2000):
        engine.run_until(engine.now + random.uniform(0, 0.01))
        node = int(random.integers(4))
        engine.set_alive(node, random.random() < 0.9)
        engine.move(node, Point(8 * node + random.uniform(-3, 3), 0))
        engine.send(node, b"x", to=(node - 1) % 4, retries=2)
    for node in range(4):
        engine.set_alive(node, True)
        engine.move(node, Point(8 * node, 0))
    engine.reset_counts()
    engine.run_until(engine.now + 20)
    untouched = busy_chain()
    untouched.run_until(20)
    assert engine.delivered == pytest.approx(untouched.delivered, rel=0.05)


def test_a_relay_bridges_a_gap_only_while_it_stands_in_it():
    nodes = base("b", 0), sensor("s", 16, rate=640), site("r", 900)
    engine = engine_of(*nodes, routes=[(1, 2), (2, 0)])
    assert not engine.run_until(5).arrivals
    engine.move(2, Point(8, 0))
    assert len(engine.run_until(10).arrivals) == pytest.approx(50, abs=3)
    engine.move(2, Point(8, 30))
    engine.run_until(10.1)
    assert not engine.run_until(15).arrivals


def test_moving_leaves_a_measured_link_as_it_was():
    engine = pair(measured={("s", "b"): 1.0})
    engine.move(1, Point(500, 0))
    engine.send(0, b"lost")
    arrivals, heard, *_ = engine.run_until(2)
    assert arrivals
    assert not heard


def test_a_broadcast_reaches_all_in_range_and_a_unicast_only_its_addressee():
    engine = engine_of(site("a", 0), site("b", 5), site("c", -5), site("far", 30))
    engine.send(0, b"one", to=2, delay=0.5)
    engine.send(0, b"all")
    heard = engine.run_until(1).heard
    assert [frame[1:] for frame in heard] == [(1, 0, b"all"), (2, 0, b"all"), (2, 0, b"one")]
    assert 0.5 < heard[-1].time < 0.51


def test_a_full_queue_drops_the_newest_frames():
    engine = engine_of(site("a", 0), site("b", 5))
    for number in range(QUEUE_FRAMES + 5):
        engine.send(0, bytes([number]))
    assert [frame.payload[0] for frame in engine.run_until(1).heard] == list(range(QUEUE_FRAMES))


def test_a_retried_unicast_arrives_once_though_acks_are_lost():
    lossy = {("a", "b"): 0.6, ("b", "a"): 0.2}
    engine = engine_of(site("a", 0), site("b", 5), radio=Radio(range=10), measured=lossy)
    for number in range(100):
        engine.send(0, bytes([number]) * 64, to=1, delay=number / 2, retries=12)
    assert [frame.payload[0] for frame in engine.run_until(60).heard] == list(range(100))
    assert engine.take_link_counts(1)[0][0] > 200


def test_link_counts_show_overheard_frames_since_the_last_call():
    nodes = base("b", 0), sensor("s", 5, rate=640), site("bystander", 8)
    engine = engine_of(*nodes, routes=[(1, 0)], measured={("s", "bystander"): 0.7})
    sent_in_all = len(engine.run_until(200).arrivals)
    ((neighbour, (heard, sent)),) = engine.take_link_counts(2).items()
    assert (neighbour, sent) == (1, sent_in_all)
    assert heard / sent == pytest.approx(0.7, abs=0.04)
    assert engine.take_link_counts(2) == {}


def test_missed_frames_show_when_their_sender_is_next_heard_but_not_after_a_reboot():
    def counts_after_a_gap(reboot):
        engine = engine_of(site("a", 0), site("b", 15))
        engine.send(0, b"missed")
        engine.run_until(1)
        assert engine.take_link_counts(1) == {}
        if reboot:
            engine.reboot(1)
        engine.move(1, Point(5, 0))
        engine.send(0, b"heard")
        engine.run_until(2)
        return engine.take_link_counts(1)

    assert counts_after_a_gap(reboot=False) == {0: (1, 2)}
    assert counts_after_a_gap(reboot=True) == {0: (1, 1)}


def test_memory_stays_flat():
    engine = busy_chain()

    def memory_after(steps):
        for step in range(steps):
            engine.move(3, Point(24, step % 5))
            for node in range(4):
                engine.send(node, bytes(100), delay=0.1)
            engine.run_until(engine.now + 0.2)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = memory_after(100), memory_after(600)
    finally:
        tracemalloc.stop()
    assert after - before < 100_000  # NumPy's own caches grow a little; one leak a frame is more


def test_what_no_radio_could_send_is_refused():
    with pytest.raises(InputError, match=r"packet_bytes.*at most 116"):
        pair(radio=replace(PERFECT_RADIO, packet_bytes=117))
    with pytest.raises(InputError, match="'s' generates"):
        pair(rate=1e12)
    with pytest.raises(ValueError, match="117 bytes"):
        pair().send(0, bytes(117))


def test_a_wait_before_retries_parts_hidden_senders_that_would_collide_again():
    def loss(retry_wait):
        nodes = base("b", 0), sensor("left", -9, rate=1280), sensor("right", 9, rate=1280)
        radio = Radio(range=10, retries=3, retry_wait=retry_wait)
        hidden = {("left", "right"): 0.0, ("right", "left"): 0.0}
        engine = engine_of(*nodes, routes=[(1, 0), (2, 0)], radio=radio, measured=hidden)
        engine.run_until(1000)
        return 1 - engine.delivered.sum() / engine.generated.sum()

    assert loss(0) > 1.5 * loss(0.016) > 0
