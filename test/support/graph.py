"""A private ROS graph for one test: real processes, real DDS, and a deadline on every wait."""

import itertools
import os
import signal
import subprocess
import sys
import time

import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor

from rnp_ros.ros.common.runtime import LATCHED
from rnp_ros.ros.startup.bringup import node_module

# Each of two pytest workers has every other domain.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_domains = itertools.count(2 * os.getpid() + _WORKER, 2)


class Graph:
    def __init__(self, folder):
        self.folder = folder
        self.domain = 1 + next(_domains) % 100
        self.environment = {**os.environ, "ROS_DOMAIN_ID": str(self.domain)}
        self.environment["ROS_HOME"] = str(folder / "ros")
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, domain_id=self.domain)
        self.node = rclpy.create_node("test", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.processes = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes.values():
            process.send_signal(signal.SIGINT)
        for process in self.processes.values():
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def start(self, name, namespace="/", **parameters):
        """Run a node in a process of its own."""
        file = self.folder / f"{name}.params.yaml"
        plain = {k: str(v) if isinstance(v, os.PathLike) else v for k, v in parameters.items()}
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": plain}}))
        module = node_module(name)
        command = [sys.executable, "-m", module, "--ros-args", "--params-file", file]
        command += ["--remap", f"__ns:={namespace}"]
        self.processes[name] = subprocess.Popen(command, env=self.environment)
        return self.processes[name]

    def listen(self, kind, topic, qos=LATCHED):
        """A list that fills with the topic's messages while the test waits."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def wait(self, condition, what, seconds=120):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            self.executor.spin_once(timeout_sec=0.05)
        return value

    def call(self, kind, service, request=None):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, f"the service {service}")
        future = client.call_async(request or kind.Request())
        self.wait(future.done, f"an answer from {service}")
        self.node.destroy_client(client)
        return future.result()
