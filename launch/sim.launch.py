"""The production nodes against simulated motes and robots."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription
from rnp_ros.ros.startup.bringup import World
from rnp_ros.ros.startup.launching import common_arguments, node_actions

_WORLDS = {"builtin": World.BUILT_IN, "external": World.EXTERNAL_ROBOTS}


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common_arguments(World.BUILT_IN),
            DeclareLaunchArgument(
                "robots",
                default_value="builtin",
                choices=list(_WORLDS),
                description="With external, someone else serves the robots' actions and poses.",
            ),
            DeclareLaunchArgument(
                "speed",
                default_value="1.0",
                description="Simulated seconds in a real one, at most.",
            ),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    overrides = {"sim_motes": {"speed": float(given["speed"])}}
    return node_actions(context, _WORLDS[given["robots"]], overrides)
