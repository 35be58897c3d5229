"""The production nodes against real gateways and robots, respawned when they die."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription
from rnp_ros.ros.startup.bringup import World
from rnp_ros.ros.startup.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    monitor = DeclareLaunchArgument(
        "monitor",
        default_value="true",
        choices=["true", "false"],
        description="With false, a node of your own publishes wsn_state.",
    )
    return LaunchDescription(
        [*common_arguments(World.REAL), monitor, OpaqueFunction(function=_nodes)]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    monitored = context.launch_configurations["monitor"] == "true"
    return node_actions(context, World.REAL, without=[] if monitored else ["wsn_monitor"])
