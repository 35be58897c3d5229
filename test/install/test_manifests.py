"""setup.py, package.xml and CMakeLists.txt must keep up with the source."""

import ast
import re
import sys
from xml.etree import ElementTree

from support.imports import CHECKOUT, all_imports, source_modules

from rnp_ros.cli.warm_up import _MODULES as WARMED_UP
from rnp_ros.version import VERSION

MANIFEST = ElementTree.parse(CHECKOUT / "package.xml").getroot()
PYPI_NAMES = {"PIL": "pillow", "paho": "paho_mqtt", "serial": "pyserial", "yaml": "pyyaml"}
WITHOUT_ROSDEP_KEY = {"highspy", "pyomo"}
OPTIONAL = {"distributed"}
COME_WITH_RCLPY = {
    "action_msgs",
    "ament_index_python",
    "builtin_interfaces",
    "lifecycle_msgs",
    "rcl_interfaces",
    "unique_identifier_msgs",
}
NOT_ON_PYPI = {"launch", "launch_ros", "nav2_msgs", "tf2_msgs"}


def imported_packages():
    names = {name.partition(".")[0] for _, name in all_imports()}
    return names - sys.stdlib_module_names - OPTIONAL - {"rnp_ros"}


def setup_list(name):
    """The bare package names in one of the lists in setup.py."""
    text = re.search(rf"^{name} = (\[.*?^\])", (CHECKOUT / "setup.py").read_text(), re.M | re.S)
    return {re.match(r"[\w-]+", item)[0].replace("-", "_") for item in ast.literal_eval(text[1])}


def modules_containing(pattern):
    texts = {name: path.read_text(encoding="utf-8") for name, path in source_modules().items()}
    return {name for name, text in texts.items() if re.search(pattern, text, re.M)}


def test_package_xml_has_the_version():
    assert MANIFEST.findtext("version") == VERSION


def test_package_xml_has_a_rosdep_key_for_every_import():
    keys = {entry.text for entry in MANIFEST if entry.tag in ("depend", "exec_depend")}
    needed = imported_packages() - WITHOUT_ROSDEP_KEY
    keys = {key.removeprefix("python3-").removesuffix("-mqtt") for key in keys}
    assert {name.lower() for name in needed} - keys == set()


def test_setup_py_requires_every_import():
    required = setup_list("LIBRARIES") | setup_list("ROS_PACKAGES")
    needed = {PYPI_NAMES.get(name, name) for name in imported_packages()}
    assert needed - COME_WITH_RCLPY - NOT_ON_PYPI - required == set()


def test_cmake_installs_an_executable_for_every_node():
    loops = re.findall(
        r"foreach\(node (.*?)\)\s+install_executable\(\S+ (\S+)\$",
        (CHECKOUT / "CMakeLists.txt").read_text(),
    )
    nodes = {name for name in modules_containing(r"^def main\(") if name.startswith("rnp_ros.ros.")}
    assert {folder + name for names, folder in loops for name in names.split()} == nodes


def test_warm_up_reaches_every_module_with_a_kernel():
    edges = all_imports()
    reached, newest = set(), set(WARMED_UP)
    while newest:
        reached |= newest
        names = {name for module, name in edges if module in newest}
        newest = (names | {name.rpartition(".")[0] for name in names}) - reached
    assert modules_containing(r"^from numba|^import numba") - reached == set()
