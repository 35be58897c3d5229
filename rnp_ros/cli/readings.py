"""The options of `rnp run` that say where the sensors' readings go."""

import argparse
import os
from pathlib import Path

from rnp_ros.formats.output import check_output
from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.transports.mqtt_url import PASSWORD_VARIABLE, parse_mqtt_url, split_credentials


def add_readings_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--readings` and `--mqtt`."""
    parser.add_argument(
        "--readings", type=Path, metavar="FILE", help="append each reading, as a line of JSON"
    )
    parser.add_argument(
        "--mqtt",
        metavar="URL",
        help="publish each reading to mqtt[s]://[USER@]HOST[:PORT][/TOPIC][?ca=FILE], with the "
        f"password in ${PASSWORD_VARIABLE}",
    )


def readings_parameters(args: argparse.Namespace, scenario: Scenario) -> dict[str, str]:
    """The parameters for `route_broadcaster`. A login moves to the environment that it inherits."""
    if (args.readings or args.mqtt) and scenario.routing is Routing.MESH:
        raise InputError("under `routing: mesh` there is no gateway for readings to come through")
    parameters = {}
    if args.readings:
        check_output(args.readings, filter(None, [*scenario.files, args.params]))
        parameters["readings_file"] = str(args.readings.absolute())
    if args.mqtt is not None:
        url, login = split_credentials(args.mqtt)
        parse_mqtt_url(url, {**os.environ, **login})
        os.environ.update(login)
        parameters["mqtt"] = url
    return parameters
