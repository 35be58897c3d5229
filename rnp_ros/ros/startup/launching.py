"""What the launch files share: their common arguments, and `bring_up` as launch actions."""

import os
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch.action import Action
from launch.actions import DeclareLaunchArgument
from launch.launch_context import LaunchContext
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.scenario import Scenario
from rnp_ros.ros.startup.bringup import (
    BUNDLED_SCENARIO,
    NodeSpec,
    Parameters,
    World,
    bring_up,
    gateway_urls,
)
from rnp_ros.ros.startup.isolation import check_graph_is_free, stay_on_this_machine
from rnp_ros.sim.default_fleet import with_default_fleet
from rnp_ros.sim.truth import with_truth

_RESPAWN_DELAY = 2.0  # seconds
# A launch looks for other deployments only once. On a busy machine it may miss Fast DDS's first
# announcements, and the next comes 3 s later.
_LOOK_SECONDS = 4.0


def common_arguments(world: World) -> list[DeclareLaunchArgument]:
    """The arguments that `node_actions` reads."""
    real = world is World.REAL
    return [
        *([] if real else _simulation_arguments()),
        DeclareLaunchArgument(
            "scenario",
            default_value=None if real else str(BUNDLED_SCENARIO),
            description="Scenario file.",
        ),
        DeclareLaunchArgument(
            "namespace", default_value="", description="Namespace of the nodes and their topics."
        ),
        DeclareLaunchArgument(
            "params_file",
            default_value=str(_config("rnp.yaml")),
            description="Parameters of the nodes.",
        ),
        DeclareLaunchArgument(
            "state_dir",
            default_value="",
            description="Folder for saved state and the log; empty for "
            + ("one under ROS_HOME." if real else "a new temporary one."),
        ),
        DeclareLaunchArgument(
            "rviz",
            default_value="false",
            choices=["true", "false", "True", "False"],
            description="Open RViz on the markers.",
        ),
    ]


def _simulation_arguments() -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument(
            "truth",
            default_value="",
            description="A scenario whose radio, links and walls the simulated radio obeys.",
        ),
        DeclareLaunchArgument(
            "isolate",
            default_value="true",
            choices=["true", "false"],
            description="Stay on this machine, and refuse a ROS domain that is in use.",
        ),
    ]


def node_actions(
    context: LaunchContext,
    world: World,
    overrides: Mapping[str, Parameters] | None = None,
    without: Collection[str] = (),
) -> list[Action]:
    """The nodes, as `common_arguments` ask. Bad input fails here, and not in a respawn loop."""
    given = context.launch_configurations
    path = Path(given["scenario"]).expanduser()
    scenario = read_scenario(path)
    state_dir = Path(given["state_dir"]).expanduser() if given["state_dir"] else None
    if world is World.REAL:
        gateway_urls(scenario, [])
    elif state_dir is None:  # a simulation starts afresh, so it must not resume an earlier one
        state_dir = Path(tempfile.mkdtemp(prefix="rnp-"))
    if world is not World.REAL:
        if given["isolate"] == "true":
            _isolate(context, scenario, world)
        if given["truth"]:
            truth = Path(given["truth"]).expanduser().resolve()
            with_truth(scenario, read_scenario(truth))  # refuses other node ids
            overrides = dict(overrides or {})
            overrides["sim_motes"] = {**overrides.get("sim_motes", {}), "truth": str(truth)}
    params_file = Path(given["params_file"]).expanduser().resolve(strict=True)
    specs = bring_up(
        path, scenario, world, state_dir=state_dir, without=without, overrides=overrides
    )
    actions = [_node(spec, given["namespace"], params_file) for spec in specs]
    if given["rviz"].lower() == "true":
        rviz = Node(
            package="rviz2",
            executable="rviz2",
            namespace=given["namespace"],
            arguments=["-d", str(_config("rnp.rviz"))],
            parameters=[{"use_sim_time": world is not World.REAL}],
        )
        actions.append(rviz)
    return actions


def _isolate(context: LaunchContext, scenario: Scenario, world: World) -> None:
    """Confine the launch to this machine. No process has started yet, so all inherit that."""
    for environment in (os.environ, context.environment):
        stay_on_this_machine(environment)
    from rnp_ros.ros.clients.console import Console  # only now may rclpy load

    simulated = with_default_fleet(scenario) if world is World.BUILT_IN else scenario
    with Console(context.launch_configurations["namespace"]) as console:
        console.spin(_LOOK_SECONDS)
        check_graph_is_free(console, simulated, world)


def _node(spec: NodeSpec, namespace: str, params_file: Path) -> Node:
    # Typed, or launch would read a path or an id as YAML.
    parameters = {
        name: ParameterValue(
            value, value_type=list[str] if isinstance(value, list) else type(value)
        )
        for name, value in spec.parameters.items()
    }
    return Node(
        package="rnp_ros",
        executable=spec.name,
        name=spec.name,
        namespace=namespace,
        parameters=[params_file, parameters],
        respawn=spec.respawn,
        respawn_delay=_RESPAWN_DELAY,
        output="screen",
    )


def _config(name: str) -> Path:
    return Path(get_package_share_path("rnp_ros"), "config", name)
