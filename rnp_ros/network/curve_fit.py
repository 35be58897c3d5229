"""Delivery by distance, fitted to a survey, for the links that nobody could measure."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rnp_ros.network.links import apparent_distance, measured_links
from rnp_ros.network.nodes import Floats, coordinates
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Scenario

MIN_MEASUREMENTS = 10  # for three parameters
_LEVELS = np.r_[0.995, 0.98, np.linspace(0.95, 0.05, 10), 0.02, 0.005]  # shares of the best
_LEAST_EXPLAINED = 0.25
_STEEPNESS = (1.0, 20.0)


class Samples(NamedTuple):
    """The measured links whose two ends have positions."""

    distance: Floats  # lengthened for walls, as the curve is applied
    delivery: Floats


class FitQuality(NamedTuple):
    links: int
    rms_error: float  # in delivery probability
    explained: float  # share of the variance (R squared)

    @property
    def is_poor(self) -> bool:
        return self.explained < _LEAST_EXPLAINED

    def __str__(self) -> str:
        return (
            f"against {self.links:,} measured links it has an RMS error of {self.rms_error:.2f} "
            f"and explains {max(self.explained, 0):.0%} of the variance"
        )


def samples_of(scenario: Scenario) -> Samples:
    nodes = [node for node in scenario.nodes + scenario.relays.sites if node.position is not None]
    points, links = coordinates(nodes), measured_links(scenario, nodes)
    if not len(links.sender):
        return Samples(np.empty(0), np.empty(0))
    distance = apparent_distance(scenario, points[links.sender], points[links.receiver])
    return Samples(distance, links.delivery)


def fitted_radio(radio: Radio, samples: Samples) -> Radio:
    """The radio with the curve and the range that it lacks, as far as the samples tell them."""
    enough = len(samples.distance) >= MIN_MEASUREMENTS
    if not radio.delivery_by_distance and enough and samples.distance[samples.delivery > 0].any():
        radio = replace(radio, delivery_by_distance=_fit(samples))
    if radio.range is None and radio.delivery_by_distance:
        radio = replace(radio, range=_range(radio, samples))
    return radio


def fit_quality(radio: Radio, samples: Samples) -> FitQuality | None:
    if not radio.curve or not len(samples.distance):
        return None
    error = float(np.mean((radio.delivery(samples.distance) - samples.delivery) ** 2))
    variance = float(np.var(samples.delivery))
    explained = 1 - error / variance if variance > 1e-9 else float(error < 1e-4)
    return FitQuality(len(samples.distance), error**0.5, explained)


def _fit(samples: Samples) -> tuple[tuple[float, float], ...]:
    """Least squares on a logistic curve in log distance, which is what shadowing gives."""
    from scipy.optimize import least_squares  # slow to load

    def curve(parameters: Floats, distance: Floats) -> Floats:
        best, half_distance, steepness = parameters  # the best may be well under 1
        return np.asarray(best / (1 + (distance / half_distance) ** steepness))

    heard = samples.delivery > 0
    longest = float(samples.distance[heard].max())
    low, high = (0, longest / 1000, _STEEPNESS[0]), (1, longest * 2, _STEEPNESS[1])
    fits = (
        least_squares(
            lambda parameters: curve(parameters, samples.distance) - samples.delivery,
            (0.9, longest * share, 4),
            bounds=(low, high),
            x_scale=(1, longest, 10),
        )
        for share in (0.2, 0.9)  # a steep curve is flat far from its edge, so start on both sides
    )
    parameters = min(fits, key=lambda fit: fit.cost).x
    # Points at equal steps of delivery follow the edge, however steep it is.
    distances = np.r_[0, parameters[1] * (1 / _LEVELS - 1) ** (1 / parameters[2])]
    points = zip(distances, curve(parameters, distances), strict=True)
    return tuple((float(f"{distance:.4g}"), round(float(p), 3)) for distance, p in points)


def _range(radio: Radio, samples: Samples) -> float | None:
    """Where the curve falls to `min_delivery`, but no farther than a usable link was measured."""
    usable = samples.distance[samples.delivery >= radio.min_delivery]
    distances = np.linspace(0, usable.max(initial=0) or radio.curve[-1][0], 2001)
    good = np.logical_and.accumulate(radio.delivery(distances) >= radio.min_delivery)
    return float(f"{distances[good].max(initial=0):.3g}") or None
