"""What the host can be sure of about one mote's table."""

from dataclasses import dataclass, field

from rnp_ros.gateway import wire

LIFETIME = 2.0  # seconds for which a message may still be on its way
_EMPTY = wire.digest_of(())


@dataclass(slots=True)
class TableKnowledge:
    """The tables that a mote may hold, from its statuses and from what it was sent."""

    boot: int | None = None  # None until the mote has been heard
    version: int = 0  # as last reported
    digest: bytes | None = None  # as last reported
    table: wire.Table | None = None  # what it holds, if nothing else is possible
    offer: tuple[int, wire.Table] | None = None  # the newest version sent and not confirmed
    hops: set[int] = field(default_factory=set)  # of every known table that it may hold
    foreign: bool = True  # whether it may hold a table that this host did not send
    _inherited: bool = False  # whether its first status is still all that is known
    _former_boot: int | None = None
    _rebooted_at: float = 0.0

    @property
    def is_empty(self) -> bool:
        """Whether the mote last said that its table is empty."""
        return self.digest == _EMPTY

    def offered(self, version: int, table: wire.Table) -> None:
        """Note a table that was sent, which the mote may hold from now on."""
        self.offer, self.table, self._inherited = (version, table), None, False
        self.hops.update(hop for hop, _ in table)

    def recognise(self, table: wire.Table) -> None:
        """Take an earlier host's work as done, if the mote says that it holds this table."""
        if self._inherited and self.digest == wire.digest_of(table):
            self._settle(table)

    def distrust(self) -> None:
        """Ask for a new confirmation, whatever the mote last said."""
        self.table, self._inherited = None, False

    def heard(self, status: wire.TableStatus, now: float) -> None:
        """Take in an authentic status."""
        if self._is_overtaken(status, now):
            return
        if self.boot is None:
            self._inherited = True
        elif status.boot != self.boot:
            # `hops` stays: if this is a recording of an earlier boot, the mote still uses them.
            self._former_boot, self._rebooted_at, self.offer = self.boot, now, None
            self.foreign |= status.digest != _EMPTY
            self.distrust()
        elif self.offer and status.version <= self.offer[0]:
            version, table = self.offer
            if (status.version, status.digest) == (version, wire.digest_of(table)):
                self._settle(table)
        elif status.version > self.version:
            self.offer, self.foreign = None, True
            self.distrust()
        self.boot, self.version, self.digest = status.boot, status.version, status.digest
        self.recognise(())

    def _is_overtaken(self, status: wire.TableStatus, now: float) -> bool:
        if status.boot != self.boot:
            return status.boot == self._former_boot and now < self._rebooted_at + LIFETIME
        if status.version == self.version:
            return self.table is not None
        return status.version < self.version

    def _settle(self, table: wire.Table) -> None:
        self.table, self.offer, self.hops = table, None, {hop for hop, _ in table}
        self.foreign = self._inherited = False
