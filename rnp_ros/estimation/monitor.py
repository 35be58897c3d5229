"""The state of the network, from the packets that its base stations pass on.

Nothing can prove a mote dead, and leaving a live one out of the plan is the costlier mistake.
So a silent mote is only cut off, until neighbours that would have heard it say that they do not.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, log10

from rnp_ros.estimation.link_watch import LinkWatch
from rnp_ros.estimation.traffic import SensorTraffic
from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Role
from rnp_ros.network.plan import Tables
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.state import LinkState, Liveness, MoteState, NetworkState

_TICK = wire.TICK_MS / 1000  # seconds, as are all the times here
_REPORT_PERIOD = wire.REPORT_TICKS * _TICK
_SHORTEST_SILENCE = 4 * _TICK
_LONGEST_SILENCE = 2.5 * _REPORT_PERIOD
_MISSED_PACKETS = 12
_GATEWAY_GRACE = 20.0
_SEARCH_TIME = 4 * _REPORT_PERIOD  # for neighbours to find a mote that was never heard
_CALM_SLOWNESS = 10.0  # motes that have backed off, or that sleep, report this much less often
_SLEEPERS_MISSED = 3.5  # periods, after which a sensor that sleeps is cut off

_PROOF = 6.0  # a live mote goes unheard for so long once in ten to the power of this
_BEST_LINK = 0.9  # real links fail in bursts, so none is trusted further
_AUDIBLE = 0.8
_LINK_FRAMES = 500  # that an estimate rests on, at most
_LINK_LIFETIME = 20 * _REPORT_PERIOD  # a mote with many neighbours reports each one seldom


@dataclass(slots=True)
class _Testimony:
    """What one mote says of a neighbour."""

    heard: float = 0.0
    sent: float = 0.0
    silent: int = 0  # ticks
    time: float = 0.0
    link: LinkState | None = None  # unless it is silent, or no frame was counted


@dataclass(slots=True)
class _Watched:
    id: str
    role: Role
    traffic: SensorTraffic
    sleeps: bool = False
    heard_at: float = -inf  # by the host
    alive_at: float = -inf  # by the host or by a neighbour
    steady_since: float = inf  # since when it has been reporting without a break
    placed_at: float = -inf  # since when it has stood still; inf for a relay that may be moving
    linked_at: float = -inf  # when a base station's gateway was last up
    serial: int | None = None  # of its last report
    is_dead: bool = False
    witnesses: dict[str, _Testimony] = field(default_factory=dict)


class Monitor:
    """`addresses` holds radio addresses by node id, and by robot name for the relays.

    After a restart, pass the last state as `earlier`. Its rates and its dead then stand until
    there is news, in place of the scenario's rates and of everyone being alive. `links` holds
    what has been learnt of the radio so far.
    """

    def __init__(
        self,
        scenario: Scenario,
        addresses: Mapping[str, int],
        earlier: NetworkState | None = None,
        links: LinkWatch | None = None,
    ) -> None:
        self._scenario = scenario
        self.links = links or LinkWatch(scenario)
        self._names = {addresses[node.id]: node.id for node in scenario.nodes}
        self._motes: dict[str, _Watched] = {}
        self._by_address: dict[int, _Watched] = {}
        self._connected: frozenset[str] = frozenset()
        self._tables: Tables = {}
        self._started: float | None = None
        self._calm_at = -inf  # when a base station last said that the motes may back off
        for node in scenario.nodes:
            traffic = SensorTraffic(node.rate / scenario.radio.packet_bytes)
            mote = self._motes[node.id] = _Watched(node.id, node.role, traffic, node.sleeps)
            self._by_address[addresses[node.id]] = mote
        for name in addresses:
            if name not in self._motes:
                self.add_robot(name, addresses[name])
        for was in earlier.motes if earlier else ():
            if was.id in self._motes:
                self._motes[was.id].traffic = SensorTraffic(was.rate / scenario.radio.packet_bytes)
                self._motes[was.id].is_dead = was.liveness is Liveness.DEAD

    def add_robot(self, name: str, address: int) -> None:
        """Watch a robot's relay too. Nothing changes if it is known, or the address is taken."""
        if name not in self._motes and address not in self._by_address:
            relay = _Watched(name, Role.RELAY, SensorTraffic(0.0), placed_at=inf)
            self._motes[name] = self._by_address[address] = relay
            self._names[address] = name

    def set_connected(self, bases: Iterable[str], now: float) -> None:
        """Name the base stations whose gateway is up."""
        self._start(now)
        connected = frozenset(bases).intersection(self._motes)
        for name in connected ^ self._connected:
            self._motes[name].linked_at = now
        self._connected = connected
        bases = frozenset(mote.id for mote in self._motes.values() if mote.role is Role.BASE)
        self.links.set_closed(bases - connected, now)

    def set_tables(self, tables: Tables, now: float) -> None:
        """Say how packets are meant to flow. A relay with next hops is taken to stand still."""
        self._tables = tables
        self.links.set_tables(tables, now)
        for mote in self._motes.values():
            if mote.role is Role.RELAY:
                mote.placed_at = min(mote.placed_at, now) if tables.get(mote.id) else inf

    def receive(self, base: str, packet: Packet, now: float) -> None:
        """Take in any packet. One that is malformed, or from an unknown mote, is ignored."""
        message = wire.decode(packet.payload) if packet.type == wire.PACKET_TYPE else None
        if not isinstance(message, wire.Data | wire.Report | wire.TableStatus):
            return
        mote = self._by_address.get(message.mote)
        if mote is None:
            return
        self._start(now)
        if isinstance(message, wire.Data):
            mote.traffic.arrived(message.epoch, message.sequence, now)
            if not message.detoured:
                self.links.arrived(mote.id, now)
        elif isinstance(message, wire.TableStatus):
            self.links.confirmed(mote.id, now)
        elif message.serial != mote.serial:
            mote.serial = message.serial
            mote.traffic.reported(message.epoch, message.generated, now)
            for link in message.links:
                self._testify(mote, link, now)
            if message.summary and message.summary.calm and mote.role is Role.BASE:
                self._calm_at = now
            self.links.reported(mote.id, message, self._names, now)
        if now - mote.heard_at > _LONGEST_SILENCE * self._slowness(now):
            mote.steady_since = now
        mote.heard_at = mote.alive_at = now
        mote.is_dead = False
        if station := self._motes.get(base):
            station.alive_at = now

    def state(self, now: float) -> NetworkState:
        self._start(now)
        motes = tuple(self._describe(mote, now) for mote in self._motes.values())
        return NetworkState(motes, tuple(self._current_links(now)))

    def link_estimates(self, now: float) -> LinkEstimates | None:
        """New estimates of the links, if there is news. Call it after each `state`."""
        motes = self._motes
        made = {m.id: m.traffic.rate for m in motes.values() if m.traffic.rate and not m.is_dead}
        dead = frozenset(mote.id for mote in motes.values() if mote.is_dead)
        return self.links.estimates(
            made, lambda name: motes[name].alive_at if name in motes else -inf, dead, now
        )

    def _start(self, now: float) -> None:
        if self._started is None:
            self._started = now
            self.links.restart(now)

    def _testify(self, witness: _Watched, link: wire.Link, now: float) -> None:
        mote = self._by_address.get(link.neighbour)
        if mote is None or mote is witness or mote.sleeps or link.heard > link.sent:
            return
        said = mote.witnesses.get(witness.id)
        if said is None or said.time < max(mote.placed_at, witness.placed_at):
            said = mote.witnesses[witness.id] = _Testimony()
        kept = min(1.0, (_LINK_FRAMES - link.sent) / max(said.sent, 1.0))
        said.heard, said.sent = said.heard * kept + link.heard, said.sent * kept + link.sent
        said.silent, said.time, said.link = link.silent, now, None
        if said.sent >= 1 and link.silent * _TICK < _SHORTEST_SILENCE:
            said.link = LinkState(mote.id, witness.id, said.heard / said.sent, round(said.sent))
        heard_after = now - (link.silent + 1) * _TICK
        if heard_after > mote.alive_at:
            mote.is_dead &= link.silent * _TICK >= _SHORTEST_SILENCE
            mote.alive_at = heard_after

    def _current_links(self, now: float) -> Iterator[LinkState]:
        oldest = now - _LINK_LIFETIME * self._slowness(now)
        # What was said of a radio holds since this time.
        valid = {m.id: inf if m.is_dead else max(m.placed_at, oldest) for m in self._motes.values()}
        for mote in self._motes.values():
            since = valid[mote.id]
            for witness, said in mote.witnesses.items():
                if said.link and said.time >= since and said.time >= valid[witness]:
                    yield said.link

    def _slowness(self, now: float) -> float:
        """How many times longer than usual the motes may take to report."""
        return _CALM_SLOWNESS if now - self._calm_at < _LONGEST_SILENCE else 1.0

    def _describe(self, mote: _Watched, now: float) -> MoteState:
        judge = self._judge_base if mote.role is Role.BASE else self._judge_mote
        liveness = judge(mote, now)
        if mote.role is not Role.SENSOR:
            return MoteState(mote.id, mote.role, liveness, 0.0, float(liveness is Liveness.HEARD))
        rate = mote.traffic.rate * self._scenario.radio.packet_bytes
        return MoteState(mote.id, mote.role, liveness, rate, mote.traffic.delivery_ratio(now))

    def _judge_base(self, base: _Watched, now: float) -> Liveness:
        if base.is_dead:  # in an earlier state, and not heard since
            return Liveness.DEAD
        if base.id in self._connected:
            # One that does not report has died behind a gateway that is up.
            patience = _GATEWAY_GRACE if base.heard_at > -inf else _LONGEST_SILENCE
            is_silent = now - max(base.alive_at, base.linked_at) > patience
            return Liveness.DEAD if is_silent else Liveness.HEARD
        if self._age(base.linked_at, now) > _GATEWAY_GRACE:
            return Liveness.DEAD
        return Liveness.UNKNOWN if base.linked_at == -inf else Liveness.CUT_OFF

    def _judge_mote(self, mote: _Watched, now: float) -> Liveness:
        if mote.sleeps:
            return self._judge_sleeper(mote, now)
        silence = self._age(mote.heard_at, now)
        if silence >= _SHORTEST_SILENCE and not mote.is_dead:
            is_lost = self._never_arrived if mote.role is Role.RELAY else self._was_never_found
            mote.is_dead = self._is_missed(mote) or is_lost(mote, now)
        if mote.is_dead:
            return Liveness.DEAD
        if silence > _LONGEST_SILENCE * self._slowness(now):
            return Liveness.CUT_OFF
        if mote.heard_at == -inf:
            return Liveness.UNKNOWN
        is_overdue = silence >= _SHORTEST_SILENCE and mote.traffic.missed(now) >= _MISSED_PACKETS
        return Liveness.CUT_OFF if is_overdue else Liveness.HEARD

    def _judge_sleeper(self, mote: _Watched, now: float) -> Liveness:
        """By its own period, since it sends no hellos for its neighbours to miss."""
        period = 1 / max(mote.traffic.rate, 1 / (_CALM_SLOWNESS * _REPORT_PERIOD))
        silence = self._age(mote.heard_at, now)
        if silence > _LONGEST_SILENCE and not mote.is_dead and mote.heard_at > -inf:
            # Only packets that met a next hop which was working count against it.
            hops = self._listening(self._tables.get(mote.id, ()), 0.0, now)
            working = max(
                (hop.heard_at - max(hop.steady_since, mote.heard_at) for hop in hops), default=0.0
            )
            delivery = min(mote.traffic.usual_delivery, _BEST_LINK)
            mote.is_dead = -(working / period - 1) * log10(1 - delivery) >= _PROOF
        if mote.is_dead:
            return Liveness.DEAD
        if silence > max(_LONGEST_SILENCE, _SLEEPERS_MISSED * period):
            return Liveness.CUT_OFF
        return Liveness.UNKNOWN if mote.heard_at == -inf else Liveness.HEARD

    def _age(self, time: float, now: float) -> float:
        return now - max(time, now if self._started is None else self._started)

    def _is_missed(self, mote: _Watched) -> bool:
        """Whether neighbours have missed more of its hellos than bad luck can explain."""
        evidence = 0.0
        for name, said in mote.witnesses.items():
            if said.time - said.silent * _TICK < max(mote.placed_at, self._motes[name].placed_at):
                continue  # one of the two may have driven out of range
            missed = min(said.silent, (said.time - mote.alive_at) // _TICK)
            if missed * _TICK >= _SHORTEST_SILENCE:
                delivery = min(said.heard / (said.sent + 2), _BEST_LINK)
                evidence -= (missed - 1) * log10(1 - delivery)
        return evidence >= _PROOF

    def _was_never_found(self, mote: _Watched, now: float) -> bool:
        """Whether it died before monitoring began: those that should hear it do not."""
        search = _SEARCH_TIME * self._slowness(now)
        if mote.heard_at > -inf or self._age(mote.alive_at, now) < search:
            return False
        listeners = self._listening(self._audience[mote.id], search, now)
        # The scenario may be wrong about one link, so one is enough only if traffic is at stake.
        return len(listeners) > 1 or bool(
            listeners and any(mote.id in hops for hops in self._tables.values())
        )

    def _never_arrived(self, relay: _Watched, now: float) -> bool:
        """Whether a relay died on its way: it is at its site, and its next hop hears nothing."""
        if self._age(max(relay.alive_at, relay.placed_at), now) < _LONGEST_SILENCE:
            return False
        return bool(self._listening(self._tables.get(relay.id, ()), _LONGEST_SILENCE, now))

    def _listening(self, names: Iterable[str], seconds: float, now: float) -> list[_Watched]:
        """Those of these motes that have been reporting for so long, and still are."""
        return [
            mote
            for mote in filter(None, map(self._motes.get, names))
            if mote.heard_at - mote.steady_since >= seconds
            and now - mote.heard_at < _LONGEST_SILENCE * self._slowness(now)
        ]

    @cached_property
    def _audience(self) -> dict[str, list[str]]:
        """Who should hear each fixed node well, according to the scenario."""
        nodes = self._scenario.nodes
        audience: dict[str, list[str]] = {node.id: [] for node in nodes}
        for sender, receiver, delivery in zip(*find_links(self._scenario, nodes), strict=True):
            if delivery >= _AUDIBLE and not nodes[receiver].sleeps:
                audience[nodes[sender].id].append(nodes[receiver].id)
        return audience
