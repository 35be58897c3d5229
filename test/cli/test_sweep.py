import csv

import pytest
from support.files import write

from rnp_ros.cli.main import main
from rnp_ros.planning.relay_count import Step, counts_up_to, enough

# `far` needs a chain of two relays, so the first alone gains nothing.
SCENARIO = """
nodes:
  - {id: b, role: base, x: 0, y: 0}
  - {id: near, x: -4, y: 0}
  - {id: far, x: 24, y: 0}
rate: 128
radio: {range: 10, delivery_by_distance: [[0, 1], [10, 1], [10.01, 0]]}
relays: {count: 1, grid: {spacing: 2}}
"""


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "site.yaml", SCENARIO)
    return lambda *words: main(["sweep", "site.yaml", *words])


def test_it_says_where_more_relays_stop_helping(sweep, tmp_path, capsys):
    assert sweep("--relays", "4", "--csv", "table.csv") == 0
    assert "More relays stop helping at 2:" in capsys.readouterr().out
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    delivered = [float(row["simulated_delivery"]) for row in rows]
    assert delivered == pytest.approx([0.5, 0.5, 1, 1, 1], abs=0.03)
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_it_says_when_the_end_was_not_reached(sweep, capsys):
    assert sweep("--relays", "2", "-o", "plot.svg") == 0
    assert "more relays still help" in capsys.readouterr().out


def test_slow_sensors_are_simulated_for_longer(sweep, tmp_path, capsys):
    write(tmp_path, "site.yaml", SCENARIO.replace("128", "0.1"))
    assert sweep("--relays", "3") == 0
    assert "stop helping at 2: up to 3 add 0.0 points to 100.0%" in capsys.readouterr().out


def test_it_stops_where_the_sites_run_out(sweep, tmp_path, capsys, caplog):
    write(tmp_path, "site.yaml", SCENARIO.replace("grid: {spacing: 2}", "sites: []"))
    assert sweep() == 0
    assert "no site for another relay" in capsys.readouterr().out
    assert "there is no site for a relay" in caplog.text


@pytest.mark.parametrize("words", [("-o", "x.doc"), ("--csv", "site.yaml"), ("--csv", "sweep.png")])
def test_a_bad_output_is_refused_before_any_work(sweep, tmp_path, words):
    assert sweep(*words) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["site.yaml"]


def test_a_large_fleet_is_sampled():
    assert (counts_up_to(0), counts_up_to(3)) == ([0], [0, 1, 2, 3])
    assert counts_up_to(120) == list(range(0, 121, 10))


def test_connecting_a_quiet_sensor_counts_as_help():
    steps = [Step(0, 0, 1, 0.9, 0.9, 0), Step(1, 1, 0, 0.9, 0.9, 0), Step(2, 2, 0, 0.9, 0.905, 0)]
    assert enough(steps, slack=0.01).relays == 1
