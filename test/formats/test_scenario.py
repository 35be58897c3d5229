import json
import re
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import pytest
import yaml
from support.files import refusal, write

from rnp_ros.formats import scenario_nodes
from rnp_ros.formats.scenario import read_scenario, scenario_text
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.radio import Radio, Shadowing
from rnp_ros.network.scenario import Datum, Event, Grid, Model, Relays, Robot, Routing

FORMAT_1 = Path(__file__).parent / "format_1" / "scenario.yaml"
ADDITIONS = FORMAT_1.with_name("scenario_additions.yaml")
BASE, SENSOR = "{id: b, role: base, x: 0, y: 0}", "{id: s1, x: 5, y: 0}"
SMALLEST = {"rate": "64", "radio": "{range: 10}", "nodes": f"[{BASE}, {SENSOR}]"}
ROBOT = "[{name: rover, x: 1, y: 1}]"


@pytest.fixture
def read(tmp_path):
    """Reads the smallest scenario with some keys added, changed or, as None, removed."""

    def read(changes=None, **more):
        keys = SMALLEST | (changes or {}) | more
        text = "".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None)
        return read_scenario(write(tmp_path, "site.yaml", text))

    return read


def with_node(*entries):
    return {"nodes": f"[{', '.join([BASE, SENSOR, *entries])}]"}


def test_a_format_1_scenario_keeps_its_meaning():
    site = read_scenario(FORMAT_1)
    gate, roof, meter, well = site.nodes
    assert gate == Node("gate", Role.BASE, Point(0, 0), address=16)
    assert roof == Node("roof", Role.BASE, Point(30, 0, 4))
    assert meter == Node("010", Role.SENSOR, Point(8, 0), 1000)
    assert (well.rate, *well.position) == pytest.approx((128, 0, 11.115, 0), abs=1e-3)
    assert site.radio == Radio(12, 32, ((0, 1), (12, 0.8), (20, 0.1)), 0.6, 2, 5, 3)
    sites = Node("post", Role.RELAY, Point(22, 1, 2)), Node("yard", Role.RELAY, Point(15, 0, 0.5))
    assert site.relays == Relays(2, None, sites, 0.5, 0.25)
    assert site.model == Model(8000, 6000, 4, 2, 0.2, 0.5)
    assert site.measured == {("010", "gate"): 0.75}
    assert site.robots == (Robot("rover", Point(1, 1), 500),)
    assert site.events == (
        Event(30, set_rate={"010": 64}),
        Event(60, fail_node="well"),
        Event(90, fail_robot="rover"),
    )
    assert site.gateways["roof"] == "sf://localhost:9002"
    assert (site.datum, site.name) == (Datum(46, 9), "pump house")


def test_the_optional_keys_of_format_1_keep_their_meaning():
    site = read_scenario(ADDITIONS)
    assert [node.sleeps for node in site.nodes] == [False, True]
    assert site.radio == Radio(12, retry_wait=0.016, shadowing=Shadowing(5, 4, 7))
    assert site.routing is Routing.MESH
    assert site.robots == (Robot("fleet/r1", Point(1, 1), None, "odometry/global", "/power/r1"),)
    assert site.events == (
        Event(10, cut_link=("leaf", "b")),
        Event(20, restore_link=("fleet/r1", "leaf")),
    )


def test_a_scenario_that_uses_no_optional_key_is_written_without_them():
    text = scenario_text(read_scenario(FORMAT_1))
    assert not re.search("sleeps|retry_wait|shadowing|routing|_topic|_link:", text)


def test_every_setting_of_the_radio_and_the_model_has_a_key():
    sites = read_scenario(FORMAT_1), read_scenario(ADDITIONS)
    for samples in ([site.radio for site in sites], [site.model for site in sites]):
        for key in fields(samples[0]):
            assert any(getattr(sample, key.name) != key.default for sample in samples)


def test_a_table_says_which_sensors_sleep(read, tmp_path):
    write(tmp_path, "motes.csv", "id,x,y,Sleeps\nb,0,0,\ns,1,0,TRUE\nt,2,0,no\nu,3,0,1\n")
    site = read(nodes="motes.csv", bases="b")
    assert [node.id for node in site.nodes if node.sleeps] == ["s", "u"]


