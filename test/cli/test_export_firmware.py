"""`rnp export --format firmware`, read back by a C compiler."""

import shutil
import subprocess

import pytest
import yaml
from support.firmware import ROOT, STRICT

from rnp_ros.cli.main import main

ODD = 'é */ "\\'
SITE = {
    "format": 1,
    "rate": 16,
    "radio": {"range": 10, "packet_bytes": 32, "retries": 3, "retry_wait": 0.02},
    "nodes": [
        {"id": "dock", "role": "base", "x": 0, "y": 0},
        {"id": ODD, "x": 5, "y": 0, "address": 66},
        {"id": "leaf", "x": 9, "y": 0, "rate": 0.5, "sleeps": True},
    ],
    "robots": [{"name": "rover", "x": 0, "y": 1}],
}
PRINT_SETTINGS = r"""
#include <stdio.h>
#include "rnp_node.h"
#include "rnp_settings.h"
int main(void) {
    static const rnp_settings s = RNP_SETTINGS;
    printf("%s|%d %d %d ", RNP_NAME, s.address, (int)s.role, (int)s.period);
    printf("%d %d %d ", s.packet_bytes, s.retries, s.retry_wait);
    for (int i = 0; i < s.key_length; i++) printf("%02x", s.key[i]);
    return 0;
}
"""


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, **radio):
        site = SITE | {"radio": SITE["radio"] | radio}
        (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
        return main(["export", "site.yaml", "-o", "rnp_settings.h", *words])

    return run


def compiled(folder):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    (folder / "main.c").write_text(PRINT_SETTINGS)
    subprocess.run(["cc", *STRICT, "-I", ROOT / "firmware", "main.c"], cwd=folder, check=True)
    return subprocess.check_output([folder / "a.out"]).decode()


@pytest.mark.parametrize(
    ("mote", "settings"),
    [("dock", "1 1 0"), (ODD, "66 0 2000"), ("leaf", "2 3 64000"), ("rover", "32769 2 0")],
)
def test_each_role_gets_its_address_and_period(export, tmp_path, mote, settings):
    assert export("--format", "firmware", "--mote", mote) == 0
    assert compiled(tmp_path) == f"{mote}|{settings} 32 3 20 "


def test_a_header_with_the_key_is_private(export, tmp_path):
    key, header = bytes(range(32)).hex(), tmp_path / "rnp_settings.h"
    (tmp_path / "table.key").write_text(key + "\n")
    for _ in ("new", "replacing a public one"):
        assert export("--format", "firmware", "--mote", "dock", "--key-file", "table.key") == 0
        assert header.stat().st_mode & 0o777 == 0o600
        header.chmod(0o644)
    assert compiled(tmp_path).endswith(f" {key}")


@pytest.mark.parametrize(
    ("options", "radio", "complaint"),
    [
        ("--format firmware", {}, "choose a --mote; there are"),
        ("--format firmware --mote rovr", {}, "did you mean 'rover'"),
        ("--format firmware --mote dock", {"packet_bytes": 117}, "at most 116"),
        ("--format firmware --mote dock", {"packet_bytes": 6}, "header of 7"),
        ("--format firmware --mote dock --key-file site.yaml", {}, "must be hexadecimal"),
        ("--mote dock", {}, "only --format firmware needs none"),
    ],
)
def test_bad_input_is_named(export, tmp_path, capsys, options, radio, complaint):
    assert export(*options.split(), **radio) == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "rnp_settings.h").exists()


def test_a_plan_may_still_follow_the_options(export, capsys):
    assert export("absent.json") == 2
    assert "absent.json" in capsys.readouterr().err
