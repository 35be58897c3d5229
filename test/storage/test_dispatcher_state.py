"""Whatever became of its file, a fleet that may have been paused starts paused."""

import json
import os
from contextlib import suppress
from dataclasses import replace

import pytest
from support.bench import ISLAND, Bench
from support.disk import full_disk

from rnp_ros.fleet.dispatcher import DispatcherMemory
from rnp_ros.fleet.plan_and_status import Mode
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Robot
from rnp_ros.storage.dispatcher_state import restore_dispatcher
from rnp_ros.storage.saved_state import StateFile

SCENARIO = Bench(ISLAND).scenario


def start(folder, scenario=SCENARIO):
    folder.mkdir(exist_ok=True)
    file = StateFile(folder / "dispatcher.json", DispatcherMemory)
    return restore_dispatcher(file, scenario, DispatchTuning(), is_folder_by_name=True), file


def leave(folder, mode):
    """Run a dispatcher, later than any before it, and return its file."""
    core, file = start(folder)
    core.set_mode(mode)
    file.save(core.memory())
    later = max(path.stat().st_mtime for path in folder.parent.glob("*/*")) + 1
    os.utime(file.path, (later, later))
    return file.path


@pytest.mark.parametrize("mode", [Mode.RUNNING, Mode.PAUSED, Mode.RECALLED])
def test_a_sound_file_gives_its_mode(tmp_path, mode):
    leave(tmp_path / "site", mode)
    core, _ = start(tmp_path / "site")
    assert (core.mode, core.authority.pause_reason) == (mode, "")


def test_a_file_cut_short_anywhere_pauses_and_says_why(tmp_path):
    path = leave(tmp_path / "site", Mode.RUNNING)
    whole = path.read_bytes()
    for length in range(0, len(whole), 37):
        path.write_bytes(whole[:length])
        core, _ = start(tmp_path / "site")
        assert core.mode is Mode.PAUSED
        assert "dispatcher.json is damaged" in core.authority.pause_reason


@pytest.mark.parametrize(
    "change", [{"mode": "starting"}, {"mode": None}, {"revision": -1}, {"fleet": 3}, {"new": 1}]
)
def test_json_that_makes_no_sense_pauses(tmp_path, change):
    path = leave(tmp_path / "site", Mode.RUNNING)
    document = json.loads(path.read_text())
    for state in (document["state"] | change, {}):
        path.write_text(json.dumps(document | {"state": state}))
        assert "is damaged" in start(tmp_path / "site")[0].authority.pause_reason


def test_a_pause_outlives_a_full_disk_and_its_reason_ends_with_a_resume(tmp_path):
    leave(tmp_path / "site", Mode.RUNNING)
    core, file = start(tmp_path / "site")
    core.set_mode(Mode.PAUSED)
    with full_disk(), suppress(OSError):
        file.save(core.memory())
    for _ in range(2):
        core, file = start(tmp_path / "site")
        assert (core.mode, "could not save" in core.authority.pause_reason) == (Mode.PAUSED, True)
        file.save(core.memory())
    core.set_mode(Mode.RUNNING)
    file.save(core.memory())
    assert start(tmp_path / "site")[0].authority.pause_reason == ""


def test_a_pause_follows_the_robots_to_a_new_name_and_back(tmp_path):
    leave(tmp_path / "old", Mode.PAUSED)
    core, _ = start(tmp_path / "new")
    assert core.authority.pause_reason == "these robots were left paused under the name 'old'"
    leave(tmp_path / "new", Mode.RUNNING)
    assert start(tmp_path / "new")[0].mode is start(tmp_path / "third")[0].mode is Mode.RUNNING
    leave(tmp_path / "old", Mode.PAUSED)
    assert start(tmp_path / "new")[0].mode is Mode.PAUSED


def test_another_fleets_pause_is_not_ours(tmp_path):
    leave(tmp_path / "theirs", Mode.PAUSED)
    ours = replace(SCENARIO, robots=(Robot("other", Point(0, 0)),))
    assert start(tmp_path / "ours", ours)[0].mode is Mode.RUNNING


def test_a_robot_whose_leaving_may_not_have_been_saved_is_held(tmp_path):
    core, file = start(tmp_path / "site")
    core.fleet.join("guest", 77)
    file.save(core.memory())
    core.fleet.leave("guest")
    with full_disk(), suppress(OSError):
        file.save(core.memory())
    core, _ = start(tmp_path / "site")
    assert [robot.name for robot in core.fleet if robot.held_because] == ["guest"]