def test_the_smallest_scenario_gets_the_defaults(read):
    site = read()
    assert (site.radio, site.model, site.name) == (Radio(10), Model(), "site")
    assert site.relays == Relays(0, Grid(2, hull=True))
    assert read(robots=ROBOT).relays.count == 1


@pytest.mark.parametrize(("reach", "spacing"), [(0.5, 0.1), (5, 1), (9, 1), (24, 2), (300, 50)])
def test_the_default_grid_is_a_round_fifth_of_the_range(read, reach, spacing):
    assert read(radio=f"{{range: {reach}}}").relays.grid.spacing == spacing


def test_the_congestion_threshold_follows_the_capacity(read):
    assert read(model="{capacity: 500}").model.max_local_flow == 500


def test_the_manuals_examples_load(tmp_path):
    page = (Path(__file__).parents[2] / "docs/scenario.md").read_text(encoding="utf-8")
    examples = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    sites = [read_scenario(write(tmp_path, "site.yaml", text)) for text in examples]
    assert [site.relays.count for site in sites] == [1, 1]


def test_an_adaptive_grid_has_two_spacings(read):
    site = read(relays="{grid: {adaptive: {min: 2, max: 5}, hull: no}}")
    assert site.relays.grid == Grid(2, False, 5)


@pytest.mark.parametrize("name", ["010", "1.10", "no", "1e3", "0x1F", "12:30", "2024-01-01"])
def test_an_id_is_the_text_that_was_written(read, name):
    site = read(with_node(f"{{id: {name}, x: 1, y: 1}}"), events=f"[{{at: 1, fail_node: {name}}}]")
    assert site.nodes[2].id == site.events[0].fail_node == name


def test_a_json_number_as_an_id_keeps_its_spelling(tmp_path):
    nodes = '[{"id": 1.10, "x": 0, "y": 0}, {"id": 1.1, "x": 1, "y": 0}]'
    text = f'{{\t"nodes": {nodes}, "bases": [1.10], "rate": 1e2, "radio": {{"range": 5}}}}'
    site = read_scenario(write(tmp_path, "site.json", text))
    assert [(node.id, node.rate) for node in site.nodes] == [("1.10", 0), ("1.1", 100)]


def test_a_survey_alone_gives_nodes_and_sites_without_positions(read):
    links = "[[10, 2, 0.9], [2, 1, 0.8], [1, 1, 1]]"
    site = read(nodes=None, radio=None, links=links, bases="1", relays="{count: 1, sites: [2]}")
    assert site.nodes == (Node("1", Role.BASE), Node("10", rate=64))
    assert site.relays.sites == (Node("2", Role.RELAY),)
    assert site.measured == {("10", "2"): 0.9, ("2", "1"): 0.8}


def test_tables_are_found_beside_the_scenario_and_listed_as_its_files(read, tmp_path):
    (tmp_path / "data").mkdir()
    motes = write(tmp_path, "data/motes.csv", "Knoten;Ost;Nord\nb;0;0\ns;2,5;1\n")
    sites = write(tmp_path, "data/sites.txt", "p 1 2\n")
    site = read(
        nodes=r"{file: data\motes.csv, columns: {id: Knoten, x: ost, y: 3}}",
        bases="[b]",
        relays="{sites: data/sites.txt, height: 1}",
    )
    assert site.sensors == (Node("s", Role.SENSOR, Point(2.5, 1), 64),)
    assert site.relays.sites == (Node("p", Role.RELAY, Point(1, 2, 1)),)
    assert site.files == (tmp_path / "site.yaml", motes, sites)


def test_masks_and_polygons_close_parts_of_the_map(read, tmp_path):
    keys = "resolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2\n"
    for name, pixels in (("floor", b"\xff\xff\xff\xff"), ("mask", b"\0\xff\xff\xff")):
        write(tmp_path, f"{name}.pgm", b"P5 4 1 255\n" + pixels)
        write(tmp_path, f"{name}.yaml", f"image: {name}.pgm\n{keys}")
    square = "[[3, 0], [4, 0], [4, 1], [3, 1]]"
    site = read(
        map=f"{{file: floor.yaml, keep_out_masks: mask.yaml, keep_out_polygons: [{square}]}}"
    )
    assert site.site_map.keep_out.tolist() == [[True, False, False, True]]
    assert {tmp_path / "floor.pgm", tmp_path / "mask.pgm"} < set(site.files)


