"""The sdist, and the wheel that it gives where there is no ROS. Both are really built."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from support.imports import CHECKOUT

pytest.importorskip("setuptools", minversion="77")


def files_under(root, *folders):
    paths = (path for folder in folders for path in (root / folder).rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix() for path in paths if "__pycache__" not in path.parts}


def build(kind, source, output):
    program = f"import sys, setuptools.build_meta as backend; backend.build_{kind}(sys.argv[1])"
    environment = os.environ | {"RNP_ROS_DISTRO": "none", "CC": "false", "CXX": "false"}
    subprocess.run([sys.executable, "-c", program, output], cwd=source, env=environment, check=True)
    (built,) = output.iterdir()
    return built


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    """The unpacked sdist of a copy of the checkout, since building writes into the source."""
    folder = tmp_path_factory.mktemp("sdist")
    leftovers = shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "build", "install", "log")
    shutil.copytree(CHECKOUT, folder / "source", ignore=leftovers)
    shutil.unpack_archive(build("sdist", folder / "source", folder / "dist"), folder / "unpacked")
    (root,) = (folder / "unpacked").iterdir()
    return root


def test_the_sdist_holds_what_the_ros_build_reads(sdist):
    folders = ("cmake", "config", "firmware", "launch", "msg", "scripts", "srv", "stand_in")
    assert files_under(sdist, *folders) == files_under(CHECKOUT, *folders)
    assert (sdist / "CMakeLists.txt").is_file() and (sdist / "package.xml").is_file()


def test_the_pure_wheel_holds_every_module_and_data_file_and_asks_for_no_ros(sdist, tmp_path):
    wheel = build("wheel", sdist, tmp_path)
    assert wheel.name.endswith("-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        metadata = archive.read(next(name for name in names if name.endswith("/METADATA")))
    assert {name for name in names if name.startswith("rnp_ros/")} == files_under(
        CHECKOUT, "rnp_ros"
    )
    assert b"Requires-Dist: pyomo" in metadata
    assert b"Requires-Dist: ros-" not in metadata
