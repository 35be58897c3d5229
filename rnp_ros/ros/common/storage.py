"""A node's saved state. A disk that fails is reported, but never stops the loop."""

import fcntl
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from rnp_ros.network.errors import InputError
from rnp_ros.ros.common.health import ERROR, Health
from rnp_ros.ros.common.runtime import ScenarioNode
from rnp_ros.storage.saved_state import State, StateFile, default_folder


class StatefulNode(ScenarioNode):
    """A node with a folder of its own to keep things in."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        folder = self.path_setting(
            "state_dir", "Folder for saved state and the log; empty for one under ROS_HOME."
        )
        self.state_folder = folder or default_folder(self.get_namespace(), self.scenario.name)
        self.is_folder_by_name = not folder
        self._disk_troubles: dict[str, str] = {}  # by what could not be written
        with suppress(OSError):  # the first write reports a folder that cannot be used
            self._lock_folder()

    def state_file(self, kind: type[State]) -> StateFile[State]:
        return StateFile(self.state_folder / f"{self.get_name()}.json", kind)

    def keep(self, file: StateFile[State], state: State) -> str:
        """Save the state. Returns why that failed, or an empty string."""
        with self.writing(file.path.name):
            file.save(state)
        return self._disk_troubles.get(file.path.name, "")

    @contextmanager
    def writing(self, name: str) -> Iterator[None]:
        """Turn a failure to write the file of this name into an error in status."""
        try:
            if name in self._disk_troubles:
                self.state_folder.mkdir(parents=True, exist_ok=True)
            yield
            self._disk_troubles.pop(name, None)
        except OSError as error:
            self._disk_troubles[name] = f"cannot write to {self.state_folder}: {error.strerror}"
            self.get_logger().error(self._disk_troubles[name], throttle_duration_sec=30)

    def health(self) -> Iterable[Health]:
        remedy = "free some space or mend the folder's permissions; the loop goes on meanwhile"
        troubles = list(self._disk_troubles.values())
        return [Health(ERROR, text, subject="disk", remedy=remedy) for text in troubles[:1]]

    def _lock_folder(self) -> None:
        self.state_folder.mkdir(parents=True, exist_ok=True)
        path = self.state_folder / f"{self.get_name()}.lock"
        self._lock = path.open("r" if path.exists() else "w")
        try:  # the kernel lets go of it however this process ends
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another {self.get_name()} is already running on {self.state_folder}"
            ) from None
