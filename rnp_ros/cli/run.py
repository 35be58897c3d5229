"""`rnp run`: the production nodes, against real gateways and robots."""

import argparse
import os
import time
from contextlib import suppress
from pathlib import Path

from rnp_ros.cli.ros_support import add_namespace, require_ros, stop_on_termination
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Routing
from rnp_ros.ros.startup.bringup import (
    MONITORS,
    Parameters,
    World,
    bring_up,
    gateway_urls,
    readings_parameters,
)
from rnp_ros.ros.startup.processes import NodeProcesses
from rnp_ros.transports.mqtt_url import PASSWORD_VARIABLE, split_credentials

_TEND_PERIOD = 0.2  # seconds between looks for a node that has died


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("scenario", type=Path)
    add(
        "--gateway",
        action="append",
        default=[],
        metavar="BASE=URL",
        help="a base station's gateway, in place of the scenario's; may be repeated",
    )
    add("--params", type=Path, metavar="FILE", help="ROS parameters, as in rnp.yaml")
    add(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help="folder for saved state and the log (default: under ~/.ros/rnp)",
    )
    add("--approve", action="store_true", help="hold each plan for `rnp approve`")
    add("--no-monitor", action="store_true", help="leave wsn_state to a node of your own")
    add(
        "--survey",
        type=Path,
        metavar="FILE",
        help="for a mesh: the survey to follow as it changes (default: the scenario's links)",
    )
    add("--readings", type=Path, metavar="FILE", help="append each reading, as a line of JSON")
    add(
        "--mqtt",
        metavar="URL",
        help="publish each reading to mqtt[s]://[USER@]HOST[:PORT][/TOPIC][?ca=FILE], with the "
        f"password in ${PASSWORD_VARIABLE}",
    )
    add_namespace(parser)


def run(args: argparse.Namespace) -> int:
    """Run the nodes until Ctrl-C, starting again any that die."""
    scenario = read_scenario(args.scenario)
    gateway_urls(scenario, args.gateway)  # refuses a bad or missing one
    if args.survey and scenario.routing is not Routing.MESH:
        raise InputError("--survey is for a scenario with `routing: mesh`")
    if args.params and not args.params.is_file():
        raise InputError(f"{args.params}: no such file")
    if args.mqtt:  # anyone on the graph can read a parameter, so the nodes inherit the login
        args.mqtt, login = split_credentials(args.mqtt)
        os.environ.update(login)
    file = args.readings and args.readings.absolute()
    readings = readings_parameters(scenario, file, args.mqtt, args.params)
    require_ros()
    overrides: dict[str, Parameters] = {
        "route_broadcaster": {**readings, "gateways": args.gateway} if args.gateway else readings,
        "survey_monitor": {"survey": str(args.survey.absolute())} if args.survey else {},
        "dispatcher": {"require_approval": True} if args.approve else {},
    }
    specs = bring_up(
        args.scenario,
        scenario,
        World.REAL,
        state_dir=args.state_dir,
        without=MONITORS if args.no_monitor else [],
        overrides=overrides,
    )
    stop_on_termination()
    nodes = NodeProcesses(specs, namespace=args.namespace, params_file=args.params)
    with suppress(KeyboardInterrupt), nodes:  # Ctrl-C is how a deployment is meant to end
        while True:
            time.sleep(_TEND_PERIOD)
            nodes.tend()
    return 0
