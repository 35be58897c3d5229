"""The few figures that say what a plan or a run achieved."""

from typing import NamedTuple

from rnp_ros.network.wording import counted
from rnp_ros.report.scene import Scene, Side
from rnp_ros.report.style import percent


class Comparison(NamedTuple):
    """One figure, before and after."""

    label: str
    before: str
    after: str
    verdict: str  # better, worse, or empty where it is neither


def comparisons(scene: Scene) -> list[Comparison]:
    """The headline figures of a scene with two sides."""
    rows = []
    for (label, old, old_merit), (_, new, new_merit) in zip(
        *(_figures(side) for side in scene.sides), strict=True
    ):
        same = old == new or old_merit == new_merit
        verdict = "" if same else "better" if new_merit > old_merit else "worse"
        rows.append(Comparison(label, old, new, verdict))
    return rows


def subtitle(scene: Scene) -> str:
    """The network's size, and where the figures come from."""
    sensors = counted(len(scene.scenario.sensors), "sensor")
    bases = counted(len(scene.scenario.bases), "base station")
    unplaced = "" if scene.to_scale else " Positions are unknown, so the links shape the drawing."
    return f"{sensors}, {bases}. {scene.method}{unplaced}"


def _figures(side: Side) -> list[tuple[str, str, float]]:
    """Each figure's label, its text, and a number that is higher where the figure is better."""
    view, by_sensor = side.view, side.delivery.by_sensor
    shares = [share for name, share in by_sensor.items() if name not in view.dead]
    unheard, worst = shares.count(0), min(shares, default=0)
    congested = len(view.traffic.congested)
    return [
        ("Packets delivered", percent(side.delivery.ratio), side.delivery.ratio),
        ("Sensors not heard", f"{unheard:,}", -unheard),
        ("Worst sensor", percent(worst), worst),
        ("Congested sensors", f"{congested:,}", -congested),
        ("Relays in use", f"{sum(map(view.is_relaying, view.relays)):,}", 0),
    ]
