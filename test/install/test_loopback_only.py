"""scripts/loopback-only, which keeps the tests' traffic on the machine."""

import os
import subprocess
import sys

import pytest
from support.imports import CHECKOUT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="namespaces are Linux's")


def run(*words, env=None):
    command = [CHECKOUT / "scripts" / "loopback-only", *words]
    return subprocess.run(command, env=env, capture_output=True, text=True)


@pytest.fixture
def refused(tmp_path):
    """An environment in which `unshare` fails, as it does in a container."""
    unshare = tmp_path / "unshare"
    unshare.write_text("#!/bin/sh\necho not permitted >&2\nexit 1\n")
    unshare.chmod(0o755)
    return os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}


def test_the_command_sees_only_loopback_and_its_status_comes_back():
    done = run("--required", "sh", "-c", "ip -oneline link show up; exit 7")
    if "no network namespace" in done.stderr:
        pytest.skip(done.stderr)
    assert done.returncode == 7
    assert [line.split()[1] for line in done.stdout.splitlines()] == ["lo:"]


def test_with_no_namespace_it_warns_and_keeps_discovery_local(refused):
    refused.pop("ROS_AUTOMATIC_DISCOVERY_RANGE", None)
    done = run("printenv", "ROS_AUTOMATIC_DISCOVERY_RANGE", env=refused)
    assert (done.returncode, done.stdout) == (0, "LOCALHOST\n")
    assert "not permitted" in done.stderr


def test_a_required_namespace_is_never_done_without(refused):
    done = run("--required", "echo", "ran", env=refused)
    assert (done.returncode, done.stdout) == (1, "")