GPS_NODES = """[
  {id: s1, latitude: -33.001, longitude: -68, z: 712},
  {id: b, role: base, latitude: -33, longitude: -68, z: 710},
  {id: s2, latitude: -33, longitude: -67.999, z: 711}%s]"""


def test_without_a_datum_the_base_station_is_the_origin(read, caplog):
    site = read(nodes=GPS_NODES % "")
    assert site.datum == Datum(-33, -68)
    assert site.nodes[0].position == pytest.approx((0, -110.9, 712), abs=0.05)
    assert site.nodes[2].position == pytest.approx((93.45, 0, 711), abs=0.05)
    assert site.relays.height == 711  # not at sea level
    assert not caplog.text


def test_a_fix_far_from_the_rest_is_named(read, caplog):
    read(nodes=GPS_NODES % ", {id: lost, latitude: -33.1, longitude: -68, z: 700}")
    assert "line 6, nodes[3]: 'lost' is 11.0 km from the rest" in caplog.text


def test_a_survey_may_cover_more_nodes_than_the_scenario(read, tmp_path, caplog):
    write(tmp_path, "links.txt", "s1 b 0.9\nspare b 0.7\n")
    assert read(links="links.txt").measured == {("s1", "b"): 0.9}
    assert "does not list: 'spare'" in caplog.text
    write(tmp_path, "links.txt", "S1 B 0.9\n")
    assert "no link joins two listed nodes" in refusal(read, {"links": "links.txt"})


def row_of_motes(delivery):
    """Twelve motes, 1 m apart, with the links that `delivery` does not give as None."""
    nodes = [{"id": k, "x": k, "y": 0} for k in range(12)]
    links = [(i, j, delivery(abs(i - j))) for i in range(12) for j in range(12) if i != j]
    return {"nodes": json.dumps(nodes), "bases": 0}, [link for link in links if link[2] is not None]


def test_a_survey_with_positions_gives_the_curve_the_range_and_a_grid(read):
    keys, links = row_of_motes(lambda metres: 1 / (1 + (metres / 5.5) ** 6))
    site = read(keys, links=json.dumps(links), radio="{min_delivery: 0.8}")
    assert site.radio.range == 4  # the curve allows 4.4 m, but no such link was seen
    assert dict(site.radio.curve)[0] == pytest.approx(1, abs=0.01)
    assert site.relays.grid == Grid(0.5)


def test_a_few_overrides_do_not_replace_the_typical_curve(read, caplog):
    keys, links = row_of_motes(lambda metres: 0.2 + metres / 10 if metres < 3 else None)
    assert read(keys, links=json.dumps(links)).radio == Radio(10)
    assert "fits this survey poorly" in caplog.text


