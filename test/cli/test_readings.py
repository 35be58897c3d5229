import argparse
import os
from dataclasses import replace

import pytest
from support.builders import base, scenario

from rnp_ros.cli.readings import add_readings_arguments, readings_parameters
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Routing

SITE = scenario(base("b1", 0))


def parameters(*words, site=SITE):
    parser = argparse.ArgumentParser()
    add_readings_arguments(parser)
    parser.set_defaults(params=None)
    return readings_parameters(parser.parse_args(words), site)


def test_a_login_stays_out_of_the_parameters(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    assert parameters("--mqtt", "mqtt://ann:secret@127.0.0.1/t") == {"mqtt": "mqtt://127.0.0.1/t"}
    assert os.environ == {"RNP_MQTT_USERNAME": "ann", "RNP_MQTT_PASSWORD": "secret"}


def test_readings_are_never_appended_to_an_input(tmp_path):
    path = tmp_path / "site.yaml"
    path.touch()
    with pytest.raises(InputError, match="is an input"):
        parameters("--readings", str(path), site=replace(SITE, files=(path,)))


def test_a_mesh_has_no_readings_to_give(tmp_path):
    with pytest.raises(InputError, match="routing: mesh"):
        parameters("--readings", str(tmp_path / "r"), site=replace(SITE, routing=Routing.MESH))
