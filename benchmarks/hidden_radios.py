"""Sites whose radio is not what their scenario says. Each is a scenario and its truth."""

from dataclasses import replace

import families
import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rnp_ros.network.links import measured_links
from rnp_ros.network.nodes import Floats, Point, coordinates
from rnp_ros.network.scenario import Grid, Relays, Scenario
from rnp_ros.network.sites import candidate_sites

SITE_SPACING = 4.0  # metres
EXPONENT = 3.5  # of path loss
DECORRELATION = 3.0  # metres that either end moves before its link is much changed
RADIO_SPREAD = 1.5  # dB between one mote and the next, in power and in sensitivity
SILENT = 24.0  # metres at which the curve reaches zero
WAVES = 400


def listed(family: str, seed: int) -> Scenario:
    """A family's scenario, with the sites of a coarse grid listed by name."""
    scenario = families.make(family, seed)
    grid = replace(scenario, relays=replace(scenario.relays, grid=Grid(SITE_SPACING)))
    sites = tuple(replace(site, id=f"p{k}") for k, site in enumerate(candidate_sites(grid)))
    return replace(scenario, relays=Relays(scenario.relays.count, sites=sites))


def shadowed(scenario: Scenario, seed: int, deviation: float) -> Scenario:
    """The truth: every link has a fixed loss, Gaussian in dB, and every mote a bias."""
    draw = np.random.default_rng(seed)
    nodes = scenario.nodes + scenario.relays.sites
    points = coordinates(nodes)[:, :2]
    half = KDTree(points).query_pairs(SILENT, output_type="ndarray")
    sender, receiver = np.vstack([half, half[:, ::-1]]).T

    # A sum of random waves over both ends' positions, made the same in both directions.
    first, second = draw.normal(0, 1 / DECORRELATION, (2, 2, WAVES))
    phase = draw.uniform(0, 2 * np.pi, WAVES)
    one_way = np.cos(points[sender] @ first + points[receiver] @ second + phase).sum(axis=1)
    loss = deviation * (one_way + np.roll(one_way, len(half))) / np.sqrt(WAVES)
    is_mote = np.arange(len(nodes)) < len(scenario.nodes)
    sending, receiving = draw.normal(0, RADIO_SPREAD, (2, len(nodes))) * is_mote
    loss += sending[sender] + receiving[receiver]

    length = np.linalg.norm(points[sender] - points[receiver], axis=1)
    distances, deliveries = zip(*families.CURVE, (SILENT, 0.0), strict=True)
    delivery = np.interp(length * 10 ** (loss / (10 * EXPONENT)), distances, deliveries).round(3)
    links = zip(sender.tolist(), receiver.tolist(), delivery.tolist(), strict=True)
    return replace(scenario, measured={(nodes[a].id, nodes[b].id): p for a, b, p in links})


def sketched(survey: Scenario) -> tuple[Scenario, Scenario]:
    """A scenario and its truth, from a survey that has no positions.

    The nodes are laid out in the plane by classical scaling of their distances in hops, and the
    scenario's range is the one that gives as many links as the survey has. Pairs that the survey
    does not list deliver nothing.
    """
    nodes = survey.nodes + survey.relays.sites
    delivery = np.zeros((len(nodes),) * 2)
    sender, receiver, measured = measured_links(survey, nodes)
    delivery[sender, receiver] = measured
    usable = delivery >= survey.radio.min_delivery
    points = _laid_out(shortest_path((delivery > 0) * (2 - delivery), directed=False))
    apart = np.sort(cdist(points, points)[~np.eye(len(nodes), dtype=bool)])
    points *= families.RANGE / apart[usable.sum()]
    placed = [
        replace(n, position=Point(*at))
        for n, at in zip(nodes, points.round(2).tolist(), strict=True)
    ]
    scenario = replace(
        survey,
        nodes=tuple(placed[: len(survey.nodes)]),
        relays=replace(survey.relays, sites=tuple(placed[len(survey.nodes) :])),
        radio=replace(survey.radio, range=families.RANGE),
        measured={},
    )
    every_pair = {(a.id, b.id): 0.0 for a in nodes for b in nodes if a is not b}
    return scenario, replace(scenario, measured=every_pair | dict(survey.measured))


def _laid_out(distances: Floats) -> Floats:
    centring = np.eye(len(distances)) - 1 / len(distances)
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    return np.asarray(vectors[:, -2:] * np.sqrt(values[-2:]))
