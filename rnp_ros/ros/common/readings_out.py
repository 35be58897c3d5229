"""Where a node's readings go: a topic, and a file and an MQTT broker if they are named."""

import time
from collections.abc import Iterator
from datetime import datetime, timezone

from rnp_ros.formats.output import check_output
from rnp_ros.gateway.readings import Reading
from rnp_ros.msg import Reading as ReadingMessage
from rnp_ros.ros.common.health import Health, health_of
from rnp_ros.ros.common.runtime import ScenarioNode
from rnp_ros.transports.mqtt_url import parse_mqtt_url
from rnp_ros.transports.outlet import Outlet
from rnp_ros.transports.readings_file import ReadingsFile

_TOPIC_DEPTH = 1000  # a base station that comes back may pass on a burst
_LAST_CHANCE = 2.0  # seconds that a stopping node gives the readings that still wait


class ReadingsOut:
    """Declares its parameters on the node. Call `flush` often."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        file = node.path_setting("readings_file", "File to append the readings to, if any.")
        url = node.setting("mqtt", "", "URL of an MQTT broker for the readings, with no password.")
        size = node.setting(
            "readings_queue", 100_000, "Readings that may wait for the file or the broker.", 1, 1e7
        )
        self._publisher = node.create_publisher(ReadingMessage, "readings", _TOPIC_DEPTH)
        self._outlets: list[Outlet] = []
        self._give_up_at: float | None = None
        if file:
            check_output(file, node.scenario.files)
            self._outlets.append(ReadingsFile(file, size))
        if url:
            broker = parse_mqtt_url(url)
            from rnp_ros.transports.mqtt import MqttOutlet  # few need paho, and it is slow to load

            self._outlets.append(MqttOutlet(broker, size))

    def publish(self, reading: Reading) -> None:
        """Send a reading that has just arrived every way out."""
        mote, sequence, payload = reading
        self._publisher.publish(
            ReadingMessage(
                header=self._node.header(), mote=mote, sequence=sequence, payload=payload
            )
        )
        if self._outlets:
            line, now = reading.as_json(datetime.now(timezone.utc)), time.monotonic()
            for outlet in self._outlets:
                outlet.put(mote, line, now)

    def flush(self) -> None:
        """Pass on what waits, as far as it can go without blocking."""
        for outlet in self._outlets:
            outlet.flush()

    def health(self) -> Iterator[Health]:
        """A line for the file, and one for the broker."""
        for outlet in self._outlets:
            counts = {name: getattr(outlet, name) for name in ("delivered", "waiting", "dropped")}
            yield health_of(outlet.finding(time.monotonic()), {"to": outlet.destination, **counts})

    def wind_down(self) -> bool:
        """Call until it returns True. What could not be passed on by then is logged as lost."""
        self._give_up_at = self._give_up_at or time.monotonic() + _LAST_CHANCE
        self.flush()
        if time.monotonic() < self._give_up_at and any(o.waiting for o in self._outlets):
            return False
        for outlet in self._outlets:
            outlet.close()
            if lost := outlet.waiting + outlet.dropped:
                self._node.get_logger().error(f"{lost} readings never reached {outlet.destination}")
        self._outlets = []
        return True
