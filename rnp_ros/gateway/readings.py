"""The sensors' packets, each once and under its mote's name."""

import json
from collections import Counter, OrderedDict
from datetime import datetime
from typing import NamedTuple

from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.scenario import Scenario

FORMAT = 1
_MEMORY = 120.0  # seconds; no 802.15.4 radio uses up its 16-bit sequence numbers sooner


class Reading(NamedTuple):
    """What the application on a sensor put in one packet."""

    mote: str
    sequence: int
    payload: bytes

    def as_json(self, utc: datetime) -> str:
        """One line of ASCII, with the time at which the reading arrived."""
        entry = {
            "format": FORMAT,
            "utc": utc.isoformat(timespec="milliseconds"),
            "mote": self.mote,
            "sequence": self.sequence,
            "payload": self.payload.hex(),
        }
        return json.dumps(entry)


class ReadingFilter:
    """Drops the copies that lost acknowledgements and further base stations make."""

    def __init__(self, scenario: Scenario) -> None:
        self._seen_at: OrderedDict[tuple[int, int, int, int, bytes], float] = OrderedDict()
        self._boots: dict[int, int] = {}
        self._hidden_reboots: Counter[int] = Counter()  # those that left the epoch as it was
        self.adopt(scenario)

    def adopt(self, scenario: Scenario) -> None:
        """Take the sensors' names from this scenario from now on."""
        addresses = radio_addresses(scenario)
        self._names = {addresses[node.id]: node.id for node in scenario.sensors}

    def receive(self, packet: Packet, now: float) -> Reading | None:
        """The reading in any packet from a gateway, if it holds a new one of a listed sensor."""
        message = wire.decode(packet.payload) if packet.type == wire.PACKET_TYPE else None
        if isinstance(message, wire.TableStatus):
            self._note_boot(message.mote, message.boot)
        if not isinstance(message, wire.Data) or message.mote not in self._names:
            return None
        while self._seen_at and abs(now - next(iter(self._seen_at.values()))) > _MEMORY:
            self._seen_at.popitem(last=False)
        mote, payload = message.mote, packet.payload[wire.DATA_HEADER_BYTES :]
        identity = mote, self._hidden_reboots[mote], message.epoch, message.sequence, payload
        if identity in self._seen_at:
            return None
        self._seen_at[identity] = now
        return Reading(self._names[mote], message.sequence, payload)

    def _note_boot(self, mote: int, boot: int) -> None:
        before, self._boots[mote] = self._boots.get(mote, boot), boot
        if boot != before and wire.epoch_of(boot) == wire.epoch_of(before):
            self._hidden_reboots[mote] += 1
