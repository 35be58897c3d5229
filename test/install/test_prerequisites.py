"""A machine that lacks something is told what, and how to get it, before anything is installed."""

import platform
import runpy
import shutil
import subprocess
import sys
import sysconfig

import pytest
from support.imports import CHECKOUT

SCRIPT = CHECKOUT / "scripts" / "prerequisites.py"


def check(**environment):
    command = [sys.executable, SCRIPT]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_a_missing_compiler_is_named_with_its_install_command(tmp_path):
    done = check(PATH=str(tmp_path), RNP_ROS_DISTRO="jazzy")
    assert done.returncode == 1
    assert "sudo apt-get install g++" in done.stderr
    assert "Traceback" not in done.stderr


def test_missing_headers_are_named_for_this_python(tmp_path, monkeypatch):
    missing_for_messages = runpy.run_path(str(SCRIPT))["missing_for_messages"]
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    monkeypatch.setattr(shutil, "which", lambda name: name)
    assert missing_for_messages() == {"the Python headers": f"python3.{sys.version_info[1]}-dev"}


def test_an_install_without_ros_needs_no_compiler(tmp_path):
    assert check(PATH=str(tmp_path), RNP_ROS_DISTRO="none").returncode == 0


def test_an_unknown_distribution_is_refused():
    assert "must be jazzy, kilted or none" in check(RNP_ROS_DISTRO="jazy").stderr


@pytest.mark.parametrize(
    ("system", "machine", "libc", "distro"),
    [
        ("linux", "x86_64", "glibc", "jazzy"),
        ("linux", "x86_64", "", None),
        ("linux", "aarch64", "glibc", None),
        ("darwin", "x86_64", "", None),
        ("win32", "AMD64", "", None),
    ],
)
def test_ros_is_installed_only_where_its_wheels_exist(system, machine, libc, distro, monkeypatch):
    ros_distro = runpy.run_path(str(SCRIPT))["ros_distro"]
    with monkeypatch.context() as patch:  # pytest itself reads sys.platform
        patch.delenv("RNP_ROS_DISTRO", raising=False)
        patch.setattr(sys, "platform", system)
        patch.setattr(platform, "machine", lambda: machine)
        patch.setattr(platform, "libc_ver", lambda: (libc, ""))
        chosen = ros_distro()
    assert chosen == distro
