"""The numbers behind the planner's decisions. Each is a ROS parameter of the same name."""

from dataclasses import dataclass

from rnp_ros.fleet.tuning import knob


@dataclass(frozen=True)
class ReplanTuning:
    """The planner node's parameters."""

    goal: str = knob("delivery", "What plans optimise: delivery or rnp-pe.")
    time_limit: float = knob(2.0, "Wall-clock seconds of solving for each decision.", 0.05)
    rate_change: float = knob(0.05, "Share of all traffic that must change for a new plan.", 0, 100)
    min_gain: float = knob(
        0.01, "Predicted gain in delivery ratio that a move needs; less under 10% loss.", 0, 1
    )
    gain_per_metre: float = knob(5e-5, "Further gain needed for each metre driven.", 0, 1)
