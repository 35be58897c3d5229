import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from support.files import write

from rnp_ros.cli.main import main
from rnp_ros.formats.plan import read_plan
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.planning.check import faults

SCENARIO = """
nodes:
  - {id: b, role: base, x: 0, y: 0}
  - {id: s, x: 16, y: 0, rate: 64}
radio: {range: 10}
relays: {count: 1, grid: {spacing: %s}}
"""


@pytest.fixture
def site(tmp_path):
    return write(tmp_path, "site.yaml", SCENARIO % 2)


def plan_of(capsys, *words):
    assert main(["plan", *map(str, words)]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("words", [(), ("--goal", "rnp-pe"), ("--exact",)])
def test_each_goal_puts_the_relay_half_way(site, capsys, words):
    plan = plan_of(capsys, site, *words)
    assert [(relay["x"], relay["y"]) for relay in plan["relays"]] == [(8, 0)]
    assert plan["bound"] <= plan["objective"] == pytest.approx(3.07)
    assert plan["predicted"]["by_sensor"]["s"] == pytest.approx(0.965**2, abs=0.01)


def test_a_partial_plan_is_a_success_with_a_warning(site, capsys, caplog):
    plan = plan_of(capsys, site, "--relays", 0)
    assert (plan["status"], plan["unserved"]) == ("partial", {"s": 64})
    assert "100% of the traffic is unserved" in caplog.text


def test_a_start_may_name_a_sensor_that_has_gone(site, tmp_path, capsys):
    old = write(tmp_path, "old.json", json.dumps(plan_of(capsys, site)))
    site.write_text(site.read_text().replace("id: s,", "id: t,"))
    assert {route["from"] for route in plan_of(capsys, site, "--start", old)["routes"]} == {
        "t",
        "r8_0",
    }


def test_bad_input_leaves_an_earlier_plan_alone(tmp_path, capsys):
    site, old = write(tmp_path, "site.yaml", SCENARIO % 1e-4), write(tmp_path, "plan.json", "old")
    assert main(["plan", str(site), "-o", str(old)]) == 2
    assert "site.yaml: relays.grid: a spacing of 0.0001 m is too fine" in capsys.readouterr().err
    assert old.read_text() == "old"


def test_ctrl_c_on_a_terminal_writes_the_best_plan_so_far(tmp_path):
    site, output = tmp_path / "site.yaml", tmp_path / "plan.json"
    assert main(["generate", "clustered", "--sensors", "150", "-o", str(site)]) == 0
    screen, terminal = pty.openpty()
    words = ["plan", site, "-o", output, "--time-limit", "9999", "--exact"]
    environment = os.environ | {"TERM": "xterm"}
    command = [sys.executable, "-m", "rnp_ros", *words]
    with subprocess.Popen(command, stderr=terminal, env=environment) as planner:
        os.close(terminal)
        shown = b""
        while b"objective" not in shown:
            shown += os.read(screen, 4096)
        planner.send_signal(signal.SIGINT)
        while b"best plan so far" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert planner.returncode == 0
    scenario = read_scenario(site)
    assert faults(scenario, read_plan(output, scenario)) == []


@pytest.mark.parametrize(("x", "is_proved"), [(27, False), (90, True)])
def test_spare_relays_are_called_useless_only_where_that_is_proved(
    tmp_path, capsys, caplog, x, is_proved
):
    sites = "sites: [{id: p, x: 9, y: 0}, {id: q, x: 18, y: 0}]"
    text = (SCENARIO % 2).replace("grid: {spacing: 2}", sites).replace("x: 16", f"x: {x}")
    assert plan_of(capsys, write(tmp_path, "site.yaml", text))["relays"] == []
    assert ("would not help" in caplog.text) == is_proved
    assert ("a longer chain" in caplog.text) != is_proved


@pytest.mark.parametrize(("target", "relays"), [(0, 0), (0.9, 1), (0.98, 2)])
def test_a_target_takes_the_fewest_relays_that_reach_it(site, capsys, target, relays):
    plan = plan_of(capsys, site, "--relays", 5, "--target", target, "--time-limit", 600)
    assert len(plan["relays"]) == relays
    assert plan["predicted"]["delivery_ratio"] >= target


def test_a_target_out_of_reach_is_said_so_and_the_nearest_plan_written(site, capsys):
    assert main(["plan", str(site), "--target", "0.99"]) == 1
    out, err = capsys.readouterr()
    assert len(json.loads(out)["relays"]) == 1
    assert "No plan found delivers 99% with 1 or fewer relays" in err


def test_a_target_is_refused_with_the_papers_goal(site, capsys):
    assert main(["plan", str(site), "--target", "0.9", "--goal", "rnp-pe"]) == 2
    assert "--target does not go with" in capsys.readouterr().err
