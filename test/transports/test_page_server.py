import socket
from http.client import HTTPConnection

import pytest

from rnp_ros.network.errors import SetupError
from rnp_ros.transports.page_server import PageServer, is_our_host


@pytest.fixture
def server():
    with PageServer("127.0.0.1", 0, {"/": ("text/html", lambda: "é secret")}) as server:
        yield server


def ask(server, method="GET", path="/", hosts=("localhost",)):
    connection = HTTPConnection(*server.server_address, timeout=30)
    connection.putrequest(method, path, skip_host=True)
    for host in hosts:
        connection.putheader("Host", host)
    connection.endheaders()
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_only_its_pages_are_served_and_only_to_read(server):
    assert ask(server, path="/?again") == (200, "é secret")
    assert ask(server, "HEAD") == (200, "")
    assert [ask(server, "POST")[0], ask(server, path="/../setup.py")[0]] == [405, 404]


@pytest.mark.parametrize("hosts", [(), ("other.invalid",), ("localhost", "other.invalid")])
def test_a_request_for_another_host_is_refused(server, hosts):
    status, text = ask(server, hosts=hosts)
    assert status == 403
    assert "secret" not in text


@pytest.mark.parametrize(
    ("header", "on_loopback", "on_a_network"),
    [
        ("127.0.0.1:9000", True, True),
        ("[::1]:80", True, True),
        ("LocalHost", True, True),
        ("192.0.2.7:8321", False, True),
        ("laptop.local:8321", False, True),
        ("127.0.0.1.other.invalid", False, False),
        ("other.invalid@localhost", False, False),
        ("localhost:80.other.invalid", False, False),
        ("localhost/other.invalid", False, False),
        ("[", False, False),
        ("", False, False),
    ],
)
def test_addresses_pass_and_of_names_only_ours(monkeypatch, header, on_loopback, on_a_network):
    monkeypatch.setattr(socket, "gethostname", lambda: "Laptop")
    assert is_our_host(header, "127.0.0.1", True) == on_loopback
    assert is_our_host(header, "0.0.0.0", False) == on_a_network


def test_a_port_in_use_is_named(server):
    port = server.server_address[1]
    with pytest.raises(SetupError, match=f"port {port}: Address already in use"):
        PageServer("127.0.0.1", port, {})
