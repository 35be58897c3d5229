"""Gateway links over real loopback sockets and pseudo-terminals."""

import os
import random
import select
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import pairwise

import pytest

from rnp_ros.gateway.framing import FrameKind, Packet, SerialFrame, encode_frame
from rnp_ros.network.errors import InputError
from rnp_ros.transports.gateway_link import GatewayLink, GatewayServer

DEADLINE = 20  # seconds; only a failing test waits this long
PACKET = Packet(0xFFFF, 7, 6, b"\x7e\x7d\x01")
FRAME = encode_frame(SerialFrame(FrameKind.NO_ACK, PACKET))


@pytest.fixture
def own():
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


class Pump:
    """Polls link ends and keeps what each receives."""

    def __init__(self, *ends):
        self.received = {end: [] for end in ends}

    def until(self, condition, clock=time.monotonic):
        give_up = time.monotonic() + DEADLINE
        while not condition():
            assert time.monotonic() < give_up, [end.last_error for end in self.received]
            for end, packets in self.received.items():
                packets += end.poll(clock())
            time.sleep(0.001)


def listen(own):
    listener = own(socket.create_server(("127.0.0.1", 0)))
    listener.settimeout(DEADLINE)
    return listener, listener.getsockname()[1]


def numbered(count):
    return [Packet(1, 2, 3, number.to_bytes(28, "big")) for number in range(count)]


def test_a_bad_url_is_bad_input():
    with pytest.raises(InputError, match="not a gateway URL"):
        GatewayLink("COM3")


def test_several_gateways_carry_packets_both_ways_in_order(own):
    servers = [own(GatewayServer()) for _ in range(3)]
    links = [own(GatewayLink(server.url)) for server in servers]
    assert all(server.url.startswith("tcp://127.0.0.1:") for server in servers)
    pump = Pump(*servers, *links)
    pump.until(lambda: all(end.connected for end in pump.received))
    expected = {}
    for k, (server, link) in enumerate(zip(servers, links, strict=True)):
        expected[link], expected[server] = numbered(3000 + k), numbered(20 + k)
        for packet in expected[link]:
            server.send(packet)
        for packet in expected[server]:
            link.send(packet)
    pump.until(lambda: all(len(pump.received[end]) >= len(expected[end]) for end in expected))
    assert pump.received == expected


def test_a_packet_sent_while_the_gateway_is_away_arrives_when_it_returns(own):
    server = own(GatewayServer())
    link = own(GatewayLink(server.url))
    Pump(link, server).until(lambda: link.connected and server.connected)
    server.close()
    Pump(link).until(lambda: not link.connected)
    assert "closed the connection" in link.last_error
    link.send(PACKET)
    returned = own(GatewayServer(port=int(server.url.rpartition(":")[2])))
    pump = Pump(link, returned)
    pump.until(lambda: pump.received[returned])
    assert pump.received[returned] == [PACKET]


def test_a_restarted_host_takes_over_the_gateway(own):
    server = own(GatewayServer())
    for _ in range(2):  # both hosts number their first packet 1, yet it is no duplicate
        link = own(GatewayLink(server.url))
        link.send(PACKET)
        pump = Pump(link, server)
        pump.until(pump.received[server].copy)
        assert pump.received[server] == [PACKET]


def test_attempts_back_off_to_one_in_five_seconds(own, monkeypatch):
    started, now = [], 0.0

    def start_in_line(thread):
        started.append(now)
        thread.run()

    monkeypatch.setattr(threading.Thread, "start", start_in_line)
    unheard = own(socket.socket())
    unheard.bind(("127.0.0.1", 0))
    link = own(GatewayLink(f"tcp://127.0.0.1:{unheard.getsockname()[1]}"))
    for step in range(1700):
        now = step / 100
        link.poll(now)
    gaps = [later - earlier for earlier, later in pairwise(started)]
    assert gaps == pytest.approx([0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5, 5], abs=0.02)
    assert link.last_error == "Connection refused"


def test_a_name_look_up_that_hangs_holds_up_nothing(own, monkeypatch):
    asked, release = threading.Event(), threading.Event()

    def hanging_resolver(*_):
        asked.set()
        release.wait(DEADLINE)
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", hanging_resolver)
    link = own(GatewayLink("tcp://gateway.invalid:9002"))
    Pump(link).until(asked.is_set)
    assert (link.poll(time.monotonic()), link.last_error) == ([], "")
    release.set()
    Pump(link).until(lambda: link.last_error == "Name or service not known")


def test_a_link_closed_while_it_connects_leaves_no_connection(own):
    listener, port = listen(own)
    link = GatewayLink(f"tcp://127.0.0.1:{port}")
    link.poll(0)
    link.close()
    peer = own(listener.accept()[0])
    peer.settimeout(DEADLINE)
    assert peer.recv(1) == b""


def test_garbage_is_counted_and_the_frame_after_it_is_read(own):
    listener, port = listen(own)
    link = own(GatewayLink(f"tcp://127.0.0.1:{port}"))
    pump = Pump(link)
    pump.until(lambda: link.connected)
    own(listener.accept()[0]).sendall(random.Random(1).randbytes(20_000) + FRAME)
    pump.until(lambda: pump.received[link])
    assert pump.received[link] == [PACKET]
    assert link.counts.bad_frames > 50
    assert link.connected


