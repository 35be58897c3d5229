"""Simulated motes: the protocol's firmware, run on the packet engine."""

import heapq
import random

from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.mote import UNICAST_RETRIES, Forwarding, Mote, Transmission
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.scenario import Scenario
from rnp_ros.sim.radio.engine import Engine
from rnp_ros.sim.radio.happenings import Arrival
from rnp_ros.sim.truth import with_truth

_REACTION_MS = 10  # from hearing a message to acting on it; timers fire on its multiples
_REACTION = _REACTION_MS / 1000
_FRAGMENT = bytes([wire.Kind.FRAGMENT])


class MoteNetwork:
    """Every sensor and base station by its id, and a relay on each robot by the robot's name.

    Motes start with no tables, and learn only from the radio and, at a base, the serial port.
    With a `truth`, the radio obeys that and not the scenario; see `with_truth`.
    """

    def __init__(
        self, scenario: Scenario, seed: int, key: bytes | None = None, truth: Scenario | None = None
    ) -> None:
        self._truth, self._key = truth, key
        self._random = random.Random(seed)
        self._serial_output: list[tuple[str, Packet]] = []
        self._positions: dict[str, Point] = {}  # of the robots that have moved
        self._rates: dict[str, float] = {}  # that were set
        self._cut: set[frozenset[str]] = set()
        self._boots: dict[str, int] = {}
        self._generated_at_boot: dict[str, int] = {}
        self._lay_out(scenario, seed, 0.0)
        for node in self._nodes:
            self.reboot(node.id)

    @property
    def now(self) -> float:
        """Simulated seconds."""
        return self._engine.now

    @property
    def generated(self) -> dict[str, int]:
        """How many packets each sensor has truly made."""
        return self._by_sensor(self._engine.generated.tolist())

    @property
    def delivered(self) -> dict[str, int]:
        """How many of each sensor's packets have reached a base station."""
        return self._by_sensor(self._engine.delivered.tolist())

    @property
    def airtime(self) -> tuple[float, float]:
        """Seconds that data and control frames have been on the air, with their acks."""
        return self._engine.airtime

    def run_until(self, time: float) -> list[tuple[str, Packet]]:
        """Run on to `time`, and return what each base station wrote to its serial port."""
        while self.now < time:
            alarm = -(-self._alarms[0][0] // _REACTION_MS) * _REACTION if self._alarms else time
            happenings = self._engine.run_until(min(time, alarm), reaction=_REACTION)
            arrivals, heard, sent, readings = happenings
            now, start = self._milliseconds(), self.now - _REACTION
            self._serial_output += map(self._data_packet, arrivals)
            for index, to, attempts, acked in sent:
                if index in self._motes:
                    self._motes[index].sent(self._addresses[to], attempts, acked, False)
            for index in readings:
                if index in self._motes:
                    self._wake(index, now)
            for heard_at, index, sender, payload in heard:
                if index in self._motes:
                    self._deliver(index, self._addresses[sender], payload, now, heard_at - start)
            while self._alarms and self._alarms[0][0] <= now:
                due, index = heapq.heappop(self._alarms)
                if index in self._motes and self._motes[index].wake_at == due:
                    self._wake(index, now)
        output, self._serial_output = self._serial_output, []
        return output

    def from_host(self, base: str, packet: Packet) -> None:
        """Write a packet to a base station's serial port."""
        index = self._by_id[base]
        if packet.type == wire.PACKET_TYPE and index in self._motes:
            self._deliver(index, wire.HOST, packet.payload, self._milliseconds(), 0.0)

    def move(self, robot: str, position: Point) -> None:
        """Carry a relay to where its robot stands."""
        self._engine.move(self._by_id[robot], self._antenna(position))
        self._positions[robot] = position

    def set_rate(self, sensor: str, rate: float) -> None:
        """Have a sensor generate this many bytes a second."""
        self._engine.set_rate(self._by_id[sensor], rate)
        self._rates[sensor] = rate

    def cut_link(self, one: str, other: str) -> None:
        """Let nothing pass between two motes, in either direction, until `restore_link`."""
        self._engine.set_cut(self._by_id[one], self._by_id[other], True)
        self._cut.add(frozenset((one, other)))

    def restore_link(self, one: str, other: str) -> None:
        """Undo `cut_link`."""
        self._engine.set_cut(self._by_id[one], self._by_id[other], False)
        self._cut.discard(frozenset((one, other)))

    def fail(self, name: str) -> None:
        """Make a mote silent and deaf, until `reboot`."""
        index = self._by_id[name]
        self._motes.pop(index, None)
        self._engine.set_alive(index, False)

    def reboot(self, name: str) -> None:
        """Start a mote afresh, with no table, whether it was running or had failed."""
        index = self._by_id[name]
        boot = self._boots[name] = self._boots[name] + 1
        self._engine.reboot(index)
        self._engine.set_alive(index, True)
        self._engine.set_tag(index, wire.epoch_of(boot))
        self._generated_at_boot[name] = int(self._engine.generated[index])
        node, now = self._nodes[index], self._milliseconds()
        self._start(
            index, Mote(self._addresses[index], node.role, boot, now, self._key, node.sleeps)
        )

    def adopt(self, scenario: Scenario) -> None:
        """Put motes where an edited scenario has them. Frames under way are lost.

        A mote runs on, or stays failed, unless it is new or has another address, role or `sleeps`.
        """
        engine, motes, nodes, old_index = self._engine, self._motes, self._nodes, self._by_id
        firmware = [(a, n.role, n.sleeps) for a, n in zip(self._addresses, nodes, strict=True)]
        self._lay_out(scenario, self._random.getrandbits(31), self.now)
        kept = {k: old_index[node.id] for k, node in enumerate(self._nodes) if node.id in old_index}
        self._engine.carry_on(engine, kept)
        for index, node in enumerate(self._nodes):
            old, built = kept.get(index), (self._addresses[index], node.role, node.sleeps)
            if old is not None and node.id in self._rates and node.rate == nodes[old].rate:
                self.set_rate(node.id, self._rates[node.id])
            else:
                self._rates.pop(node.id, None)
            if old is not None and old not in motes:
                self.fail(node.id)
            elif old is not None and firmware[old] == built:
                self._start(index, motes[old])
            else:
                self.reboot(node.id)
        for link in [link for link in self._cut if link <= self._by_id.keys()]:
            self.cut_link(*link)

    def table(self, name: str) -> dict[str, int]:
        """The weighted next hops that a mote truly holds."""
        mote = self._motes.get(self._by_id[name])
        hops = self._known_hops(mote.table if mote else ())
        return {self._nodes[hop].id: weight for hop, weight in hops.items()}

    def listens(self, name: str) -> bool:
        """Whether a mote's receiver is on."""
        mote = self._motes.get(self._by_id[name])
        return mote is not None and mote.listens

    def _lay_out(self, scenario: Scenario, seed: int, start: float) -> None:
        """Make an engine for the scenario's motes, and start none of them."""
        if self._truth is not None:
            scenario = with_truth(scenario, self._truth)
        self._height, self._packet_bytes = scenario.relays.height, scenario.radio.packet_bytes
        relays = (
            Node(robot.name, Role.RELAY, self._antenna(self._positions.get(robot.name, robot.home)))
            for robot in scenario.robots
        )
        self._nodes = (*scenario.nodes, *relays)
        addresses = radio_addresses(scenario)
        self._addresses = [addresses[node.id] for node in self._nodes]
        self._by_address = {address: index for index, address in enumerate(self._addresses)}
        self._by_id = {node.id: index for index, node in enumerate(self._nodes)}
        self._engine = Engine(scenario, self._nodes, seed, start=start)
        self._motes: dict[int, Mote] = {}  # the live ones
        self._forwarding: dict[int, Forwarding] = {}  # as the engine has it
        self._alarms: list[tuple[int, int]] = []  # a heap of times and motes, some outdated
        for node in self._nodes:
            self._boots.setdefault(node.id, self._random.getrandbits(31))

    def _start(self, index: int, mote: Mote) -> None:
        self._motes[index] = mote
        self._forwarding.pop(index, None)
        self._obey(index)
        heapq.heappush(self._alarms, (mote.wake_at, index))

    def _deliver(self, index: int, sender: int, payload: bytes, now: int, lag: float) -> None:
        mote = self._motes[index]
        wake_at = mote.wake_at
        self._transmit(index, mote.receive(sender, payload, now), lag)
        if mote.detour != self._forwarding[index].detour or payload[:1] == _FRAGMENT:
            self._obey(index)
        if mote.wake_at != wake_at:
            heapq.heappush(self._alarms, (mote.wake_at, index))

    def _wake(self, index: int, now: int) -> None:
        mote = self._motes[index]
        for sender, (heard, sent) in self._engine.take_link_counts(index).items():
            mote.overheard(self._addresses[sender], heard, sent)
        packets, looped, outcomes = self._engine.take_data_counts(index)
        mote.carried(packets, looped)
        for _, to, attempts, acked in outcomes:
            mote.sent(self._addresses[to], attempts, acked, True)
        at_boot = self._generated_at_boot[self._nodes[index].id]
        generated = int(self._engine.generated[index]) - at_boot
        # Motes that wake within one step must not all send at its end.
        lag = self._random.random() * _REACTION
        self._transmit(index, mote.wake(now, generated), lag)
        self._obey(index)
        heapq.heappush(self._alarms, (mote.wake_at, index))

    def _obey(self, index: int) -> None:
        """Have the engine forward and listen as the mote now wants."""
        mote = self._motes[index]
        if self._nodes[index].sleeps:
            self._engine.set_listening(index, mote.listens)
        if (forwarding := mote.forwarding) != self._forwarding.get(index):
            hops, detour, drops_own = self._forwarding[index] = forwarding
            self._engine.set_routes(index, self._known_hops(hops))
            parent = None if detour is None else self._by_address.get(detour)
            self._engine.set_detour(index, parent, drops_own)

    def _transmit(self, index: int, transmissions: list[Transmission], lag: float) -> None:
        for to, payload, delay_ms in transmissions:
            delay = lag + delay_ms / 1000
            if to == wire.HOST:
                self._serial_output.append(self._packet(index, index, payload))
            elif to == wire.BROADCAST:
                self._engine.send(index, payload, None, delay)
            elif to in self._by_address:  # a table may name a mote that does not exist
                self._engine.send(index, payload, self._by_address[to], delay, UNICAST_RETRIES)

    def _data_packet(self, arrival: Arrival) -> tuple[str, Packet]:
        origin, sequence = self._addresses[arrival.origin], arrival.sequence & 0xFFFF
        data = wire.Data(origin, arrival.tag, sequence, detoured=arrival.detoured)
        payload = wire.encode(data).ljust(self._packet_bytes, b"\0")
        return self._packet(arrival.base, arrival.origin, payload)

    def _packet(self, base: int, source: int, payload: bytes) -> tuple[str, Packet]:
        packet = Packet(wire.HOST, self._addresses[source], wire.PACKET_TYPE, payload)
        return self._nodes[base].id, packet

    def _known_hops(self, table: wire.Table) -> dict[int, int]:
        return {self._by_address[hop]: weight for hop, weight in table if hop in self._by_address}

    def _by_sensor(self, counts: list[int]) -> dict[str, int]:
        pairs = zip(self._nodes, counts, strict=True)
        return {node.id: count for node, count in pairs if node.role is Role.SENSOR}

    def _antenna(self, position: Point) -> Point:
        return position._replace(z=self._height)

    def _milliseconds(self) -> int:
        return round(self.now * 1000)
