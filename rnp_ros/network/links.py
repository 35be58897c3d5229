"""Who hears whom. Planning and simulation both take their links from here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rnp_ros.network.errors import InputError
from rnp_ros.network.link_table import LinkTable
from rnp_ros.network.nodes import Floats, Indices, Node, coordinates
from rnp_ros.network.scenario import Scenario

MAX_LINKS = 20_000_000  # counting each direction; finding them takes about 1 GB
_PAIRS_AT_ONCE = 100_000
_ROUNDING = 1e-9  # metres; a pair exactly at the range is a link


class Pairs(NamedTuple):
    """Ordered pairs of indices into a list of nodes, and how far apart the radio finds them."""

    sender: Indices
    receiver: Indices
    distance: Floats


class Links(NamedTuple):
    """Directed links, as indices into a list of nodes, with their delivery when idle."""

    sender: Indices
    receiver: Indices
    delivery: Floats


def apparent_distance(scenario: Scenario, starts: Floats, ends: Floats) -> Floats:
    """The length of the open link that is as weak as each of these, walls and all."""
    distance = np.asarray(np.linalg.norm(starts - ends, axis=1))
    if scenario.site_map is None or not scenario.radio.wall_loss:
        return distance
    walls = scenario.site_map.walls_between(starts, ends)
    return distance * scenario.radio.stretch(walls.astype(float))


def pairs_within(scenario: Scenario, nodes: Sequence[Node], reach: float) -> Pairs:
    """Both directions of every pair whose apparent distance is at most `reach`."""
    points = coordinates(nodes)
    located = np.flatnonzero(~np.isnan(points[:, 0]))
    tree, reach = KDTree(points[located]), reach + _ROUNDING
    if len(located) ** 2 > MAX_LINKS:
        _refuse_if_too_many(int(tree.count_neighbors(tree, reach)) - len(located), reach)
    one, other = located[tree.query_pairs(reach, output_type="ndarray")].T
    distance = np.empty(len(one))
    for start in range(0, len(one), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        distance[part] = apparent_distance(scenario, points[one[part]], points[other[part]])
    near = distance <= reach
    one, other, distance = one[near], other[near], distance[near]
    return Pairs(np.r_[one, other], np.r_[other, one], np.r_[distance, distance])


def _refuse_if_too_many(links: int, reach: float) -> None:
    if links > MAX_LINKS:
        raise InputError(
            f"radio.range: the nodes and sites within {reach:.4g} m of each other make {links:,} "
            f"links, and the limit is {MAX_LINKS:,}; check that positions and the range are in "
            "metres, or use fewer nodes or sites"
        )


def measured_links(scenario: Scenario, nodes: Sequence[Node]) -> Links:
    """Every measurement between two of these nodes, however weak."""
    index = {node.id: k for k, node in enumerate(nodes)} if scenario.measured else {}
    if isinstance(scenario.measured, LinkTable):
        return Links(*scenario.measured.among(index))
    rows = [
        (index[sender], index[receiver], delivery)
        for (sender, receiver), delivery in scenario.measured.items()
        if sender != receiver and sender in index and receiver in index
    ]
    senders, receivers, deliveries = np.array(rows, float).reshape(-1, 3).T
    return Links(senders.astype(np.intp), receivers.astype(np.intp), deliveries)


def find_links(scenario: Scenario, nodes: Sequence[Node]) -> Links:
    """Every usable link, with those into sleeping sensors, which carry no data."""
    radio, measured = scenario.radio, measured_links(scenario, nodes)
    usable = (measured.delivery >= radio.min_delivery) & (measured.delivery > 0)
    surveyed = Links(measured.sender[usable], measured.receiver[usable], measured.delivery[usable])
    if radio.range is None:
        return surveyed
    sender, receiver, distance = pairs_within(scenario, nodes, radio.range)
    if not len(measured.sender):
        return Links(sender, receiver, radio.delivery(distance))
    size = len(nodes)
    guessed = ~np.isin(sender * size + receiver, measured.sender * size + measured.receiver)
    return Links(
        np.r_[surveyed.sender, sender[guessed]],
        np.r_[surveyed.receiver, receiver[guessed]],
        np.r_[surveyed.delivery, radio.delivery(distance[guessed])],
    )


def data_links(nodes: Sequence[Node], links: Links) -> Links:
    """Those of the links that a route may use: a sensor that sleeps takes nobody's data."""
    asleep = np.array([node.sleeps for node in nodes], bool)
    if not asleep.any():
        return links
    awake = ~asleep[links.receiver]
    return Links(links.sender[awake], links.receiver[awake], links.delivery[awake])
