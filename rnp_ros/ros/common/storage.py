"""A node's saved state. A disk that fails is reported, but never stops the fleet."""

import fcntl
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rnp_ros.network.errors import InputError
from rnp_ros.ros.common.runtime import ERROR, Health, ScenarioNode
from rnp_ros.storage.saved_state import State, StateFile


class StatefulNode(ScenarioNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        folder = self.setting(
            "state_dir", "", "Folder for saved state and the log; empty for one under ROS_HOME."
        )
        ros_home = Path(os.environ.get("ROS_HOME") or "~/.ros")
        default = ros_home / "rnp" / self.get_namespace().strip("/") / self.scenario.name
        self.state_folder = Path(folder or default).expanduser()
        self.state_folder.mkdir(parents=True, exist_ok=True)
        self._disk_trouble = ""
        self._lock = (self.state_folder / f"{self.get_name()}.lock").open("w")
        try:  # the kernel lets go of it however this process ends
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another {name} is already running on {self.state_folder}") from None

    def state_file(self, kind: type[State]) -> StateFile[State]:
        return StateFile(self.state_folder / f"{self.get_name()}.json", kind)

    def keep(self, file: StateFile[State], state: State) -> None:
        with self.writing():
            file.save(state)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
            self._disk_trouble = ""
        except OSError as error:
            self._disk_trouble = f"cannot write to {self.state_folder}: {error.strerror}"
            self.get_logger().error(self._disk_trouble, throttle_duration_sec=30)

    def health(self) -> Iterable[Health]:
        return [Health(ERROR, self._disk_trouble, subject="disk")] if self._disk_trouble else []
