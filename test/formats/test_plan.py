import json
from dataclasses import replace
from pathlib import Path

import pytest
from support.builders import base, scenario, sensor
from support.files import refusal, write

from rnp_ros.formats.plan import plan_text, read_plan
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Plan, Prediction, Route, Status
from rnp_ros.network.scenario import Relays

FORMAT_1 = Path(__file__).parent / "format_1"
PAIR = scenario(sensor("s", 15), base("b", 0), relays=Relays(1, height=0.5))
PEER_PLAN = {
    "format": 1,
    "relays": [{"id": "r", "x": 8, "y": 0}],
    "routes": [{"from": "s", "to": "r", "rate": 64}, {"from": "r", "to": "b", "rate": 64}],
}


def read(folder, **changes):
    return read_plan(write(folder, "plan.json", json.dumps(PEER_PLAN | changes)), PAIR)


def test_a_format_1_plan_keeps_its_meaning_and_is_written_back_alike():
    site = read_scenario(FORMAT_1 / "scenario.yaml")
    plan = read_plan(FORMAT_1 / "plan.json", site)
    assert plan == Plan(
        relays=(Node("yard", Role.RELAY, Point(15, 0, 0.5)),),
        routes=(Route("010", "gate", 1000), Route("well", "gate", 100)),
        unserved={"well": 28},
        status=Status.PARTIAL,
        objective=99.5,
        bound=90.25,
        seconds=0.5,
        predicted=Prediction(0.9, {"010": 0.92, "well": 0.75}),
    )
    written = json.loads(plan_text(plan, site))
    assert written.items() >= json.loads((FORMAT_1 / "plan.json").read_text()).items()


def test_another_planners_file_needs_only_relays_and_routes(tmp_path):
    plan = read(tmp_path, solver="theirs")
    assert plan.relays == (Node("r", Role.RELAY, Point(8, 0, 0.5)),)
    assert plan.routes == (Route("s", "r", 64), Route("r", "b", 64))
    assert (plan.status, plan.bound, plan.predicted) == (Status.FEASIBLE, None, None)


def test_a_route_with_no_traffic_is_no_route(tmp_path):
    assert read(tmp_path, routes=[{"from": "s", "to": "b", "rate": 0}]).routes == ()


@pytest.mark.parametrize("position", [None, Point(1 / 3, 2, 0)])
def test_a_relay_reads_back_exactly_with_or_without_a_position(tmp_path, position):
    site = replace(PAIR, relays=Relays(1, sites=(Node("p", Role.RELAY, address=9),), height=0.5))
    plan = Plan((Node("p", Role.RELAY, position, address=9),), (Route("s", "p", 0.1 + 0.2),))
    assert read_plan(write(tmp_path, "plan.json", plan_text(plan, site)), site) == plan


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"format": 2}, "format 2 is newer than this release reads"),
        ({"routes": None}, "needs a value for 'routes'"),
        ({"relays": []}, "routes[0].to: 'r' is neither a node nor a relay"),
        ({"relays": [{"id": "s", "x": 1, "y": 1}]}, "'s' is already the id of a node"),
        ({"relays": [{"id": "r"}]}, "'r' has no position and is not a listed site"),
        ({"relays": PEER_PLAN["relays"] * 2}, "relays[1]: duplicate id 'r'"),
        ({"routes": [{"from": "s", "to": "s", "rate": 1}]}, "'s' sends to itself"),
        ({"routes": [{"from": "s", "to": "b", "rate": -1}]}, "rate: must not be negative"),
        ({"objective": float("nan")}, "objective: 'NaN' is not a finite number"),
        ({"unserved": {"b": 1}}, "unserved.b: 'b' is not a sensor"),
        ({"status": "optimum"}, "did you mean 'optimal'?"),
    ],
)
def test_a_bad_plan_is_refused(tmp_path, changes, complaint):
    message = refusal(lambda: read(tmp_path, **changes))
    assert message.startswith(str(tmp_path / "plan.json"))
    assert complaint in message
