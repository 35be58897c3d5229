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
    RESPAWN_DELAY,
    NodeSpec,
    Parameters,
    World,
    bring_up,
    gateway_urls,
)
from rnp_ros.ros.startup.isolation import check_graph_is_free, stay_on_this_machine
from rnp_ros.sim.default_fleet import with_default_fleet
from rnp_ros.sim.truth import with_truth

BOOLEANS = ("true", "false")
# A launch looks for other deployments only once. On a busy machine it may miss Fast DDS's first
# announcements, and the next comes 3 s later.
_LOOK_SECONDS = 4.0


def argument(name: str, default: str | None, purpose: str, *choices: str) -> DeclareLaunchArgument:
    """A launch argument. One with no default must be given."""
    return DeclareLaunchArgument(
        name, default_value=default, description=purpose, choices=list(choices) or None
    )


def common_arguments(world: World) -> list[DeclareLaunchArgument]:
    """The arguments that `node_actions` reads."""
    real = world is World.REAL
    truth = "A scenario whose radio, links and walls the simulated radio obeys."
    isolate = "Stay on this machine, and refuse a ROS domain that is in use."
    simulation = [argument("truth", "", truth), argument("isolate", "true", isolate, *BOOLEANS)]
    usual_folder = "one under ROS_HOME" if real else "a new temporary one"
    return [
        *([] if real else simulation),
        argument("scenario", None if real else str(BUNDLED_SCENARIO), "Scenario file."),
        argument("namespace", "", "Namespace of the nodes and their topics."),
        argument("params_file", str(config_file("rnp.yaml")), "Parameters of the nodes."),
        argument("state_dir", "", f"Folder for saved state and the log; empty for {usual_folder}."),
        argument("rviz", "false", "Open RViz on the markers.", *BOOLEANS, "True", "False"),
    ]


def given_path(context: LaunchContext, name: str) -> Path | None:
    """The path in a launch argument, unless that is empty."""
    text = context.launch_configurations[name]
    return Path(text).expanduser() if text else None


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
    state_dir = given_path(context, "state_dir")
    truth = None
    if world is World.REAL:
        gateway_urls(scenario, [])
    else:
        # A simulation starts afresh, so it must not resume an earlier one.
        state_dir = state_dir or Path(tempfile.mkdtemp(prefix="rnp-"))
        if given["isolate"] == "true":
            _isolate(context, scenario, world)
        if truth := given_path(context, "truth"):
            with_truth(scenario, read_scenario(truth))  # refuses other node ids
    params_file = Path(given["params_file"]).expanduser().resolve(strict=True)
    specs = bring_up(
        path,
        scenario,
        world,
        state_dir=state_dir,
        truth=truth,
        without=without,
        overrides=overrides,
    )
    actions = [_node(spec, given["namespace"], params_file) for spec in specs]
    if given["rviz"].lower() == "true":
        rviz = Node(
            package="rviz2",
            executable="rviz2",
            namespace=given["namespace"],
            arguments=["-d", str(config_file("rnp.rviz"))],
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
        respawn_delay=RESPAWN_DELAY,
        output="screen",
    )


def config_file(name: str) -> Path:
    """One of the files that the package installs from `config/`."""
    return Path(get_package_share_path("rnp_ros"), "config", name)
