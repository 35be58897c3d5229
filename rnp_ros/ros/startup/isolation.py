"""Keep a simulation's goals and its clock away from any real fleet."""

from collections.abc import MutableMapping
from typing import TYPE_CHECKING

from rnp_ros.network.errors import SetupError
from rnp_ros.network.scenario import Scenario
from rnp_ros.ros.startup.bringup import World

if TYPE_CHECKING:  # it loads rclpy, which must come after `stay_on_this_machine`
    from rnp_ros.ros.clients.console import Console


def stay_on_this_machine(environment: MutableMapping[str, str]) -> None:
    """Confine to this machine the nodes that start in this environment."""
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        environment.pop(name, None)


def check_graph_is_free(
    console: "Console", scenario: Scenario, world: World, own_publishers: int = 0
) -> None:
    """A simulation beside a real deployment would command its robots and set its clock."""
    topics = ["fleet_state"]
    if world is not World.GAZEBO:
        topics.append("/clock")
    if world is not World.EXTERNAL_ROBOTS:
        topics += [f"{robot.name}/navigate_to_pose/_action/status" for robot in scenario.robots]
    for topic in topics:
        if console.node.count_publishers(topic) > own_publishers:
            raise SetupError(
                f"something already publishes {topic} on this ROS domain; "
                "give the simulation one of its own, as with ROS_DOMAIN_ID=42"
            )
