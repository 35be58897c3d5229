"""Seeded random networks of the three kinds that the paper uses."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from rnp_ros.network.connectivity import hops_to_base
from rnp_ros.network.errors import InputError
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Floats, Node, Point, Role, coordinates
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Grid, Relays, Robot, Scenario

_CLUSTER_SENSORS = 12
_CLUSTER_SPREAD = 0.4  # the deviation about a cluster's centre, as a share of the range
_CHAIN_SHARE = 1 / 3  # of a small world's sensors, which join its clusters
_REWIRING = 0.3  # the chance that a chain leads to a random cluster, not to the next
_SHADOWING = 4.0  # dB by which a surveyed link differs from others of its length
_ASYMMETRY = 1.0  # and its two directions from each other
_MAX_DRAWS = 2_000
_MAX_NODES_DRAWN = 1_000_000  # so that a hopeless large request also fails in seconds


class TopologyKind(Enum):
    """How the sensors are scattered."""

    UNIFORM = "uniform"
    CLUSTERED = "clustered"
    SMALL_WORLD = "small-world"


class Connectivity(Enum):
    """What the network is like before any relay is placed."""

    ANY = "any"
    CONNECTED = "connected"  # every sensor has a path to a base station
    SPLIT = "split"  # some sensor has none


@dataclass(frozen=True)
class Recipe:
    """What to generate. The defaults are the paper's smallest network."""

    topology: TopologyKind = TopologyKind.UNIFORM
    sensors: int = 50
    bases: int = 12
    relays: int = 6
    side: float = 50.0  # of the square field, in metres
    range: float = 10.0
    rates: tuple[float, float] = (320, 960)  # the least and the most, in bytes/s
    connectivity: Connectivity = Connectivity.ANY


def generate(recipe: Recipe, seed: int) -> Scenario:
    """A network with a grid of relay sites, and a robot for each relay along its lower edge."""
    random = np.random.default_rng(seed)
    draws = max(1, min(_MAX_DRAWS, _MAX_NODES_DRAWN // (recipe.sensors + recipe.bases)))
    for _ in range(draws):
        scenario = _draw(recipe, random)
        if recipe.connectivity is Connectivity.ANY or recipe.connectivity is connectivity(scenario):
            return replace(scenario, name=f"{recipe.topology.value}-{seed}")
    more, smaller = ("more", "smaller")
    if recipe.connectivity is Connectivity.SPLIT:
        more, smaller = ("fewer", "larger")
    raise InputError(
        f"none of {draws} random networks of {recipe.sensors} sensors on a {recipe.side:g} m field "
        f"was {recipe.connectivity.value}; try {more} nodes or a {smaller} field"
    )


def generate_survey(seed: int) -> Scenario:
    """A stand-in for a testbed, with the paper's counts: links as if measured, and no positions."""
    random = np.random.default_rng(seed)
    recipe = Recipe(sensors=55, bases=4, relays=5, side=55, rates=(256, 256))
    while True:
        field = _draw(recipe, random)
        sites = _nodes("p", Role.RELAY, random.uniform(0, recipe.side, (80, 2)))
        survey = Scenario(
            nodes=tuple(replace(node, position=None) for node in field.nodes),
            radio=Radio(min_delivery=0.7),
            relays=Relays(recipe.relays, sites=tuple(replace(s, position=None) for s in sites)),
            measured=_measure((*field.nodes, *sites), field.radio, random),
            name="generated survey",
        )
        if connectivity(survey) is Connectivity.CONNECTED:
            return survey


def connectivity(scenario: Scenario) -> Connectivity:
    """Whether every sensor has a path to a base station without relays."""
    hops = hops_to_base(scenario.nodes, find_links(scenario, scenario.nodes))
    return Connectivity.CONNECTED if np.isfinite(hops).all() else Connectivity.SPLIT


def _draw(recipe: Recipe, random: np.random.Generator) -> Scenario:
    match recipe.topology:
        case TopologyKind.UNIFORM:
            points = random.uniform(0, recipe.side, (recipe.sensors, 2))
        case TopologyKind.CLUSTERED:
            points = _around(_centres(recipe, random), recipe.sensors, recipe, random)
        case TopologyKind.SMALL_WORLD:
            points = _small_world(recipe, random)
    # Folding at the edges keeps points in the field without lining them up there.
    points = recipe.side - np.abs(points % (2 * recipe.side) - recipe.side)
    rates = random.uniform(*recipe.rates, recipe.sensors).round().clip(*recipe.rates)
    sensors = [
        replace(node, rate=rate)
        for node, rate in zip(_nodes("s", Role.SENSOR, points), rates.tolist(), strict=True)
    ]
    bases = _nodes("b", Role.BASE, random.uniform(0, recipe.side, (recipe.bases, 2)))
    homes = np.linspace(0, recipe.side, recipe.relays + 2)[1:-1].round(2).tolist()
    return Scenario(
        nodes=(*sensors, *bases),
        radio=Radio(range=recipe.range),
        relays=Relays(recipe.relays, Grid(spacing=recipe.range / 5)),
        robots=tuple(Robot(f"robot{k}", Point(x, 0.0)) for k, x in enumerate(homes, 1)),
    )


def _nodes(prefix: str, role: Role, points: Floats) -> list[Node]:
    places = points.round(2).tolist()
    return [Node(f"{prefix}{k}", role, Point(x, y)) for k, (x, y) in enumerate(places, 1)]


def _small_world(recipe: Recipe, random: np.random.Generator) -> Floats:
    """Clusters on a Watts-Strogatz ring. A radio has no long links, so chains stand for them."""
    centres = _centres(recipe, random)
    x, y = (centres - centres.mean(axis=0)).T
    centres = centres[np.argsort(np.arctan2(y, x))]
    count = len(centres)
    steps = np.where(random.random(count) < _REWIRING, random.integers(1, count, count), 1)
    chains = centres[(np.arange(count) + steps) % count] - centres

    chained = int(recipe.sensors * _CHAIN_SHARE)
    lengths = np.r_[0, np.linalg.norm(chains, axis=1).cumsum()]
    along = np.interp((np.arange(chained) + 0.5) / chained * lengths[-1], lengths, range(count + 1))
    chain = along.astype(int)
    beads = centres[chain] + (along - chain)[:, None] * chains[chain]
    return np.vstack([_around(centres, recipe.sensors - chained, recipe, random), beads])


def _centres(recipe: Recipe, random: np.random.Generator) -> Floats:
    return random.uniform(0.1, 0.9, (max(2, recipe.sensors // _CLUSTER_SENSORS), 2)) * recipe.side


def _around(centres: Floats, count: int, recipe: Recipe, random: np.random.Generator) -> Floats:
    return random.normal(centres[np.arange(count) % len(centres)], _CLUSTER_SPREAD * recipe.range)


def _measure(
    nodes: tuple[Node, ...], radio: Radio, random: np.random.Generator
) -> dict[tuple[str, str], float]:
    """Delivery on every link under log-normal shadowing, as far out as the curve goes."""
    points, size = coordinates(nodes), (len(nodes), len(nodes))
    shadow = np.triu(random.normal(0, _SHADOWING, size), 1)
    loss = shadow + shadow.T + random.normal(0, _ASYMMETRY, size)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    distance *= radio.lengthening(loss)
    np.fill_diagonal(distance, np.inf)
    delivery = radio.delivery(distance).round(3)
    heard = np.argwhere(distance <= radio.curve[-1][0])
    return {(nodes[one].id, nodes[other].id): float(delivery[one, other]) for one, other in heard}
