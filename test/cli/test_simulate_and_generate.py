import json

import pytest

from rnp_ros.cli.main import main
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.sim.generators import Recipe, TopologyKind, generate

SCENARIO = """
nodes:
  - {id: b, role: base, x: 0, y: 0}
  - {id: near, x: 9, y: 0}
  - {id: far, x: 18, y: 0}
rate: 640
radio: {range: 10, packet_bytes: %d}
"""


@pytest.fixture
def files(tmp_path):
    scenario, plan = tmp_path / "site.yaml", tmp_path / "plan.json"
    scenario.write_text(SCENARIO % 64)
    plan.write_text('{"routes": [{"from": "near", "to": "b", "rate": 640}]}')
    return scenario, plan


def output_of(capsys, *words):
    assert main(list(map(str, words))) == 0
    return capsys.readouterr().out


def test_json_has_the_totals_and_every_node_and_link(files, capsys):
    report = json.loads(output_of(capsys, "simulate", *files, "--json"))
    assert report["delivery_ratio"] == pytest.approx(0.915 / 2, abs=0.02)
    assert report["unfairness"] == pytest.approx(0.915 / 2, abs=0.02)
    assert report["mean_delay"] == pytest.approx(0.006, abs=0.001)
    assert report["nodes"]["far"]["mean_delay"] is None
    assert [(link["sender"], link["receiver"]) for link in report["links"]] == [("near", "b")]


def test_text_names_the_worst_sensor_first_and_the_causes_of_loss(files, capsys):
    text = output_of(capsys, "simulate", *files, "--seconds", "10.5")
    assert text.index("\nfar ") < text.index("\nnear ") < text.index("near -> b")
    assert "for want of a route" in text


def test_ctp_finds_a_route_that_the_plan_lacks(files, capsys):
    report = json.loads(output_of(capsys, "simulate", *files, "--ctp", "--json"))
    assert report["nodes"]["far"]["delivery_ratio"] > 0.6


def test_a_run_too_short_for_any_packet_warns(files, capsys, caplog):
    assert "0 of 0 packets" in output_of(capsys, "simulate", *files, "--seconds", "1e-9")
    assert "no sensor made a packet" in caplog.text


def test_a_packet_too_long_for_the_radio_is_bad_input(files, capsys):
    files[0].write_text(SCENARIO % 500)
    assert main(["simulate", *map(str, files)]) == 2
    assert "site.yaml: radio.packet_bytes" in capsys.readouterr().err


@pytest.mark.parametrize("topology", TopologyKind)
def test_a_generated_file_reads_back_as_the_network(topology, tmp_path, capsys):
    path = tmp_path / "network.yaml"
    output_of(capsys, "generate", topology.value, "--seed", 3, "-o", path)
    assert read_scenario(path) == generate(Recipe(topology), seed=3)
    assert output_of(capsys, "generate", topology.value, "--seed", 3) == path.read_text()


@pytest.mark.parametrize(
    "words", ["--sensors 0", "--bases 0", "--sensors 99999999", "--rates 9 1", "--side 1e30"]
)
def test_a_network_that_could_not_be_read_back_is_refused(words, tmp_path, capsys):
    path = tmp_path / "network.yaml"
    assert main(["generate", "uniform", "-o", str(path), *words.split()]) == 2
    assert words.split()[0] in capsys.readouterr().err
    assert not path.exists()
