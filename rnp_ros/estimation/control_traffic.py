"""The mote protocol's own frames, which take the channel from data."""

import math
from collections import defaultdict

from rnp_ros.gateway import wire
from rnp_ros.gateway.mote import UNICAST_RETRIES
from rnp_ros.network.ieee802154 import airtime
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.delivery.predictor import ControlTraffic, predict

_TICK_RATE = 1000 / wire.TICK_MS
_HELLOS_A_TICK = 1.14  # as counted in simulation; each round of the control tree hurries one
_MEMORY = 90.0  # seconds, about the age of the frames that a report counts

CONTROL_TRAFFIC = ControlTraffic(
    hellos=_HELLOS_A_TICK * _TICK_RATE,
    reports=_TICK_RATE / wire.REPORT_TICKS,
    airtime=airtime(wire.PAYLOAD_BYTES),
    retries=UNICAST_RETRIES,
)


def promised_delivery(scenario: Scenario, plan: Plan) -> float:
    """The delivery ratio that is predicted of a plan once it runs beside the control traffic."""
    return predict(scenario, plan, CONTROL_TRAFFIC).delivery_ratio


class ControlMeter:
    """How many control messages a second have lately passed between the host and each mote.

    While robots drive and tables change, that is several times what `CONTROL_TRAFFIC` has.
    """

    def __init__(self) -> None:
        self._messages: dict[str, float] = defaultdict(float)
        self._seconds = 0.0  # over which they were counted; both fade
        self._read_at: float | None = None

    def count(self, mote: str, messages: int, now: float) -> None:
        self._messages[mote] += messages
        if self._read_at is None:
            self._read_at = now

    def rates(self, now: float) -> dict[str, float]:
        elapsed = 0.0 if self._read_at is None else max(now - self._read_at, 0.0)
        seconds, kept = self._seconds + elapsed, math.exp(-elapsed / _MEMORY)
        rates = {mote: n / max(seconds, 1 / _TICK_RATE) for mote, n in self._messages.items()}
        self._messages.update({mote: kept * n for mote, n in self._messages.items()})
        self._seconds, self._read_at = kept * seconds, now
        return rates