def test_a_pair_that_a_trace_never_heard_is_no_link(read, tmp_path):
    keys, links = row_of_motes(lambda metres: 1 if metres < 4 else None)
    rows = "".join(f"{i},{j},{p}\n" for i, j, p in links if (i, j) != (0, 1))
    write(tmp_path, "lab.k7", '{"location": "lab"}\nsrc,dst,pdr\n' + rows)
    site = read(keys, links="lab.k7", radio=None)
    assert (site.measured["0", "1"], site.measured["1", "0"]) == (0, 1)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (
            {"radio": "{rnage: 5}"},
            "line 2, radio.rnage: unknown key 'rnage'; did you mean 'range'?",
        ),
        ({"Robots": "[]"}, "line 4, Robots: unknown key 'Robots'; did you mean 'robots'?"),
        (
            with_node("{id: s2, lat: 1}"),
            "nodes[2].lat: unknown key 'lat'; did you mean 'latitude'?",
        ),
        (with_node("{id: s2, x: 1,5, y: 2}"), "unknown key '5'"),
        (with_node(SENSOR), "nodes[2]: duplicate id 's1', first used at"),
        (with_node("{x: 1, y: 1}"), "nodes[2]: needs a value for 'id'"),
        (with_node('{id: "a\\nb", x: 1, y: 1}'), "holds a line break or a control character"),
        (with_node("{id: s2, x: 1}"), "nodes[2]: needs a value for 'y'"),
        (with_node("{id: s2}"), "'s2' has neither a position nor a measured link"),
        (with_node("{id: s2, x: .nan, y: 1}"), "nodes[2].x: '.nan' is not a finite number"),
        (with_node("{id: s2, x: 1e999, y: 1}"), "nodes[2].x: must be at most 1e+08"),
        (with_node("{id: s2, x: 1, y: 1, role: sink}"), "unknown role 'sink'"),
        (with_node("{id: s2, latitude: 91, longitude: 0}"), "latitude: must be at most 90"),
        (with_node("{id: s2, latitude: 9, longitude: 0}"), "need the scenario's `datum`"),
        (with_node("{id: c, x: 1, y: 1, latitude: 9, longitude: 0}"), "longitude, not both"),
        (
            with_node("{id: c, x: 1, y: 1, address: 7}", "{id: d, x: 2, y: 1, address: 7}"),
            "'c' and 'd' share the radio address 7",
        ),
        ({"nodes": f"[{SENSOR}]"}, "line 3, nodes: there is no base station"),
        ({"nodes": f"[{BASE}]"}, "there is no sensor"),
        ({"nodes": None}, "needs a value for 'nodes'"),
        ({"nodes": "gone.csv"}, "line 3, nodes: there is no file"),
        ({"nodes": "{file: site.yaml, encoding: klingon}"}, "unknown encoding 'klingon'"),
        ({"bases": "[S1]"}, "bases[0]: unknown node 'S1'; did you mean 's1'?"),
        ({"rate": "-1"}, "line 1, rate: must not be negative, but is -1"),
        ({"rate": "true"}, "rate: 'true' is not a number"),
        ({"rate": "[1]"}, "rate: expected a number, but found a list"),
        ({"rate": None}, "the sensor 's1' has no rate"),
        ({"radio": None}, "needs `radio.range` in metres, or measured `links`"),
        ({"radio": "10"}, "radio: expected keys with values, but found '10'"),
        ({"radio": "{range: 0}"}, "radio.range: must be more than 0"),
        ({"radio": "{range: 5, retries: 1.5}"}, "retries: must be a whole number"),
        ({"radio": "{range: 5, delivery_by_distance: [[0, 83]]}"}, "[0][1]: must be at most 1"),
        ({"radio": "{range: 5, delivery_by_distance: [[2, 1], [2, 0]]}"}, "distances must rise"),
        ({"model": "{capacity: .inf}"}, "model.capacity: '.inf' is not a finite number"),
        ({"links": "[[s1, b]]"}, "links[0]: expected [sender, receiver, delivery probability]"),
        ({"links": "[[s1, b, 1], [s1, b, 0]]"}, "links[1]: the link from 's1' to 'b' is given"),
        ({"links": "[[s1, c, 1]]"}, "links[0][1]: unknown node 'c'"),
        ({"links": "[[s1, b, 1]]", "radio": None, "robots": ROBOT}, "needs `radio.range`"),
        ({"nodes": None, "links": "[[s, b, 1]]", "bases": "b", "robots": ROBOT}, "relays.sites"),
        ({"relays": "{grid: {spacing: 1}, sites: [{id: p, x: 1, y: 1}]}"}, "not both"),
        ({"relays": "{grid: {adaptive: {min: 3, max: 2}}}"}, "max: must be at least 3"),
        ({"relays": "{sites: [{id: s1, x: 1, y: 1}]}"}, "sites[0]: duplicate id 's1'"),
        ({"relays": "{sites: [b]}"}, "'b' is a base station, not a relay site"),
        ({"relays": "{sites: [p9]}"}, "relays.sites[0]: unknown node 'p9'"),
        ({"robots": "[{name: robot-1, x: 0, y: 0}]"}, "'robot-1' cannot be a ROS namespace"),
        ({"robots": "[{name: 1st, x: 0, y: 0}]"}, "'1st' cannot be a ROS namespace"),
        ({"robots": "[{name: s1, x: 0, y: 0}]"}, "'s1' is already the id of a node"),
        ({"robots": "[&r {name: r, x: 0, y: 0}, *r]"}, "duplicate id 'r'"),
        ({"robots": "[{name: r}]"}, "robots[0]: needs the robot's home"),
        ({"robots": "[{name: a//b, x: 0, y: 0}]"}, "'a//b' cannot be a ROS namespace"),
        ({"robots": "[{name: r, x: 0, y: 0, pose_topic: a b}]"}, "'a b' cannot be a ROS topic"),
        (with_node("{id: c, role: base, x: 1, y: 1, sleeps: yes}"), "only sensors sleep"),
        ({"routing": "rpl"}, "unknown routing 'rpl'; there are 'static', 'mesh'"),
        ({"radio": "{range: 5, shadowing: {seed: 1}}"}, "needs a value for 'deviation'"),
        ({"events": "[{at: 5, cut_link: [s1, s1]}]"}, "both ends of the link are 's1'"),
        ({"events": "[{at: 5, cut_link: [s1, c]}]"}, "cut_link[1]: unknown node or robot 'c'"),
        ({"events": "[{at: 5}]"}, "events[0]: does nothing"),
        ({"events": "[{fail_node: s1}]"}, "events[0]: needs a value for 'at'"),
        ({"events": "[{at: 5, fail_node: s11}]"}, "unknown node 's11'; did you mean 's1'?"),
        ({"events": "[{at: 5, fail_robot: rover}]"}, "unknown robot 'rover'; there are none"),
        ({"events": "[{at: 5, set_rate: {b: 1}}]"}, "set_rate.b: 'b' is not a sensor"),
        ({"gateways": "{s1: 'tcp://localhost:1'}"}, "'s1' is not a base station"),
        ({"gateways": "{b: 'ftp://localhost:1'}"}, "line 4, gateways.b: "),
        ({"format": "2", "novelty": "1"}, "format 2 is newer than this release reads"),
    ],
    ids=lambda value: value[-32:] if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_the_file_the_place_and_the_cause(read, changes, complaint):
    message = refusal(read, changes)
    assert "site.yaml" in message
    assert complaint in message


