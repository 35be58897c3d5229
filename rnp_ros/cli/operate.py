"""`rnp pause`, `resume`, `replan`, `approve`, `recall`, `join` and `leave`: one service each."""

import argparse
import sys

from rnp_ros.cli.arguments import whole_number
from rnp_ros.cli.ros_support import add_console_arguments, require_ros
from rnp_ros.network.addresses import MAX_ADDRESS
from rnp_ros.network.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    command = parser.prog.split()[-1]
    if command in ("join", "leave"):
        parser.add_argument("robot", help="the robot's name, which is its namespace")
    if command == "join":
        parser.add_argument(
            "--address",
            type=whole_number,
            help="radio address of its relay, for a robot that the scenario does not list",
        )
    add_console_arguments(parser)


def run(args: argparse.Namespace) -> int:
    require_ros()
    from rnp_ros.ros.clients.console import Console

    address = getattr(args, "address", None)
    if address is not None and not 1 <= address <= MAX_ADDRESS:
        raise InputError(f"--address must be from 1 to {MAX_ADDRESS}")
    with Console(args.namespace, args.timeout) as console:
        if "robot" in args:
            response = console.enrol(args.robot, address, leave=args.command == "leave")
        else:
            node = "planner" if args.command == "replan" else "dispatcher"
            response = console.trigger(f"{node}/{args.command}")
    if not response.success:
        print(f"rnp: {response.message}", file=sys.stderr)
        return 2 if "robot" in args else 1
    print(response.message)
    return 0
