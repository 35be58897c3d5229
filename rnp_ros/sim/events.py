"""Play a scenario's events on simulated motes."""

from collections import deque
from collections.abc import Iterable

from rnp_ros.gateway.framing import Packet
from rnp_ros.network.scenario import Event
from rnp_ros.sim.motes import MoteNetwork


class Timeline:
    """`failed` names the motes and robots that have failed so far."""

    def __init__(self, network: MoteNetwork, events: Iterable[Event]) -> None:
        self._network = network
        self._events = deque(sorted(events, key=lambda event: event.at))
        self.failed: set[str] = set()

    def replace(self, events: Iterable[Event]) -> None:
        """Play these from now on. Those whose time has passed are left out."""
        coming = (event for event in events if event.at > self._network.now)
        self._events = deque(sorted(coming, key=lambda event: event.at))

    def run_until(self, time: float) -> list[tuple[str, Packet]]:
        """As `MoteNetwork.run_until`, with each event at its own moment."""
        output = []
        while self._events and self._events[0].at <= time:
            event = self._events.popleft()
            output += self._network.run_until(event.at)
            for sensor, rate in event.set_rate.items():
                self._network.set_rate(sensor, rate)
            for name in filter(None, (event.fail_node, event.fail_robot)):
                self._network.fail(name)
                self.failed.add(name)
            if event.cut_link:
                self._network.cut_link(*event.cut_link)
            if event.restore_link:
                self._network.restore_link(*event.restore_link)
        return output + self._network.run_until(time)
