from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor, site

from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.scenario import Model, Relays
from rnp_ros.planning.check import faults

CASE = scenario(base("b", 0), sensor("s", 10), sensor("t", 30), relays=Relays(1))
ROUTES = Route("t", "r", 64), Route("r", "s", 64), Route("s", "b", 128)
PLAN = Plan((site("r", 20),), ROUTES, objective=5)


def test_a_lawful_plan_has_no_fault():
    assert faults(CASE, PLAN) == []


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"relays": ()}, "neither a node nor a placed relay"),
        ({"relays": (site("r", 20), site("s", 3))}, "two nodes have the id 's'"),
        ({"relays": (site("r", 20), site("q", 20))}, "two relays stand at (20, 0)"),
        ({"relays": (site("r", 21),)}, "no link from 'r' to 's'"),
        ({"routes": ROUTES[:2]}, "'s' does not send what it generates"),
        ({"routes": (*ROUTES, ROUTES[0])}, "given 2 times"),
        ({"routes": (*ROUTES, Route("b", "s", 1))}, "'b' is a base station, but sends"),
        ({"routes": (*ROUTES, Route("s", "r", 1))}, "'r' is on a routing loop"),
        ({"routes": (*ROUTES[:2], Route("s", "b", float("nan")))}, "no proper rate"),
        ({"unserved": {"b": 1}}, "is no sensor"),
        ({"unserved": {"t": 65}}, "65 bytes/s unserved, of 64"),
        ({"objective": 4}, "the objective is 5, not 4"),
        ({"bound": 6}, "above the objective"),
    ],
)
def test_each_fault_of_a_plan_is_named(changes, fault):
    assert fault in "\n".join(faults(CASE, replace(PLAN, **changes)))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"relays": Relays(0)}, "1 relays are placed, but there are 0"),
        ({"model": Model(capacity=191)}, "'s' is over capacity"),
        ({"model": Model(max_in_degree=0)}, "'s' has too many nodes sending to it"),
    ],
)
def test_each_limit_is_held(changes, fault):
    assert faults(replace(CASE, **changes), PLAN) == [fault]
