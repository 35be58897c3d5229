"""What a study consists of."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.goals import Goal

RELAY_PERCENTAGES = (0, 5, 10, 15)  # of the sensors and base stations
MEASURED_RELAY_COUNTS = range(9)
RANDOM_RELAYS = 5
RANDOM_SAMPLES = "ABCDE"
CHANGING_PERCENTAGES = (10, 25, 50)  # of the sensors, at each event of the reactive run


class Experiment(Enum):
    """The paper's experiments; docs/simulation.md describes each."""

    RELAYS = "relays"
    CTP = "ctp"
    SPANNING_TREE = "spanning-tree"
    GRID = "grid"
    MEASURED = "measured"
    REACTIVE = "reactive"


@dataclass(frozen=True)
class Study:
    """The defaults are the paper's full study."""

    experiments: tuple[Experiment, ...] = tuple(Experiment)
    networks: int = 1500
    runs: int = 30  # simulations of each plan
    seconds: float = 60.0  # in each
    sensors: tuple[int, int] = (50, 225)  # the fewest and the most
    side: tuple[float, float] = (50.0, 75.0)  # of the fields that hold those
    goal: Goal = Goal.RNP_PE
    time_limit: float = 10.0  # for each plan
    seed: int = 1
    measured: Scenario | None = None  # None: a generated survey


PRESETS = {
    "quick": Study(
        networks=9, runs=3, seconds=20.0, sensors=(50, 120), side=(50.0, 60.0), time_limit=2.0
    ),
    "full": Study(),
}


class Trial(NamedTuple):
    """One network's part of an experiment, or one piece of an experiment on the survey."""

    experiment: Experiment
    number: int


class Result(NamedTuple):
    """One simulation of one plan."""

    experiment: str
    network: str
    variant: str
    versus: str  # the variant that it is to be compared with, if any
    run: int
    sensors: int
    sites: int  # candidates
    relays: int
    status: str
    objective: float
    bound: float | None
    plan_seconds: float
    delivery_ratio: float
    unfairness: float
    mean_delay: float


def trials(study: Study) -> list[Trial]:
    """Experiments take turns, so that a study cut short has something to show for each."""
    sizes = {
        Experiment.MEASURED: len(MEASURED_RELAY_COUNTS) + len(RANDOM_SAMPLES),
        Experiment.REACTIVE: len(CHANGING_PERCENTAGES),
    }
    every = (
        Trial(experiment, number)
        for experiment in study.experiments
        for number in range(sizes.get(experiment, study.networks))
    )
    return sorted(every, key=lambda trial: trial.number)
