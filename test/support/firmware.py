"""The C library in firmware/, compiled with sanitizers, behind the Python mote's interface."""

import shutil
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest

from rnp_ros.gateway import wire
from rnp_ros.gateway.mote import Transmission
from rnp_ros.network.nodes import Role

ROOT = Path(__file__).resolve().parents[2]
RELEASE_1 = "c67064e"  # the last commit of protocol 1
SOURCES = sorted((ROOT / "firmware").glob("*.c"))
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
_CLOCK = 2**32


def check_out_protocol_1(folder):
    """The library as it was released, from the history."""
    command = ["git", "-C", ROOT, "archive", RELEASE_1, "firmware"]
    archive = (
        shutil.which("git") and subprocess.run(command, capture_output=True, check=False).stdout
    )
    if not archive:
        pytest.skip("needs the repository's history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "firmware"


def compile_driver(folder, library=ROOT / "firmware", flags=()):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    program = folder / "driver"
    sanitizers = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [*library.glob("*.c"), ROOT / "test/firmware/driver.c"]
    command = ["cc", *STRICT, *sanitizers, *flags, "-I", library, *sources, "-o", program]
    subprocess.run(command, check=True)
    return program


class Answer(NamedTuple):
    result: int
    wake_at: int
    table: wire.Table
    sent: list


class Driver:
    """A process that runs any number of motes. A sanitizer's complaint ends it."""

    def __init__(self, program):
        # The library allocates nothing, and the leak checker cannot run in every container.
        self._process = subprocess.Popen(
            [program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={"ASAN_OPTIONS": "detect_leaks=0"},
        )
        self._unread = 0

    def tell(self, command, address, a=0, b=0, c=0, payload=b""):
        """Give a command and do not wait for its answer, since waiting is what takes the time."""
        line = f"{command} {address} {a % _CLOCK} {b % _CLOCK} {c % _CLOCK} x{payload.hex()}"
        print(line, file=self._process.stdin)
        self._unread += 1
        return line

    def ask(self, *command, **arguments):
        line = self.tell(*command, **arguments)
        self._process.stdin.flush()
        *_, answer = (self._process.stdout.readline() for _ in range(self._unread))
        self._unread = 0
        assert answer, f"the library crashed on: {line}"
        result, wake_at, table, *frames = answer.split()
        fields = (frame.split(":") for frame in frames)
        sent = [
            Transmission(int(to), bytes.fromhex(data), int(delay)) for to, delay, data in fields
        ]
        hops = tuple(struct.iter_unpack(">HB", bytes.fromhex(table[1:])))
        return Answer(int(result), int(wake_at), hops, sent)

    def mote(self, address, role, boot, now, key=None, sleeps=False):
        return CMote(self, address, role, boot, now, key, sleeps)

    def close(self):
        self._process.communicate(timeout=30)
        assert self._process.returncode == 0


class CMote:
    def __init__(self, driver, address, role, boot, now, key, sleeps):
        self._driver, self.address, self.boot = driver, address, boot
        self._now, self._generated = now, 0
        role_number = 3 if sleeps else [Role.SENSOR, Role.BASE, Role.RELAY].index(role)
        assert self._ask("i", role_number, boot, now, key or b"").result

    def wake(self, now, generated):
        fresh, self._generated, self._now = generated - self._generated, generated, now
        return self._ask("w", now, fresh).sent

    def receive(self, sender, payload, now):
        self._now = now
        return self._ask("h" if sender == wire.HOST else "r", sender, now, 0, payload).sent

    def overheard(self, neighbour, heard, sent):
        self._driver.tell("o", self.address, neighbour, heard, sent)

    def sent(self, to, attempts, acked, is_data):
        self._driver.tell("s", self.address, to, attempts, acked, b"1" * is_data)

    def carry(self, packets):
        self._driver.tell("c", self.address, packets)

    @property
    def listens(self):
        return bool(self._ask("l").result)

    def originate(self):
        return self._ask("n").sent

    def forward(self, payload):
        return self._ask("f", 0, 0, 0, payload).sent

    def _ask(self, command, *arguments):
        answer = self._driver.ask(command, self.address, *arguments)
        self.table = answer.table
        self.wake_at = self._now + (answer.wake_at - self._now + _CLOCK // 2) % _CLOCK - _CLOCK // 2
        return answer
