import random
from graphlib import TopologicalSorter

from support.builders import base, scenario, sensor

from rnp_ros.fleet.topology import Topology
from rnp_ros.network.nodes import Point

DIAMOND = scenario(base("b", 0), sensor("up", 8, 4), sensor("down", 8, -4), sensor("end", 16))


def test_a_split_is_kept_while_all_its_hops_lead_on():
    split = {"end": {"up": 0.5, "down": 0.5}, "up": {"b": 1.0}, "down": {"up": 1.0}}
    assert Topology(DIAMOND, {}).tables([], split) == split


def test_the_second_wish_serves_where_the_first_needs_an_absent_relay():
    plan = {"end": {"r": 1.0}, "r": {"b": 1.0}, "up": {"b": 1.0}, "down": {"b": 1.0}}
    tables = Topology(DIAMOND, {"r": Point(8, 0)}).tables([], plan, {"end": {"up": 1.0}})
    assert tables["end"] == {"up": 1.0}
    assert tables["r"] == {"b": 1.0}  # for the packets that still reach it


def test_a_sensor_beyond_every_relay_gets_no_table():
    island = Topology(scenario(base("b", 0), sensor("far", 16)), {"r": Point(8, 0)})
    assert (island.connected(["r"]), island.connected([])) == ({"far"}, set())
    assert "far" not in island.tables([])


def test_no_mix_of_wishes_makes_a_loop_or_leaves_out_a_connected_sensor():
    draw = random.Random(1)
    for _ in range(100):
        nodes = [sensor(f"s{k}", draw.uniform(0, 25), draw.uniform(0, 10)) for k in range(10)]
        names = ["b", *(node.id for node in nodes)]
        wishes = [{name: {draw.choice(names): 1.0} for name in names} for _ in range(2)]
        topology = Topology(scenario(base("b", 0), *nodes), {})
        tables = topology.tables([], *wishes)
        TopologicalSorter(tables).prepare()
        assert tables.keys() == topology.connected([])
