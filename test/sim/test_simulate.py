from dataclasses import replace

import numpy as np
import pytest
from support.builders import PERFECT_RADIO, base, scenario, sensor, site

from rnp_ros.network import ieee802154 as phy
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.radio import Radio
from rnp_ros.network.site_map import OCCUPIED, SiteMap
from rnp_ros.sim.simulate import simulate

TYPICAL = Radio(range=10)
# Jitter, backoff, a look at the channel, turnaround and the frame itself.
MEAN_HOP_TIME = 0.002 + 3.5 * 320e-6 + 128e-6 + 192e-6 + 81 * 32e-6


def plan(*links, relays=()):
    return Plan(relays, tuple(Route(sender, receiver, 1) for sender, receiver in links))


def one_link(sender, seconds=200, **rest):
    return simulate(scenario(base("b", 0), sender, **rest), plan("sb"), seconds)


def two_senders(x, other_x):
    nodes = base("b", 0), sensor("s", x, rate=3200), sensor("t", other_x, rate=3200)
    outcome = simulate(scenario(*nodes), plan("sb", "tb"), 60)
    return outcome.nodes["s"].delivery_ratio, outcome.nodes["t"].delivery_ratio


@pytest.mark.parametrize(("distance", "stated"), [(3, 1), (8, 0.965), (10, 0.83), (14, 0.385)])
def test_an_idle_link_delivers_what_the_curve_states(distance, stated):
    outcome = one_link(sensor("s", distance, rate=3200), radio=TYPICAL)
    assert outcome.generated == pytest.approx(10_000, rel=0.01)
    assert outcome.delivery_ratio == pytest.approx(stated, abs=0.015)


@pytest.mark.parametrize("measured", [0, 0.3, 0.9, 1])
def test_a_measured_link_needs_no_positions(measured):
    nodes = Node("b", Role.BASE), Node("s", rate=3200)
    network = scenario(*nodes, radio=Radio(), measured={("s", "b"): measured})
    assert simulate(network, plan("sb"), 200).delivery_ratio == pytest.approx(measured, abs=0.015)


def test_height_counts():
    aloft = Node("s", position=Point(6, 0, 8), rate=3200)
    assert one_link(aloft, radio=TYPICAL).delivery_ratio == pytest.approx(0.83, abs=0.015)


def test_a_wall_weakens_a_link_as_it_does_in_planning():
    cells = np.zeros((20, 100), np.int8)
    cells[:, 50] = OCCUPIED
    walled = SiteMap(cells, resolution=0.1, origin=Point(-1, -1))
    sender = sensor("s", 10 / TYPICAL.stretch(1.0), rate=3200)
    outcome = one_link(sender, radio=TYPICAL, site_map=walled)
    assert outcome.delivery_ratio == pytest.approx(0.83, abs=0.015)


def test_delay_is_the_standards_timing():
    outcome = one_link(sensor("s", 5, rate=640))
    assert outcome.delivery_ratio == 1
    assert outcome.mean_delay == pytest.approx(MEAN_HOP_TIME, rel=0.02)
    assert outcome.links[0].mean_delay == pytest.approx(outcome.mean_delay)


def test_an_overloaded_mote_sends_at_the_channels_pace_and_drops_the_rest():
    outcome = one_link(sensor("s", 5, rate=64_000), seconds=20)
    assert outcome.delivered / 20 == pytest.approx(1 / MEAN_HOP_TIME, rel=0.03)
    assert outcome.nodes["s"].queue_full == outcome.generated - outcome.delivered
    assert outcome.mean_delay == pytest.approx(phy.QUEUE_FRAMES * MEAN_HOP_TIME, rel=0.05)


def test_hidden_terminals_collide_where_neighbours_defer():
    assert min(two_senders(9, 8.9)) > 0.97
    assert max(two_senders(9, -9)) < 0.88


def test_a_strong_frame_survives_a_later_weak_one_but_not_an_earlier():
    """A receiver stays on the first frame, so the strong sender has half the window to lose in."""
    strong, weak = two_senders(-4, 9.9)
    frame_share = 50 * phy.airtime(64)
    assert strong == pytest.approx(1 - frame_share, abs=0.03)
    assert weak == pytest.approx(1 - 2 * frame_share, abs=0.04)


def test_a_split_route_is_followed_in_proportion():
    network = scenario(base("a", -5), base("b", 5), sensor("s", 0, rate=3200))
    routes = Route("s", "a", 800), Route("s", "b", 2400)
    outcome = simulate(network, Plan((), routes), 100)
    shares = [link.packets / outcome.generated for link in outcome.links]
    assert shares == pytest.approx([0.25, 0.75], abs=0.02)


@pytest.mark.parametrize("retries", [1, 3])
def test_retries_mend_a_lossy_link_and_make_no_duplicates(retries):
    lossy = {("s", "b"): 0.5, ("b", "s"): 0.3}
    radio = replace(TYPICAL, retries=retries)
    outcome = one_link(sensor("s", 5, rate=1280), radio=radio, measured=lossy)
    assert outcome.delivery_ratio == pytest.approx(1 - 0.5 ** (retries + 1), abs=0.02)
    assert outcome.links[0].transmissions > 1.5 * outcome.generated


def test_an_acknowledged_frame_is_not_sent_again():
    outcome = one_link(sensor("s", 5, rate=640), radio=replace(PERFECT_RADIO, retries=3))
    assert outcome.links[0].transmissions == outcome.generated == outcome.delivered


def test_a_sensor_left_out_of_the_plan_counts_against_it():
    network = scenario(base("b", 0), sensor("s", 16), sensor("lost", 90), sensor("mute", 3, rate=0))
    outcome = simulate(network, plan("sr", "rb", relays=(site("r", 8),)), 200)
    assert outcome.delivery_ratio == pytest.approx(0.5, abs=0.01)
    assert outcome.unfairness == 0.5
    assert outcome.nodes["lost"].no_route == outcome.nodes["lost"].generated
    assert outcome.nodes["mute"].delivery_ratio is None


def test_a_loop_ends_at_the_hop_limit():
    network = scenario(base("b", 90), sensor("s", 0, rate=16), sensor("t", 5, rate=0))
    outcome = simulate(network, plan("st", "ts"), 40)
    assert sum(node.hop_limit for node in outcome.nodes.values()) == outcome.generated > 0


@pytest.mark.parametrize("retries", [0, 3])
def test_every_packet_is_accounted_for_in_a_jammed_network(retries):
    sensors = [sensor(str(k), 7 * (1 + k // 3), k % 3, rate=6400) for k in range(9)]
    links = [(str(k), str(k - 3) if k >= 3 else "b") for k in range(9)]
    network = scenario(base("b", 0), *sensors, radio=replace(TYPICAL, retries=retries))
    outcome = simulate(network, plan(*links), 10)
    on_links = sum(link.packets - link.arrived for link in outcome.links)
    in_queues = sum(node.queue_full for node in outcome.nodes.values())
    assert min(on_links, in_queues, sum(link.channel_busy for link in outcome.links)) > 0
    assert outcome.delivered + on_links + in_queues == outcome.generated
