"""What pip or colcon has put in the ament prefix."""

import importlib
import json
import os
import subprocess
from pathlib import Path

import pytest
from support.imports import CHECKOUT

messages = pytest.importorskip("rnp_ros.msg", reason="installed without ROS")

# Nav2's on Jazzy and Kilted. A goal with any other hash would not reach a real robot.
NAVIGATE_TO_POSE = "RIHS01_a56dba8a3234a1215e610180dc703ae25bbf406dded8b54887891c9732857eab"
TF_MESSAGE = "RIHS01_e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087"  # tf2's


def prefix_of(generated_module):
    """PREFIX, from PREFIX/lib/pythonX.Y/site-packages/PACKAGE/msg/__init__.py."""
    return Path(generated_module.__file__).parents[5]


@pytest.mark.parametrize(
    ("name", "real_hash"),
    [("nav2_msgs/action/NavigateToPose", NAVIGATE_TO_POSE), ("tf2_msgs/msg/TFMessage", TF_MESSAGE)],
)
def test_a_stand_in_has_the_type_hash_of_the_real_interface(name, real_hash):
    module = importlib.import_module(name.rpartition("/")[0].replace("/", "."))
    hashes = json.loads((prefix_of(module) / f"share/{name}.json").read_text())["type_hashes"]
    assert {entry["type_name"]: entry["hash_string"] for entry in hashes}[name] == real_hash


def test_ament_finds_the_package_with_its_launch_files_config_and_firmware(monkeypatch):
    from ament_index_python import get_package_share_path

    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix_of(messages)))
    share = get_package_share_path("rnp_ros")
    for pattern in ("launch/*.launch.py", "config/*.*", "firmware/**/*.[ch]", "msg/*.msg"):
        wanted = {path.relative_to(CHECKOUT) for path in CHECKOUT.glob(pattern)}
        assert wanted, pattern
        assert {path for path in wanted if not (share / path).is_file()} == set()


def test_a_node_executable_finds_its_python_and_starts(tmp_path):
    monitor = prefix_of(messages) / "lib/rnp_ros/wsn_monitor"
    command = [monitor, "--ros-args", "-p", "scenario:=absent.yaml"]
    local = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_HOME": str(tmp_path)}
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | local, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 2
    assert "absent.yaml" in done.stderr
