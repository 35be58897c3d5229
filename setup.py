"""The pip build. It runs CMakeLists.txt on the ROS wheels; colcon never reads this file.

RNP_ROS_DISTRO chooses the wheels: jazzy, kilted, or none for a pure Python install.
"""

import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from fnmatch import fnmatch
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

HERE = Path(__file__).resolve().parent

# The floors are Ubuntu 24.04's releases where it has one, which is what Jazzy runs on.
LIBRARIES = [
    "defusedxml>=0.7",
    "highspy>=1.8",
    "matplotlib>=3.6",
    "numba>=0.58",
    "numpy>=1.26",
    "openpyxl>=3.1",
    "pillow>=10.2",
    "pyomo>=6.9",
    "pyproj>=3.6",
    "pyserial>=3.5",
    "pyyaml>=6",
    "rich>=13.7",
    "scipy>=1.11",
    "shapely>=2",
]
ROS_PACKAGES = [
    "diagnostic-msgs",
    "geometry-msgs",
    "nav-msgs",
    "rclpy[fastrtps]",
    "rosgraph-msgs",
    "sensor-msgs",
    "std-msgs",
    "std-srvs",
    "visualization-msgs",
]
ROS_BUILD_PACKAGES = [
    "ament-cmake",
    "geometry-msgs",
    "rosidl-default-generators",
    # Needed, but not declared by the wheels above:
    "ament-cmake-gmock",
    "ament-cmake-gtest",
    "ament-cmake-include-directories",
    "ament-cmake-pytest",
    "ament-cmake-ros",
    "ament-package",
    "rosidl-core-generators",
]
ROS_BUILD_PACKAGES_BY_DISTRO = {
    "jazzy": ["fastrtps-cmake-module", "python-cmake-module"],
    "kilted": [],
}
ROS_WHEELS_EXIST = (
    sys.platform == "linux"
    and platform.machine() == "x86_64"
    and platform.libc_ver()[0] == "glibc"
    and sys.version_info < (3, 15)
)
# Only of use to a C++ package downstream, or to colcon. Some name the temporary build folders.
NOT_SHIPPED = (
    "bin/*",
    "include/*",
    "*.egg-info/*",
    "*.pyc",
    "*/parent_prefix_path/*",
    "share/*/cmake/*",
    "share/*/environment/*",
    "share/*/*setup.*",
    "share/*.dsv",
)


class BuildInterfaces(build_ext):
    """Build the messages, and ship CMake's install tree so that the venv is an ament prefix."""

    def run(self):
        require_toolchain()
        self.scratch = tempfile.TemporaryDirectory()  # lives until the wheel is written
        scratch = Path(self.scratch.name)
        stage = scratch / "stage"
        for package in (HERE, HERE / "stand_in" / "nav2_msgs"):
            cmake_install(package, scratch / "build" / package.name, stage)
        for path in sorted(stage.rglob("*")):
            installed = path.relative_to(stage)
            if path.is_file() and is_shipped(installed):
                entry = (str(installed.parent), [os.path.relpath(path)])  # must be relative
                self.distribution.data_files.append(entry)

    def get_outputs(self):
        return []

    def get_output_mapping(self):
        return {}


class RosDistribution(Distribution):
    # setuptools' editable build asks for has_data(), which it lacks, and so drops data_files.
    has_data = Distribution.has_data_files


def require_toolchain():
    missing = []
    if not shutil.which(os.environ.get("CXX", "c++").split()[0]):
        missing.append("g++")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        missing.append(f"python{sysconfig.get_python_version()}-dev")
    if missing:
        sys.exit(
            f"Building the ROS messages needs {' and '.join(missing)}. On Debian or Ubuntu:\n"
            f"    sudo apt-get install {' '.join(missing)}\n"
            "Or set RNP_ROS_DISTRO=none for planning, simulation and reports alone."
        )


def cmake_install(source, build, stage):
    # Under pip's build isolation the ROS prefix is not sys.prefix.
    ros = Path(importlib.util.find_spec("rosidl_adapter").origin).parents[4]
    env = {**os.environ, "AMENT_PREFIX_PATH": str(ros), "CMAKE_PREFIX_PATH": str(ros)}
    settings = {
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_MESSAGE": "NEVER",
        "CMAKE_INSTALL_PREFIX": stage,
        "CMAKE_PREFIX_PATH": ros,
        "CMAKE_PROJECT_INCLUDE": HERE / "cmake" / "python_only.cmake",
        "Python3_EXECUTABLE": sys.executable,
    }
    flags = [f"-D{name}={value}" for name, value in settings.items()]
    configure = ["cmake", "-S", source, "-B", build, "-G", "Ninja", "-Wno-dev", *flags]
    subprocess.run(configure, env=env, check=True)
    subprocess.run(["cmake", "--build", build, "--target", "install"], env=env, check=True)


def is_shipped(installed):
    if "site-packages" in installed.parts and HERE.joinpath(*installed.parts[3:]).exists():
        return False  # not generated: setuptools ships or links it
    return not any(fnmatch(str(installed), pattern) for pattern in NOT_SHIPPED)


def ros_arguments(distro):
    if distro not in ROS_BUILD_PACKAGES_BY_DISTRO:
        sys.exit(f"RNP_ROS_DISTRO is '{distro}'; it must be jazzy, kilted or none.")
    build_packages = ROS_BUILD_PACKAGES + ROS_BUILD_PACKAGES_BY_DISTRO[distro]
    tools = ["catkin-pkg", "cmake>=3.22", "ninja"]
    return {
        "setup_requires": tools + [f"ros-{distro}-{name}" for name in build_packages],
        "install_requires": LIBRARIES + [f"ros-{distro}-{name}" for name in ROS_PACKAGES],
        "distclass": RosDistribution,
        "ext_modules": [Extension("rnp_ros._interfaces", [])],  # never built: tags the wheel
        "data_files": [],
        "cmdclass": {"build_ext": BuildInterfaces},
    }


if __name__ == "__main__":
    chosen = os.environ.get("RNP_ROS_DISTRO") or ("jazzy" if ROS_WHEELS_EXIST else "none")
    setup(**({"install_requires": LIBRARIES} if chosen == "none" else ros_arguments(chosen)))
