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
SOURCES = sorted((ROOT / "firmware").glob("*.c"))
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
_CLOCK = 2**32


def compile_driver(folder):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    program = folder / "driver"
    sanitizers = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [*SOURCES, ROOT / "test/firmware/driver.c"]
    command = ["cc", *STRICT, *sanitizers, "-I", ROOT / "firmware", *sources, "-o", program]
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

    def ask(self, command, address, a=0, b=0, c=0, payload=b""):
        line = f"{command} {address} {a % _CLOCK} {b % _CLOCK} {c % _CLOCK} x{payload.hex()}"
        print(line, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, f"the library crashed on: {line}"
        result, wake_at, table, *frames = answer.split()
        fields = (frame.split(":") for frame in frames)
        sent = [
            Transmission(int(to), bytes.fromhex(data), int(delay)) for to, delay, data in fields
        ]
        hops = tuple(struct.iter_unpack(">HB", bytes.fromhex(table[1:])))
        return Answer(int(result), int(wake_at), hops, sent)

    def mote(self, address, role, boot, now, key=None):
        return CMote(self, address, role, boot, now, key)

    def close(self):
        self._process.communicate(timeout=30)
        assert self._process.returncode == 0


class CMote:
    def __init__(self, driver, address, role, boot, now, key):
        self._driver, self.address, self.boot = driver, address, boot
        self._now, self._generated = now, 0
        role_number = [Role.SENSOR, Role.BASE, Role.RELAY].index(role)
        assert self._ask("i", role_number, boot, now, key or b"").result

    def wake(self, now, generated):
        fresh, self._generated, self._now = generated - self._generated, generated, now
        return self._ask("w", now, fresh).sent

    def receive(self, sender, payload, now):
        self._now = now
        return self._ask("h" if sender == wire.HOST else "r", sender, now, 0, payload).sent

    def overheard(self, neighbour, heard, sent):
        self._ask("o", neighbour, heard, sent)

    def originate(self):
        return self._ask("n").sent

    def forward(self, payload):
        return self._ask("f", 0, 0, 0, payload).sent

    def _ask(self, command, *arguments):
        answer = self._driver.ask(command, self.address, *arguments)
        self.table = answer.table
        self.wake_at = self._now + (answer.wake_at - self._now + _CLOCK // 2) % _CLOCK - _CLOCK // 2
        return answer
