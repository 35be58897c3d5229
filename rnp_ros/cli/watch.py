"""`rnp watch`: serve a live page of a running deployment."""

import argparse
import logging
from contextlib import suppress
from pathlib import Path

from rnp_ros.cli.arguments import whole_number
from rnp_ros.cli.ros_support import add_namespace, require_ros, stop_on_termination
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Scenario
from rnp_ros.transports.page_server import PageServer

_log = logging.getLogger(__name__)
_PERIOD = 1.0  # seconds between updates
_LAST_PORT = 65535


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path)
    parser.add_argument(
        "--port",
        type=whole_number,
        default=8321,
        metavar="N",
        help="0 takes any that is free (default: %(default)s)",
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="where to listen; with 0.0.0.0 anyone on the network can read the page "
        "(default: %(default)s)",
    )
    add_namespace(parser)


def run(args: argparse.Namespace) -> int:
    if args.port > _LAST_PORT:
        raise InputError(f"--port must be from 0 to {_LAST_PORT}")
    if not args.host:  # to a socket that means every address
        raise InputError("--host must be an address or a name of this machine")
    scenario = read_scenario(args.scenario)
    require_ros()
    from rnp_ros.ros.clients.console import Console
    from rnp_ros.ros.clients.watch import Watcher

    stop_on_termination()
    with suppress(KeyboardInterrupt), Console(args.namespace) as console:
        watcher, edited = Watcher(console, scenario), _edit_times(scenario)
        pages = {
            "/": ("text/html", watcher.page.html),
            "/state.json": ("application/json", watcher.page.state),
        }
        with PageServer(args.host, args.port, pages) as server:
            print(f"Serving {server.url} until Ctrl-C", flush=True)
            if not server.is_private:
                _log.warning("the page has no password: whoever can reach this machine can read it")
            while True:
                console.spin(_PERIOD)
                before, edited = edited, _edit_times(scenario)
                if edited != before:
                    try:
                        watcher.adopt(scenario := read_scenario(args.scenario))
                    except InputError as error:
                        _log.warning("still showing the scenario as it was: %s", error)
                watcher.update()
    return 0


def _edit_times(scenario: Scenario) -> list[float]:
    times = []
    for path in scenario.files:
        with suppress(OSError):  # an editor may be replacing it
            times.append(path.stat().st_mtime)
    return times
