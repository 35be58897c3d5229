from dataclasses import replace

import numpy as np
import pytest
from support.builders import base, scenario, sensor

from rnp_ros.network.connectivity import hops_from_base, hops_to_base
from rnp_ros.network.errors import InputError
from rnp_ros.network.links import data_links, find_links
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.radio import Radio
from rnp_ros.network.site_map import FREE, OCCUPIED, SiteMap

FADING = Radio(range=10, delivery_by_distance=((0, 1), (20, 0)))


def links_of(site):
    ids = [node.id for node in site.nodes]
    links = list(zip(*find_links(site, site.nodes), strict=True))
    found = {ids[sender] + ids[receiver]: delivery for sender, receiver, delivery in links}
    assert len(found) == len(links)
    return found


def test_nodes_link_both_ways_up_to_exactly_the_range():
    site = scenario(base("a", 0), sensor("b", 6, 8), sensor("c", -10.001), radio=FADING)
    assert links_of(site) == {"ab": 0.5, "ba": 0.5}


def test_height_counts():
    mast = Node("b", Role.SENSOR, Point(8, 0, 8))
    assert links_of(scenario(base("a", 0), mast)) == {}


def test_a_measurement_overrides_the_curve_in_its_own_direction_only():
    nodes = base("a", 0), sensor("b", 4), sensor("c", 50)
    site = scenario(*nodes, radio=FADING, measured={("a", "b"): 0.6, ("c", "a"): 0.9})
    assert links_of(site) == pytest.approx({"ab": 0.6, "ba": 0.8, "ca": 0.9})


def test_a_link_measured_as_weak_is_not_brought_back_by_the_curve():
    measured = {("a", "b"): 0.49, ("b", "a"): 0.5}
    assert links_of(scenario(base("a", 0), sensor("b", 1), measured=measured)) == {"ba": 0.5}


@pytest.mark.parametrize("reach", [None, 10])
def test_without_positions_only_measurements_between_listed_nodes_are_links(reach):
    measured = {("a", "b"): 0.1, ("b", "a"): 0, ("a", "a"): 1, ("a", "gone"): 1}
    site = scenario(Node("a"), Node("b"), radio=Radio(reach, min_delivery=0), measured=measured)
    assert links_of(site) == {"ab": 0.1}


def test_a_wall_lengthens_a_link_until_it_is_none():
    cells = np.full((10, 100), FREE, np.int8)
    cells[:, 30] = OCCUPIED
    doubling = Radio(10, delivery_by_distance=FADING.curve, wall_loss=6.0206, path_loss_exponent=2)
    nodes = base("a", 1, 0.5), sensor("b", 5, 0.5), sensor("c", 7, 0.5)
    site = scenario(*nodes, radio=doubling, site_map=SiteMap(cells, 0.1, Point(0, 0)))
    assert links_of(site) == pytest.approx({"ab": 0.6, "ba": 0.6, "bc": 0.9, "cb": 0.9})


def test_a_sleeping_sensor_is_reached_but_never_forwards():
    site = scenario(base("a", 0), replace(sensor("b", 8), sleeps=True), sensor("c", 16))
    links = find_links(site, site.nodes)
    assert hops_to_base(site.nodes, links).tolist() == [0, 1, np.inf]
    assert hops_from_base(site.nodes, links).tolist() == [0, 1, np.inf]
    assert sorted(zip(*data_links(site.nodes, links)[:2], strict=True)) == [(1, 0), (1, 2)]


def test_too_many_links_are_refused_before_they_are_listed():
    crowd = scenario(base("b", 0), *(sensor(f"s{k}", k / 1000) for k in range(5000)))
    with pytest.raises(InputError, match="make 25,005,000 links, and the limit is 20,000,000"):
        find_links(crowd, crowd.nodes)
