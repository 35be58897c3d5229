"""rnp_ros from Python, in one import: read a scenario, plan, simulate, draw and write.

None of it needs ROS. Units are metres, seconds and bytes/s. Doubts about an input are logged as
warnings under the logger `rnp_ros`.
"""

from __future__ import annotations

import math
from os import PathLike
from pathlib import Path
from typing import Literal

from rnp_ros.formats import plan as plan_files
from rnp_ros.formats import scenario as scenario_files
from rnp_ros.formats.output import check_output, write_whole
from rnp_ros.network.errors import InputError, SetupError
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Plan, Prediction, Route, Status
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Grid, Model, Relays, Routing, Scenario
from rnp_ros.network.wording import some
from rnp_ros.planning.settings import Settings
from rnp_ros.sim import simulate as simulation
from rnp_ros.sim.simulate import Outcome

__all__ = [
    "Grid",
    "InputError",
    "Model",
    "Node",
    "Outcome",
    "Plan",
    "Point",
    "Prediction",
    "Radio",
    "Relays",
    "Role",
    "Route",
    "Routing",
    "Scenario",
    "SetupError",
    "Status",
    "draw",
    "make_plan",
    "read_plan",
    "read_scenario",
    "simulate",
    "write_plan",
    "write_scenario",
]


def read_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a scenario, with the tables, survey and map that it names.

    Args:
        path: A YAML or JSON file. Paths inside it are relative to it.

    Raises:
        InputError: A file is missing, malformed or over a limit. The message names the place.
    """
    return scenario_files.read_scenario(Path(path))


def read_plan(path: str | PathLike[str], scenario: Scenario) -> Plan:
    """Read a plan that `write_plan` or `rnp plan` wrote.

    Args:
        path: A JSON file.
        scenario: The scenario that it was made for.

    Raises:
        InputError: The file is missing or malformed, or names nodes that the scenario lacks.
    """
    return plan_files.read_plan(Path(path), scenario)


def make_plan(
    scenario: Scenario,
    goal: Literal["delivery", "rnp-pe"] = "delivery",
    *,
    relays: int | None = None,
    time_limit: float = Settings.time_limit,
    gap: float = Settings.gap,
    seed: int = Settings.seed,
    start: Plan | None = None,
) -> Plan:
    """Place relays and route the traffic.

    Args:
        scenario: The network, and where relays may stand.
        goal: The most packets predicted to arrive, or the least cost under RNP-PE.
        relays: The most to place, instead of the scenario's count.
        time_limit: Seconds. Compiling the kernels, on the very first use, comes on top.
        gap: For `rnp-pe`, stop once the bound is within this share of the objective.
        seed: Of the search's random choices.
        start: An earlier plan, whose relays and routes stay unless a change gains something.

    Returns:
        The best plan found. If some traffic cannot be served, its status is `Status.PARTIAL`.

    Raises:
        InputError: An argument is out of range, or there are too many sites or links.
    """
    from rnp_ros.planning import goals

    if goal not in (known := [each.value for each in goals.Goal]):
        raise InputError(f"the goal must be one of {some(known)}, not {goal!r}")
    _require("time_limit", time_limit, 0 < time_limit < math.inf, "a positive number of seconds")
    _require("gap", gap, 0 <= gap <= 1, "a fraction from 0 to 1")
    _require_whole("seed", seed)
    if relays is not None:
        _require_whole("relays", relays)
        scenario = scenario.with_relay_count(int(relays))
    settings = Settings(time_limit, gap, int(seed))
    return goals.make_plan(scenario, goals.Goal(goal), settings, start=start)


def simulate(scenario: Scenario, plan: Plan, seconds: float = 60.0, seed: int = 1) -> Outcome:
    """Run a plan packet by packet, and count what arrives.

    Args:
        scenario: Gives the radio and the sensors' rates, which may differ from those planned for.
        plan: Gives the relays and the routes. A mesh takes only the relays, and routes by CTP.
        seconds: Simulated time in which packets are counted.
        seed: The same input and seed give the same outcome.

    Returns:
        `delivery_ratio`, `unfairness` and `mean_delay`, and the counts of each node and link.

    Raises:
        InputError: An argument is out of range, the plan names nodes that the scenario lacks, or
            the scenario's packets do not fit an 802.15.4 frame.
    """
    _require("seconds", seconds, 0 < seconds < math.inf, "a positive number")
    _require_whole("seed", seed)
    _require_match(scenario, plan)
    return simulation.simulate(scenario, plan, seconds, int(seed))


def draw(scenario: Scenario, plan: Plan, path: str | PathLike[str]) -> None:
    """Draw the network without and with a plan, as `rnp report` does.

    Args:
        scenario: The network.
        plan: A plan for it.
        path: A `.html` page, or a `.png` or `.svg` picture. It is replaced if it exists.

    Raises:
        InputError: The suffix is unknown, the file cannot be written or is one that the scenario
            was read from, or the plan names nodes that the scenario lacks.
        OSError: Writing failed, as on a full disk. An earlier file is then left as it was.
    """
    from rnp_ros.report.comparison import compare
    from rnp_ros.report.page import page
    from rnp_ros.report.picture import picture

    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in ("html", "htm", "png", "svg"):
        raise InputError(f"{path}: a drawing's name must end in .html, .png or .svg")
    check_output(Path(path), scenario.files)
    _require_match(scenario, plan)
    scene = compare(scenario, plan)
    write_whole(Path(path), page(scene) if kind.startswith("htm") else picture(scene, kind))


def write_plan(scenario: Scenario, plan: Plan, path: str | PathLike[str]) -> None:
    """Write a plan as the JSON that `read_plan` and the `rnp` commands read.

    Args:
        scenario: The scenario that it was made for, whose datum gives latitudes and longitudes.
        plan: The plan.
        path: The file. It is replaced if it exists.

    Raises:
        InputError: The file cannot be written, or is one that the scenario was read from.
        OSError: Writing failed, as on a full disk. An earlier file is then left as it was.
    """
    check_output(Path(path), scenario.files)
    write_whole(Path(path), plan_files.plan_text(plan, scenario))


def write_scenario(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Write a scenario as YAML, with its nodes and links inline and its map by name.

    Args:
        scenario: The scenario, such as one that `dataclasses.replace` made of another.
        path: The file. It is replaced if it exists.

    Raises:
        InputError: The file cannot be written or is one that the scenario was read from, or the
            scenario's map came from no file.
        OSError: Writing failed, as on a full disk. An earlier file is then left as it was.
    """
    check_output(Path(path), scenario.files)
    write_whole(Path(path), scenario_files.scenario_text(scenario, Path(path).parent))


def _require(name: str, value: float, holds: bool, kind: str) -> None:
    if not holds:
        raise InputError(f"{name} must be {kind}, not {value!r}")


def _require_whole(name: str, value: float) -> None:
    _require(name, value, 0 <= value < math.inf and value == int(value), "a whole number from 0")


def _require_match(scenario: Scenario, plan: Plan) -> None:
    named = {name for route in plan.routes for name in route[:2]}
    if unknown := named - {node.id for node in scenario.nodes + plan.relays}:
        raise InputError(f"the plan names nodes that the scenario lacks: {some(sorted(unknown))}")