def test_a_full_queue_keeps_the_newest_packets(own):
    server = own(GatewayServer())
    link = own(GatewayLink(server.url))
    packets = numbered(1030)
    for packet in packets:
        link.send(packet)
    assert (len(link._waiting), link.counts.dropped) == (1024, 6)
    pump = Pump(link, server)
    pump.until(lambda: pump.received[server])
    assert pump.received[server][0] == packets[6]


def test_a_host_that_stops_reading_never_blocks_the_server_or_tears_a_frame(own):
    server = own(GatewayServer())
    link = own(GatewayLink(server.url))
    pump = Pump(link, server)
    pump.until(lambda: link.connected and server.connected)
    bulky, sent = Packet(1, 2, 3, bytes(255)), 0
    while not server._waiting:  # until the kernel's buffers are full
        for _ in range(1000):
            server.send(bulky)
        sent += 1000
        server.poll(0)
    pump.until(lambda: len(pump.received[link]) == sent)
    assert link.counts.bad_frames == 0


def test_serial_forwarder_exchanges_the_bytes_that_tinyos_does(own):
    listener, port = listen(own)
    link = own(GatewayLink(f"sf://127.0.0.1:{port}"))
    link.send(PACKET)
    link.poll(time.monotonic())
    peer = own(listener.accept()[0])
    peer.settimeout(DEADLINE)
    wire = b"U " + bytes.fromhex("0b 00 ffff 0007 03 22 06 7e7d01")
    assert not link.connected
    peer.sendall(wire)
    pump = Pump(link)
    pump.until(lambda: pump.received[link] and not link._waiting)
    assert pump.received[link] == [PACKET]
    assert own(peer.makefile("rb")).read(len(wire)) == wire


class Terminal:
    """A pseudo-terminal behind a link such as udev makes. Its far end is a tinyos3 byte source."""

    debug, ackTimeout, _ts = False, DEADLINE, None  # noqa: N815

    def __init__(self, device):
        self._far, near = os.openpty()
        device.unlink(missing_ok=True)
        device.symlink_to(os.ttyname(near))
        os.close(near)
        self._device, self.url = device, f"serial://{device}?baud=57600"

    def getByte(self):  # noqa: N802
        assert select.select([self._far], [], [], DEADLINE)[0]
        return os.read(self._far, 1)[0]

    def putBytes(self, data):  # noqa: N802
        os.write(self._far, bytes(data))

    def getTimeout(self):  # noqa: N802
        return DEADLINE

    def setTimeout(self, timeout):  # noqa: N802
        assert timeout == DEADLINE

    def close(self):
        if self._far is not None:
            self._device.unlink()
            os.close(self._far)
        self._far = None


@pytest.fixture
def terminal(own, tmp_path):
    return own(Terminal(tmp_path / "mote"))


@pytest.fixture
def serial_link(own, terminal):
    link = own(GatewayLink(terminal.url))
    Pump(link).until(lambda: link.connected)
    return link


@pytest.fixture
def tos():
    return pytest.importorskip("tinyos3.tos")


def test_tinyos3_reads_every_byte_value_from_the_serial_port(tos, terminal, serial_link, capsys):
    peer = tos.HDLC(terminal)
    for sequence, start in enumerate(range(0, 256, 28), start=1):
        payload = bytes(range(256))[start : start + 28]
        serial_link.send(Packet(0x7E7D, 0x0102, 6, payload))
        Pump(serial_link).until(lambda: not serial_link._waiting, clock=lambda: 0)  # no resends
        frame = tos.DataFrame(peer.read())
        message = tos.ActiveMessage(frame.data)
        assert (frame.protocol, frame.seqno, frame.dispatch) == (0x44, sequence, 0)
        assert (message.destination, message.source, message.type) == (0x7E7D, 0x0102, 6)
        assert (message.group, bytes(message.data)) == (0x22, payload)
        terminal.putBytes(encode_frame(SerialFrame(FrameKind.ACK, sequence=sequence)))
    assert "wrong CRC" not in capsys.readouterr().out  # all that tinyos3 does about one


def test_what_tinyos3_writes_is_read_and_acked(tos, terminal, serial_link, capsys):
    peer, pump = tos.SimpleAM(terminal), Pump(serial_link)
    payloads = [bytes(range(256))[start : start + 28] for start in range(0, 256, 28)]

    def write_all():
        packets = [tos.Packet([("data", "blob", None)], list(payload)) for payload in payloads]
        return [peer.write(packet, amId=9, timeout=DEADLINE) for packet in packets]

    terminal.putBytes(b"booting\r\n\x7d")
    with ThreadPoolExecutor() as pool:
        acked = pool.submit(write_all)
        pump.until(acked.done)
    assert acked.result() == [True] * len(payloads)
    assert [(p.type, p.payload) for p in pump.received[serial_link]] == [(9, p) for p in payloads]
    assert "wrong CRC" not in capsys.readouterr().out


def test_a_mote_that_is_unplugged_and_plugged_in_again_is_found(
    own, terminal, serial_link, tmp_path
):
    pump = Pump(serial_link)
    terminal.close()
    pump.until(lambda: "No such file" in serial_link.last_error)
    assert not serial_link.connected
    plugged_in = own(Terminal(tmp_path / "mote"))
    pump.until(lambda: serial_link.connected)
    plugged_in.putBytes(FRAME)
    pump.until(lambda: pump.received[serial_link] == [PACKET])


def test_a_second_link_does_not_share_a_serial_port(own, terminal, serial_link):
    rival = own(GatewayLink(terminal.url))
    Pump(rival).until(lambda: rival.last_error)
    assert "lock" in rival.last_error
    assert serial_link.connected
