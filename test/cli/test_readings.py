import os
from dataclasses import replace

import pytest
from support.builders import base, scenario
from support.files import write

from rnp_ros.cli import run
from rnp_ros.cli.main import main
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.network.scenario import Routing
from rnp_ros.ros.startup.bringup import readings_parameters

SITE = scenario(base("b1", 0))
SITE_TEXT = """
    nodes: [{id: b1, role: base, x: 0, y: 0}, {id: s1, x: 5, y: 0, rate: 8}]
    radio: {range: 10}
    gateways: {b1: "serial:///absent"}
"""


def test_a_login_stays_out_of_the_parameters(tmp_path, monkeypatch):
    started = {}

    def start_nothing(specs, **_):
        started.update({spec.name: spec.parameters for spec in specs})
        raise SetupError("that is far enough")

    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(run, "NodeProcesses", start_nothing)
    for name in ("require_ros", "stop_on_termination"):
        monkeypatch.setattr(run, name, lambda: None)
    site = write(tmp_path, "site.yaml", SITE_TEXT)
    main(["run", str(site), "--mqtt", "mqtt://ann:secret@127.0.0.1/t"])
    assert started["route_broadcaster"]["mqtt"] == "mqtt://127.0.0.1/t"
    assert os.environ == {"RNP_MQTT_USERNAME": "ann", "RNP_MQTT_PASSWORD": "secret"}


def test_readings_are_never_appended_to_an_input(tmp_path):
    path = tmp_path / "site.yaml"
    path.touch()
    with pytest.raises(InputError, match="is an input"):
        readings_parameters(replace(SITE, files=(path,)), path, None, None)


def test_a_mesh_has_no_readings_to_give(tmp_path):
    with pytest.raises(InputError, match="routing: mesh"):
        readings_parameters(replace(SITE, routing=Routing.MESH), tmp_path / "r", None, None)
