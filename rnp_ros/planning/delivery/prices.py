"""What loss, a relay and a move each cost the search, in units of the average sensor's traffic."""

from collections.abc import Sequence

import numpy as np

from rnp_ros.network.nodes import Floats, Node
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.costs import blocks_passage

_RELAY_PRICE = 0.02  # for each unit of the model's `relay_cost`
_PASSAGE_PRICE = 0.05  # more, to stand in a narrow passage
ROUTE_CHANGE_PRICE = 0.002  # so that near ties keep the tables that motes have
_MOVE_PRICE = 0.4  # more, to stand where the earlier plan has no relay,
_DEAREST_MOVE = 0.0075  # but at most this share of all traffic

_LOW_LOSS = 0.1  # under about this, a loss is judged by its ratio to another and not by points
_NEGLIGIBLE_LOSS = 0.002


def loss_price(loss: float) -> float:
    """The price of losing this share of a sensor's traffic.

    A point weighs more the fewer are left, so 99% to 99.9% is worth about as much as 60% to 70%.
    """
    return loss + _LOW_LOSS * float(np.log(1 + loss / _NEGLIGIBLE_LOSS))


def loss_price_slope(loss: float) -> float:
    """The derivative of `loss_price`."""
    return 1 + _LOW_LOSS / (_NEGLIGIBLE_LOSS + loss)


def move_price(scenario: Scenario) -> float:
    """What each move must gain, since a relay is of no use on its way."""
    return min(_MOVE_PRICE, _DEAREST_MOVE * sending_sensors(scenario))


def site_prices(
    scenario: Scenario,
    sites: Sequence[Node],
    earlier: Plan | None,
    least: float = 0.0,
    move_share: float = 1.0,
) -> Floats:
    """The price of a relay on each site: its own, of at least `least`, a move's and a passage's."""
    price = np.full(len(sites), max(_RELAY_PRICE * scenario.model.relay_cost, least))
    if earlier and earlier.relays:
        held, moving = {relay.id for relay in earlier.relays}, move_share * move_price(scenario)
        price += [0.0 if site.id in held else moving for site in sites]
    return np.asarray(price + _PASSAGE_PRICE * blocks_passage(scenario, sites))


def sending_sensors(scenario: Scenario) -> int:
    """How many sensors have traffic, and at least 1."""
    return max(sum(sensor.rate > 0 for sensor in scenario.sensors), 1)
