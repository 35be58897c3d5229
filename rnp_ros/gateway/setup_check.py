"""Names the mistakes of a first day in the field, from what the gateways pass."""

from collections import deque
from collections.abc import Iterator, Mapping
from statistics import fmean, pstdev

from rnp_ros.gateway import wire
from rnp_ros.gateway.base_check import MEMORY, BaseCheck
from rnp_ros.gateway.findings import Finding
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.link_protocols import LinkCounts
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import listing

_LOSS_MEMORY = 60.0  # seconds for which a dropped reading is an error
_SIZES_KEPT = 64  # packets
_SIZES_NEEDED = 3
_KINDS = frozenset(wire.Kind)


class SetupCheck:
    """Compares the motes with the scenario and the key. A finding ends when its cause does."""

    def __init__(self, scenario: Scenario, key: bytes | None) -> None:
        self._key = wire.checked_key(key)
        self._clock = 0.0  # runs while some gateway is open
        self._heard_at: dict[int, float] = {}
        self._reading_at: dict[int, float] = {}
        self._wrong_keys: dict[int, bool] = {}  # whether the mote has any key
        self._sleeps: dict[int, bool] = {}  # as each mote last said
        self._other_version: tuple[int, float] | None = None  # and when it was seen
        self._sizes: deque[int] = deque(maxlen=_SIZES_KEPT)
        self._bases: dict[tuple[str, int], BaseCheck] = {}
        self._expected: Mapping[int, str] = {}
        self.adopt(scenario)

    def adopt(self, scenario: Scenario) -> None:
        """Compare with this scenario from now on."""
        self._scenario, self._addresses = scenario, radio_addresses(scenario)
        self.expect(self._expected)
        bases = [(base.id, self._addresses[base.id]) for base in scenario.bases]
        self._bases = {base: self._bases.get(base) or BaseCheck(*base) for base in bases}

    def expect(self, names: Mapping[int, str]) -> None:
        """Accept these addresses besides the scenario's, as for robots that were enrolled."""
        self._expected = names
        self._names = {**names, **{address: name for name, address in self._addresses.items()}}

    def listened(self, seconds: float, open_links: Mapping[str, LinkCounts]) -> None:
        """Let time pass, with the links of these base stations open."""
        self._clock += seconds if open_links else 0.0
        for base, counts in open_links.items():
            self._check_of(base).listened(seconds, counts)

    def receive(self, base: str, packet: Packet) -> None:
        """Take in any packet that a base station passed on."""
        is_ours = packet.type == wire.PACKET_TYPE
        message = wire.decode(packet.payload) if is_ours else None
        self._check_of(base).receive(packet, message)
        if isinstance(message, wire.Data | wire.TableStatus | wire.Report):
            self._heard_at[message.mote] = self._clock
        if isinstance(message, wire.Data):
            self._reading_at[message.mote] = self._clock
            self._sizes.append(len(packet.payload))
        elif isinstance(message, wire.TableStatus):
            self._wrong_keys.pop(message.mote, None)
            if not wire.is_authentic(message, self._key, message.boot):
                self._wrong_keys[message.mote] = not wire.is_authentic(message, b"", message.boot)
        elif isinstance(message, wire.Report) and message.summary:
            self._sleeps[message.mote] = message.summary.sleeps
        elif is_ours and packet.payload and message is None and packet.payload[0] not in _KINDS:
            self._other_version = packet.payload[0] >> 4, self._clock

    @property
    def unheard(self) -> list[str]:
        """The scenario's sensors of which nothing has come lately."""
        heard = self._recent(self._heard_at)
        return [node.id for node in self._scenario.sensors if self._addresses[node.id] not in heard]

    @property
    def has_sizes(self) -> bool:
        """Whether enough readings have come to judge `packet_bytes`."""
        return len(self._sizes) >= _SIZES_NEEDED

    def gateway(self, base: str, link_error: str | None = None) -> Finding:
        """How one gateway is doing. `link_error` says why its link is down, if it is."""
        if link_error is not None:
            remedy = "check the URL, the cable, and that you may open the port (group dialout)"
            return Finding("error", f"gateway {base}", f"disconnected: {link_error}", remedy)
        return self._check_of(base).finding(self._names, self._recent(self._heard_at))

    def findings(self) -> list[Finding]:
        """What is wrong with the motes; nothing if all is well."""
        return [
            *self._of_addresses(),
            *self._of_keys(),
            *self._of_sizes(),
            *self._of_sleep(),
            *self._of_versions(),
        ]

    def _of_addresses(self) -> Iterator[Finding]:
        sensors = {self._addresses[node.id] for node in self._scenario.sensors}
        strangers = self._recent(self._heard_at) - self._names.keys()
        lost = self._recent(self._reading_at, _LOSS_MEMORY) - sensors
        if not strangers and not lost:
            return
        shown = listing(f"{address} (0x{address:04X})" for address in sorted(strangers | lost))
        message = f"heard from addresses that no sensor in the scenario has: {shown}"
        if lost:
            message += "; their readings are dropped"
        remedy = "give each mote its `address` in the scenario and run `rnp reload`, or reflash it"
        if unheard := self.unheard:
            remedy += "; not yet heard are " + listing(
                f"{name} ({self._addresses[name]})" for name in unheard
            )
        yield Finding("error" if lost else "warning", "addresses", message, remedy)

    def _of_keys(self) -> Iterator[Finding]:
        motes = sorted(self._recent(self._heard_at) & self._wrong_keys.keys())
        if not motes:
            return
        if not self._key:
            cause = "the host has no table key, but these motes have one"
        elif any(self._wrong_keys[mote] for mote in motes):
            cause = "the host's table key is not that of these motes"
        else:
            cause = "the host has a table key, but these motes have none"
        shown = listing(self._names.get(mote, mote) for mote in motes)
        yield Finding(
            "error",
            "table key",
            f"{cause}, so they take no table: {shown}",
            "set route_broadcaster's `key_file` to the key that they were flashed with, or "
            "reflash them",
        )

    def _of_sizes(self) -> Iterator[Finding]:
        if not self.has_sizes:
            return
        stated, mean = self._scenario.radio.packet_bytes, fmean(self._sizes)
        # Where sizes vary, any figure within their spread will do. No packet is without a header.
        if abs(mean - max(stated, wire.DATA_HEADER_BYTES)) > pstdev(self._sizes):
            yield Finding(
                "warning",
                "packet_bytes",
                f"the motes send packets of {mean:.0f} bytes, but `packet_bytes` is {stated}, so "
                "rates and airtime are misjudged",
                f"write `radio: {{packet_bytes: {mean:.0f}}}` in the scenario and run `rnp reload`",
            )

    def _of_sleep(self) -> Iterator[Finding]:
        heard = self._recent(self._heard_at)
        if unlisted := [
            node.id
            for node in self._scenario.sensors
            if (address := self._addresses[node.id]) in heard
            if self._sleeps.get(address) and not node.sleeps
        ]:
            yield Finding(
                "warning",
                "sleeps",
                "these sensors sleep, but the scenario does not say so, and may route through "
                f"them or take them for dead: {listing(unlisted)}",
                "give them `sleeps: true` in the scenario and run `rnp reload`, or reflash them",
            )

    def _of_versions(self) -> Iterator[Finding]:
        if self._other_version and self._clock - self._other_version[1] < MEMORY:
            yield Finding(
                "warning",
                "protocol",
                f"some packets are of an unknown protocol version, {self._other_version[0]}",
                "build the motes with the firmware of this release",
            )

    def _check_of(self, base: str) -> BaseCheck:
        return self._bases[base, self._addresses[base]]

    def _recent(self, times: Mapping[int, float], seconds: float = MEMORY) -> set[int]:
        return {mote for mote, time in times.items() if self._clock - time < seconds}
