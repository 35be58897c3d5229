"""The production nodes against real gateways and robots, respawned when they die."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription
from rnp_ros.formats.output import check_output
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Routing
from rnp_ros.ros.startup.bringup import MONITORS, World
from rnp_ros.ros.startup.launching import common_arguments, node_actions
from rnp_ros.transports.mqtt_url import parse_mqtt_url


def generate_launch_description() -> LaunchDescription:
    monitor = DeclareLaunchArgument(
        "monitor",
        default_value="true",
        choices=["true", "false"],
        description="With false, a node of your own publishes wsn_state.",
    )
    readings = DeclareLaunchArgument(
        "readings_file", default_value="", description="File to append the readings to."
    )
    mqtt = DeclareLaunchArgument(
        "mqtt", default_value="", description="URL of an MQTT broker for them, with no password."
    )
    return LaunchDescription(
        [*common_arguments(World.REAL), monitor, readings, mqtt, OpaqueFunction(function=_nodes)]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    readings = {name: given[name] for name in ("readings_file", "mqtt") if given[name]}
    if readings:
        _check_readings(given)
    without = () if given["monitor"] == "true" else MONITORS
    return node_actions(context, World.REAL, {"route_broadcaster": readings}, without)


def _check_readings(given: dict[str, str]) -> None:
    """Fail here, where the broadcaster would fail again at each respawn."""
    scenario = read_scenario(Path(given["scenario"]).expanduser())
    if scenario.routing is Routing.MESH:
        raise InputError("under `routing: mesh` there is no gateway for readings to come through")
    if given["readings_file"]:
        inputs = [*scenario.files, Path(given["params_file"]).expanduser()]
        check_output(Path(given["readings_file"]).expanduser(), inputs)
    if given["mqtt"]:
        parse_mqtt_url(given["mqtt"])
