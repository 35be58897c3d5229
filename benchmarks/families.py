"""Seeded benchmark scenarios, from the paper's sizes up to 10,000 sensors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rnp_ros.network.nodes import Floats, Node, Point, Role
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Grid, Relays, Scenario

RANGE = 10.0
# Delivery on one idle 802.15.4 link in ns-3, from 4,000 frames at each distance.
CURVE = (
    (0.0, 1.0),
    (6.0, 1.0),
    (7.0, 0.99),
    (8.0, 0.965),
    (9.0, 0.915),
    (10.0, 0.83),
    (11.0, 0.725),
    (12.0, 0.605),
    (14.0, 0.385),
    (16.0, 0.215),
)


class Family(NamedTuple):
    sensors: int
    bases: int
    side: float  # of the square field, in metres
    rates: tuple[int, int]  # least and most, in bytes/s
    relays: int
    clustered: bool = False
    cut_off: tuple[float, float] = (0, 0)  # share of sensors with no path to a base station


FAMILIES = {
    "testbed": Family(55, 4, 55, (256, 256), 5),
    "sparse": Family(60, 2, 65, (32, 96), 6),
    "split": Family(60, 3, 75, (64, 192), 10, cut_off=(0.2, 0.4)),
    "paper-small": Family(50, 12, 50, (320, 960), 6),
    "paper-clustered": Family(120, 30, 75, (320, 960), 15, clustered=True),
    "paper-large": Family(225, 56, 75, (320, 960), 28),
    "few-bases": Family(150, 6, 90, (64, 192), 10),
    "campus": Family(1000, 50, 180, (64, 192), 50),
    "district": Family(10000, 500, 500, (64, 192), 500),
}


def make(name: str, seed: int) -> Scenario:
    family, rng = FAMILIES[name], np.random.default_rng(seed)
    points = _scatter(family, rng)
    while not family.cut_off[0] <= _cut_off(points, family.sensors) <= family.cut_off[1]:
        points = _scatter(family, rng)
    rates = rng.integers(*family.rates, size=family.sensors, endpoint=True)
    places = [Point(x, y) for x, y in points.tolist()]
    sensors = [Node(f"s{k}", Role.SENSOR, places[k], float(r)) for k, r in enumerate(rates)]
    bases = [Node(f"b{k}", Role.BASE, place) for k, place in enumerate(places[family.sensors :])]
    return Scenario(
        nodes=(*sensors, *bases),
        radio=Radio(range=RANGE, delivery_by_distance=CURVE),
        relays=Relays(family.relays, Grid(spacing=2.0)),
        name=f"{name}-{seed}",
    )


def with_retries(scenario: Scenario, retries: int = 3, wait: float = 0.016) -> Scenario:
    """On radios that retry, and with relays that cost nothing, as they do to greedy placement."""
    radio = replace(scenario.radio, retries=retries, retry_wait=wait)
    return replace(scenario, radio=radio, model=replace(scenario.model, relay_cost=0.0))


def _scatter(family: Family, rng: np.random.Generator) -> Floats:
    points = rng.uniform(0, family.side, (family.sensors + family.bases, 2))
    if family.clustered:
        centres = rng.uniform(0.12, 0.88, (family.sensors // 12, 2)) * family.side
        around = centres[rng.integers(len(centres), size=family.sensors)]
        points[: family.sensors] = rng.normal(around, 4).clip(0, family.side)
    return points.round(2)


def _cut_off(points: Floats, sensors: int) -> float:
    one, other = KDTree(points).query_pairs(RANGE, output_type="ndarray").T
    graph = coo_matrix((np.ones(len(one)), (one, other)), shape=(len(points),) * 2)
    _, part = connected_components(graph, directed=False)
    return float(np.mean(~np.isin(part[:sensors], part[sensors:])))
