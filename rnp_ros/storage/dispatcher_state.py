"""Start a dispatcher from what is on disk. In doubt, its fleet starts paused."""

import os
from contextlib import suppress
from pathlib import Path

from rnp_ros.fleet.dispatcher import Dispatcher, DispatcherMemory
from rnp_ros.fleet.plan_and_status import Mode
from rnp_ros.fleet.tuning import DispatchTuning
from rnp_ros.network.scenario import Scenario
from rnp_ros.storage.saved_state import StateFile, read_state


def restore_dispatcher(
    file: StateFile[DispatcherMemory],
    scenario: Scenario,
    tuning: DispatchTuning,
    *,
    is_folder_by_name: bool,
) -> Dispatcher:
    """Where the folder goes by the scenario's name, state under another name counts too."""
    renamed = _doubt_from_other_names(file.path, scenario) if is_folder_by_name else ""
    dispatcher = Dispatcher(scenario, tuning, file.load())
    if doubt := file.doubt or renamed:
        dispatcher.set_mode(Mode.PAUSED, doubt)
        for robot in dispatcher.fleet:
            if robot.enrolled:  # only the file vouches for it
                robot.hold("the scenario does not list it, and it may have left")
    return dispatcher


def _doubt_from_other_names(own: Path, scenario: Scenario) -> str:
    """Whether these robots were last run under another name, and held back there."""
    names = {robot.name for robot in scenario.robots}
    for folder in _newer_folders(own):
        path = folder / own.name
        if StateFile(path, DispatcherMemory).is_marked_outdated:
            return f"an earlier run could not save {path}"
        try:
            memory = read_state(path, DispatcherMemory)
        except ValueError as error:
            return f"{path}, of an earlier run, {error}"
        robots = [robot for robot in memory.fleet.robots if robot.name in names]
        if robots and memory.mode is not Mode.RUNNING:
            return f"these robots were left {memory.mode.value} under the name {folder.name!r}"
        if robots and (memory.require_approval or any(robot.held_because for robot in robots)):
            return f"these robots were waiting for the operator under the name {folder.name!r}"
        names -= {robot.name for robot in robots}
    return ""


def _newer_folders(own: Path) -> list[Path]:
    """The folders beside this file's in which a dispatcher ran since, latest first."""

    def last_run(folder: Path) -> int:
        times = [0]
        for file in (own.name, own.with_suffix(".outdated").name):
            with suppress(OSError):
                times.append(os.lstat(folder / file).st_mtime_ns)
        return max(times)

    try:
        newer = [f for f in own.parents[1].iterdir() if last_run(f) > last_run(own.parent)]
    except OSError:
        return []
    return sorted(newer, key=last_run, reverse=True)
