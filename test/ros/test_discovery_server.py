"""A Fast DDS discovery server, as on Wi-Fi without multicast."""

import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from std_msgs.msg import String
from support.graph import Graph

from rnp_ros.ros.clients.console import Console

SERVER = shutil.which("fast-discovery-server", path=Path(sys.executable).parent)


@pytest.mark.skipif(not SERVER, reason="needs the discovery server of the Jazzy wheels")
def test_a_command_sees_topics_that_it_does_not_use(tmp_path, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", f"127.0.0.1:{port}")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SYSTEM_DEFAULT")  # the server alone
    monkeypatch.setenv("ROS_SUPER_CLIENT", "false")  # also undoes the console's change afterwards
    with Graph(tmp_path) as robot:
        command = [SERVER, "-i", "0", "-l", "127.0.0.1", "-p", port]
        robot.processes["server"] = subprocess.Popen(command)
        robot.node.create_publisher(String, "unused", 1)
        monkeypatch.delenv("ROS_SUPER_CLIENT")
        monkeypatch.setenv("ROS_DOMAIN_ID", str(robot.domain))
        with Console() as console:
            assert console.wait(lambda: console.node.count_publishers("unused"), 30)
