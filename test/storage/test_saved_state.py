import json
from pathlib import Path

import pytest
from support.builders import site

from rnp_ros.fleet.dispatcher import DispatcherMemory
from rnp_ros.fleet.member import Aim, Bar, MemberMemory, Purpose
from rnp_ros.fleet.orders import FleetPlan, Mode
from rnp_ros.fleet.outlook import Conditions
from rnp_ros.fleet.replanner import ReplannerMemory
from rnp_ros.fleet.roster import RosterMemory
from rnp_ros.fleet.triggers import Basis
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Route
from rnp_ros.storage.journal import JournalReader, append_entry
from rnp_ros.storage.saved_state import StateFile

STORED = Path(__file__).parents[1] / "formats" / "format_1"
SITE = site("p", 8, 1)
PLAN = FleetPlan(3, "why", {"r": SITE}, (Route("s", "r", 64.0),), ("u",), ("d",))
CONDITIONS = Conditions({"s": 64.0}, frozenset({"d"}), {("s", "b"): 0.1})
ROBOT = MemberMemory(
    "r", 9, Point(0, 0), Point(8, 1), Aim(Purpose.POST, SITE), Point(8, 1), ("ab",)
)
ROSTER = RosterMemory((ROBOT,), frozenset({"gone"}), {Point(1, 2): Bar("aborted", 130.0, 120.0)})
STATES = {
    "dispatcher": DispatcherMemory(Mode.PAUSED, PLAN, ROSTER, CONDITIONS, 7, {"s": {"r": 1.0}}),
    "planner": ReplannerMemory(PLAN, Basis(CONDITIONS, frozenset({"r"}), (Point(1, 2),))),
}


@pytest.mark.parametrize("node", STATES)
def test_state_comes_back_whole(tmp_path, node):
    state = STATES[node]
    StateFile(tmp_path / "state.json", type(state)).save(state)
    assert StateFile(tmp_path / "state.json", type(state)).load() == state


@pytest.mark.parametrize("node", STATES)
def test_state_saved_in_format_1_still_opens(tmp_path, node):
    copy = tmp_path / "state.json"
    copy.write_bytes((STORED / f"{node}.json").read_bytes())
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


def test_a_newer_releases_file_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "dispatcher.json"
    path.write_text(json.dumps({"format": 2, "state": {}}))
    with pytest.raises(InputError, match="newer release"):
        StateFile(path, DispatcherMemory).load()
    assert path.exists()


def test_a_torn_line_in_the_log_spoils_no_other(tmp_path):
    path = tmp_path / "log.jsonl"
    reader = JournalReader(path)
    append_entry(path, 1, "plan", "two\nlines", {"plan": 1})
    with path.open("a") as file:
        file.write('{"format": 1, "ut')
    assert [entry["reason"] for entry in reader.new_entries()] == ["two\nlines"]
    append_entry(path, 2, "goal", "next", {})
    assert [entry["reason"] for entry in reader.new_entries()] == ["next"]
