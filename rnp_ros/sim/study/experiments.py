"""The six experiments. Each turns a trial's number into the plans that are to be simulated."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Grid, Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.planning.baselines import random_plan, spanning_tree_plan
from rnp_ros.planning.goals import make_plan
from rnp_ros.planning.settings import Settings
from rnp_ros.sim.generators import Connectivity, Recipe, TopologyKind, generate, generate_survey
from rnp_ros.sim.simulate import simulate
from rnp_ros.sim.study import design
from rnp_ros.sim.study.design import Experiment, Result, Study, Trial

_GRIDS = {
    "2 m": Grid(2, hull=False),
    "3 m": Grid(3, hull=False),
    "4 m": Grid(4, hull=False),
    "5 m": Grid(5, hull=False),
    "2 m, hull": Grid(2),
    "adaptive, hull": Grid(2, max_spacing=5),
}
_EVENTS = "ABC"
_RATE_FACTORS = (0.5, 3.0)  # the paper's sensors go from 4 packets a second to between 2 and 12
_GOLDEN_RATIO = (5**0.5 - 1) / 2

_one_at_a_time = threading.Lock()  # a Dask worker may have threads, and Pyomo cannot share


class _Case(NamedTuple):
    variant: str
    versus: str
    scenario: Scenario
    plan: Plan
    ctp: bool = False


def run_trial(study: Study, trial: Trial) -> list[Result]:
    """Make a trial's plans, and simulate each."""
    with _one_at_a_time:
        cases = _EXPERIMENTS[trial.experiment](study, trial.number)
        return [result for case in cases for result in _simulate(study, trial, case)]


def _simulate(study: Study, trial: Trial, case: _Case) -> Iterator[Result]:
    scenario, plan = case.scenario, case.plan
    sites = len(candidate_sites(scenario))
    for run in range(1, study.runs + 1):
        outcome = simulate(scenario, plan, study.seconds, _seed(study, run), ctp=case.ctp)
        yield Result(
            experiment=trial.experiment.value,
            network=scenario.name,
            variant=case.variant,
            versus=case.versus if case.versus != case.variant else "",
            run=run,
            sensors=len(scenario.sensors),
            sites=sites,
            relays=len(plan.relays),
            status=plan.status.value,
            objective=plan.objective,
            bound=plan.bound,
            plan_seconds=plan.seconds,
            delivery_ratio=outcome.delivery_ratio,
            unfairness=outcome.unfairness,
            mean_delay=outcome.mean_delay,
        )


def _relays(study: Study, number: int) -> Iterator[_Case]:
    network = _network(study, number, Connectivity.CONNECTED)
    for percentage in design.RELAY_PERCENTAGES:
        scenario = network.with_relay_count(_percent_of_nodes(network, percentage))
        yield _Case(f"K = {percentage}%", "K = 0%", scenario, _plan(study, scenario))


def _ctp(study: Study, number: int) -> Iterator[_Case]:
    network = _network(study, number, Connectivity.CONNECTED)
    scenario = network.with_relay_count(_percent_of_nodes(network, 10))
    plan = _plan(study, scenario)
    yield _Case("CTP", "", scenario, plan, ctp=True)
    yield _Case("model", "CTP", scenario, plan)


def _spanning_tree(study: Study, number: int) -> Iterator[_Case]:
    network = _network(study, number, Connectivity.SPLIT)
    tree = spanning_tree_plan(network, _settings(study))
    scenario = network.with_relay_count(len(tree.relays))
    yield _Case("spanning tree", "", scenario, tree)
    yield _Case("model", "spanning tree", scenario, _plan(study, scenario))


def _grid(study: Study, number: int) -> Iterator[_Case]:
    network = _network(study, number, Connectivity.CONNECTED)
    relays = replace(network.relays, count=_percent_of_nodes(network, 15))
    for name, grid in _GRIDS.items():
        scenario = replace(network, relays=replace(relays, grid=grid))
        yield _Case(name, "2 m", scenario, _plan(study, scenario))


def _measured(study: Study, number: int) -> Iterator[_Case]:
    survey, counts = _survey(study), design.MEASURED_RELAY_COUNTS
    if number < len(counts):
        scenario = survey.with_relay_count(counts[number])
        yield _Case(f"K = {counts[number]}", "K = 0", scenario, _plan(study, scenario))
    else:
        scenario = survey.with_relay_count(design.RANDOM_RELAYS)
        plan = random_plan(scenario, replace(_settings(study), seed=_seed(study, number)))
        sample = design.RANDOM_SAMPLES[number - len(counts)]
        yield _Case(f"random {sample}", f"K = {design.RANDOM_RELAYS}", scenario, plan)


def _reactive(study: Study, number: int) -> Iterator[_Case]:
    survey, percentage = _survey(study), design.CHANGING_PERCENTAGES[number]
    usual = {sensor.id: sensor for sensor in survey.sensors}
    changing = max(1, round(len(usual) * percentage / 100))
    random = np.random.default_rng(_seed(study, number))

    scenario = survey.with_relay_count(survey.relays.count or design.RANDOM_RELAYS)
    plan = _plan(study, scenario)
    yield _Case(f"{percentage}%: initial", "", scenario, plan)
    for event in _EVENTS:
        changed = {
            name: replace(usual[name], rate=usual[name].rate * random.uniform(*_RATE_FACTORS))
            for name in random.choice(list(usual), changing, replace=False)
        }
        nodes = tuple(changed.get(node.id, node) for node in scenario.nodes)
        scenario, stale = replace(scenario, nodes=nodes), f"{percentage}%: event {event}"
        yield _Case(stale, "", scenario, plan)
        plan = _plan(study, scenario, start=plan)
        yield _Case(f"{percentage}%: solution {event}", stale, scenario, plan)


_EXPERIMENTS = {
    Experiment.RELAYS: _relays,
    Experiment.CTP: _ctp,
    Experiment.SPANNING_TREE: _spanning_tree,
    Experiment.GRID: _grid,
    Experiment.MEASURED: _measured,
    Experiment.REACTIVE: _reactive,
}


def _network(study: Study, number: int, connectivity: Connectivity) -> Scenario:
    """Topologies take turns. Sizes cover their range evenly, however early the series ends."""
    topology = tuple(TopologyKind)[number % len(TopologyKind)]
    size = (0.5 + number * _GOLDEN_RATIO) % 1
    sensors, side = (float(np.interp(size, (0, 1), ends)) for ends in (study.sensors, study.side))
    if connectivity is Connectivity.SPLIT:  # which only the sparsest networks are
        sensors, side = study.sensors[0], study.side[1]
    recipe = Recipe(
        topology,
        sensors=round(sensors),
        bases=max(1, round(sensors) // 4),
        relays=0,
        side=side,
        connectivity=connectivity,
    )
    return replace(generate(recipe, _seed(study, number)), name=f"{topology.value}-{number}")


def _survey(study: Study) -> Scenario:
    return study.measured or generate_survey(study.seed)


def _percent_of_nodes(scenario: Scenario, percentage: int) -> int:
    return round(len(scenario.nodes) * percentage / 100)


def _plan(study: Study, scenario: Scenario, start: Plan | None = None) -> Plan:
    return make_plan(scenario, study.goal, _settings(study), start=start)


def _settings(study: Study) -> Settings:
    return Settings(time_limit=study.time_limit, seed=study.seed)


def _seed(study: Study, number: int) -> int:
    """Unrelated for different studies, and small enough for any solver."""
    return int(np.random.default_rng([study.seed, number]).integers(2**31 - 1))
