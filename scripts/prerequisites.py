"""What this machine can build, and what it lacks. The Makefile runs this; setup.py imports it."""

import importlib.util
import os
import platform
import shutil
import sys
import sysconfig
from pathlib import Path


def ros_distro():
    """The distribution whose wheels to install, or None for a pure Python install."""
    wheels_exist = (
        sys.platform == "linux"
        and platform.machine() == "x86_64"
        and platform.libc_ver()[0] == "glibc"
        and sys.version_info < (3, 15)
    )
    distro = os.environ.get("RNP_ROS_DISTRO") or ("jazzy" if wheels_exist else "none")
    if distro not in ("jazzy", "kilted", "none"):
        sys.exit(f"RNP_ROS_DISTRO is '{distro}'; it must be jazzy, kilted or none.")
    return None if distro == "none" else distro


def missing_for_messages():
    """What compiling the ROS messages lacks here, each with the Debian package that brings it."""
    missing = {}
    if not shutil.which((os.environ.get("CXX") or "c++").split()[0]):
        missing["a C++ compiler"] = "g++"
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        missing["the Python headers"] = f"python{sysconfig.get_python_version()}-dev"
    return missing


def require(missing):
    if missing:
        sys.exit(
            f"Installing rnp_ros needs {' and '.join(missing)}. On Debian or Ubuntu, run:\n"
            f"    sudo apt-get install {' '.join(missing.values())}"
        )


def main():
    if sys.version_info < (3, 10):  # noqa: UP036 - this runs before pip could object
        sys.exit(
            f"rnp_ros needs Python 3.10 or later, and this is {platform.python_version()}. "
            "Name another one:\n    make PYTHON=python3.12 install"
        )
    missing = missing_for_messages() if ros_distro() else {}
    if not importlib.util.find_spec("ensurepip"):
        missing["Python's venv module"] = f"python{sysconfig.get_python_version()}-venv"
    require(missing)


if __name__ == "__main__":
    main()
