"""What pip or colcon has put in the ament prefix."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from support.imports import CHECKOUT

messages = pytest.importorskip("rnp_ros.msg", reason="installed without ROS")

# Nav2's on Jazzy and Kilted. A goal with any other hash would not reach a real robot.
NAVIGATE_TO_POSE = "RIHS01_a56dba8a3234a1215e610180dc703ae25bbf406dded8b54887891c9732857eab"


def prefix_of(generated_module):
    """PREFIX, from PREFIX/lib/pythonX.Y/site-packages/PACKAGE/msg/__init__.py."""
    return Path(generated_module.__file__).parents[5]


def test_navigate_to_pose_has_the_type_hash_of_nav2():
    from nav2_msgs import action

    description = prefix_of(action) / "share/nav2_msgs/action/NavigateToPose.json"
    hashes = json.loads(description.read_text())["type_hashes"]
    hash_of = {entry["type_name"]: entry["hash_string"] for entry in hashes}
    assert hash_of["nav2_msgs/action/NavigateToPose"] == NAVIGATE_TO_POSE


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
