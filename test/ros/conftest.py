import os

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
pytest.importorskip("rclpy", reason="needs ROS 2")

from support.graph import Graph


@pytest.fixture
def graph(tmp_path):
    """A ROS domain of this test's own, with a node to look through."""
    with Graph(tmp_path) as graph:
        yield graph
