import csv
import io
import json
import shutil
import subprocess
from dataclasses import replace

import pytest
import yaml
from support.builders import site
from support.reports import BRIDGED, HOSTILE_NAMES, gap, gap_routes, star

from rnp_ros.cli.main import main
from rnp_ros.formats.plan import plan_text
from rnp_ros.formats.scenario import scenario_text
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.scenario import Datum, Relays, Robot

ROBOTS = (Robot("spare", Point(0, 1)), Robot("rover", Point(15, 1)))
SPLIT = Plan(
    (site("r1", 16), site("r2", 16, 2), site("r3", 16, -2)),
    (
        *(Route("far", relay, rate) for relay, rate in (("r1", 40), ("r2", 48), ("r3", 40))),
        *(Route(relay, "near", rate) for relay, rate in (("r1", 40), ("r2", 48), ("r3", 40))),
        Route("near", "dock", 192),
    ),
)
PRINT_TABLES = r"""
#include "routes.h"
#include "routes.h"
#include <stdio.h>
int main(void) {
    const struct rnp_plan_route *route = rnp_plan_routes;
    const struct rnp_plan_name *name = rnp_plan_names;
    for (; route->mote != RNP_PLAN_END; route++)
        printf("%d %d %d\n", route->mote, route->next_hop, route->weight);
    for (; name->mote != RNP_PLAN_END; name++)
        printf("%s\n", name->name);
    return 0;
}
"""


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    """Runs `rnp export` in a folder of its own. Gives what it prints, or its complaint."""
    monkeypatch.chdir(tmp_path)

    def run(scenario, plan, options, status=0):
        (tmp_path / "site.yaml").write_text(scenario_text(scenario), encoding="utf-8")
        (tmp_path / "plan.json").write_text(plan_text(plan, scenario), encoding="utf-8")
        assert main(["export", "site.yaml", "plan.json", *options.split()]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.fixture
def compiled(export, tmp_path):
    """The lines that a C program prints from the exported header."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")

    def run(scenario, plan):
        export(scenario, plan, "-o routes.h")
        (tmp_path / "main.c").write_text(PRINT_TABLES)
        strict = ["-std=c89", "-pedantic", "-Wall", "-Wextra", "-Werror"]  # trigraphs are on
        subprocess.run(["cc", *strict, "main.c", "-o", "main"], check=True)
        return subprocess.check_output([tmp_path / "main"], encoding="utf-8").splitlines()

    return run


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def test_a_relay_has_the_address_of_the_robot_nearest_to_its_site(export):
    assert rows(export(gap(robots=ROBOTS), BRIDGED, "--format csv")) == [
        ["from", "to", "rate", "share", "from_address", "to_address"],
        ["far", "r1", "128.0", "1.0", "3", str(0x8002)],
        ["r1", "near", "128.0", "1.0", str(0x8002), "2"],
        ["near", "dock", "192.0", "1.0", "2", "1"],
    ]


@pytest.mark.parametrize(
    ("relay", "address"),
    [
        (site("r1", 16), 0x8001),
        (site("40", 16), 40),
        (site("2", 16), 0x8001),  # `near` has that address when the network is live
        (replace(site("r1", 16), address=77), 77),
    ],
)
def test_a_relay_with_no_robot_gets_an_address_of_its_own(export, relay, address):
    scenario = gap(relays=Relays(1, sites=(relay,)))
    table = rows(export(scenario, Plan((relay,), gap_routes(relay.id)), "--format csv"))
    assert table[2][4:] == [str(address), "2"]


def test_no_cell_of_the_csv_is_a_formula(export):
    names = [*HOSTILE_NAMES, "+1", "-1", "@SUM(A1)", "a;=1+1"]
    text = export(*star(names), "--format csv")
    assert text.startswith("\ufeff")  # Excel's sign of UTF-8
    cells = [row[0] for row in rows(text)[1:]]
    assert [cell.replace("'", "") for cell in cells] == [name.replace("'", "") for name in names]
    pieces = [piece for cell in cells for piece in cell.split(";")]
    assert not [piece for piece in pieces if piece.startswith(("=", "+", "-", "@"))]


def test_the_header_compiles_and_a_motes_weights_add_up(compiled):
    assert compiled(gap(), SPLIT)[:4] == ["2 1 1000", "3 32769 312", "3 32770 376", "3 32771 312"]


def test_names_come_out_of_the_compiler_as_they_went_in(compiled):
    assert compiled(*star(HOSTILE_NAMES))[len(HOSTILE_NAMES) :] == ["dock", *HOSTILE_NAMES]


def test_a_plan_with_no_routes_still_compiles(compiled):
    assert compiled(gap(), Plan((), ())) == ["dock", "near", "far"]


def test_riot_motes_are_given_the_addresses_that_their_routes_name(export):
    assert export(gap(), BRIDGED, "--format riot --mote far --interface 7").splitlines() == [
        "ifconfig 7 set addr 00:03",
        "nib neigh add 7 fe80::ff:fe00:8001 80:01",
        "nib route del 7 ::/0",
        "nib route add 7 ::/0 fe80::ff:fe00:8001",
    ]
    assert export(gap(), BRIDGED, "--format riot").endswith('# "dock"\nifconfig 6 set addr 00:01\n')


def test_riot_motes_whose_addresses_are_listed_get_only_routes(export, tmp_path):
    (tmp_path / "ipv6.yaml").write_text("{dock: 'fe80::1', near: 'fe80::2', r1: 'fe80::3'}")
    assert export(gap(), BRIDGED, "--format riot --mote far --ipv6 ipv6.yaml") == (
        "nib route del 6 ::/0\nnib route add 6 ::/0 fe80::3\n"
    )


def test_zephyr_gets_a_prefix_without_its_length_and_the_motes_own_addresses(export, tmp_path):
    (tmp_path / "ipv6.yaml").write_text("{dock: 'fe80::1', near: 'fe80::2%a;b', r1: 'fe80::3'}")
    text = export(gap(), BRIDGED, "--format zephyr --prefix 2001:db8::/64 --ipv6 ipv6.yaml")
    assert text.split("\n\n")[1] == '# "r1" to "near"\nnet route add 1 2001:db8:: fe80::2'


def test_a_shell_takes_the_main_next_hop_with_a_warning(export, caplog):
    assert export(gap(), SPLIT, "--format zephyr --mote far").endswith(" fe80::ff:fe00:8002\n")
    assert "cannot split traffic" in caplog.text
    assert "'far'" in caplog.text


def test_a_real_shell_runs_nothing_but_the_route_commands(export):
    script = 'net() { echo "$*"; }\n' + export(*star(HOSTILE_NAMES), "--format zephyr")
    done = subprocess.run(["sh"], input=script, text=True, capture_output=True, check=True)
    assert done.stdout == "route add 1 fd00:: fe80::ff:fe00:1\n" * len(HOSTILE_NAMES)
    assert not done.stderr


def test_geojson_gives_longitude_first(export):
    text = export(gap(datum=Datum(60, 10), robots=ROBOTS), BRIDGED, "--format geojson")
    (feature,) = json.loads(text)["features"]
    # A degree of longitude is 55,800 m at 60 degrees north.
    assert feature["geometry"]["coordinates"] == pytest.approx([10 + 16 / 55_800, 60], abs=1e-7)
    assert (feature["properties"]["id"], feature["properties"]["robot"]) == ("r1", "rover")


def test_poses_are_on_the_floor_and_name_their_robot(export):
    plan = Plan((replace(site("010", 16), position=Point(16, 1e-9, 1.5)),), ())
    (entry,) = yaml.safe_load(export(gap(robots=ROBOTS), plan, "--format poses"))["poses"]
    pose = {"position": {"x": 16, "y": 0, "z": 0}, "orientation": {"x": 0, "y": 0, "z": 0, "w": 1}}
    stamped = {"header": {"frame_id": "map"}, "pose": pose}
    assert entry == {"site": "010", "robot": "rover", "pose": stamped}


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("", "choose a --format"),
        ("-o sites.geojson", "site.yaml: GeoJSON is in latitude and longitude"),
        ("-o site.yaml", "is an input"),
        ("-o routes.csv --mote far", "--mote applies only to"),
        ("--format riot --mote fra", "did you mean 'far'"),
        ("--format zephyr --mote dock", "no route"),
        ("--format zephyr --prefix ::/0", "only to a /64"),
        ("--format zephyr --ipv6 ipv6.yaml", "no address for the next hops 'near', 'r1'"),
        ("--format zephyr --ipv6 plan.json", "plan.json, format: '1' is not an IPv6 address"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(export, tmp_path, options, complaint):
    (tmp_path / "ipv6.yaml").write_text("dock: 'fe80::1'")
    assert complaint in export(gap(), BRIDGED, options, status=2)
    assert {path.name for path in tmp_path.iterdir()} == {"site.yaml", "plan.json", "ipv6.yaml"}
