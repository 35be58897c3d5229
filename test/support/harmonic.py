"""`gazebo.launch.py` under the real `ros2 launch`, and what its robots truly do."""

import itertools
import math
import os
import shutil
import signal
import subprocess
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import yaml
from ament_index_python.packages import get_packages_with_prefixes
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from support.graph import Graph
from support.navigation import RobotClient

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.gazebo.boxes import obstacle_boxes
from rnp_ros.gazebo.robot import body_radius
from rnp_ros.gazebo.world import floor_plan

_INSTALLED = get_packages_with_prefixes() if os.environ.get("AMENT_PREFIX_PATH") else {}
_PATIENCE = 900  # seconds; Gazebo is slow without a graphics card

needs_harmonic = pytest.mark.skipif(
    not (shutil.which("gz") and shutil.which("ros2") and "ros_gz_bridge" in _INSTALLED),
    reason="needs Gazebo Harmonic, ros_gz_bridge and `ros2 launch`",
)
needs_nav2 = pytest.mark.skipif("nav2_bringup" not in _INSTALLED, reason="needs Nav2")


class Simulation(Graph):
    """The dispatcher waits for approval, so the robots go only where the test sends them."""

    def launch(self, path, navigator, **more):
        self.scenario = read_scenario(path)
        self.truth = {
            robot.name: self.listen(Odometry, f"{robot.name}/ground_truth", 50)
            for robot in self.scenario.robots
        }
        held = {"/**/dispatcher": {"ros__parameters": {"require_approval": True}}}
        (self.folder / "held.yaml").write_text(yaml.safe_dump(held))
        arguments = {
            "scenario": path,
            "navigator": navigator,
            "params_file": self.folder / "held.yaml",
            "state_dir": self.folder / "state",
            "gui": "false",
            "render_engine": "ogre" if os.environ.get("DISPLAY") else "ogre2",
            **more,
        }
        command = ["ros2", "launch", "rnp_ros", "gazebo.launch.py"]
        command += [f"{name}:={value}" for name, value in arguments.items()]
        with (self.folder / "launch.log").open("w") as log:
            self._launch = subprocess.Popen(
                command, env=self.environment, stdout=log, stderr=log, preexec_fn=os.setpgrp
            )
        self.wait(lambda: all(self.truth.values()), "the robots to appear")

    def __exit__(self, *details):
        if hasattr(self, "_launch"):
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(self._launch.pid, signal.SIGINT)  # as Ctrl-C does
                self._launch.wait(30)
            with suppress(ProcessLookupError):
                os.killpg(self._launch.pid, signal.SIGKILL)
        super().__exit__(*details)

    def check(self):
        assert self._launch.poll() is None, (self.folder / "launch.log").read_text()

    def wait(self, condition, what, seconds=_PATIENCE):
        return super().wait(lambda: self.check() or condition(), what, seconds)

    @contextmanager
    def spinning(self):
        """Keep the tracks whole while the test waits on something else."""
        done = threading.Event()
        thread = threading.Thread(target=Graph.wait, args=(self, done.is_set, "", math.inf))
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def approve_all(self):
        """Let the dispatcher send the robots from now on."""
        approval = Parameter("require_approval", value=False).to_parameter_msg()
        request = SetParameters.Request(parameters=[approval])
        self.call(SetParameters, "dispatcher/set_parameters", request)

    def let_pass(self, seconds):
        """Of simulated time."""
        stamps = next(iter(self.truth.values()))
        end = stamps[-1].header.stamp.sec + seconds
        self.wait(lambda: stamps[-1].header.stamp.sec >= end, "time to pass")

    def robot(self, name):
        """A client of this robot, once it takes goals."""
        client = RobotClient(self, name)
        self.wait(lambda: client.poses, f"{name}'s pose")
        while client.state != "active":
            self.let_pass(1)
        self.let_pass(2)  # for the costmaps to fill
        return client

    def track(self, name):
        """Rows of time, x and y."""
        stamped = [(m.header.stamp, m.pose.pose.position) for m in self.truth[name]]
        return np.array([(t.sec + t.nanosec * 1e-9, p.x, p.y) for t, p in stamped])

    def assert_nothing_was_touched(self):
        """Hulls are upright cylinders and walls are boxes, so the true poses give the gaps."""
        radius, tracks = body_radius(self.scenario.relays), list(map(self.track, self.truth))
        positions = np.vstack(tracks)[:, 1:]
        to_walls = min(
            np.hypot(*np.maximum(abs(positions - (x, y)) - np.divide(size, 2), 0).T).min() - radius
            for x, y, *size in obstacle_boxes(floor_plan(self.scenario))
        )
        to_others = min(
            np.hypot(*(np.interp(a[:, 0], b[:, 0], b[:, k]) - a[:, k] for k in (1, 2))).min()
            for a, b in itertools.combinations(tracks, 2)
        )
        to_others -= 2 * radius
        print(f"least gap to a wall {to_walls:.2f} m, to another robot {to_others:.2f} m")
        assert min(to_walls, to_others) > 0.01  # a robot that pushes is within a millimetre or so
