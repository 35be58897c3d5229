"""The production nodes against real gateways and robots, respawned when they die."""

from launch.actions import OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription
from rnp_ros.ros.bringup import World
from rnp_ros.ros.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*common_arguments(World.REAL), OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Action]:
    return node_actions(context, World.REAL)
