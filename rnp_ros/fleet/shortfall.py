"""Whether the network delivers what its plan predicted, and if not, who loses packets where."""

from collections.abc import Collection
from math import sqrt
from statistics import fmean
from typing import NamedTuple

from rnp_ros.fleet.plan_and_status import FleetPlan
from rnp_ros.network.nodes import Role
from rnp_ros.network.radio import Radio
from rnp_ros.network.state import Liveness, NetworkState

_WELL_UNDER = 0.05  # of all traffic, beyond what chance explains
_STARVED = 0.5  # of the predicted delivery, at one sensor
_PACKETS_A_SENSOR = 24  # that its delivery ratio rests on, at least
_MOSTLY_LOST = 0.5  # a delivery ratio that is a fault, whatever was predicted
_STARTING, _FIRST_PACKETS = 20.0, 2.0  # seconds, and packets a sensor, before that is judged


class Shortfall(NamedTuple):
    """Sensors that deliver less than was predicted, the worst first, and the link most to blame."""

    sensors: tuple[str, ...]
    link: tuple[str, str] | None


def shortfall(
    plan: FleetPlan, state: NetworkState, failed: Collection[tuple[str, str]]
) -> Shortfall | None:
    """None while all is about as predicted. `failed` holds the links that are known to be."""
    judged = (Liveness.HEARD, Liveness.CUT_OFF)
    sensors = [m for m in state.motes if m.role is Role.SENSOR and m.liveness in judged and m.rate]
    ratios = {mote.id: mote.delivery_ratio for mote in sensors}
    if not ratios:
        return None
    predicted = plan.predicted_delivery
    delivered = NetworkState(tuple(sensors)).delivery_ratio
    chance = 3 * sqrt(max(predicted * (1 - predicted), 0) / (_PACKETS_A_SENSOR * len(ratios)))
    is_widespread = delivered < predicted - _WELL_UNDER - chance
    least = predicted - _WELL_UNDER if is_widespread else _STARVED * predicted
    losers = sorted((name for name in ratios if ratios[name] < least), key=ratios.__getitem__)
    if not losers:
        return None
    return Shortfall(tuple(losers), _worst_link(plan, ratios, losers, failed))


def is_mostly_lost(state: NetworkState, watched: float, radio: Radio) -> bool:
    """Whether under half the traffic arrives, once `watched` seconds are enough to tell."""
    rate = fmean([mote.rate for mote in state.motes if mote.role is Role.SENSOR] or [0.0])
    is_telling = watched > _STARTING and watched * rate > _FIRST_PACKETS * radio.packet_bytes
    return is_telling and state.delivery_ratio < _MOSTLY_LOST


def _worst_link(
    plan: FleetPlan,
    ratios: dict[str, float],
    losers: Collection[str],
    failed: Collection[tuple[str, str]],
) -> tuple[str, str] | None:
    """A failed link of one of the losers, or else where most of their traffic goes missing."""
    reach = dict(ratios)
    # A relay makes no packets, but passes on at least what its senders do.
    for _ in plan.assignments:
        for sender, receiver, _rate in plan.routes:
            if receiver in plan.assignments:
                reach[receiver] = max(reach.get(receiver, 0.0), reach.get(sender, 0.0))
    if culprits := sorted(link for link in failed if link[0] in losers and link[1] not in losers):
        return culprits[0]
    missing = {
        (sender, receiver): rate * (reach.get(receiver, 1.0) - reach.get(sender, 1.0))
        for sender, receiver, rate in plan.routes
        if sender in losers or sender in plan.assignments
    }
    worst = max(missing, key=missing.__getitem__, default=None)
    return worst if worst and missing[worst] > 0 else None
