from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from support.builders import base, scenario, sensor

from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import coordinates
from rnp_ros.sim.generators import (
    Connectivity,
    Recipe,
    TopologyKind,
    connectivity,
    generate,
    generate_survey,
)


def sensor_graphs(topology):
    for seed in range(10):
        points = coordinates(generate(Recipe(topology, sensors=96, side=110), seed).sensors)
        yield cdist(points, points) <= 10


@pytest.mark.parametrize("topology", TopologyKind)
@pytest.mark.parametrize("sensors", [1, 2, 3, 70])
def test_a_network_is_what_its_recipe_and_seed_say(topology, sensors):
    recipe = Recipe(topology, sensors=sensors, bases=3, relays=4, side=30, rates=(100, 200))
    network = generate(recipe, seed=1)
    assert (len(network.sensors), len(network.bases), len(network.robots)) == (sensors, 3, 4)
    assert all(100 <= node.rate <= 200 for node in network.sensors)
    assert np.all(np.abs(coordinates(network.nodes)[:, :2] - 15) <= 15)
    assert network == generate(recipe, seed=1)
    assert network.nodes != generate(recipe, seed=2).nodes


def test_clusters_are_denser_than_a_uniform_field():
    degree = {
        kind: np.mean([graph.sum() for graph in sensor_graphs(kind)]) for kind in TopologyKind
    }
    assert min(degree[TopologyKind.CLUSTERED], degree[TopologyKind.SMALL_WORLD]) > (
        2 * degree[TopologyKind.UNIFORM]
    )


def test_a_small_worlds_chains_join_its_clusters():
    def largest_part(topology):
        parts = (connected_components(graph)[1] for graph in sensor_graphs(topology))
        return np.mean([np.bincount(part).max() for part in parts])

    assert largest_part(TopologyKind.SMALL_WORLD) > 1.2 * largest_part(TopologyKind.CLUSTERED)


def test_connected_means_that_each_sensor_reaches_some_base_station():
    islands = base("a", 0), sensor("s", 5), base("b", 50), sensor("t", 55)
    assert connectivity(scenario(*islands)) is Connectivity.CONNECTED
    assert connectivity(scenario(*islands, sensor("u", 90))) is Connectivity.SPLIT


@pytest.mark.parametrize("wanted", [Connectivity.CONNECTED, Connectivity.SPLIT])
def test_connectivity_can_be_asked_for(wanted):
    recipe = Recipe(connectivity=wanted)
    assert {connectivity(generate(recipe, seed)) for seed in range(10)} == {wanted}


def test_a_hopeless_request_is_refused_with_advice(monkeypatch):
    monkeypatch.setattr("rnp_ros.sim.generators._MAX_DRAWS", 20)
    recipe = Recipe(sensors=3, bases=1, side=1e4)
    with pytest.raises(InputError, match="more nodes or a smaller field"):
        generate(replace(recipe, connectivity=Connectivity.CONNECTED), seed=1)


def test_the_survey_has_the_testbeds_form():
    survey = generate_survey(seed=1)
    assert (len(survey.sensors), len(survey.bases), len(survey.relays.sites)) == (55, 4, 80)
    assert not any(node.position for node in survey.nodes + survey.relays.sites)
    assert any(survey.measured.get((b, a)) != p for (a, b), p in survey.measured.items())
