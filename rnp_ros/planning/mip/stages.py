"""Solve a job in two stages: serve the most traffic, then serve that much at the least cost."""

import time
from collections.abc import Callable

from rnp_ros.planning.clock import Clock
from rnp_ros.planning.mip import model, solvers
from rnp_ros.planning.mip.job import MipAnswer, MipJob

_SOLVER_SHARE = 0.9  # of the time, so that its last answer arrives before the deadline
_SERVICE_SHARE = 0.7  # of the time goes to the first stage


def solve_job(job: MipJob, report: Callable[[MipAnswer], None]) -> MipAnswer:
    """The final answer. Each one on the way there is reported, in case time runs out."""
    graph, clock = job.graph, Clock(job.deadline - time.monotonic())
    mip = model.build(graph, job.arcs, job.congested)
    building = clock.elapsed
    answer = MipAnswer(job.start, serves_most=not job.may_serve_more)

    def hear(bound: float) -> None:
        nonlocal answer
        found = model.solution_of(graph, mip)
        if found is not None and found.beats(answer.best, graph):
            answer = answer._replace(best=found)
        if mip.cost.active:
            answer = answer._replace(bound=max(answer.bound, bound))
        elif bound >= answer.best.unserved - graph.tolerance:
            answer = answer._replace(serves_most=True)
        report(answer)

    def minimise(gap: float, share_of_time: float) -> bool:
        model.set_values(graph, mip, answer.best)
        seconds = _SOLVER_SHARE * share_of_time * clock.left
        limits = solvers.Limits(gap, seconds, job.max_nodes, building)
        return solvers.run(job.solver, mip, limits, hear)

    served = True
    if job.may_serve_more:
        mip.shortfall.activate()
        served = minimise(0.0, _SERVICE_SHARE)
        mip.shortfall.deactivate()
    mip.rules.add(mip.shortfall.expr <= answer.best.unserved)
    mip.cost.activate()
    solved = minimise(job.gap, 1.0) and served
    return answer._replace(solved=solved)
