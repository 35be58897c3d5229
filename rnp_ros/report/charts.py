"""The charts of `rnp sweep`, and of each experiment of `rnp study` in the paper's form."""

import io
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import cycle
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rnp_ros.planning.relay_count import Step
from rnp_ros.report import style
from rnp_ros.sim.study.design import Experiment, Result
from rnp_ros.sim.study.summary import by_network, by_variant

Variants = dict[str, list[Result]]

_COLOURS = (style.MUTED, style.RELAY, style.GOOD, style.BAD)
# Field of a result: the label of its axis, and the factor to that unit.
_AXES = {
    "delivery_ratio": ("delivery ratio (%)", 100),
    "unfairness": ("unfairness", 1),
    "mean_delay": ("mean delay (ms)", 1000),
    "plan_seconds": ("time to plan (s)", 1),
}


def sweep_plot(name: str, steps: Sequence[Step], enough: Step, kind: str) -> bytes:
    """Delivery against the number of relays, as this `kind` of picture: png or svg."""
    figure = Figure(figsize=(7, 4.2), dpi=130, layout="constrained")
    axes, relays = figure.subplots(), [step.relays for step in steps]
    simulated = [step.simulated_delivery for step in steps]
    axes.plot(relays, simulated, "o-", color=style.RELAY, label="simulated")
    predicted = [step.predicted_delivery for step in steps]
    axes.plot(relays, predicted, "--", color=style.MUTED, label="predicted")
    if partial := [step for step in steps if step.unserved_sensors]:
        points = [(step.relays, step.simulated_delivery) for step in partial]
        axes.plot(*zip(*points, strict=True), "o", color=style.BAD, label="some sensors unserved")
    if enough is not steps[-1]:
        axes.axvspan(enough.relays, relays[-1], color=style.GOOD, alpha=0.1, label="little to gain")
    axes.set_title(style.shortened(name, 50), weight="bold", color=style.INK, parse_math=False)
    axes.set(xlabel="relays", ylabel="packets delivered", xticks=relays)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="lower right")
    return _finished(figure, kind)


def study_plot(experiment: Experiment, results: Sequence[Result]) -> bytes:
    """A PNG of this experiment's share of the results."""
    title, draw = _PLOTS[experiment]
    own = [result for result in results if result.experiment == experiment.value]
    networks = list(by_network(own, "run"))
    subject = (
        style.shortened(networks[0], 40) if len(networks) == 1 else f"{len(networks)} networks"
    )
    figure = Figure(figsize=(11, 4.2), dpi=120, layout="constrained")
    figure.suptitle(f"{title} ({subject})", weight="bold", color=style.INK, parse_math=False)
    draw(figure, {variant: group for (_, variant), group in by_variant(own).items()})
    return _finished(figure, "png")


def _finished(figure: Figure, kind: str) -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color=style.RULE)
        axes.set_axisbelow(True)
    file = io.BytesIO()
    figure.savefig(file, format=kind)
    return file.getvalue()


def _distributions(figure: Figure, variants: Variants) -> None:
    for axes, field in zip(figure.subplots(1, 2), ("delivery_ratio", "mean_delay"), strict=True):
        for (variant, group), colour in zip(variants.items(), cycle(_COLOURS)):
            values = np.sort(_values(group, field))
            shares = np.linspace(0, 1, len(values) + 1)
            axes.step(np.r_[values[0], values], shares, where="post", color=colour, label=variant)
        axes.set(xlabel=_AXES[field][0], ylabel="share of runs at or below")
        axes.legend(frameon=False, loc="lower right")


def _grids(figure: Figure, variants: Variants) -> None:
    wins, delivery, time = figure.subplots(1, 3)
    means = {variant: by_network(group, "delivery_ratio") for variant, group in variants.items()}
    networks = next(iter(means.values()))
    best = Counter(max(means, key=lambda variant: means[variant][name]) for name in networks)
    shares = [100 * best[variant] / len(networks) for variant in variants]
    wins.bar(range(1, len(variants) + 1), shares, color=style.RELAY)
    wins.set_ylabel("networks on which it delivers most (%)")
    _label_columns(wins, list(variants))
    _boxes(delivery, variants, "delivery_ratio")
    _boxes(time, variants, "plan_seconds")


def _placements(figure: Figure, variants: Variants) -> None:
    for axes, field in zip(figure.subplots(1, 2), ("delivery_ratio", "unfairness"), strict=True):
        _boxes(axes, variants, field)


def _reactions(figure: Figure, variants: Variants) -> None:
    curves: dict[str, dict[str, float]] = defaultdict(dict)
    for variant, group in variants.items():
        share, stage = variant.split(": ")
        curves[share][stage] = fmean(_values(group, "delivery_ratio"))
    axes = figure.subplots()
    for (share, stages), colour in zip(curves.items(), cycle(_COLOURS)):
        label = f"{share} of the sensors change"
        axes.plot(list(stages), list(stages.values()), "o-", color=colour, label=label)
    axes.set_ylabel(_AXES["delivery_ratio"][0])
    axes.legend(frameon=False)


def _boxes(axes: Axes, variants: Variants, field: str) -> None:
    columns = [_values(group, field) for group in variants.values()]
    axes.boxplot(columns, medianprops={"color": style.RELAY, "linewidth": 2})
    axes.set_ylabel(_AXES[field][0])
    _label_columns(axes, list(variants))


def _label_columns(axes: Axes, labels: list[str]) -> None:
    axes.set_xticks(range(1, len(labels) + 1), labels, rotation=40, ha="right")


def _values(group: list[Result], field: str) -> list[float]:
    return [getattr(result, field) * _AXES[field][1] for result in group]


_PLOTS = {
    Experiment.RELAYS: ("Relays, as a share of the nodes", _distributions),
    Experiment.CTP: ("The model's routes and CTP's, with the same relays", _distributions),
    Experiment.SPANNING_TREE: ("The model's sites and the spanning tree's", _distributions),
    Experiment.GRID: ("Grids of candidate sites", _grids),
    Experiment.MEASURED: ("Planned and random relays on measured links", _placements),
    Experiment.REACTIVE: ("Replanning after three changes of traffic", _reactions),
}
