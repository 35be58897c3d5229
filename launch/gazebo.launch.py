"""The production nodes against simulated motes, and robots in Gazebo Harmonic."""

import os
import shutil
import socket
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from ament_index_python.packages import get_package_share_path
from launch.actions import (
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node, SetParameter
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from rnp_ros.formats.maps import map_files
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.gazebo.robot import BASE_FRAME, lidar_frame, lidar_height
from rnp_ros.gazebo.settings import KEEP_OUT_INFO_TOPIC, bridge_entries, nav2_parameters
from rnp_ros.gazebo.world import floor_plan, world_text
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.site_map import FREE, OCCUPIED, SiteMap
from rnp_ros.ros.startup.bringup import World
from rnp_ros.ros.startup.launching import (
    BOOLEANS,
    argument,
    common_arguments,
    config_file,
    node_actions,
)

_SIM_TIME = {"use_sim_time": True}
# For every node of Nav2. Its lifecycle managers read no parameter file.
_NAV2_WIDE = {
    "enable_stamped_cmd_vel": False,  # the bridge carries Twist; Kilted's default is TwistStamped
    # No heartbeats. They take much of Nav2's processor time, and on a busy machine a late one
    # shuts a healthy stack down.
    "bond_heartbeat_period": 0.0,
    "bond_timeout": 0.0,
}


def generate_launch_description() -> LaunchDescription:
    navigator = "What drives each robot: Nav2, or this package's own navigator."
    nav2_params = "Nav2's parameters. Each robot's start and radius are filled in."
    engine = "Draws the lidars and the window. ogre suits old or virtual graphics."
    return LaunchDescription(
        [
            *common_arguments(World.GAZEBO),
            argument("navigator", "nav2", navigator, "nav2", "builtin"),
            argument("nav2_params_file", str(config_file("nav2.yaml")), nav2_params),
            argument("gui", "true", "Open Gazebo's window.", *BOOLEANS, "True", "False"),
            argument("render_engine", "ogre2", engine, "ogre2", "ogre"),
            OpaqueFunction(function=_everything),
        ]
    )


def _everything(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    path = Path(given["scenario"]).expanduser().resolve()
    scenario = read_scenario(path)
    if not scenario.robots:
        raise InputError(f"{path}: list the robots that Gazebo is to simulate under 'robots'")
    if not shutil.which("gz"):
        raise SetupError("Gazebo is missing. Run: sudo apt-get install ros-jazzy-ros-gz")
    if given["render_engine"] == "ogre" and not os.environ.get("DISPLAY"):
        raise SetupError("render_engine:=ogre needs an X display; start the launch with xvfb-run")
    nodes = node_actions(context, World.GAZEBO)
    folder = Path(tempfile.mkdtemp(prefix="rnp-gazebo-"))
    tidy_up = OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, ignore_errors=True))
    use_nav2 = given["navigator"] == "nav2"
    navigators = _nav2(given, scenario, folder) if use_nav2 else _builtin(given, scenario, path)
    return [RegisterEventHandler(tidy_up), *_gazebo(given, scenario, folder), *navigators, *nodes]


def _gazebo(given: dict[str, str], scenario: Scenario, folder: Path) -> list[Action]:
    world, bridges = folder / "world.sdf", folder / "bridges.yaml"
    world.write_text(world_text(scenario))
    bridges.write_text(yaml.safe_dump(bridge_entries(scenario.robots)))
    gui, engine = given["gui"].lower() == "true", given["render_engine"]
    gazebo = ["gz", "sim", "--render-engine", engine]
    headless = ["--headless-rendering"] if engine == "ogre2" and not gui else []
    server = [*gazebo, "-r", "-s", *headless, str(world)]
    return [
        *(SetEnvironmentVariable(*item) for item in _isolation(given).items()),
        ExecuteProcess(cmd=server, name="gazebo", output="screen", on_exit=_end_the_launch),
        *([ExecuteProcess(cmd=[*gazebo, "-g"], name="gazebo_gui")] if gui else []),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=given["namespace"],
            parameters=[{"config_file": str(bridges)}],
            output="screen",
        ),
    ]


def _end_the_launch(_: object, context: LaunchContext) -> list[Action]:
    return [] if context.is_shutdown else [Shutdown()]  # launch_ros fails on a second one


