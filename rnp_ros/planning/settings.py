"""How long and how hard to plan."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """The limits of one search. `gap` and `exact` bear on the RNP-PE plan."""

    time_limit: float = 10.0  # seconds
    gap: float = 0.01  # stop once the bound is within this share of the objective
    seed: int = 0
    exact: bool = False  # give the solver the whole MIP, not a reduced one
    solver: str = "highs"  # any MIP solver that Pyomo drives
    move_share: float = 1.0  # of the usual price for a relay to leave its site in an earlier plan
