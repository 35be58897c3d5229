"""Find the subcommand, load only its module, and turn failures into exit statuses."""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from rnp_ros.cli.loading import loading_modules
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.version import VERSION

# Each module has `add_arguments(parser)` and `run(args)`, which returns the exit status.
# Name: (module in this package, what it does).
_COMMANDS = {
    "init": ("init", "write a scenario from a site's tables, surveys and map"),
    "check": ("check", "say what a scenario means, who is cut off and what looks wrong"),
    "plan": ("plan", "place relays and route traffic"),
    "simulate": ("simulate", "run a plan packet by packet"),
    "sweep": ("sweep", "show delivery against the number of relays"),
    "report": ("report", "draw a plan as a page or a picture"),
    "export": ("export", "write a plan's routes or relay sites for other tools"),
    "generate": ("generate", "write a random scenario"),
    "study": ("study", "rerun the paper's experiments"),
    "world": ("world", "write a Gazebo world"),
    "demo": ("demo", "run the whole loop on simulated motes and robots"),
    "run": ("run", "run the production nodes against real gateways and robots"),
    "status": ("status", "show a running deployment"),
    "watch": ("watch", "serve a live page of a running deployment"),
    "survey": ("survey", "write the links that a deployment has learnt, as a survey"),
    "doctor": ("doctor", "check each robot and gateway, moving nothing, and say what to mend"),
    "pause": ("operate", "cancel all goals and hold the robots"),
    "resume": ("operate", "carry on after a pause or a recall"),
    "replan": ("operate", "make a new plan now"),
    "approve": ("operate", "deploy the plan that waits for approval"),
    "recall": ("operate", "send all robots home"),
    "release": ("operate", "let a held or suspended robot, or the suspended sites, be used again"),
    "reload": ("reload", "take up an edited scenario without a restart"),
    "join": ("operate", "add a robot to a running fleet"),
    "leave": ("operate", "have a robot hand over and leave the fleet"),
    "warm-up": ("warm_up", "compile the numerical kernels now, so that no later command waits"),
}
_INTERRUPTED = 130  # what shells report for SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    _mend_the_locale(argv)
    words = list(sys.argv[1:] if argv is None else argv)
    logging.basicConfig(format="rnp: warning: %(message)s", level=logging.WARNING)
    try:
        args = _parser(words[0] if words else "").parse_args(words)
        status = int(args.run(args))
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(error, 2)
    except BrokenPipeError:  # the reader left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (SetupError, OSError) as error:
        return _fail(error, 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)


def _mend_the_locale(argv: Sequence[str] | None) -> None:
    """Ids and file names may hold any letter, whatever the locale can spell."""
    if argv is None and sys.getfilesystemencoding() == "ascii":
        # Arguments and paths are decoded as Python starts, so only a new start mends them.
        command = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        os.execve(sys.executable, command, os.environ | {"PYTHONUTF8": "1"})
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rnp", description="Keep a sensor network delivering, with relays that robots carry."
    )
    parser.add_argument("--version", action="version", version=f"rnp {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (module_name, purpose) in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name == chosen:
            with loading_modules():
                module = importlib.import_module(f"{__package__}.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _fail(cause: object, status: int) -> int:
    print(f"rnp: {cause}", file=sys.stderr)
    return status
