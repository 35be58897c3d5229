"""The direction of imports between the folders of rnp_ros, and what a command may load."""

import re
import subprocess
import sys

import pytest
from support.imports import all_imports, imports

# A folder may import from itself and from the rows above its own.
ROWS = [
    {"version"},
    {"network"},
    {"planning"},
    {"gateway"},
    {"estimation"},
    {"fleet"},
    {"sim", "transports"},
    {"formats", "report"},
    {"gazebo", "storage"},
    {"api"},
    {"ros"},
    {"cli"},
    {"__main__"},
]
ROW_OF = {layer: row for row, layers in enumerate(ROWS) for layer in layers}
ROS_NAME = re.compile(
    r"(rclpy|launch\w*|ament_\w+|rosidl_\w+|\w+_(msgs|srvs|interfaces)|rnp_ros\.(msg|srv))(\.|$)"
)


def is_allowed(module, name):
    layer = module.split(".")[1]
    if ROS_NAME.match(name):
        return layer == "ros"
    if not name.startswith("rnp_ros."):
        return True
    target = name.split(".")[1]
    return target == layer or ROW_OF[target] < ROW_OF[layer]


def test_imports_point_upwards_and_only_the_ros_folder_imports_ros():
    found = all_imports()
    assert ("rnp_ros.cli.main", "rnp_ros.version.VERSION") in found
    assert [pair for pair in found if not is_allowed(*pair)] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("rnp_ros.network.plan", "from rnp_ros.planning.solve import solve"),
        ("rnp_ros.network.plan", "def f():\n    import rnp_ros.cli.main"),
        ("rnp_ros.sim.motes", "from rnp_ros import transports"),
        ("rnp_ros.report.page", "from ..formats import plan"),
        ("rnp_ros.cli.status", "import rclpy"),
        ("rnp_ros.sim.motes", "from rnp_ros.msg import Link"),
    ],
)
def test_the_rule_catches(module, source):
    (name,) = imports(module, source)
    assert not is_allowed(module, name)


def packages_loaded_by(*words):
    """The top-level packages that `rnp WORDS` loads, besides Python's own."""
    program = (
        "import atexit, sys\n"
        "before = set(sys.modules)\n"
        "atexit.register(lambda: print(*set(sys.modules) - before, file=sys.stderr))\n"
        "from rnp_ros.cli.main import main\n"
        "main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *words], capture_output=True, text=True, check=True
    )
    return {name.partition(".")[0] for name in done.stderr.split()} - sys.stdlib_module_names


def test_help_loads_no_library():
    assert packages_loaded_by("--help") == {"rnp_ros"}


@pytest.mark.parametrize("command", ["plan", "simulate", "report"])
def test_commands_that_need_no_ros_do_not_load_it(command):
    assert not any(ROS_NAME.match(name) for name in packages_loaded_by(command, "--help"))
