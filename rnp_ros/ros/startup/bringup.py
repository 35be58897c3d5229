"""The one definition of what starts, for the launch files, `rnp run` and `rnp demo` alike."""

import random
import socket
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from rnp_ros.formats.output import check_output
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.transports.gateway_url import parse_gateway_url
from rnp_ros.transports.mqtt_url import parse_mqtt_url

BUNDLED_SCENARIO = Path(__file__).resolve().parents[2] / "cli" / "demo_site" / "demo.yaml"
PRODUCTION_NODES = ("wsn_monitor", "planner", "dispatcher", "route_broadcaster")
MESH_NODES = ("survey_monitor", "planner", "dispatcher")
MONITORS = ("wsn_monitor", "survey_monitor")
RESPAWN_DELAY = 2.0  # seconds
_SIMULATED_ENDS = ("navigator", "sim_motes", "sim_robots")
_PORTS = range(20000, 32000)  # under the range that the kernel hands to outgoing connections

Parameters = Mapping[str, object]


class World(Enum):
    REAL = auto()  # real gateways and robots
    BUILT_IN = auto()  # simulated motes and robots
    EXTERNAL_ROBOTS = auto()  # simulated motes, which follow the poses that robots report
    GAZEBO = auto()  # simulated motes, which follow Gazebo's clock and true poses


SIMULATED_WORLDS = {"builtin": World.BUILT_IN, "external": World.EXTERNAL_ROBOTS}  # by `robots`


@dataclass(frozen=True)
class NodeSpec:
    name: str  # of the node, its executable and its module
    parameters: Parameters
    respawn: bool


def node_module(name: str) -> str:
    """The module whose `main` runs the node of this name."""
    return f"rnp_ros.ros.{'simulation' if name in _SIMULATED_ENDS else 'nodes'}.{name}"


def expected_nodes(heard: Collection[str]) -> set[str]:
    """The production nodes of a deployment in which these were heard."""
    return set(MESH_NODES if "survey_monitor" in heard else PRODUCTION_NODES)


def bring_up(
    path: Path,
    scenario: Scenario,
    world: World,
    *,
    state_dir: Path | None = None,
    truth: Path | None = None,
    without: Collection[str] = (),
    overrides: Mapping[str, Parameters] | None = None,
) -> list[NodeSpec]:
    """The nodes to run for the scenario read from `path`. `overrides` go by node name."""
    is_mesh = scenario.routing is Routing.MESH
    production = MESH_NODES if is_mesh else PRODUCTION_NODES
    nodes: dict[str, dict[str, object]] = {name: {} for name in production}
    common: dict[str, object] = {"scenario": str(path.resolve())}
    if world is not World.REAL:
        if is_mesh:
            raise InputError(
                f"{path}: the simulated motes here need tables, so rehearse the fleet with "
                "`routing: static`; `rnp simulate` runs a mesh's own routing"
            )
        if not scenario.has_positions:
            raise InputError(f"{path}: robots can only be simulated where the nodes have positions")
        common |= {"use_sim_time": True}
        if world is World.BUILT_IN:
            common |= {"default_robots": True}
            nodes["sim_robots"] = {}
        ports = _free_ports()
        gateways = [f"{base.id}=tcp://127.0.0.1:{next(ports)}" for base in scenario.bases]
        nodes["route_broadcaster"]["gateways"] = gateways
        nodes["sim_motes"] = {
            "gateways": gateways,
            "publish_clock": world is not World.GAZEBO,
            "true_poses": world is not World.EXTERNAL_ROBOTS,
            "paced_by": list(nodes),
        }
        if truth:
            nodes["sim_motes"]["truth"] = str(truth.resolve())
    nodes["markers"] = {}
    if state_dir:
        for name in set(production) - {"survey_monitor"}:
            nodes[name]["state_dir"] = str(state_dir.resolve())
    return [
        NodeSpec(
            name, {**common, **own, **(overrides or {}).get(name, {})}, name not in _SIMULATED_ENDS
        )
        for name, own in nodes.items()
        if name not in without
    ]


def gateway_urls(scenario: Scenario, entries: list[str]) -> dict[str, str]:
    """The scenario's URLs by base station, overridden by entries of the form `BASE=URL`."""
    if scenario.routing is Routing.MESH:
        if any(entries):
            raise InputError("under `routing: mesh` there is no gateway")
        return {}
    bases = [base.id for base in scenario.bases]
    urls = dict(scenario.gateways)
    for entry in filter(None, entries):
        owners = [base for base in bases if entry.startswith(f"{base}=")]
        if not owners:
            raise InputError(f"the gateway {entry!r} must be BASE=URL, for a base station's id")
        base = max(owners, key=len)  # an id may itself hold an equals sign
        urls[base] = entry[len(base) + 1 :]
    if missing := [base for base in bases if base not in urls]:
        raise InputError(
            f"{scenario.name}: the base station {missing[0]!r} has no gateway; list it under "
            f"'gateways', as in {{{missing[0]}: serial:///dev/ttyUSB0}}"
        )
    for url in urls.values():
        parse_gateway_url(url)
    return urls


def readings_parameters(
    scenario: Scenario, file: Path | None, mqtt: str | None, params_file: Path | None
) -> dict[str, str]:
    """For `route_broadcaster`. It refuses what that node would refuse again at each respawn."""
    if (file or mqtt) and scenario.routing is Routing.MESH:
        raise InputError("under `routing: mesh` there is no gateway for readings to come through")
    parameters = {}
    if file:
        check_output(file.expanduser(), filter(None, [*scenario.files, params_file]))
        parameters["readings_file"] = str(file)
    if mqtt is not None:
        parse_mqtt_url(mqtt)
        parameters["mqtt"] = mqtt
    return parameters


def _free_ports() -> Iterator[int]:
    for port in random.SystemRandom().sample(_PORTS, len(_PORTS)):
        with suppress(OSError):
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
            yield port
