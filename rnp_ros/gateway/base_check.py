"""Tells what is wrong with one base station, from the little that its gateway passes."""

from collections import defaultdict
from collections.abc import Container, Mapping
from enum import Enum, auto
from math import inf

from rnp_ros.gateway import wire
from rnp_ros.gateway.findings import Finding
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.link_protocols import LinkCounts
from rnp_ros.network.wording import listing

ANSWER_TIME = 10.0  # seconds; a base station reports every 3
JOIN_TIME = 15.0  # seconds; motes that hear a base station answer its roll call in about 5
MEMORY = 660.0  # seconds after which a mote is taken to be off; a calm one reports every 300
_GONE_TICKS = 4  # of silence; a mote that has not joined greets at every tick
_NOISE_WARNING = 30.0  # seconds for which a bad frame keeps its warning up
_FLASH = "flash it as a base station, with the firmware in docs/field.md"


class _Sign(Enum):
    """What a gateway may have shown."""

    NOISE = auto()  # bytes that are no frame
    ACK = auto()
    PACKET = auto()  # of any kind
    RAW_RADIO = auto()  # a packet that this protocol's base station would have kept to itself
    NO_HOST = auto()  # the empty packet of a base station that gets no keepalives
    OTHER_ADDRESS = auto()  # a message that began at the base station, under another address
    ANSWER = auto()  # the base station's own status or report
    NEIGHBOUR = auto()  # such a report, with some mote in it
    RELAYED = auto()  # another mote's status or report


class BaseCheck:
    """Its clock runs only while the link is open, and so carries on over reconnections."""

    def __init__(self, base: str, address: int) -> None:
        self._subject, self._address = f"gateway {base}", address
        self._clock = 0.0
        self._seen_at: defaultdict[_Sign, float] = defaultdict(lambda: -inf)
        self._bad_frames = self._acks = 0
        self._other_address = address
        self._neighbours: dict[int, float] = {}  # since when it has heard each

    def listened(self, seconds: float, counts: LinkCounts) -> None:
        """Note that the link has been open for so much longer."""
        self._clock += seconds
        if counts.bad_frames > self._bad_frames:
            self._note(_Sign.NOISE)
        if counts.acks > self._acks:
            self._note(_Sign.ACK)
        self._bad_frames, self._acks = counts.bad_frames, counts.acks

    def receive(self, packet: Packet, message: wire.Message | None) -> None:
        """Take in a packet, and the message in it if it has one."""
        self._note(_Sign.PACKET)
        if packet.type != wire.PACKET_TYPE or isinstance(message, wire.Hello):
            self._note(_Sign.RAW_RADIO)
        elif not packet.payload:
            self._note(_Sign.NO_HOST)
        elif isinstance(message, wire.TableStatus | wire.Report):
            if message.mote == self._address:
                self._on_answer(message)
                return
            self._note(_Sign.RELAYED)
            if message.hops_left == wire.MAX_HOPS:
                self._note(_Sign.OTHER_ADDRESS)
                self._other_address = message.mote

    def finding(self, names: Mapping[int, str], joined: Container[int]) -> Finding:
        """How the open link is doing. `joined` has the motes that reach the host by any gateway."""
        if self._clock >= ANSWER_TIME and not self._lately(_Sign.ANSWER):
            return Finding("error", self._subject, *self._why_no_answer(names))
        if not self._lately(_Sign.RELAYED, MEMORY):
            strays = [
                names.get(mote, str(mote))
                for mote, since in self._neighbours.items()
                if mote not in joined and self._clock - since >= JOIN_TIME
            ]
            if strays:
                return Finding(
                    "error",
                    self._subject,
                    f"the base station hears but is not heard: {listing(strays)} never answer it",
                    "check its antenna and its transmit power, or move it nearer to the motes",
                )
            if self._clock >= JOIN_TIME and not self._lately(_Sign.NEIGHBOUR, MEMORY):
                return Finding(
                    "warning",
                    self._subject,
                    "connected, but the base station hears no mote",
                    "switch a mote on beside it, and check that both have one channel and PAN id",
                )
        if self._lately(_Sign.NOISE, _NOISE_WARNING):
            remedy = "check the cable, and that nothing else prints to the base station's port"
            return Finding("warning", self._subject, "sends garbage among its frames", remedy)
        if not self._lately(_Sign.ANSWER):
            message = "connected; the base station has yet to answer"
            return Finding("warning", self._subject, message, f"give it {ANSWER_TIME:g} s")
        return Finding("ok", self._subject, "connected")

    def _on_answer(self, message: wire.TableStatus | wire.Report) -> None:
        self._note(_Sign.ANSWER)
        for link in message.links if isinstance(message, wire.Report) else ():
            self._note(_Sign.NEIGHBOUR)
            if link.silent >= _GONE_TICKS:
                self._neighbours.pop(link.neighbour, None)
            elif link.heard:
                self._neighbours.setdefault(link.neighbour, self._clock)

    def _why_no_answer(self, names: Mapping[int, str]) -> tuple[str, str]:
        if self._lately(_Sign.OTHER_ADDRESS):
            other = self._other_address
            whose = f", which is {names[other]}'s" if other in names else ""
            return (
                f"the base station has the address {other}{whose}; the scenario says "
                f"{self._address}",
                f"check which port is whose, or write `address: {other}` for it in the scenario",
            )
        acked, speaks = self._lately(_Sign.ACK), self._lately(_Sign.PACKET)
        if self._lately(_Sign.RAW_RADIO) or (acked and not self._lately(_Sign.NO_HOST)):
            return (
                "the base station speaks TinyOS's serial framing but not this protocol, as "
                "TinyOS's stock BaseStation firmware does",
                _FLASH,
            )
        if speaks:
            return (
                "the base station is heard, but does not hear the host",
                "check the wire to its receive pin, and that the serial server passes both ways",
            )
        if self._lately(_Sign.NOISE):
            return "sends only garbage", f"check the baud rate in the URL, or {_FLASH}"
        return "the link is open, but nothing answers", f"check the URL and the power, or {_FLASH}"

    def _note(self, sign: _Sign) -> None:
        self._seen_at[sign] = self._clock

    def _lately(self, sign: _Sign, seconds: float = ANSWER_TIME) -> bool:
        return self._clock - self._seen_at[sign] < seconds
