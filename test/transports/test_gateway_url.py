import pytest

from rnp_ros.network.errors import InputError
from rnp_ros.transports.gateway_url import SerialAddress, TcpAddress, parse_gateway_url


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("serial:///dev/ttyUSB0", SerialAddress("/dev/ttyUSB0", 115200)),
        ("serial:///dev/my%20mote?baud=57600", SerialAddress("/dev/my mote", 57600)),
        ("tcp://gateway.example:10002", TcpAddress("gateway.example", 10002, False)),
        ("tcp://[::1]:10002/", TcpAddress("::1", 10002, False)),
        ("sf://localhost", TcpAddress("localhost", 9002, True)),
    ],
)
def test_urls_are_read_with_their_defaults(url, address):
    assert parse_gateway_url(url) == address


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("/dev/ttyUSB0", "starts with none of"),
        ("serial@/dev/ttyUSB0:115200", "starts with none of"),
        ("serial://dev/ttyUSB0", "three slashes"),
        ("serial:///dev/ttyUSB0?baud=0", "one option is baud"),
        ("serial:///dev/ttyUSB0?speed=9600", "one option is baud"),
        ("serial:///dev/tty%00", "control character"),
        ("tcp://:9002", "no host"),
        ("tcp://host", "needs a port"),
        ("tcp://host:70000", "needs a port"),
        ("sf://host:0", "needs a port"),
        ("tcp://host:1?baud=9600", "only a host and a port"),
        ("tcp://[::1:1", "IPv6"),
    ],
)
def test_a_bad_url_is_refused_with_its_cause(url, cause):
    with pytest.raises(InputError, match=cause):
        parse_gateway_url(url)
