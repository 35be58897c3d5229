import pytest
from support.builders import site
from support.reports import BRIDGED, gap, write_empty_map

from rnp_ros.cli.main import main
from rnp_ros.formats.plan import plan_text
from rnp_ros.formats.scenario import scenario_text
from rnp_ros.network.scenario import Relays


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = gap(relays=Relays(1, sites=(site("r1", 16),)))
    (tmp_path / "site.yaml").write_text(scenario_text(scenario))
    (tmp_path / "plan.json").write_text(plan_text(BRIDGED, scenario))
    return tmp_path


def test_one_simulation_fills_the_page_and_both_pictures(folder, capsys):
    starts = {"a.html": b"<!DOCTYPE html>", "a.PNG": b"\x89PNG", "a.svg": b"<?xml"}
    assert main(["report", "site.yaml", "plan.json", *(f"-o{name}" for name in starts)]) == 0
    assert all((folder / name).read_bytes().startswith(start) for name, start in starts.items())
    assert "Packets delivered: 33% -> " in capsys.readouterr().out  # `far` sends two thirds


def test_with_no_plan_one_is_made(capsys):
    assert main(["report", "site.yaml", "-o", "a.html"]) == 0
    assert "Sensors not heard: 1 -> 0" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("output", "complaint"), [("a.pdf", "must end in"), ("absent/a.png", "does not exist")]
)
def test_one_bad_output_stops_them_all(folder, capsys, output, complaint):
    assert main(["report", "site.yaml", "plan.json", "-o", "a.html", "-o", output]) == 2
    assert complaint in capsys.readouterr().err
    assert not (folder / "a.html").exists()


def test_a_picture_cannot_replace_the_maps_image(folder, capsys):
    (folder / "site.yaml").write_text(scenario_text(gap()) + write_empty_map(folder))
    assert main(["report", "site.yaml", "plan.json", "-o", "floor.png"]) == 2
    assert "is an input" in capsys.readouterr().err
