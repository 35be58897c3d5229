"""When the installer may next send to each mote and base station. Times are in seconds."""

from dataclasses import dataclass
from math import inf

from rnp_ros.gateway import wire

_RETRY_DELAYS = (0.8, 1.0, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0, 15.0, 30.0)
_AWAKE = 0.75 * wire.LISTEN_MS / 1000  # from hearing a sleeping sensor; the rest is for the way


@dataclass(slots=True)
class TokenBucket:
    """Allows `rate` tokens a second, and `burst` at once."""

    rate: float
    burst: float
    _full_at: float = -inf

    def allows(self, now: float) -> bool:
        """Whether a token is left."""
        return now >= self._full_at - (self.burst - 1) / self.rate

    def spend(self, now: float, tokens: int = 1) -> None:
        """Take tokens, even more than are left."""
        self._full_at = max(self._full_at, now) + tokens / self.rate


@dataclass(slots=True)
class BaseContact:
    """A base station's gateway, and how fast it may be sent fragments."""

    pace: TokenBucket
    connected: bool = False
    answered: bool = False  # whether it has taken up the roll call
    keepalive_at: float = -inf


@dataclass(slots=True)
class MoteContact:
    """Where a mote was last heard, and how long it has owed an answer."""

    base: int
    depth: int = 0
    asked_at: float | None = None
    attempts: int = 0
    retry_at: float = -inf
    boot_unknown: bool = False  # its reports come from a boot that it has not announced
    mobile: bool = False  # a relay of protocol 2
    sleeps: bool = False
    awake_until: float = -inf

    def heard(self, now: float) -> None:
        """Note any message from the mote. One that sleeps is listening now."""
        if self.sleeps and now > self.awake_until:
            self.attempts, self.retry_at = 0, -inf
        self.awake_until = now + _AWAKE

    def ask(self, now: float) -> None:
        """Note an attempt, and set the time of the next."""
        self.retry_at = now + _RETRY_DELAYS[min(self.attempts, len(_RETRY_DELAYS) - 1)]
        self.attempts += 1
        if self.asked_at is None:
            self.asked_at = now
