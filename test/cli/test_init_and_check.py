import re

import pytest
from support.files import write

from rnp_ros.cli.main import main
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.scenario import Datum

MOTES = "name;x;y\nm1;8;0\ngateway;0;0\nm2;16;0\nm3;40;0,5\n"
SITE = """
rate: 64
radio: {range: 10}
nodes: [{id: b, role: base, x: 0, y: 0}, {id: near, x: 8, y: 0}, %s]
"""


@pytest.fixture
def rnp(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and gives its status and what it printed."""
    monkeypatch.chdir(tmp_path)

    def rnp(line):
        status = main(line.split())
        return status, " ".join("".join(capsys.readouterr()).split())

    return rnp


def test_init_writes_what_it_is_told_with_paths_relative_to_the_output(rnp, tmp_path, caplog):
    write(tmp_path, "motes.csv", MOTES)
    (tmp_path / "out").mkdir()
    assert rnp("init motes.csv --base m1 --rate 32 --range 9 --relays 2 -o out/s.yaml")[0] == 0
    site = read_scenario("out/s.yaml")
    assert [base.id for base in site.bases] == ["m1"]
    assert (site.sensors[0].rate, site.radio.range, site.relays.count) == (32, 9, 2)
    assert '"../motes.csv"' in (tmp_path / "out/s.yaml").read_text()
    assert not caplog.text


def test_init_marks_and_reports_each_thing_that_it_assumed(rnp, tmp_path, caplog):
    write(tmp_path, "motes.csv", MOTES)
    rnp("init motes.csv -o s.yaml")
    assumed = re.findall(r"(\w+): (\S+) +# ASSUMED", (tmp_path / "s.yaml").read_text())
    assert assumed == [("bases", "[gateway]"), ("rate", "64"), ("range", "16"), ("count", "1")]
    assert caplog.text.count("assumed `") == 4


@pytest.mark.parametrize("files", ["motes.csv", "--links links.txt"])
def test_the_examples_that_init_comments_out_are_valid(rnp, tmp_path, files):
    write(tmp_path, "motes.csv", MOTES)
    write(tmp_path, "links.txt", "m1 m2 0.9\nm2 sink 0.9\nm3 m2 0.8\n")
    rnp(f"init {files} -o s.yaml")
    text = re.sub(r"(?m)^( *)# (?=[a-z]+:|  )", r"\1", (tmp_path / "s.yaml").read_text())
    site = read_scenario(write(tmp_path, "s.yaml", text))
    assert site.robots and site.gateways and site.events and site.relays.count


def test_init_states_the_datum_and_passes_table_options_on(rnp, tmp_path, caplog):
    write(tmp_path, "gps.csv", "Knoten,B,L\ngw,46,9\na,47,9\na,46.0001,9\nc,,\n")
    status, said = rnp("init gps.csv")
    assert (status, "rnp init --table" in said) == (2, True)
    options = "id=Knoten latitude=B longitude=L repeats=last".replace(" ", " --table ")
    assert rnp(f"init gps.csv -o s.yaml --table {options}")[0] == 0
    assert caplog.text.count("leaving out what has no position") == 1
    assert "datum: {latitude: 46, longitude: 9}" in (tmp_path / "s.yaml").read_text()
    assert rnp(f"init gps.csv -o t.yaml --datum -1 2.5 --table {options}")[0] == 0
    assert read_scenario("t.yaml").datum == Datum(-1, 2.5)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("init -o s.yaml", "give a table of nodes"),
        ("init gone.csv -o s.yaml", "gone.csv: cannot be read"),
        ("init motes.csv --base gatewy -o s.yaml", "did you mean 'gateway'?"),
        ("init motes.csv --table repeats=all -o s.yaml", "--table: unknown choice 'all'"),
        ("init motes.csv --map gone.yaml -o s.yaml", "gone.yaml"),
        ("init motes.csv -o motes.csv", "motes.csv: exists"),
    ],
)
def test_init_writes_nothing_on_bad_input(rnp, tmp_path, line, complaint):
    table = write(tmp_path, "motes.csv", MOTES)
    status, said = rnp(line)
    assert (status, complaint in said) == (2, True)
    assert list(tmp_path.iterdir()) == [table]
    assert table.read_text() == MOTES


def test_check_says_what_was_understood_and_who_is_cut_off(rnp, tmp_path):
    write(tmp_path, "s.yaml", SITE % "{id: far, x: 24, y: 0, rate: 100}" + "relays: {count: 1}")
    status, said = rnp("check s.yaml")
    assert status == 0
    assert "2 sensors, 1 base station ('b')" in said
    assert "164 bytes/s in all, 64 to 100 a sensor" in said
    assert "Cut off 1 sensor without relays: far" in said
    assert "Looks wrong" not in said


@pytest.mark.parametrize(
    ("node", "more", "doubt"),
    [
        ("{id: c, x: 8, y: 0}", "", "the very same position: 'near', 'c'"),
        ("{id: c, x: 9, y: 0, rate: 1e5}", "", "the rate of 'c' is above `model.capacity`"),
        ("{id: c, x: 9, y: 0}", "model: {capacity: 100}", "the base stations take 100"),
        ("{id: c, x: 24, y: 0}", "", "there are no relays"),
        ("{id: c, x: 9e3, y: 0}", "relays: {sites: []}", "'c' is 9.0 km from the rest"),
        ("{id: c, x: 50, y: 0}", "relays: {sites: [{id: p, x: 17, y: 0}]}", "not connect 'c'"),
        ("{id: c, x: 50, y: 0}", "links: [[c, b, 1]]", "tables may not reach 'c'"),
        ("{id: c, role: base, x: 50, y: 0}", "", "no node has a link to the base station 'c'"),
        (
            "{id: c, role: base, x: 9, y: 0}",
            "gateways: {b: 'sf://localhost:1'}",
            "no entry for 'c'",
        ),
        ("{id: c, x: 9, y: 0}", "relays: {height: 30}", "30 m above or below the nodes"),
        ("{id: c, x: 9, y: 0}", "relays: {grid: {spacing: 11}}", "coarser than the range"),
        (
            "{id: c, x: 9, y: 0}",
            "relays: {count: 2}\nrobots: [{name: r, x: 0, y: 0}]",
            "cannot carry",
        ),
        ("{id: c, x: 12, y: 0}", "map: floor.yaml", "the map does not cover 'c'"),
        ("{id: c, x: 9, y: 0}", "map: floor.yaml\nrobots: [{name: r, x: 50, y: 0}]", "home of 'r'"),
    ],
)
def test_check_says_what_looks_wrong(rnp, tmp_path, node, more, doubt):
    write(tmp_path, "floor.pgm", b"P5 120 40 255\n" + b"\xff" * 4800)
    keys = "resolution: 0.1\norigin: [-2, -2, 0]\nnegate: 0\noccupied_thresh: 0.6\nfree_thresh: 0.2"
    write(tmp_path, "floor.yaml", f"image: floor.pgm\n{keys}")
    write(tmp_path, "s.yaml", SITE % node + more)
    status, said = rnp("check s.yaml")
    assert status == 0
    assert doubt in said.partition("Looks wrong:")[2]


def test_check_refuses_bad_input_with_one_message(rnp, tmp_path):
    write(tmp_path, "s.yaml", SITE % "{id: c, x: 9, y: 0, rat: 1}")
    message = "rnp: s.yaml, line 4, nodes[2].rat: unknown key 'rat'; did you mean 'rate'?"
    assert rnp("check s.yaml") == (2, message)
