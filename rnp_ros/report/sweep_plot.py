"""Delivery against the number of relays."""

import io
from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rnp_ros.planning.relay_count import Step
from rnp_ros.report import style


def sweep_plot(name: str, steps: Sequence[Step], enough: Step, kind: str) -> bytes:
    """A picture of this `kind`: png or svg."""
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
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color=style.RULE)
    axes.legend(frameon=False, loc="lower right")
    file = io.BytesIO()
    figure.savefig(file, format=kind)
    return file.getvalue()
