"""Real files from other people's deployments and tools."""

import csv
import gzip
import math

import numpy as np
import pytest
from support.files import refusal, write

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.formats.site_data.nodes import read_nodes
from rnp_ros.formats.site_data.records import Source
from rnp_ros.formats.site_data.surveys import read_survey
from rnp_ros.network.connectivity import hops_to_base
from rnp_ros.network.curve_fit import fit_quality, samples_of
from rnp_ros.network.links import find_links
from rnp_ros.planning.check import faults
from rnp_ros.planning.goals import make_plan
from rnp_ros.planning.settings import Settings


@pytest.mark.parametrize("case", ["intel-lab", "intel-lab-measured", "grenoble-k7", "warehouse"])
def test_every_case_plans(shared, case):
    site = read_scenario(shared / "cases" / f"{case}.yaml")
    plan = make_plan(site, settings=Settings(time_limit=1))
    assert plan.routes
    assert faults(site, plan) == []


def test_five_of_the_intel_labs_motes_are_cut_off(shared):
    site = read_scenario(shared / "cases/intel-lab.yaml")
    assert len(site.nodes) == 54
    assert site.bases[0].position == (21.5, 23, 0)
    assert np.isinf(hops_to_base(site.nodes, find_links(site, site.nodes))).sum() == 5


def test_the_intel_labs_survey_gives_a_curve_that_never_reaches_one(shared, caplog):
    site = read_scenario(shared / "cases/intel-lab-measured.yaml")
    assert len(site.measured) == 54 * 53
    assert site.measured["1", "3"] == pytest.approx(0.7751041)
    assert 0.5 < site.radio.curve[0][1] < 0.83
    assert fit_quality(site.radio, samples_of(site)).explained > 0.5
    assert "line 2918: skipping 1 row" in caplog.text
    assert "does not list: '0'" in caplog.text


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("iotlab/grenoble.csv", 250, ("14-15-92-00-12-91-b2-ce", (4.25, 27.67), 1.98)),
        ("iotlab/strasbourg.csv", 240, ("14-15-92-00-12-91-c0-d8", (0.93, 0.98), 0.5)),
        ("iotlab/lille.json", 232, ("05-43-32-ff-02-d5-12-55", (3.22, 0.1), 0.6)),
        ("tossim/topology.out", 100, ("0", (0, 0), None)),
    ],
)
def test_testbed_layouts_load(shared, name, count, first):
    records = read_nodes(Source(shared / "data" / name))
    assert len({record.id for record in records}) == count
    assert (records[0].id, records[0].xy, records[0].z) == first


def test_the_vineyards_distances_match_those_that_its_authors_give(shared, tmp_path):
    table = shared / "data/gps/vineyard.txt"
    keys = f"nodes: {table}\nbases: [gateway-01]\nrate: 1\nradio: {{range: 200}}\n"
    site = read_scenario(write(tmp_path, "site.yaml", keys))
    # They are stated to about 10 m.
    stated = [float(line.split()[-1]) for line in table.read_text().splitlines()[2:]]
    assert [math.hypot(*node.position) for node in site.nodes] == pytest.approx(stated, abs=10)


def test_the_orchards_log_is_explained_and_then_loads(shared, tmp_path, caplog):
    log = shared / "data/gps/orchard.csv"
    message = refusal(read_nodes, Source(log))
    assert all(hint in message for hint in ("duplicate id", "`repeats: last`", "column 'mac'"))

    rest = "bases: [00-17-0d-00-00-58-32-36]\nrate: 1\nradio: {range: 50}\n"
    for keep, has_bad_fix in (("last", False), ("first", True)):
        nodes = f"nodes: {{file: {log}, columns: {{id: mac}}, repeats: {keep}}}\n"
        assert len(read_scenario(write(tmp_path, "site.yaml", nodes + rest)).nodes) == 21
        assert ("18.6 km from the rest" in caplog.text) == has_bad_fix


def test_a_k7_links_delivery_is_the_share_of_its_packets_that_arrived(shared):
    path = shared / "data/k7/evalab_1.k7.gz"
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()[1:]
    rows = [row for row in csv.DictReader(lines) if (row["src"], row["dst"]) == ("1", "19")]
    shares, sent = ([float(row[key]) for row in rows] for key in ("pdr", "tx_count"))
    survey = read_survey(Source(path))
    assert (len(survey.ids), len(survey.delivery)) == (34, 184)
    assert survey.delivery["1", "19"] == pytest.approx(np.average(shares, weights=sent))


def test_tossim_files_load(shared, tmp_path):
    folder = shared / "data/tossim"
    tree = read_survey(Source(folder / "topo.txt")).delivery
    assert tree == {link: 1 for leaf in "1345" for link in ((leaf, "2"), ("2", leaf))}

    keys = f"nodes: {folder}/topology.out\nlinks: {folder}/linkgain.out\nbases: 0\nrate: 1\n"
    site = read_scenario(write(tmp_path, "site.yaml", keys))
    assert len(site.measured) == 100 * 99
    assert site.measured["0", "1"] > 0.99 > 0.01 > site.measured["0", "99"]
    assert fit_quality(site.radio, samples_of(site)).explained > 0.8


@pytest.mark.parametrize("name", ["depot", "warehouse", "stata_basement"])
def test_a_map_given_as_nodes_is_called_one(shared, name):
    assert "is a Nav2 map" in refusal(read_nodes, Source(shared / "data/maps" / f"{name}.yaml"))
