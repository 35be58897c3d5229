"""What the commands that need ROS share."""

import argparse
import importlib
import re
import signal

from rnp_ros.cli.arguments import positive
from rnp_ros.network.errors import SetupError


def require_ros() -> None:
    for module in ("rclpy", "rnp_ros.msg", "nav2_msgs.action"):
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise SetupError(
                f"this command needs ROS 2, and {module} cannot be loaded ({error}). pip brings "
                "ROS on Linux x86-64 only; elsewhere, build with colcon in a ROS 2 workspace with "
                "nav2_msgs, and source it. Planning, simulation and reports work without ROS."
            ) from None


def stop_on_termination() -> None:
    """Treat SIGTERM and a closed terminal as Ctrl-C, so that goals are cancelled then too."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)


def add_namespace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--namespace", type=_namespace, default="", help="ROS namespace of the deployment's nodes"
    )


def add_console_arguments(parser: argparse.ArgumentParser) -> None:
    add_namespace(parser)
    parser.add_argument(
        "--timeout",
        type=positive,
        default=10.0,
        metavar="S",
        help="seconds to wait for an answer (default: 10)",
    )


def _namespace(text: str) -> str:
    name = r"[A-Za-z_][A-Za-z0-9_]*"
    if not re.fullmatch(rf"/?({name}(/{name})*/?)?", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a ROS namespace")
    return text
