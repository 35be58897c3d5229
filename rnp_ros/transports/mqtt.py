"""Readings, published to an MQTT broker. It works with paho-mqtt 1 and 2."""

import threading
from typing import Any
from uuid import uuid4

from paho.mqtt import client as paho

from rnp_ros.transports.mqtt_url import Broker
from rnp_ros.transports.outlet import Outlet

_AT_LEAST_ONCE = 1
_IN_FLIGHT = 100  # readings that may await the broker's acknowledgement
_KEEP_ALIVE = 10  # seconds; a broker that hangs is noticed within twice this
_POLL = 0.05  # seconds
_FIRST_RETRY, _LONGEST_RETRY = 0.1, 5.0  # seconds; each failure doubles it


class MqttOutlet(Outlet):
    """A thread of its own does all that can block. A reading counts once the broker has acked it.

    That thread replaces paho's, which does not tell why it could not connect.
    """

    subject = "mqtt"
    remedy = "check the broker, the URL, the certificates and the login; readings wait until then"

    def __init__(self, broker: Broker, queue_size: int) -> None:
        super().__init__(f"{broker.name}/{broker.topic}", queue_size)
        self.trouble = f"connecting to {broker.name}"
        self._broker = broker
        self._unacked: list[tuple[str, str]] = []  # when the last connection ended
        self._retry_after = _FIRST_RETRY
        self._closing = threading.Event()
        threading.Thread(target=self._serve, name="mqtt", daemon=True).start()

    def flush(self) -> None:
        """The thread needs no prompting."""

    def close(self) -> None:
        self._closing.set()

    def _serve(self) -> None:
        while not self._closing.is_set():
            try:
                self._publish_until_closed()
            except Exception as error:  # paho and the resolver raise more than OSError
                self.trouble = f"{self._broker.name}: {getattr(error, 'strerror', None) or error}"
            self._closing.wait(self._retry_after)
            self._retry_after = min(2 * self._retry_after, _LONGEST_RETRY)

    def _publish_until_closed(self) -> None:
        session = _Session(self._broker)
        try:
            while not self._closing.is_set():
                acked = session.poll()
                self.delivered += acked
                if acked:
                    self._retry_after = _FIRST_RETRY
                if session.is_open:
                    self.trouble = ""
                    while len(session.in_flight) < _IN_FLIGHT and (reading := self._next()):
                        session.publish(reading)
        finally:
            self._unacked[:0] = session.in_flight.values()
            session.close()

    def _next(self) -> tuple[str, str] | None:
        return self._unacked.pop(0) if self._unacked else self._take()


class _Session:
    """One connection. It raises once that has failed."""

    def __init__(self, broker: Broker) -> None:
        self.is_open = False
        self.in_flight: dict[int, tuple[str, str]] = {}  # by message id
        self._broker, self._refusal = broker, ""
        self._acked: list[int] = []
        versions = getattr(paho, "CallbackAPIVersion", None)
        newer: dict[str, Any] = {"callback_api_version": versions.VERSION2} if versions else {}
        self._client = paho.Client(client_id=f"rnp{uuid4().hex[:16]}", **newer)
        self._client.max_inflight_messages_set(_IN_FLIGHT)
        self._client.on_connect, self._client.on_publish = self._on_connect, self._on_publish
        if broker.username:
            self._client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            self._client.tls_set_context(broker.tls)
        self._client.connect(broker.host, broker.port, _KEEP_ALIVE)

    def poll(self) -> int:
        """Wait briefly for the broker, and say how many readings it has acknowledged."""
        status = self._client.loop(_POLL)
        acked, self._acked = self._acked, []
        if status != paho.MQTT_ERR_SUCCESS and not acked:
            raise ConnectionError(self._refusal or "the connection ended, or was never answered")
        return sum(self.in_flight.pop(number, None) is not None for number in acked)

    def publish(self, reading: tuple[str, str]) -> None:
        mote, line = reading
        sent = self._client.publish(self._broker.topic_of(mote), line, _AT_LEAST_ONCE)
        self.in_flight[sent.mid] = reading

    def close(self) -> None:
        self._client.disconnect()
        if connection := self._client.socket():
            connection.close()

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, code: Any, *_: Any) -> None:
        self.is_open = code == 0
        if not self.is_open:
            self._refusal = paho.connack_string(code) if isinstance(code, int) else str(code)

    def _on_publish(self, _client: Any, _data: Any, number: int, *_: Any) -> None:
        self._acked.append(number)
