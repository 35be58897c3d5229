"""The numbers behind the fleet's decisions. Each is a ROS parameter of the same name."""

from dataclasses import dataclass, field
from typing import Any


def knob(default: float | str, description: str, low: float = 0, high: float = 86400) -> Any:
    """A field that becomes a ROS parameter, with its description and range."""
    return field(default=default, metadata={"description": description, "low": low, "high": high})


@dataclass(frozen=True)
class DispatchTuning:
    arrival_tolerance: float = knob(
        0.6, "Metres from its site within which a robot is there.", 0.01, 100
    )
    answer_timeout: float = knob(10.0, "Seconds for Nav2 to appear and answer a goal.", 0.1)
    progress_timeout: float = knob(60.0, "Seconds that a driving robot may make no headway.", 1)
    slowest_speed: float = knob(
        0.05, "Metres a second that set the deadline of a trip.", 0.001, 100
    )
    longest_leg: float = knob(0.0, "Metres to the furthest goal; 0 lets Nav2 show its limit.")
    goal_attempts: int = knob(3, "Tries before a site or a robot is suspended.", 1, 100)
    bar_time: float = knob(120.0, "Seconds of a first suspension; each repeat doubles it.", 1)
    silence_timeout: float = knob(10.0, "Seconds without an answer until a robot is lost.", 1)
    drain_timeout: float = knob(20.0, "Longest wait, in seconds, for routes to leave a relay.")
    handover_timeout: float = knob(300.0, "Longest wait, in seconds, of a bridge for relief.")
    battery_low: float = knob(0.2, "Charge, from 0 to 1, below which a robot goes home.", 0, 1)
    battery_ready: float = knob(0.6, "Charge at which it may be sent out again.", 0, 1)
