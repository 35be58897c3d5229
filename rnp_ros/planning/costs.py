"""The prices in RNP-PE's objective. They are for one packet a second."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from rnp_ros.network.connectivity import hops_to_base
from rnp_ros.network.links import Links, find_links
from rnp_ros.network.nodes import Flags, Floats, Node, coordinates
from rnp_ros.network.scenario import Scenario

# How bad each link between these nodes is, from 0 to 1: the paper's c.
LinkLoss = Callable[[Sequence[Node], Links], Floats]

_TOLERANCE = 1e-6  # as a share of the mean rate


def idle_loss(nodes: Sequence[Node], links: Links) -> Floats:
    """The share of frames that a link loses on an idle channel."""
    return 1 - links.delivery


def link_costs(
    scenario: Scenario, nodes: Sequence[Node], links: Links, estimator: LinkLoss = idle_loss
) -> Floats:
    """The paper's gamma for each link."""
    return 1 + scenario.model.link_quality_weight * estimator(nodes, links).clip(0, 1)


def congestion_penalty(scenario: Scenario) -> float:
    """What one congested sensor costs: a share of F, the paper's estimate of the flow cost."""
    rates = np.array([sensor.rate for sensor in scenario.sensors]) / scenario.radio.packet_bytes
    estimate = rates @ _fewest_hops(scenario) * (1 + scenario.model.link_quality_weight)
    return float(scenario.model.congestion_weight * estimate)


def blocks_passage(scenario: Scenario, sites: Sequence[Node]) -> Flags:
    """Which sites lie in a narrow passage of the map, where a robot would be in the way."""
    if scenario.site_map is None or not any(site.position for site in sites):
        return np.zeros(len(sites), bool)
    return scenario.site_map.blocks_passage(coordinates(sites), scenario.relays.robot_radius)


def mean_rate(scenario: Scenario) -> float:
    """Bytes/s of the average sensor that sends anything."""
    rates = [sensor.rate for sensor in scenario.sensors if sensor.rate > 0]
    return float(np.mean(rates)) if rates else float(scenario.radio.packet_bytes)


def flow_tolerance(scenario: Scenario) -> float:
    """Bytes/s by which a flow may pass a limit and still count as at it: solvers round."""
    return _TOLERANCE * mean_rate(scenario)


def _fewest_hops(scenario: Scenario) -> Floats:
    """The fewest hops that each sensor could need, were there relays wherever they may be."""
    if scenario.has_positions and scenario.radio.range:
        distance, _ = KDTree(coordinates(scenario.bases)).query(coordinates(scenario.sensors))
        return np.asarray(distance / scenario.radio.range)
    nodes = scenario.sensors + scenario.bases + scenario.relays.sites
    hops = hops_to_base(nodes, find_links(scenario, nodes))[: len(scenario.sensors)]
    return np.where(np.isfinite(hops), hops, 0.0)
