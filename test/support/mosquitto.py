"""A real MQTT broker on loopback, and a subscriber to it."""

import getpass
import os
import shutil
import socket
import subprocess
import time

import pytest
from paho.mqtt import client as paho

USER, PASSWORD = "ann", "hunter/2@"


def wait(condition, what, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)


class Mosquitto:
    """`port` wants the login, `tls_port` a client certificate too, and `open_port` nothing."""

    def __init__(self, folder):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self._program or not shutil.which("openssl"):
            pytest.skip("needs mosquitto and openssl")
        self.folder, self.process, self._subscribers = folder, None, []
        probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(3)]
        self.port, self.tls_port, self.open_port = (probe.getsockname()[1] for probe in probes)
        for probe in probes:
            probe.close()
        self._run(f"mosquitto_passwd -b -c passwords {USER} {PASSWORD}")
        for name in ("broker", "client"):
            self._run(
                "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
                f"-subj /CN={name} -addext subjectAltName=IP:127.0.0.1 "
                f"-keyout {name}.key -out {name}.pem"
            )
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nmax_queued_messages 0\n"
            f"persistence true\npersistence_location {folder}/\n"
            f"listener {self.port} 127.0.0.1\npassword_file passwords\n"
            f"listener {self.tls_port} 127.0.0.1\npassword_file passwords\ncertfile broker.pem\n"
            "keyfile broker.key\ncafile client.pem\nrequire_certificate true\n"
            f"listener {self.open_port} 127.0.0.1\nallow_anonymous true\n"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        for client in self._subscribers:
            client.disconnect()
        self.process.kill()
        self.process.wait()

    def start(self):
        command = [self._program, "-c", "mosquitto.conf"]
        self.process = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)
        wait(self._listens, "mosquitto to listen")

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def subscribe(self):
        """A list that fills with every topic and text, even over a restart of the broker."""
        messages, subscribed = [], []
        versions = getattr(paho, "CallbackAPIVersion", None)
        newer = {"callback_api_version": versions.VERSION2} if versions else {}
        client = paho.Client(client_id="test", clean_session=False, **newer)
        client.on_message = lambda _c, _d, m: messages.append((m.topic, m.payload.decode()))
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.reconnect_delay_set(0.1, 0.1)
        client.connect("127.0.0.1", self.open_port)
        client.subscribe("#", qos=1)
        client.loop_start()
        self._subscribers.append(client)
        wait(lambda: subscribed, "the subscription")
        return messages

    def _run(self, command):
        subprocess.run(command.split(), cwd=self.folder, check=True, capture_output=True)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.open_port)) == 0
