"""Means for each variant, and paired comparisons."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import stdtrit

from rnp_ros.sim.study.design import Result


class Summary(NamedTuple):
    """One variant's means, and its gain over the one that it is compared with."""

    experiment: str
    variant: str
    networks: int
    sites: float
    relays: float
    objective: float
    plan_seconds: float
    delivery_ratio: float
    unfairness: float
    mean_delay: float
    versus: str
    gain: float | None  # in delivery ratio, over `versus`
    margin: float | None  # half the width of the gain's 95% confidence interval


def by_variant(results: Sequence[Result]) -> dict[tuple[str, str], list[Result]]:
    """By experiment and variant, in the order of first appearance."""
    groups = defaultdict(list)
    for result in results:
        groups[result.experiment, result.variant].append(result)
    return dict(groups)


def by_network(results: Sequence[Result], field: str) -> dict[str, float]:
    """Each network's mean over its runs."""
    values = defaultdict(list)
    for result in results:
        values[result.network].append(getattr(result, field))
    return {network: fmean(runs) for network, runs in values.items()}


def summarise(results: Sequence[Result]) -> list[Summary]:
    """A summary for each variant of each experiment."""
    groups, summaries = by_variant(results), []
    for (experiment, variant), group in groups.items():
        versus = group[0].versus
        gains = _paired_gains(group, groups.get((experiment, versus), []))
        means = (fmean(getattr(r, field) for r in group) for field in Summary._fields[3:10])
        networks = len({result.network for result in group})
        gain = fmean(gains) if gains else None
        summaries.append(
            Summary._make((experiment, variant, networks, *means, versus, gain, _margin(gains)))
        )
    return summaries


def _paired_gains(group: list[Result], others: list[Result]) -> list[float]:
    """One for each network, since its runs are alike. With only one network, one for each run."""
    ours, theirs = by_network(group, "delivery_ratio"), by_network(others, "delivery_ratio")
    if len(ours) > 1:
        return [ours[network] - theirs[network] for network in ours if network in theirs]
    return [a.delivery_ratio - b.delivery_ratio for a, b in zip(group, others, strict=False)]


def _margin(samples: list[float]) -> float | None:
    if len(samples) < 2:
        return None
    return float(stdtrit(len(samples) - 1, 0.975) * stdev(samples) / len(samples) ** 0.5)
