import pytest
from support.air import KEY, chain
from support.builders import base, scenario, sensor
from support.field import Field

from rnp_ros.gateway import wire
from rnp_ros.network.nodes import Point
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Robot
from rnp_ros.sim.motes import MoteNetwork

PAIR = scenario(base("b", 0), sensor("s", 8, rate=640))


def data(output):
    messages = [(name, wire.decode(packet.payload)) for name, packet in output]
    return [(name, message) for name, message in messages if isinstance(message, wire.Data)]


def test_motes_deliver_nothing_until_they_are_given_tables():
    network = MoteNetwork(PAIR, seed=0)
    assert network.run_until(10) == []
    assert network.generated["s"] == pytest.approx(100, abs=5)
    assert network.delivered == {"s": 0}


def test_every_delivered_packet_is_written_to_the_serial_port():
    field = Field(PAIR, key=KEY)
    field.install(chain("s", "b"))
    before = field.network.delivered["s"]
    packets = data(field.network.run_until(field.network.now + 5))
    assert len(packets) == field.network.delivered["s"] - before > 40
    assert {(name, message.mote) for name, message in packets} == {("b", field.addresses["s"])}


def test_packets_split_as_the_table_says():
    field = Field(scenario(base("left", -8), base("right", 8), sensor("s", 0, rate=3200)))
    field.install({"s": {"left": 0.75, "right": 0.25}})
    bases = [name for name, _ in data(field.network.run_until(field.network.now + 20))]
    assert bases.count("left") / len(bases) == pytest.approx(0.75, abs=0.04)


def test_a_relay_carries_packets_only_where_its_robot_stands():
    site = scenario(base("b", 0), sensor("s", 16, rate=640), robots=(Robot("r", Point(-5, 0)),))
    field = Field(site)
    field.want(chain("s", "r", "b"))
    field.run(20)
    assert field.network.delivered == {"s": 0}
    assert field.installer.unconfirmed == {field.addresses["s"]}
    field.network.move("r", Point(8, 0))
    field.run(15)
    assert field.network.delivered["s"] > 50


def test_a_reboot_clears_the_table_and_starts_a_new_count():
    field = Field(PAIR)
    field.install(chain("s", "b"))
    _, before = data(field.network.run_until(60))[-1]
    field.network.reboot("s")
    assert field.network.table("s") == {}
    assert field.run(10, until=lambda: field.network.table("s"))
    _, after = data(field.network.run_until(field.network.now + 1))[0]
    assert after.epoch != before.epoch
    assert after.sequence < 110 < before.sequence


def test_fifteen_hops_of_lossy_links_are_installed_in_half_a_minute():
    radio = Radio(range=5, delivery_by_distance=((0, 1), (3, 1), (5, 0.83), (8, 0.2), (9, 0.01)))
    sensors = [sensor(f"s{k}", 5 * k, rate=32) for k in range(15, 0, -1)]
    field = Field(scenario(base("b", 0), *sensors, radio=radio))
    field.install(chain(*(node.id for node in sensors), "b"), within=30)
    assert field.network.table("s15") == {"s14": 255}


def test_the_same_seed_gives_the_same_run():
    def run(seed):
        field = Field(PAIR, seed)
        field.install(chain("s", "b"))
        return field.network.run_until(20)

    assert run(1) == run(1) != run(2)


def test_an_edit_adds_and_moves_motes_and_leaves_the_others_as_they_were():
    kept = base("b", 0), sensor("s", 8, rate=640), sensor("dead", 3), sensor("cut", 0, 3)
    field = Field(scenario(*kept, sensor("moved", 500)))
    field.install(chain("s", "b") | chain("cut", "b"))
    network = field.network
    network.fail("dead")
    network.cut_link("cut", "b")
    network.cut_link("cut", "s")
    network.set_rate("s", 1280)
    made, delivered = network.generated, network.delivered

    network.adopt(scenario(*kept, sensor("moved", 16), sensor("new", 24)))
    field.run(10)
    assert network.table("s") == {"b": 255}
    assert network.delivered["s"] - delivered["s"] == pytest.approx(200, abs=15)
    assert (network.generated["dead"], network.delivered["cut"]) == (made["dead"], delivered["cut"])
    assert {m.mote for m in field.heard if isinstance(m, wire.TableStatus)} >= {5, 6}
