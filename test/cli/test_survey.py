from dataclasses import replace

import pytest
import yaml
from support.builders import base, scenario, sensor, site

from rnp_ros.cli.main import main
from rnp_ros.estimation.link_estimator import LinkMemory
from rnp_ros.estimation.tallies import Tally
from rnp_ros.formats.scenario import read_scenario, scenario_text
from rnp_ros.network.nodes import Point
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Relays
from rnp_ros.storage.saved_state import StateFile


def survey(folder, name="s", damage=None, output="links.csv"):
    nodes = base("b", 0), sensor(name, 8)
    site_ = scenario(*nodes, radio=Radio(range=10), relays=Relays(1, sites=(site("p", 4),)))
    (folder / "site.yaml").write_text(scenario_text(replace(site_, measured={("b", name): 0.9})))
    places = {"@4.00,0.00": Point(4, 0), "@2.00,2.00": Point(2, 2)}
    heard = {(name, end): Tally(600, 1000, 1000) for end in ("b", *places)}
    memory = LinkMemory({node.id: node.position for node in nodes}, places, heard)
    StateFile(folder / "links.json", LinkMemory).save(memory)
    if damage:
        damage(folder / "links.json")
    words = folder / "site.yaml", "--state-dir", folder, "-o", folder / output
    return main(["survey", *map(str, words)])


@pytest.mark.parametrize(
    ("name", "output"), [("007", "links.csv"), ("Küche, oben", "links.csv"), ("=1+1", "out.json")]
)
def test_the_estimate_is_read_back_as_a_survey(tmp_path, name, output):
    assert survey(tmp_path, name, output=output) == 0
    document = yaml.safe_load((tmp_path / "site.yaml").read_text()) | {"links": output}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(document))
    expected = {(name, "b"): 0.6, (name, "p"): 0.6, ("b", name): 0.9}
    assert read_scenario(tmp_path / "site.yaml").measured == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.unlink(), "--state-dir"),
        (lambda path: path.write_text("{"), "is damaged"),
        (lambda path: StateFile(path, LinkMemory).save(LinkMemory()), "has been measured yet"),
    ],
)
def test_without_an_estimate_nothing_is_written(tmp_path, capsys, damage, cause):
    assert survey(tmp_path, damage=damage) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "links.csv").exists()


def test_an_id_that_would_be_a_formula_is_neither_written_as_one_nor_changed(tmp_path, capsys):
    assert survey(tmp_path, "=1+1") == 2
    assert ".json" in capsys.readouterr().err
    assert not (tmp_path / "links.csv").exists()
