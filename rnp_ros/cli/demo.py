"""`rnp demo`: the whole ROS graph, on simulated motes and robots."""

from __future__ import annotations

import argparse
import json
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rnp_ros.cli.arguments import add_output, positive, whole_number
from rnp_ros.cli.demo_output import Narrator, summary_of, summary_text, write_pictures
from rnp_ros.cli.ros_support import require_ros, stop_on_termination
from rnp_ros.estimation.link_estimator import LINKS_FILE
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.formats.scenario import read_scenario
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.ros.startup.bringup import (
    BUNDLED_SCENARIO,
    SIMULATED_WORLDS,
    NodeSpec,
    World,
    bring_up,
)
from rnp_ros.ros.startup.isolation import check_graph_is_free, stay_on_this_machine
from rnp_ros.ros.startup.processes import NodeProcesses
from rnp_ros.sim.default_fleet import with_default_fleet
from rnp_ros.sim.truth import with_truth

if TYPE_CHECKING:
    from rnp_ros.report.run import Frame
    from rnp_ros.ros.clients.demo import DemoResult

# Someone else's robots answer in wall-clock time, so their deadlines must not shrink too far.
_SPEEDS = {World.BUILT_IN: 25.0, World.EXTERNAL_ROBOTS: 5.0}
_DISCOVERY = 1.0  # seconds in which nodes on one machine find each other


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("scenario", nargs="?", type=Path, default=BUNDLED_SCENARIO, help="default: a bundled site")
    add(
        "--truth",
        type=Path,
        metavar="FILE",
        help="a scenario whose radio, links and walls the simulation obeys, unknown to the nodes",
    )
    add("--summary", type=Path, metavar="FILE", help="write the figures as JSON")
    add(
        "--robots",
        choices=SIMULATED_WORLDS,
        default="builtin",
        help="with external, someone else serves the robots' actions and poses",
    )
    contents = "the report, the picture, the links and the logs"
    add_output(parser, "DIR", f"folder for {contents} (default: %(default)s)", default="rnp-demo")
    add("--animate", action="store_true", help="also write run.gif")
    add("--speed", type=positive, help="simulated seconds in a real one, at most")
    add("--seed", type=whole_number, default=1, help="of the radio (default: 1)")


def run(args: argparse.Namespace) -> int:
    world = SIMULATED_WORLDS[args.robots]
    scenario = read_scenario(args.scenario)
    if world is World.BUILT_IN:
        scenario = with_default_fleet(scenario)
    candidate_sites(scenario)  # refuses a grid too fine, before anything starts
    inputs = scenario.files
    if args.truth:
        truth = read_scenario(args.truth)
        with_truth(scenario, truth)  # refuses other node ids
        inputs += truth.files
    if args.summary:
        check_output(args.summary, inputs)
    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output}: is a file; name a folder to write in")
    if args.output.is_dir():
        check_output(args.output / LINKS_FILE, inputs)  # a survey could well have that name

    # Set before rclpy loads: a demo's goals must never reach a robot on the network.
    stay_on_this_machine(os.environ)
    require_ros()
    from rnp_ros.ros.clients.demo import HELD_FOR_APPROVAL

    stop_on_termination()
    with tempfile.TemporaryDirectory(prefix="rnp-") as folder:
        state_dir = Path(folder)
        motes = {"speed": args.speed or _SPEEDS[world], "seed": args.seed}
        specs = bring_up(
            args.scenario,
            scenario,
            world,
            state_dir=state_dir,
            without=["markers"],
            truth=args.truth,
            overrides={**HELD_FOR_APPROVAL, "sim_motes": motes},
        )
        args.output.mkdir(parents=True, exist_ok=True)
        narrator = Narrator(scenario, state_dir / "log.jsonl")
        try:
            is_hidden = bool(args.truth or scenario.radio.shadowing)
            outcome = _play(scenario, world, specs, narrator, state_dir / "nodes.log", is_hidden)
        except (InputError, SetupError) as error:
            see = f"; see {args.output / 'nodes.log'}" if (state_dir / "nodes.log").exists() else ""
            raise type(error)(f"{error}{see}") from None
        finally:
            for log in ("log.jsonl", "nodes.log", LINKS_FILE):
                if (state_dir / log).exists():
                    shutil.copyfile(state_dir / log, args.output / log)

    if args.summary:
        write_whole(args.summary, json.dumps(summary_of(outcome), indent=2) + "\n")
    print(summary_text(outcome), flush=True)
    events = tuple(sorted(narrator.events, key=lambda event: event.time))
    written = write_pictures(scenario, replace(outcome, events=events), args.output, args.animate)
    print(f"\nWrote {', '.join(map(str, written))}")
    print(f"The logs and the learnt links are in {args.output} too.")
    if not outcome.settled:
        raise SetupError(f"the deployment did not settle; see {args.output / 'log.jsonl'}")
    return 0


def _play(
    scenario: Scenario,
    world: World,
    specs: list[NodeSpec],
    narrator: Narrator,
    log: Path,
    is_radio_hidden: bool,
) -> DemoResult:
    from rnp_ros.ros.clients.console import Console
    from rnp_ros.ros.clients.demo import Demo

    with Console() as console:
        console.spin(_DISCOVERY)
        check_graph_is_free(console, scenario, world)
        with log.open("wb") as output, NodeProcesses(specs, output=output) as nodes, narrator:

            def on_progress(stage: str, frame: Frame | None) -> None:
                nodes.tend()
                if not narrator.events:  # discovery can be slow, and no robot has moved yet
                    check_graph_is_free(console, scenario, world, own_publishers=1)
                narrator.update(stage, frame)

            return Demo(console, scenario, on_progress, is_radio_hidden).play()
