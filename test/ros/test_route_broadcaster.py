"""The wiring of readings, mistakes and reloads; their logic is tested in memory."""

import json
from dataclasses import replace

import pytest
import rclpy
import yaml
from rnp_ros.msg import Reading
from support.base_station import BaseStation
from support.mosquitto import PASSWORD, USER, Mosquitto

from rnp_ros.gateway import wire
from rnp_ros.network.errors import InputError
from rnp_ros.ros.common.health import ERROR, OK
from rnp_ros.ros.nodes.route_broadcaster import RouteBroadcaster

NODES = [{"id": "b1", "role": "base", "x": 0, "y": 0}, {"id": "s1", "x": 5, "y": 0}]


@pytest.fixture
def station():
    with BaseStation(1, 2) as station:
        yield station


@pytest.fixture
def start(graph, station):
    """Run the node in this process, on a scenario with one gateway."""
    site = {"rate": 9, "radio": {"range": 10, "packet_bytes": 9}, "nodes": NODES}
    path, nodes = graph.folder / "site.yaml", []
    path.write_text(yaml.safe_dump(site | {"format": 1, "gateways": {"b1": station.url}}))

    def start(*settings):
        given = (f"scenario:={path}", f"state_dir:={graph.folder}", *settings)
        words = [word for setting in given for word in ("-p", setting)]
        rclpy.init(args=["--ros-args", *words], domain_id=graph.domain)
        nodes.append(RouteBroadcaster())
        graph.executor.add_node(nodes[0])
        graph.wait(lambda: health(nodes[0])["gateway b1"].level == OK, "the base station")
        return nodes[0]

    yield start
    for node in nodes:
        graph.wait(node.wind_down, "the node to stop")
        graph.executor.remove_node(node)
        node.destroy_node()
    rclpy.try_shutdown()


def health(node):
    return {line.subject: line for line in node.health()}


def test_a_reading_goes_once_to_the_topic_the_file_and_the_broker(
    graph, station, start, monkeypatch
):
    monkeypatch.setenv("RNP_MQTT_PASSWORD", PASSWORD)
    file = graph.folder / "readings.jsonl"
    with Mosquitto(graph.folder) as broker:
        published, heard = broker.subscribe(), graph.listen(Reading, "readings", 10)
        node = start(f"readings_file:={file}", f"mqtt:=mqtt://{USER}@127.0.0.1:{broker.port}")
        graph.wait(node._readings._publisher.get_subscription_count, "the subscriber")
        graph.wait(lambda: graph.node.count_publishers("readings"), "the publisher")
        for sequence in (41, 41, 42):
            station.pass_on(wire.Data(2, 1, sequence), b"\x0a\x1f")
        graph.wait(
            lambda: len(heard) == len(published) == file.read_text().count("\n") == 2, "readings"
        )
    lines = file.read_text().splitlines()
    assert [(r.mote, r.sequence, bytes(r.payload).hex()) for r in heard] == [
        (entry["mote"], entry["sequence"], entry["payload"]) for entry in map(json.loads, lines)
    ]
    assert (heard[1].mote, heard[1].sequence, bytes(heard[1].payload)) == ("s1", 42, b"\x0a\x1f")
    assert published == [("rnp/readings/s1", line) for line in lines]
    assert "hunter" not in str(health(node))


def test_a_reload_mends_a_wrong_address_and_keeps_the_link(graph, station, start):
    file = graph.folder / "readings.jsonl"
    node = start(f"readings_file:={file}")
    link = node._links["b1"]
    station.pass_on(wire.Data(66, 1, 0), b"ab")
    graph.wait(lambda: "addresses" in health(node), "the stranger to be named")
    assert health(node)["addresses"].level == ERROR
    assert "rnp reload" in health(node)["addresses"].remedy

    b1, s1 = node.scenario.nodes
    edited = replace(node.scenario, nodes=(b1, s1, replace(s1, id="s2", address=66)))
    node.check(edited)
    node.adopt(edited)
    station.pass_on(wire.Data(66, 1, 1), b"ab")
    graph.wait(lambda: file.exists() and '"s2"' in file.read_text(), "the reading")
    assert "addresses" not in health(node)
    assert node._links["b1"] is link


def test_a_reload_replaces_a_base_station(graph, station, start):
    node = start()
    b1, s1 = node.scenario.nodes
    edited = replace(node.scenario, nodes=(replace(b1, id="b2", address=7), s1))
    with pytest.raises(InputError, match="'b2' has no gateway"):
        node.check(replace(edited, gateways={}))
    with pytest.raises(InputError, match="not a gateway URL"):
        node.check(replace(edited, gateways={"b2": "COM3"}))
    with BaseStation(7) as other:
        node.adopt(replace(edited, gateways={"b2": other.url}))
        graph.wait(lambda: health(node)["gateway b2"].level == OK, "the new base station")
        graph.wait(lambda: not station.connected, "the old link to close")
    assert "gateway b1" not in health(node)
