"""The production nodes against real gateways and robots, respawned when they die."""

from pathlib import Path

from launch.actions import OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.ros.startup.bringup import MONITORS, World, readings_parameters
from rnp_ros.ros.startup.launching import (
    BOOLEANS,
    argument,
    common_arguments,
    given_path,
    node_actions,
)


def generate_launch_description() -> LaunchDescription:
    monitor = "With false, a node of your own publishes wsn_state."
    own = [
        argument("monitor", "true", monitor, *BOOLEANS),
        argument("readings_file", "", "File to append the readings to."),
        argument("mqtt", "", "URL of an MQTT broker for them, with no password."),
    ]
    return LaunchDescription([*common_arguments(World.REAL), *own, OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Action]:
    given, readings = context.launch_configurations, {}
    file, mqtt = given_path(context, "readings_file"), given["mqtt"] or None
    if file or mqtt:
        scenario = read_scenario(Path(given["scenario"]).expanduser())
        readings = readings_parameters(scenario, file, mqtt, given_path(context, "params_file"))
    without = () if given["monitor"] == "true" else MONITORS
    return node_actions(context, World.REAL, {"route_broadcaster": readings}, without)
