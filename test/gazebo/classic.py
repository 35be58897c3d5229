"""Gazebo Classic in its chroot, running a scenario's world and joined to ROS."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gazebo.convert import classic_world

from rnp_ros.gazebo.world import world_text

SPEED = 1.5  # simulated seconds in a real one; nothing slows Gazebo down for a node that lags


@contextmanager
def classic(root, scenario):
    """Yields a function that raises if Gazebo or the adapter has ended, or Gazebo logs an error."""
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=root / "tmp")))
        (home / "site.world").write_text(classic_world(world_text(scenario), SPEED))
        inside, port, log = f"/{home.relative_to(root)}", _free_port(), home / "gazebo.log"
        environment = {
            "HOME": inside,
            "PATH": "/usr/bin:/bin",
            "GAZEBO_IP": "127.0.0.1",
            "IGN_IP": "127.0.0.1",
            "GAZEBO_MASTER_URI": f"http://127.0.0.1:{port}",
            "GAZEBO_MODEL_DATABASE_URI": "",  # or it would look for models online
        }
        server = [shutil.which("chroot"), root, "gzserver", "--verbose", f"{inside}/site.world"]
        output = stack.enter_context(log.open("wb"))
        adapter = [sys.executable, "-m", "gazebo.adapter", str(port)]
        adapter += [robot.name for robot in scenario.robots]
        processes = [
            stack.enter_context(_running(server, env=environment, stdout=output, stderr=output)),
            stack.enter_context(_running(adapter, cwd=Path(__file__).parents[1], env=os.environ)),
        ]

        def check():
            text = log.read_text()
            assert all(process.poll() is None for process in processes), text
            assert not [line for line in text.splitlines() if _is_error(line)], text

        yield check


def _is_error(line):
    """Having no screen and no loudspeaker is none."""
    is_marked = "[Err]" in line or "libprotobuf ERROR" in line
    return is_marked and "open display" not in line and "open audio" not in line


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def _running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()