def _isolation(given: dict[str, str]) -> dict[str, str]:
    """Gazebo has a network of its own, which ignores ROS's domain and range of discovery."""
    variables = {"GZ_IP": "127.0.0.1"} if given["isolate"] == "true" else {}
    if (domain := os.environ.get("ROS_DOMAIN_ID")) and "GZ_PARTITION" not in os.environ:
        variables["GZ_PARTITION"] = f"{socket.gethostname()}:rnp{domain}"
    return variables


def _builtin(given: dict[str, str], scenario: Scenario, path: Path) -> list[Action]:
    own = {"scenario": ParameterValue(str(path), value_type=str), **_SIM_TIME}
    return [
        Node(
            package="rnp_ros",
            executable="navigator",
            namespace=_namespace(given, robot.name),
            parameters=[Path(given["params_file"]).expanduser(), own],
            remappings=[("odom", "ground_truth")],  # it cannot correct the drift of the wheels
            output="screen",
        )
        for robot in scenario.robots
    ]


def _nav2(given: dict[str, str], scenario: Scenario, folder: Path) -> list[Action]:
    bringup = get_package_share_path("nav2_bringup") / "launch" / "bringup_launch.py"
    template = Path(given["nav2_params_file"]).expanduser().read_text()
    site_map = floor_plan(scenario)
    map_file = _write_map(site_map, folder / "map.yaml")
    actions = _keep_out(site_map, folder) if site_map.keep_out.any() else []
    for number, robot in enumerate(scenario.robots):
        namespace, params_file = _namespace(given, robot.name), folder / f"nav2-{number}.yaml"
        common = yaml.safe_load(template.replace("<robot_namespace>", f"/{namespace}"))
        params_file.write_text(yaml.safe_dump(nav2_parameters(common, scenario, robot)))
        arguments = {
            "namespace": namespace,
            "map": map_file,
            "params_file": str(params_file),
            # Nav2 evaluates these as Python, so they need their capitals.
            **dict.fromkeys(("use_namespace", "use_sim_time", "autostart"), "True"),
            # From Kilted on, Nav2 would start servers for masks of its own.
            **dict.fromkeys(("use_keepout_zones", "use_speed_zones"), "False"),
        }
        source = PythonLaunchDescriptionSource(str(bringup))
        frames = ["--frame-id", BASE_FRAME, "--child-frame-id", lidar_frame(robot)]
        actions += [
            # The group keeps Nav2's `namespace` and `params_file` from replacing ours.
            GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())]),
            Node(
                package="tf2_ros",
                executable="static_transform_publisher",
                namespace=namespace,
                arguments=["--z", str(lidar_height(scenario.relays)), *frames],
                remappings=[("/tf_static", "tf_static")],
            ),
        ]
    return [GroupAction([*(SetParameter(*item) for item in _NAV2_WIDE.items()), *actions])]


def _keep_out(site_map: SiteMap, folder: Path) -> list[Action]:
    """Serve the scenario's keep-out zones to every robot's costmap filters."""
    mask = replace(site_map, cells=np.where(site_map.keep_out, OCCUPIED, FREE).astype(np.int8))
    mask_topic = "/keep_out/mask"
    servers = {
        "map_server": {
            "yaml_filename": _write_map(mask, folder / "keep_out.yaml"),
            "topic_name": mask_topic,
        },
        "costmap_filter_info_server": {
            "filter_info_topic": KEEP_OUT_INFO_TOPIC,
            "mask_topic": mask_topic,
        },
    }
    nodes = [("nav2_map_server", name, parameters) for name, parameters in servers.items()]
    manager = {"autostart": True, "node_names": list(servers)}
    return [
        Node(
            package=package,
            executable=name,
            name=name,
            namespace="keep_out",
            parameters=[parameters, _SIM_TIME],
        )
        for package, name, parameters in [
            *nodes,
            ("nav2_lifecycle_manager", "lifecycle_manager", manager),
        ]
    ]


def _write_map(site_map: SiteMap, path: Path) -> str:
    image = path.with_suffix(".pgm")
    text, pixels = map_files(site_map, image.name)
    path.write_text(text)
    image.write_bytes(pixels)
    return str(path)


def _namespace(given: dict[str, str], robot: str) -> str:
    return f"{given['namespace']}/{robot}".strip("/").replace("//", "/")
