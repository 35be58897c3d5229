"""What `rnp demo` shows while it runs, and writes at the end."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from rnp_ros.fleet.plan_and_status import position_of
from rnp_ros.formats.output import write_whole
from rnp_ros.network.scenario import Event, Scenario
from rnp_ros.network.wording import counted, some
from rnp_ros.report.run import Delivery, Frame, Run, RunEvent
from rnp_ros.storage.journal import JournalReader

if TYPE_CHECKING:
    from rnp_ros.ros.clients.demo import DemoResult

SUMMARY_FORMAT = 1
_STYLES = {"event": "bold", "plan": "cyan", "goal": "", "arrival": "", "fault": "red", "gap": "red"}


class Narrator:
    """Prints what happens, as the dispatcher's log and the scenario tell it."""

    def __init__(self, scenario: Scenario, journal: Path) -> None:
        self._journal = JournalReader(journal)
        self._coming = list(scenario.events)
        self._terminal = Console(file=sys.stderr, highlight=False, soft_wrap=True)
        self._status = self._terminal.status("")
        self._stage, self._time = "", 0.0
        self.events: list[RunEvent] = []

    def __enter__(self) -> Narrator:
        self._terminal.print(
            Text("Times are simulated. A site such as r7_21 is named for its x and y.", "dim")
        )
        self._status.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._status.stop()

    def update(self, stage: str, frame: Frame | None) -> None:
        now = frame.time if frame else 0.0
        while self._coming and self._coming[0].at <= now:
            event = self._coming.pop(0)
            self._tell(event.at, "event", _describe(event))
        for entry in self._journal.new_entries():
            prefix = f"plan {entry['plan']}: " if entry["event"] == "plan" else ""
            self._tell(entry["time"], entry["event"], prefix + entry["reason"])
        if stage != self._stage:
            self._stage = stage
            self._print(now, stage, "dim")
        ratio = frame.delivery_ratio if frame else None
        delivery = "" if ratio is None else f", {ratio:.0%} of recent packets delivered"
        self._status.update(Text(f"{stage}: {now:.0f} s simulated{delivery}"))

    def _tell(self, time: float, kind: str, text: str) -> None:
        if kind in _STYLES:
            self._print(time, text, _STYLES[kind])
            if kind != "goal":
                self.events.append(RunEvent(time, text))

    def _print(self, time: float, text: str, style: str) -> None:
        self._time = max(self._time, time)  # the nodes' clocks trail one another a little
        self._terminal.print(Text(f"{self._time:6.0f} s  {text}", style))


def summary_of(outcome: DemoResult) -> dict[str, object]:
    robots = [
        {
            "name": robot.name,
            "goal": {"x": position_of(robot.site).x, "y": position_of(robot.site).y},
            "position": {"x": robot.position.x, "y": robot.position.y},
        }
        for robot in outcome.holders
        if robot.site and robot.position
    ]
    return {
        "format": SUMMARY_FORMAT,
        "delivery_before": outcome.before.ratio,
        "delivery_after": outcome.after.ratio,
        "worst_sensor_after": _worst(outcome.after),
        "predicted_after": outcome.frames[-1].predicted,
        "sensors_heard_before": _heard(outcome.before),
        "sensors_heard_after": _heard(outcome.after),
        "sensors_total": len(outcome.after.by_sensor),
        "plans": outcome.plans,
        "tables_confirmed": outcome.tables_total - len(outcome.unconfirmed),
        "tables_total": outcome.tables_total,
        "settled": outcome.settled,
        "robots": robots,
    }


def summary_text(outcome: DemoResult) -> str:
    before, after = outcome.before, outcome.after
    heard = [f"{_heard(count)} of {len(count.by_sensor)}" for count in (before, after)]
    confirmed = outcome.tables_total - len(outcome.unconfirmed)
    lines = [
        f"\n{'':20}{'before':>12}{'after':>12}",
        f"{'Packets delivered':20}{before.ratio:12.1%}{after.ratio:12.1%}",
        f"{'Worst sensor':20}{_worst(before):12.1%}{_worst(after):12.1%}",
        f"{'Sensors heard':20}{heard[0]:>12}{heard[1]:>12}",
        f"{'Relays in place':20}{0:12}{len(outcome.holders):12}",
        f"\n{counted(outcome.plans, 'plan')}; "
        f"{confirmed} of {outcome.tables_total} motes confirmed their tables.",
    ]
    if outcome.unconfirmed:
        lines.append(f"Unconfirmed: {some(outcome.unconfirmed)}.")
    return "\n".join(lines)


def write_pictures(scenario: Scenario, run: Run, folder: Path, animate: bool) -> list[Path]:
    from rnp_ros.report.page import page
    from rnp_ros.report.picture import picture
    from rnp_ros.report.scene import run_scene

    scene = run_scene(scenario, run)
    files: dict[str, str | bytes] = {
        "report.html": page(scene),
        "result.png": picture(scene, "png"),
    }
    if animate:
        from rnp_ros.report.animation import animation

        files["run.gif"] = animation(scenario, run)
    for name, content in files.items():
        write_whole(folder / name, content)
    return [folder / name for name in files]


def _worst(delivery: Delivery) -> float:
    return min(delivery.by_sensor.values(), default=0.0)


def _heard(delivery: Delivery) -> int:
    return sum(ratio > 0 for ratio in delivery.by_sensor.values())


def _describe(event: Event) -> str:
    parts = [f"{name} fails" for name in (event.fail_node, event.fail_robot) if name]
    for link, fate in ((event.cut_link, "cut"), (event.restore_link, "restored")):
        if link:
            parts.append(f"the link between {link[0]} and {link[1]} is {fate}")
    if event.set_rate:
        parts.insert(0, f"traffic changes at {counted(len(event.set_rate), 'sensor')}")
    return "; ".join(parts)
