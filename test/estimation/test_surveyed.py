from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor
from support.files import refusal, write

from rnp_ros.estimation.surveyed import SurveyedNetwork
from rnp_ros.formats.survey_file import survey_file
from rnp_ros.network.nodes import Point
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Robot
from rnp_ros.network.state import Liveness

CHAIN = {("near", "b"): 0.9, ("b", "near"): 0.9, ("far", "near"): 0.8, ("near", "far"): 0.8}


@pytest.fixture
def network():
    nodes = base("b", 0), sensor("near", 8), sensor("far", 16), sensor("unsurveyed", -5)
    site = scenario(*nodes, radio=Radio(10, retries=1), measured=CHAIN)
    return SurveyedNetwork(replace(site, robots=(Robot("rover", Point(0, 0)),)))


def motes(network):
    return {mote.id: (mote.liveness, round(mote.delivery_ratio, 4)) for mote in network.state.motes}


def test_surveyed_motes_get_the_delivery_of_their_best_path_with_retries(network):
    network.take(CHAIN)
    heard = Liveness.HEARD
    assert motes(network) == {"b": (heard, 1), "near": (heard, 0.99), "far": (heard, 0.9504)}


def test_a_link_that_its_receiver_no_longer_lists_has_failed(network):
    network.take({("near", "b"): 0.9, ("b", "near"): 0.9})
    links = {link[:2]: link.delivery for link in network.state.links}
    assert (links["far", "near"], links["near", "far"]) == (0, 0.8)
    assert motes(network)["far"] == (Liveness.CUT_OFF, 0)


def test_a_relay_goes_by_its_robots_name_and_strangers_are_listed(network):
    network.take({("far", "near"): 0, ("far", "rover"): 1, ("rover", "b"): 1, ("kettle", "b"): 1})
    assert motes(network)["far"] == (Liveness.HEARD, 1)
    assert network.strangers == ["kettle"]


def test_a_survey_of_another_network_is_refused_and_changes_nothing(network):
    network.take(CHAIN)
    state = network.state
    assert "no link joins" in refusal(network.take, {("x", "y"): 1})
    assert network.state == state


def test_each_edition_of_the_file_is_read_once_it_is_whole_with_the_scenarios_options(tmp_path):
    path = write(tmp_path, "links.csv", "src,dst,snr\na,b,5\n")
    site = write(tmp_path, "site.yaml", "links: {file: links.csv, curve: [[0, 0], [10, 1]]}")
    file = survey_file(site)
    assert [file.news(()) for _ in range(3)] == [None, {("a", "b"): 0.5}, None]
    path.write_text("src,dst,snr\na,b,1")
    assert file.news(()) is None
    path.write_text("src,dst,snr\na,b,10.0\n")
    assert [file.news(()) for _ in range(2)] == [None, {("a", "b"): 1}]
    path.unlink()
    assert "cannot be read" in refusal(file.news, ())
