"""What the colcon route needs from pip on Ubuntu 24.04."""

import re
import shlex

from support.imports import CHECKOUT


def pip_requirements(path):
    text = (CHECKOUT / path).read_text().replace("\\\n", "")
    (line,) = re.findall(r"pip install .*(pyomo .*)", text)
    return shlex.split(line)


def test_the_manual_and_the_dockerfile_install_the_same_and_shadow_ubuntus_coverage():
    requirements = pip_requirements("docs/install.md")
    assert requirements == pip_requirements("Dockerfile")
    assert "coverage>=7.6.1" in requirements  # numba fails to import beside an older one
