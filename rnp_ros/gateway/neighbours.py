"""What a mote knows of the motes that it hears. firmware/ holds the same in C."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field

from rnp_ros.gateway.wire import (
    CALM_HELLO_TICKS,
    LINKS_PER_HELLO,
    NO_ROUTE,
    ControlRoute,
    Hello,
    Link,
    Traits,
)

_CAPACITY = 32
_PERFECT = 255  # link qualities are shares of this
_GOOD, _POOR, _FLOOR = 150, 64, 32
_MAX_MISSED = 15  # a longer gap in serial numbers is more likely a reboot or a move than loss
_FRAME = 8  # recent frames are counted in eighths, so that they can fade
_REMEMBERED = 31 * _FRAME
_ASSUMED_MISSED = 4 * _FRAME  # so that a few lucky frames do not make a link look good

HOP_COST = 4  # of a perfect link
_MOBILE_COST = 8 * HOP_COST  # a relay may drive off at any time
_SHORTCUT_GAIN = 8 * HOP_COST  # for which a newcomer displaces a sound neighbour
_LISTED_FADING, _UNLISTED_FADING = 5, 3  # shifts: a 32nd and an eighth at each hello
_UNUSABLE_TICKS = 3
_ALARM_TICKS = (4, 8, 12)
_FORGET_TICKS = 30
_NO_TRAITS = Traits()


@dataclass(slots=True)
class Neighbour:
    """For one that is `slow`, each tick in these counts is its longest gap between hellos."""

    address: int
    serial: int
    route: ControlRoute = field(default_factory=ControlRoute)
    mobile: bool = False
    traits: Traits = _NO_TRAITS
    slow: bool = False
    refused: bool = False  # whether it has stopped acknowledging since its last hello
    offer: int = NO_ROUTE  # the cost of reaching the host through it
    recent_heard: int = 0
    recent_sent: int = 0
    inbound: int = 0
    outbound: int = _PERFECT
    listed: bool = False  # whether it has ever said how well it hears us
    heard: int = 0  # frames, since it was last reported
    sent: int = 0
    quiet: int = 0  # ticks begun since it was last heard
    urgent: bool = False  # whether it goes first in the next report
    fresh: bool = False  # whether it was heard in this tick

    @property
    def is_good(self) -> bool:
        """Whether it is heard well enough for a short silence to mean something."""
        return self.inbound >= _GOOD

    @property
    def is_good_both_ways(self) -> bool:
        """Whether a few unacknowledged frames mean something."""
        return self.is_good and self.outbound >= _GOOD


class Neighbours:
    """A table of fixed size. `unswept` counts the turns left in a sweep of reports."""

    def __init__(self, address: int, sleeps: bool) -> None:
        self.unswept = 0
        self._address, self._sleeps = address, sleeps
        self._known: dict[int, Neighbour] = {}
        self._overhears = self._calm = False
        self._hello_turn = self._report_turn = self._ticks = 0

    def __len__(self) -> int:
        return len(self._known)

    def get(self, address: int) -> Neighbour | None:
        """The neighbour with this address, if it is in the table."""
        return self._known.get(address)

    def all(self) -> Iterable[Neighbour]:
        """In the order in which they were admitted."""
        return self._known.values()

    def greeted(
        self, sender: int, hello: Hello, route: ControlRoute, next_hops: Container[int]
    ) -> Neighbour | None:
        """Learn from a hello, unless it is a repeat or there is no room for its sender."""
        neighbour = self._known.get(sender) or self._admit(sender, hello, route, next_hops)
        if neighbour is None or neighbour.serial == hello.serial:
            return None
        traits = hello.traits or _NO_TRAITS
        if traits.placed and not neighbour.traits.placed:
            neighbour.heard = neighbour.sent = 0  # they were counted while the relay drove
        missed = min((hello.serial - neighbour.serial - 1) & 0xFF, _MAX_MISSED)
        if self._sleeps:
            missed = min(missed, neighbour.quiet)  # it slept through the others
        else:
            # How well it hears us fades until it says so again, since it may not hear us at all.
            fading = _LISTED_FADING if neighbour.listed else _UNLISTED_FADING
            neighbour.outbound -= neighbour.outbound >> fading
        if not self._overhears:
            _count(neighbour, 1, 1 + missed)
        for address, quality in hello.qualities:
            if address == self._address:
                neighbour.outbound, neighbour.listed = quality, True
        neighbour.serial, neighbour.route, neighbour.mobile = hello[:3]
        neighbour.traits, neighbour.refused = traits, False
        # It will learn of the calm and back off, and the hello that says so may be lost.
        neighbour.slow = traits.slow or (self._calm and not traits.calm)
        neighbour.quiet, neighbour.fresh = 0, True
        neighbour.offer = self._offer(neighbour)
        return neighbour

    def overheard(self, address: int, heard: int, sent: int) -> None:
        """Count a neighbour's frames of any kind."""
        if self._sleeps:
            return
        self._overhears = True
        if neighbour := self._known.get(address):
            _count(neighbour, heard, min(sent, heard * (1 + _MAX_MISSED)))
            neighbour.quiet, neighbour.fresh = 0, True

    def refuse(self, address: int) -> None:
        """Take no route through a neighbour until its next hello."""
        if neighbour := self._known.get(address):
            neighbour.refused, neighbour.offer = True, NO_ROUTE

    def set_calm(self, calm: bool) -> None:
        """Expect the neighbours to back off from now on, or to greet at every tick again."""
        self._calm = calm
        for neighbour in self.all():
            if neighbour.slow:
                neighbour.quiet = min(neighbour.quiet, 1)
            neighbour.slow = calm and neighbour.quiet <= _UNUSABLE_TICKS

    def tick(self, *, listening: bool) -> bool:
        """Age every neighbour, and say whether the host should hear of one's silence now."""
        self._ticks = (self._ticks + 1) % CALM_HELLO_TICKS
        alarm = False
        for neighbour in list(self._known.values()):
            neighbour.fresh = False
            if not listening or (neighbour.slow and self._ticks):
                continue
            neighbour.quiet += 1
            silent = neighbour.quiet - 1
            if silent >= _FORGET_TICKS:
                del self._known[neighbour.address]
            elif silent in _ALARM_TICKS and neighbour.is_good and not neighbour.slow:
                neighbour.urgent = True
                alarm |= not neighbour.mobile
            neighbour.offer = self._offer(neighbour)
        return alarm

    def clear_counts(self) -> None:
        """Forget the frames that have not been reported, as a relay must when it moves."""
        for neighbour in self.all():
            neighbour.heard = neighbour.sent = 0

    def crowd(self) -> int:
        """How many copies would be heard, were every neighbour to send one."""
        return sum(map(_best_quality, self.all())) // _PERFECT

    def next_qualities(self) -> tuple[tuple[int, int], ...]:
        """The neighbours whose turn it is to be told how well they are heard."""
        chosen = self._in_turn(self._hello_turn)[:LINKS_PER_HELLO]
        self._hello_turn = (self._hello_turn + len(chosen)) % max(1, len(self._known))
        return tuple((neighbour.address, neighbour.inbound) for neighbour in chosen)

    def next_links(self, room: int) -> tuple[Link, ...]:
        """The links whose turn it is to be reported. Their counts start again."""
        chosen = [neighbour for neighbour in self.all() if neighbour.urgent][:room]
        for neighbour in self._in_turn(self._report_turn):
            if len(chosen) == room:
                break
            self._report_turn = (self._report_turn + 1) % len(self._known)
            self.unswept = max(0, self.unswept - 1)
            if not neighbour.urgent and (neighbour.heard or not neighbour.slow):
                chosen.append(neighbour)
        links = tuple(
            Link(n.address, n.heard, n.sent, 0 if n.slow else max(0, n.quiet - 1)) for n in chosen
        )
        for neighbour in chosen:
            neighbour.heard, neighbour.sent, neighbour.urgent = 0, 0, False
        self.unswept = min(self.unswept, len(self._known))
        return links

    def _in_turn(self, first: int) -> list[Neighbour]:
        known = list(self._known.values())
        first %= max(1, len(known))
        return known[first:] + known[:first]

    def _admit(
        self, sender: int, hello: Hello, route: ControlRoute, next_hops: Container[int]
    ) -> Neighbour | None:
        if len(self._known) == _CAPACITY:
            spare = (
                n for n in self.all() if n.address != route.parent and n.address not in next_hops
            )
            weakest = min(spare, key=_best_quality)
            is_shortcut = hello.route.cost + _SHORTCUT_GAIN < route.cost
            is_needed = sender in next_hops or hello.route.parent == self._address
            if _best_quality(weakest) >= _POOR and not is_shortcut and not is_needed:
                return None
            del self._known[weakest.address]
        neighbour = self._known[sender] = Neighbour(sender, (hello.serial - 1) & 0xFF)
        return neighbour

    def _offer(self, neighbour: Neighbour) -> int:
        route = neighbour.route
        if route.parent == self._address or neighbour.refused:
            return NO_ROUTE
        if neighbour.quiet > _UNUSABLE_TICKS * (1 if neighbour.is_good else 2):
            return NO_ROUTE
        inbound = neighbour.inbound - (neighbour.inbound >> 3) * max(0, neighbour.quiet - 1)
        outbound = neighbour.outbound if neighbour.listed else min(inbound, neighbour.outbound)
        both_ways = max(inbound, _FLOOR) * max(outbound, _FLOOR)
        sixteenths = 16 * _PERFECT * _PERFECT // both_ways  # of the transmissions a frame needs
        # Squared, because a weak link may be weaker than it looks, and retries are few.
        link = HOP_COST * sixteenths * sixteenths // 256 + _MOBILE_COST * neighbour.mobile
        return min(route.cost + link, NO_ROUTE)


def _best_quality(neighbour: Neighbour) -> int:
    """The best that the link may turn out to be, so that a new one gets time to prove itself."""
    if neighbour.quiet > _ALARM_TICKS[-1]:
        return 0
    missed = _FRAME * neighbour.quiet
    return _PERFECT * (neighbour.recent_heard + _FRAME) // (neighbour.recent_sent + missed + _FRAME)


def _count(neighbour: Neighbour, heard: int, sent: int) -> None:
    recent_heard = neighbour.recent_heard + _FRAME * heard
    recent_sent = neighbour.recent_sent + _FRAME * sent
    if recent_sent > _REMEMBERED:
        recent_heard, recent_sent = recent_heard * _REMEMBERED // recent_sent, _REMEMBERED
    neighbour.recent_heard, neighbour.recent_sent = recent_heard, recent_sent
    neighbour.inbound = _PERFECT * recent_heard // (recent_sent + _ASSUMED_MISSED)

    heard, sent = neighbour.heard + heard, neighbour.sent + sent
    while sent > 0xFF:
        heard, sent = heard >> 1, sent >> 1
    neighbour.heard, neighbour.sent = heard, sent
