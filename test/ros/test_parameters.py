"""The nodes' parameters: described, bounded, and in step with config/ and the manual."""

from pathlib import Path

import pytest
import rclpy
import yaml
from support.deployment import ISLAND

from rnp_ros.network.errors import InputError
from rnp_ros.ros.nodes.dispatcher import DispatcherNode
from rnp_ros.ros.nodes.planner import PlannerNode
from rnp_ros.ros.nodes.route_broadcaster import RouteBroadcaster
from rnp_ros.ros.nodes.survey_monitor import SurveyMonitor
from rnp_ros.ros.nodes.wsn_monitor import WsnMonitor

ROOT = Path(__file__).parents[2]
NODES = (WsnMonitor, SurveyMonitor, PlannerNode, DispatcherNode, RouteBroadcaster)
OF_RCLPY = {"use_sim_time", "start_type_description_service"}
SET_AT_BRING_UP = {"scenario", "state_dir", "gateways", "default_robots"}


@pytest.fixture
def make(graph):
    """Build a node in this process. It is never spun, so it opens no gateway."""
    scenario = graph.folder / "island.yaml"
    gateways = {base: f"serial://{graph.folder}/{base}" for base in ("b1", "b2")}
    scenario.write_text(yaml.safe_dump(ISLAND | {"gateways": gateways}))

    def make(kind, *settings):
        if not rclpy.ok():
            given = (f"scenario:={scenario}", f"state_dir:={graph.folder}", *settings)
            words = [word for setting in given for word in ("-p", setting)]
            rclpy.init(args=["--ros-args", *words], domain_id=graph.domain)
        return kind()

    yield make
    rclpy.try_shutdown()


@pytest.mark.parametrize("kind", NODES)
def test_every_parameter_is_described_and_has_its_default_in_config(make, kind):
    node = make(kind)
    values = {name: p.value for name, p in node.get_parameters_by_prefix("").items()}
    config = yaml.safe_load((ROOT / "config" / "rnp.yaml").read_text())
    own = values.keys() - OF_RCLPY
    assert config[f"/**/{node.get_name()}"]["ros__parameters"] == {
        name: values[name] for name in own - SET_AT_BRING_UP
    }
    manual = (ROOT / "docs" / "ros.md").read_text()
    for name in own:
        about = node.describe_parameter(name)
        assert about.description
        assert (
            about.floating_point_range
            or about.integer_range
            or type(values[name]) not in (int, float)
        )
        assert f"`{name}`" in manual


def test_a_whole_number_will_do_for_a_real_one(make):
    assert make(PlannerNode, "time_limit:=3").get_parameter("time_limit").value == 3


@pytest.mark.parametrize("setting", ["time_limit:=-1", "time_limit:=soon", "goal:=speed"])
def test_a_bad_value_is_refused_by_name(make, setting):
    with pytest.raises(InputError, match=setting.partition(":")[0]):
        make(PlannerNode, setting)


def test_a_second_dispatcher_on_the_same_state_is_refused(make):
    first = make(DispatcherNode)
    with pytest.raises(InputError, match="already running"):
        make(DispatcherNode)
    first.destroy_node()
