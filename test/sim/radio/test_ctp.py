from dataclasses import replace

from support.builders import base, scenario, sensor

from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Plan
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Routing
from rnp_ros.sim.radio.ctp import CtpNetwork
from rnp_ros.sim.radio.engine import Engine
from rnp_ros.sim.simulate import simulate


def settled(*nodes, **rest):
    engine = Engine(scenario(*nodes, **rest), nodes, seed=1, acknowledge=True)
    network = CtpNetwork(engine, nodes, seed=1)
    network.run_until(20)
    return engine, network


def parents(network):
    return [mote.parent for mote in network.motes]


def test_each_mote_finds_the_nearest_base_station():
    sensors = (sensor(f"s{k}", 8 * k) for k in range(1, 6))
    _, network = settled(base("west", 0), *sensors, base("east", 48))
    assert parents(network) in ([0, 0, 1, 2, 5, 6, 6], [0, 0, 1, 4, 5, 6, 6])


def test_two_good_hops_beat_one_bad_one():
    weak = {("far", "b"): 0.15, ("b", "far"): 1.0}  # which beacons alone would rate as perfect
    nodes = base("b", 0), sensor("near", 8), sensor("far", 16, rate=640)
    _, network = settled(*nodes, measured=weak)
    assert parents(network) == [0, 0, 1]


def test_a_mote_leaves_a_parent_that_has_died():
    nodes = base("b", 0), sensor("left", 7, 3), sensor("right", 7, -3), sensor("s", 14, rate=640)
    engine, network = settled(*nodes)
    old = network.motes[3].parent
    engine.set_alive(old, False)
    network.run_until(25)
    assert {old, network.motes[3].parent} == {1, 2}
    network.reset_counts()
    network.run_until(35)
    assert engine.delivered[3] > 0.9 * engine.generated[3]


def test_beacons_grow_rare_until_a_newcomer_asks_for_routes():
    engine, network = settled(base("b", 0), sensor("s", 8), sensor("newcomer", 500))
    engine.take_link_counts(1)
    network.run_until(140)
    assert engine.take_link_counts(1)[0][1] <= 4
    assert network.motes[2].parent is None
    engine.move(2, Point(16, 0))
    network.run_until(143)
    assert network.motes[2].parent == 1


def test_nothing_is_retransmitted_whatever_the_radio_allows():
    network = scenario(base("b", 0), sensor("s", 10, rate=640), radio=Radio(range=10, retries=5))
    (link,) = simulate(network, Plan((), ()), seconds=60, ctp=True).links
    assert link.transmissions == link.packets
    assert 0.78 < link.delivery_ratio < 0.88


def test_a_mesh_finds_its_own_routes_and_retransmits():
    radio = Radio(range=10, retries=5)
    mesh = scenario(base("b", 0), sensor("s", 10, rate=640), radio=radio, routing=Routing.MESH)
    assert simulate(mesh, Plan((), ()), seconds=20).delivery_ratio > 0.99


def test_a_sensor_that_sleeps_has_a_parent_and_is_none():
    _, network = settled(base("b", 0), replace(sensor("leaf", 8), sleeps=True), sensor("far", 16))
    assert parents(network) == [0, 0, None]
