"""`rnp reload`: have a running deployment take up its edited scenario."""

import argparse

from rnp_ros.cli.ros_support import add_console_arguments, require_ros
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.ros.startup.bringup import expected_nodes

_STRAGGLERS = 3.0  # seconds to wait for the other nodes, once the dispatcher is found


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_console_arguments(parser)


def run(args: argparse.Namespace) -> int:
    require_ros()
    from rnp_ros.ros.clients.console import Console

    with Console(args.namespace, args.timeout) as console:

        def nodes() -> set[str]:
            return console.nodes_serving("check_scenario")

        if not console.wait(lambda: "dispatcher" in nodes()):
            raise console.nobody_there("serves dispatcher/reload")
        console.wait(lambda: nodes() >= {*expected_nodes(nodes()), "markers"}, _STRAGGLERS)
        # The dispatcher goes first, to stop any trip that the edit forbids.
        found = sorted(nodes(), key=lambda node: (node != "dispatcher", node))
        for node in found:
            if not (answer := console.order(node, "check_scenario")).success:
                raise InputError(f"{answer.message}; the old scenario stays in force")
        for node in found:
            if not (answer := console.order(node, "reload")).success:
                raise SetupError(f"{answer.message}; {node} keeps the old scenario, so try again")
    print(f"the scenario is reloaded by {', '.join(found)}")
    return 0
