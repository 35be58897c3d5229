"""What loss, a relay and a move each cost the search, in units of the average sensor's traffic."""

import numpy as np

from rnp_ros.network.scenario import Scenario

RELAY_PRICE = 0.02  # for each unit of the model's `relay_cost`
PASSAGE_PRICE = 0.05  # more, to stand in a narrow passage
ROUTE_CHANGE_PRICE = 0.002  # so that near ties keep the tables that motes have
_MOVE_PRICE = 0.4  # more, to stand where the earlier plan has no relay,
_DEAREST_MOVE = 0.0075  # but at most this share of all traffic

_LOW_LOSS = 0.1  # under about this, a loss is judged by its ratio to another and not by points
_NEGLIGIBLE_LOSS = 0.002


def loss_price(loss: float) -> float:
    """The price of losing this share of a sensor's traffic.

    A point weighs more the fewer are left, so 99% to 99.9% is worth about as much as 60% to 70%.
    """
    return loss + _LOW_LOSS * np.log(1 + loss / _NEGLIGIBLE_LOSS)  # type: ignore[no-any-return]


def loss_price_slope(loss: float) -> float:
    """The derivative of `loss_price`."""
    return 1 + _LOW_LOSS / (_NEGLIGIBLE_LOSS + loss)


def move_price(scenario: Scenario) -> float:
    """What each move must gain, since a relay is of no use on its way."""
    return min(_MOVE_PRICE, _DEAREST_MOVE * sending_sensors(scenario))


def sending_sensors(scenario: Scenario) -> int:
    """How many sensors have traffic, and at least 1."""
    return max(sum(sensor.rate > 0 for sensor in scenario.sensors), 1)
