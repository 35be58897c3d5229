"""The operator's orders, from `rnp pause` to `rnp leave`: one service each."""

import argparse
import sys
from functools import partial

from rnp_ros.cli.arguments import whole_number
from rnp_ros.cli.ros_support import add_console_arguments, require_ros
from rnp_ros.network.addresses import MAX_ADDRESS
from rnp_ros.network.errors import InputError

_ROBOT = "the robot's name, which is its namespace"
_MAX_PLAN = 2**32 - 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    command = parser.prog.split()[-1]
    if command in ("join", "leave"):
        parser.add_argument("robot", help=_ROBOT)
    if command == "join":
        parser.add_argument(
            "--address",
            type=whole_number,
            help="radio address of its relay, for a robot that the scenario does not list",
        )
    if command == "approve":
        parser.add_argument(
            "plan", nargs="?", type=whole_number, help="refuse if another has replaced this plan"
        )
    if command == "release":
        what = parser.add_mutually_exclusive_group(required=True)
        what.add_argument("robot", nargs="?", help=_ROBOT)
        what.add_argument("--sites", action="store_true", help="open suspended and closed sites")
    add_console_arguments(parser)


def run(args: argparse.Namespace) -> int:
    require_ros()
    from rnp_ros.ros.clients.console import Console

    robot, address, plan = (getattr(args, name, None) for name in ("robot", "address", "plan"))
    if address is not None and not 1 <= address <= MAX_ADDRESS:
        raise InputError(f"--address must be from 1 to {MAX_ADDRESS}")
    if plan is not None and plan > _MAX_PLAN:
        raise InputError(f"there is no plan {plan}")
    with Console(args.namespace, args.timeout) as console:
        order = partial(console.order, "planner" if args.command == "replan" else "dispatcher")
        if args.command == "release":
            response = order("release_sites") if robot is None else order("release", name=robot)
        elif robot is not None:
            leave = args.command == "leave"
            response = order("enrol", name=robot, leave=leave, address=address or 0)
        else:
            response = order(args.command) if plan is None else order("approve_plan", plan=plan)
    if not response.success:
        print(f"rnp: {response.message}", file=sys.stderr)
        return 1 if robot is None else 2
    print(response.message)
    return 0