@pytest.mark.parametrize("content", ["id,x,y\na,1,2\n", "image: a.pgm\noccupied_thresh: 0.65\n"])
def test_a_table_or_a_map_given_as_a_scenario_points_to_init(tmp_path, content):
    assert "`rnp init` makes one" in refusal(read_scenario, write(tmp_path, "file", content))


def test_too_many_nodes_are_refused(read, monkeypatch):
    monkeypatch.setattr(scenario_nodes, "MAX_NODES", 1)
    assert "has 2 nodes and sites; the limit is 1" in refusal(read)


def test_what_is_written_reads_back_the_same(read, tmp_path):
    adaptive = read(relays="{count: 3, grid: {adaptive: {min: 1, max: 4}}}")
    surveyed = read(nodes=None, links="[[s, p, 1], [p, b, 1]]", bases="b", relays="{sites: [p]}")
    for site in (read_scenario(FORMAT_1), read_scenario(ADDITIONS), adaptive, surveyed):
        assert read_scenario(write(tmp_path, "copy.yaml", scenario_text(site))) == site


def test_awkward_ids_stay_text_for_any_yaml_reader(read):
    names = ["no", "010", "a: b", "#1", "null", "[x]", "*é", "1e3", '"', " pad "]
    site = replace(read(), nodes=tuple(Node(name, position=Point(1, 1)) for name in names))
    assert [node["id"] for node in yaml.safe_load(scenario_text(site))["nodes"]] == names


def test_a_plain_scenario_loads_none_of_the_heavy_libraries(read, tmp_path):
    read()
    script = (
        "import sys; from rnp_ros.formats.scenario import read_scenario;"
        "read_scenario(sys.argv[1]);"
        "print({'pyproj', 'openpyxl', 'scipy', 'PIL', 'numba'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "site.yaml"]
    assert subprocess.check_output(command, text=True) == "set()\n"


def test_fitting_a_survey_through_walls_loads_no_numba(read, tmp_path):
    keys = "resolution: 1\norigin: [0, -1, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2"
    write(tmp_path, "floor.pgm", b"P5 6 2 255\n" + b"\xff\xff\0\xff\xff\xff" * 2)
    write(tmp_path, "floor.yaml", f"image: floor.pgm\n{keys}")
    motes, links = row_of_motes(lambda metres: 1 / (1 + (metres / 5.5) ** 6))
    site = read(motes, links=json.dumps(links), radio=None, map="floor.yaml")
    script = (
        "import sys; sys.modules['numba'] = None;"
        "from rnp_ros.formats.scenario import read_scenario;"
        "print(read_scenario(sys.argv[1]).radio.range)"
    )
    command = [sys.executable, "-c", script, tmp_path / "site.yaml"]
    assert float(subprocess.check_output(command)) == site.radio.range
