import os
import re
import subprocess
import sys

import pytest
from support.files import network_map, write

from rnp_ros.cli.main import main
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.scenario import Datum, Routing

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


def test_init_takes_roles_and_mesh_routing_from_a_zigbee_map(rnp, tmp_path, caplog):
    write(tmp_path, "map.json", network_map())
    write(tmp_path, "motes.csv", "id,x,y\nCoordinator,0,0\n0x1,8,0\ndoor,12,3\n")
    curve = "--table curve=0:0,100:1"
    assert rnp(f"init motes.csv --links map.json --range 10 {curve} -o s.yaml")[0] == 0
    site = read_scenario("s.yaml")
    assert (site.routing, site.bases[0].id) == (Routing.MESH, "Coordinator")
    assert [node.id for node in site.nodes if node.sleeps] == ["door"]
    assert site.measured["door", "0x1"] == 0.5
    assert (site.radio.retries, site.radio.retry_wait) == (3, 0.016)
    assert "typical of" not in caplog.text


def test_init_passes_on_roles_and_ignored_columns(rnp, tmp_path, caplog):
    write(tmp_path, "m.csv", "name,role,x,y,floor,period\nroof,ROUTER,0,0,1,1\nshed,CLIENT,9,0,1,1")
    options = ["roles=ROUTER:base", "roles={CLIENT:\tsensor}", "ignore=floor,period"]
    words = ["init", "m.csv", "-o", "s.yaml", *(f"--table={option}" for option in options)]
    assert main(words) == 0
    assert read_scenario("s.yaml").bases[0].id == "roof"
    assert "not reading" not in caplog.text


def test_init_turns_coojas_success_ratios_into_the_curve(rnp, tmp_path):
    position = "<interface_config>a.Position<x>{}</x><y>0</y></interface_config>"
    motes = "".join(f"<mote>{position.format(x)}</mote>" for x in (0, 15))
    keys = {"transmitting_range": 20, "success_ratio_tx": 0.8, "success_ratio_rx": 0.5}
    medium = "".join(f"<{key}>{value}</{key}>" for key, value in keys.items())
    medium = f"<radiomedium>a.UDGM{medium}</radiomedium>"
    write(tmp_path, "lab.csc", f"<simconf><simulation>{medium}{motes}</simulation></simconf>")
    rnp("init lab.csc -o s.yaml")
    curve = dict(read_scenario("s.yaml").radio.curve)
    assert [curve[metres] for metres in (0, 10, 20)] == [0.8, 0.7, 0.4]


@pytest.mark.parametrize(
    ("files", "doubt", "bad_advice"),
    [
        (
            "name,lat,lon,alt\ngw,47.3001,8.5,412\na,47.3004,8.5003,0\nb,47.3005,8.5,415",
            "'a' has a height of 0 m, but the rest are at about 413.5 m",
            "finer",
        ),
        ("name,x,y\ngw,8.5,47.3\na,8.9,47.7", "are the positions degrees", "no doubts"),
        ("src,dst,pdr\na,gw,0.0098\ngw,a,0.01", "the best delivers 0.01", "add `robots`"),
    ],
)
def test_check_blames_the_input_and_not_the_relays(rnp, tmp_path, files, doubt, bad_advice):
    write(tmp_path, "t.csv", files)
    rnp(f"init {'--links ' if 'pdr' in files else ''}t.csv --range 60 --base gw -o s.yaml")
    said = rnp("check s.yaml")[1]
    assert doubt in said and bad_advice not in said


def test_any_letter_can_be_given_and_printed_in_the_c_locale(tmp_path):
    write(tmp_path, "Süd.csv", "id,x,y\nKüche,0,0\nCafé,30,0\n")
    plain = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for line in ("init Süd.csv --base Küche --range 10 -o s.yaml", "check s.yaml"):
        command = [sys.executable, "-m", "rnp_ros", *line.split()]
        said = subprocess.check_output(command, env=plain, cwd=tmp_path).decode()
    assert "without relays: Café" in said
