"""Write small input files, and read them back."""

import json
import textwrap

import pytest

from rnp_ros.network.errors import InputError


def write(folder, name, content, encoding="utf-8"):
    path = folder / name
    data = content if isinstance(content, bytes) else textwrap.dedent(content).encode(encoding)
    path.write_bytes(data)
    return path


def refusal(read, *arguments):
    """The message with which `read` refuses these arguments. It is always one line."""
    with pytest.raises(InputError) as caught:
        read(*arguments)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def network_map():
    """Zigbee2MQTT's answer for a coordinator, a router, its end device and a stranger."""
    devices = ("Coordinator", "Coordinator"), ("lamp", "Router"), ("door", "EndDevice")
    nodes = [
        {"ieeeAddr": f"0x{k}", "friendlyName": name, "type": kind, "networkAddress": k}
        for k, (name, kind) in enumerate(devices)
    ]
    links = [
        {"source": {"ieeeAddr": f"0x{a}"}, "target": {"ieeeAddr": f"0x{b}"}, "lqi": lqi}
        for a, b, lqi in ((1, 0, 200), (0, 1, 25), (2, 1, 50), (9, 1, 80))
    ]
    value = {"nodes": nodes, "links": links}
    return json.dumps({"data": {"routes": False, "type": "raw", "value": value}, "status": "ok"})
