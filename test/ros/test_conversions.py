import math

import pytest
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from support.builders import site

from rnp_ros.fleet.actions import InstallTables
from rnp_ros.fleet.orders import FleetPlan, FleetStatus, Mode, Phase, RobotStatus
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.plan import Route, Status
from rnp_ros.network.state import LinkState, Liveness, MoteState, NetworkState
from rnp_ros.ros.common import conversions as convert
from rnp_ros.ros.common.robot_link import describe_result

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


@pytest.mark.parametrize("posts", [{"r": SITE, "q": SITE}, {"r": site("p", math.nan)}])
def test_a_plan_that_would_endanger_a_robot_is_refused(posts):
    with pytest.raises(InputError):
        convert.plan_from_msg(convert.plan_to_msg(FleetPlan(1, posts=posts), Header()))


def test_a_result_is_read_with_or_without_the_fields_that_humble_lacks():
    from nav2_msgs.action import NavigateToPose
    from std_msgs.msg import Empty

    assert describe_result(NavigateToPose.Result(error_code=206)) == "goal occupied"
    assert describe_result(Empty()) == ""
