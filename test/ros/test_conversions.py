import math

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from support.builders import site

from rnp_ros.fleet.actions import InstallTables
from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Mode, Phase, RobotStatus
from rnp_ros.network.errors import InputError
from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.plan import Route, Status
from rnp_ros.network.state import LinkState, Liveness, MoteState, NetworkState
from rnp_ros.ros.common import conversions as convert

SITE = site("p", 8, 1)
PLAN = FleetPlan(
    3, "why", {"r": SITE}, (Route("s", "r", 64),), ("u",), ("d",), Status.PARTIAL, 2, 1
)
ROBOTS = (
    RobotStatus("r", 9, Phase.MOVING, True, "", Point(1, 2), SITE),
    RobotStatus("q", 10, Phase.ABSENT, False, "silent"),
)
STATE = NetworkState(
    (MoteState("sß", Role.SENSOR, Liveness.CUT_OFF, 64, 0.5),), (LinkState("s", "b", 0.9, 40),)
)
LEARNT = LinkEstimates(
    ("s", "r", ""),
    np.array([[math.nan] * 3, [8, 1, 0], [4, 0, 0]]),
    *np.array([[0, 0], [1, 2]]),
    *np.array([[0.5, 0], [0.125, 0], [1, 1], [40, 9], [20, 9], [38, 9]]),
    np.array([False, True]),
)


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize(
    ("value", "to_msg", "from_msg"),
    [
        (PLAN, convert.plan_to_msg, convert.plan_from_msg),
        (STATE, convert.state_to_msg, convert.state_from_msg),
        (
            FleetStatus(Mode.PAUSED, 3, 4, False, ROBOTS, (Point(5, 5),)),
            convert.fleet_to_msg,
            convert.fleet_from_msg,
        ),
    ],
)
def test_a_value_comes_back_as_it_went(value, to_msg, from_msg):
    assert from_msg(over_the_wire(to_msg(value, Header()))) == value


def test_tables_come_back_by_address_and_by_name():
    tables, addresses = {"s": {"r": 0.25, "b": 0.75}, "r": {"b": 1}}, {"b": 1, "s": 2, "r": 9}
    message = over_the_wire(
        convert.tables_to_msg(InstallTables(1, "", tables), addresses, Header())
    )
    assert convert.tables_from_msg(message) == {2: {9: 0.25, 1: 0.75}, 9: {1: 1}}
    assert convert.named_tables_from_msg(message, {"b": 1}) == tables


@pytest.mark.parametrize("assignments", [{"r": SITE, "q": SITE}, {"r": site("p", math.nan)}])
def test_a_plan_that_would_endanger_a_robot_is_refused(assignments):
    with pytest.raises(InputError):
        convert.plan_from_msg(convert.plan_to_msg(FleetPlan(1, assignments=assignments), Header()))


def test_link_estimates_come_back_as_they_went():
    back = convert.links_from_msg(over_the_wire(convert.links_to_msg(LEARNT, Header())))
    assert back.named() == LEARNT.named() == {("s", "r"): (0.5, 0.125, 1, 40, False)}
    np.testing.assert_array_equal(back.positions, LEARNT.positions)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("senders", [0], "differ in length"),
        ("receivers", [1, 3], "does not join"),
        ("delivery", [math.nan, 0.0], "from 0 to 1"),
        ("heard", [41.0, 0.0], "impossible"),
    ],
)
def test_link_estimates_that_do_not_fit_together_are_refused(field, value, cause):
    message = convert.links_to_msg(LEARNT, Header())
    setattr(message, field, value)
    with pytest.raises(InputError, match=cause):
        convert.links_from_msg(message)
