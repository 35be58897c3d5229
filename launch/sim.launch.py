"""The production nodes against simulated motes and robots."""

from launch.actions import OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription
from rnp_ros.ros.startup.bringup import SIMULATED_WORLDS, World
from rnp_ros.ros.startup.launching import argument, common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    robots = "With external, someone else serves the robots' actions and poses."
    return LaunchDescription(
        [
            *common_arguments(World.BUILT_IN),
            argument("robots", "builtin", robots, *SIMULATED_WORLDS),
            argument("speed", "1.0", "Simulated seconds in a real one, at most."),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    overrides = {"sim_motes": {"speed": float(given["speed"])}}
    return node_actions(context, SIMULATED_WORLDS[given["robots"]], overrides)
