import json
from dataclasses import replace
from pathlib import Path

import pytest
from support.builders import site
from support.disk import full_disk

from rnp_ros.estimation.link_estimator import LinkMemory
from rnp_ros.estimation.tallies import Tally
from rnp_ros.fleet.destinations import Destination, Purpose
from rnp_ros.fleet.dispatcher import DispatcherMemory
from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.fleet import FleetMemory
from rnp_ros.fleet.plan_and_status import FleetPlan, Mode
from rnp_ros.fleet.replanner import ReplannerMemory
from rnp_ros.fleet.robot import RobotMemory
from rnp_ros.fleet.suspension import Suspension
from rnp_ros.fleet.triggers import Basis
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Route
from rnp_ros.storage.journal import JournalReader, append_entry
from rnp_ros.storage.saved_state import StateFile

STORED = Path(__file__).parents[1] / "formats"
SITE = site("p", 8, 1)
PLAN = FleetPlan(3, "why", {"r": SITE}, (Route("s", "r", 64.0),), ("u",), ("d",))
ESTIMATE = Estimate({"s": 64.0}, frozenset({"d"}), {("s", "b"): 0.1})
ROBOT = RobotMemory(
    "r", 9, Point(0, 0), Point(8, 1), Destination(Purpose.HOLD, SITE), Point(8, 1), ("ab",)
)
FLEET = FleetMemory(
    (ROBOT,), frozenset({"gone"}), {Point(1, 2): Suspension("aborted", 130.0, 120.0)}
)
TALLY = Tally(30, 40)
STATES = {
    "dispatcher": DispatcherMemory(Mode.PAUSED, PLAN, FLEET, ESTIMATE, 7, {"s": {"r": 1.0}}),
    "planner": ReplannerMemory(PLAN, Basis(ESTIMATE, frozenset({"r"}), (Point(1, 2),))),
    "links": LinkMemory({"s": Point(1, 2)}, {}, {("s", "b"): TALLY}, {}, frozenset({("s", "t")})),
}


@pytest.mark.parametrize("node", STATES)
def test_state_comes_back_whole(tmp_path, node):
    state = STATES[node]
    StateFile(tmp_path / "state.json", type(state)).save(state)
    assert StateFile(tmp_path / "state.json", type(state)).load() == state


@pytest.mark.parametrize(
    ("version", "node"), [(1, "dispatcher"), (1, "planner"), *((2, node) for node in STATES)]
)
def test_state_saved_in_any_format_still_opens(tmp_path, version, node):
    copy = tmp_path / "state.json"
    copy.write_bytes((STORED / f"format_{version}" / f"{node}.json").read_bytes())
    assert StateFile(copy, type(STATES[node])).load() == STATES[node]


@pytest.mark.parametrize(
    "text", ["", '{"format": 1, "sta', "[]", '{"format": 1, "state": {"revision": "7"}}']
)
def test_a_damaged_file_is_set_aside_and_not_lost(tmp_path, caplog, text):
    path = tmp_path / "dispatcher.json"
    path.write_text(text)
    assert StateFile(path, DispatcherMemory).load() is None
    assert (tmp_path / "dispatcher.damaged").read_text() == text
    assert "is damaged" in caplog.text


def test_a_newer_releases_file_is_kept_beside_one_that_was_set_aside_before(tmp_path):
    texts = ["{", json.dumps({"format": 99, "state": {}})]
    for text in texts:
        (tmp_path / "dispatcher.json").write_text(text)
        file = StateFile(tmp_path / "dispatcher.json", DispatcherMemory)
        assert file.load() is None
    assert "saved by a newer release; it is kept as dispatcher.damaged.1" in file.doubt
    assert [path.read_text() for path in sorted(tmp_path.glob("*.damaged*"))] == texts


def test_the_doubt_about_a_damaged_file_lasts_until_a_sound_one_is_saved(tmp_path):
    path = tmp_path / "dispatcher.json"
    path.mkdir()
    for doubted in (True, True, False):
        file = StateFile(path, DispatcherMemory)
        file.load()
        assert bool(file.doubt) is doubted
        if "could not save" in file.doubt:
            file.save(STATES["dispatcher"])
    assert not file.doubt


def test_a_state_that_a_full_disk_could_not_replace_is_doubted(tmp_path):
    file = StateFile(tmp_path / "dispatcher.json", DispatcherMemory)
    file.save(running := replace(STATES["dispatcher"], mode=Mode.RUNNING))
    with full_disk(), pytest.raises(OSError, match="too large"):
        file.save(STATES["dispatcher"])
    file = StateFile(tmp_path / "dispatcher.json", DispatcherMemory)
    assert file.load() == running
    assert "could not save" in file.doubt


def test_a_torn_line_in_the_log_spoils_no_other(tmp_path):
    path = tmp_path / "log.jsonl"
    reader = JournalReader(path)
    append_entry(path, 1, "plan", "two\nlines", {"plan": 1})
    with path.open("a") as file:
        file.write('{"format": 1, "ut')
    assert [entry["reason"] for entry in reader.new_entries()] == ["two\nlines"]
    append_entry(path, 2, "goal", "next", {})
    assert [entry["reason"] for entry in reader.new_entries()] == ["next"]


def test_the_log_has_a_cap_and_keeps_its_newest_entries_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr("rnp_ros.storage.journal.MAX_BYTES", 1000)
    for k in range(200):
        append_entry(tmp_path / "log.jsonl", k, "goal", "why", {})
    files = sorted(tmp_path.iterdir(), reverse=True)
    times = [entry["time"] for file in files for entry in JournalReader(file).new_entries()]
    assert times == list(range(200 - len(times), 200))
    assert len(files) == 5
    assert 4000 < sum(file.stat().st_size for file in files) < 5600
