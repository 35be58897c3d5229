"""A Fast DDS discovery server, as on Wi-Fi without multicast."""

import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

SERVER = shutil.which("fast-discovery-server", path=Path(sys.executable).parent)
# In processes of their own, since Fast DDS keeps to a discovery server until its process ends.
ROBOT = """
import rclpy
from std_msgs.msg import String
rclpy.init()
node = rclpy.create_node("robot")
node.create_publisher(String, "unused", 1)
rclpy.spin(node)
"""
COMMAND = """
from rnp_ros.ros.clients.console import Console
with Console() as console:
    assert console.wait(lambda: console.node.count_publishers("unused"), 30)
"""


@pytest.mark.skipif(not SERVER, reason="needs the discovery server of the Jazzy wheels")
def test_a_command_sees_topics_that_it_does_not_use(graph):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    environment = graph.environment | {
        "ROS_DISCOVERY_SERVER": f"127.0.0.1:{port}",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",  # the server alone
    }
    graph.processes["server"] = subprocess.Popen([SERVER, "-i", "0", "-l", "127.0.0.1", "-p", port])
    graph.processes["robot"] = subprocess.Popen([sys.executable, "-c", ROBOT], env=environment)
    subprocess.run([sys.executable, "-c", COMMAND], env=environment, check=True)
