"""The pip build. It runs CMakeLists.txt on the ROS wheels; colcon never reads this file.

RNP_ROS_DISTRO chooses the wheels: jazzy, kilted, or none for a pure Python install.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).resolve().parent / "scripts"))
import prerequisites

HERE = Path(__file__).resolve().parent

# The floors admit the releases in Ubuntu 24.04, which Jazzy runs on.
LIBRARIES = [
    "defusedxml>=0.7",
    "gpxpy>=1.5",
    "highspy>=1.11",
    "matplotlib>=3.6",
    "numba>=0.59",
    "numpy>=1.26",
    "openpyxl>=3.1",
    "paho-mqtt>=1.6",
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
    "kilted": ["ament-cmake-ros-core"],
}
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
        prerequisites.require(prerequisites.missing_for_messages())
        self.scratch = tempfile.TemporaryDirectory()  # lives until the wheel is written
        scratch = Path(self.scratch.name)
        stage = scratch / "stage"
        for package in (HERE, HERE / "stand_in" / "nav2_msgs", HERE / "stand_in" / "tf2_msgs"):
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


def cmake_install(source, build, stage):
    # Under pip's build isolation the ROS prefix is not sys.prefix.
    ros = Path(importlib.util.find_spec("rosidl_adapter").origin).parents[4]
    env = {**os.environ, "AMENT_PREFIX_PATH": str(ros), "CMAKE_PREFIX_PATH": str(ros)}
    env.pop("PYTHONDONTWRITEBYTECODE", None)  # a dozen generators import the same modules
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
    distro = prerequisites.ros_distro()
    setup(**(ros_arguments(distro) if distro else {"install_requires": LIBRARIES}))
