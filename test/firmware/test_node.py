"""The layer that a port builds on: its queue, retries, duplicates, timetable and serial line."""

import shutil
import subprocess
from itertools import pairwise

import pytest
from support.air import KEY, chain, line
from support.firmware import ROOT, SOURCES, STRICT
from support.ported import BASE, RELAY, SENSOR, SLEEPER, Ported

from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import FrameKind, Packet, SerialFrame, encode_frame

CROSS_COMPILERS = {
    "arm-none-eabi-gcc": ["-mcpu=cortex-m0plus", "-mthumb"],
    "avr-gcc": ["-mmcu=atmega128", "-Wno-conversion"],  # GCC 5 flags any |= on a byte
}


@pytest.fixture(scope="module")
def node_program(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    program = tmp_path_factory.mktemp("node") / "driver"
    sanitizers = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [*SOURCES, ROOT / "test/firmware/node_driver.c"]
    command = ["cc", *STRICT, *sanitizers, "-I", ROOT / "firmware", *sources, "-o", program]
    subprocess.run(command, check=True)
    return program


@pytest.fixture
def network(node_program):
    """A base station, a relay and a place for a sensor, in a line."""
    network = Ported(node_program, line(3), KEY)
    assert network.start(1, BASE)
    assert network.start(2, RELAY, retries=7)
    yield network
    network.close()


def data_frames(network, sender):
    return [(t, p) for t, by, _, p in network.frames if by == sender and p[0] == wire.Kind.DATA]


def test_every_reading_arrives_once_although_acknowledgements_are_lost(network):
    network.start(3, period=500, retries=7, retry_wait=20)
    network.install(chain(3, 2, 1))
    network.links |= {(2, 3): 0.6, (1, 2): 0.6}
    first, network.frames = network.sensed[3], []
    network.run(60)
    arrived = [data.sequence for data in network.data(3) if data.sequence >= first]
    assert len(arrived) == pytest.approx(120, abs=5)
    assert arrived == list(range(first, first + len(arrived)))
    assert len(data_frames(network, 3)) > 1.3 * len(arrived)
    assert len({payload for _, payload in data_frames(network, 2)}) <= len(arrived) + 2
    readings = {p.payload[7:] for p in network.packets if p.payload[:1] == bytes([wire.Kind.DATA])}
    assert readings == {b"\x7e" * 13}


def test_a_frame_is_retried_as_the_scenario_says(network):
    network.start(3, retries=5, retry_wait=50)
    network.install(chain(3, 2, 1))
    network.links[3, 2] = 0
    assert network.ask("o", 3, data=b"abc")
    network.run(2)
    times, payloads = zip(*data_frames(network, 3), strict=True)
    assert [payload[7:] for payload in payloads] == [b"abc"] * 6
    waits = [later - earlier - 3 for earlier, later in pairwise(times)]
    assert 10 < max(waits) <= 50
    assert len(set(waits)) > 2


def test_a_swamped_mote_drops_data_and_is_still_rerouted(network):
    network.start(3, period=1)
    network.run(3)
    network.install(chain(3, 2, 1), within=10)
    assert len(data_frames(network, 3)) < network.sensed[3] / 2


def test_a_full_queue_and_a_long_reading_are_refused(network):
    network.start(3)
    network.install(chain(3, 2, 1))
    assert not network.ask("o", 3, data=bytes(110))
    assert [network.ask("o", 3, data=bytes(109)) for _ in range(17)] == [True] * 16 + [False]
    network.run(1)
    assert len(network.data(3)) >= 15  # a control message may have taken one's place


def test_a_driver_that_fails_to_report_does_not_silence_the_mote(network):
    network.start(3)
    network.stuck.add(3)
    network.run(5)
    network.stuck.clear()
    network.install(chain(3, 2, 1))


def test_a_sleeper_gets_its_table_and_keeps_its_receiver_off(network):
    network.start(3, SLEEPER, period=60_000, retries=3)
    network.install(chain(3, 2, 1), within=200)
    network.run(60)
    awake, before = 0, len(network.data(3))
    for _ in range(300):
        network.run(1)
        awake += network.listening[3]
    assert 0 < awake < 30
    assert len(network.data(3)) - before in (4, 5, 6)


def test_a_base_station_calls_only_while_it_hears_no_host(network):
    network.run(20)
    assert all(packet.payload for packet in network.packets)
    network.host_speaks = False
    network.run(15)
    assert [packet.payload for packet in network.packets].count(b"") in (3, 4)


def test_the_serial_line_acks_sound_frames_and_outlasts_any_others(network):
    sound = bytes.fromhex("7e 44 01 00 ff ff 00 00 02 22 06 7d 5e 01 dd 07 7e")
    long = encode_frame(
        SerialFrame(FrameKind.WANTS_ACK, Packet(1, 0, wire.PACKET_TYPE, bytes(255)), 9)
    )
    damaged = [sound[:cut] + sound[cut + 1 :] for cut in range(1, len(sound) - 1)]
    for noise in (long, b"\x7d", b"\x7e\x44\x7e", *damaged, network.random.randbytes(300)):
        network.serial = b""
        network.ask("r", 1, data=noise + sound)
        assert network.serial == bytes.fromhex("7e 43 01 be 48 7e")


def test_damaged_and_oversized_frames_harm_nothing(network):
    network.start(3)
    for size in range(130):
        for mote in (1, 2):
            payload = bytes([wire.Kind.DATA]) + network.random.randbytes(size)
            network.ask("h", mote, 3, data=payload[:size])
    network.install(chain(3, 2, 1))


@pytest.mark.parametrize("size", [6, 117])
def test_a_packet_size_that_cannot_be_sent_is_refused(network, size):
    assert not network.start(3, SENSOR, period=1000, size=size)


@pytest.mark.parametrize("compiler", CROSS_COMPILERS)
def test_it_cross_compiles_and_needs_nothing_but_string_functions(compiler, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    options = [*STRICT, *CROSS_COMPILERS[compiler], "-Os", "-nostdlib", "-r"]
    subprocess.run([compiler, *options, *SOURCES, "-o", tmp_path / "all.o"], check=True)
    symbols = subprocess.check_output([compiler.replace("gcc", "nm"), "-u", tmp_path / "all.o"])
    needed = {name for name in symbols.decode().split()[1::2] if not name.startswith("__")}
    assert {"memcpy"} <= needed <= {"memcpy", "memmove", "memset"}
