from dataclasses import replace

from support.builders import scenario
from support.files import refusal

from rnp_ros.network.addresses import MAX_ADDRESS, radio_addresses
from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.scenario import Robot


def test_stated_addresses_come_first_then_numeric_ids_then_a_count():
    site = scenario(Node("a"), Node("1"), Node("7"), Node("b", address=7), Node("0"))
    assert radio_addresses(site) == {"b": 7, "1": 1, "0": 0, "a": 2, "7": 3}


def test_an_id_that_is_no_free_address_gets_one():
    site = scenario(Node("9"), Node("09"), Node("65535"), Node("²"), Node("9" * 5000))
    assert list(radio_addresses(site).values()) == [9, 1, 2, 3, 4]


def test_robots_keep_their_addresses_when_a_node_is_added():
    robots = Robot("r1", Point(0, 0)), Robot("r2", Point(0, 0), address=0x8001)
    site = scenario(Node("a"), robots=robots)
    grown = replace(site, nodes=(*site.nodes, Node("b")))
    assert radio_addresses(site) == {"a": 1, "r1": 0x8002, "r2": 0x8001}
    assert radio_addresses(grown) == radio_addresses(site) | {"b": 2}


def test_a_shared_address_is_refused():
    site = scenario(Node("a", address=5), robots=(Robot("r", Point(0, 0), 5),))
    assert refusal(radio_addresses, site) == "'a' and 'r' share the radio address 5"


def test_more_motes_than_addresses_are_refused():
    site = scenario(*(Node(f"n{k}") for k in range(MAX_ADDRESS + 1)))
    assert "cannot number" in refusal(radio_addresses, site)
