"""Run a solver on a Pyomo model, from the values that its variables hold."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

# Pyomo has no common name for the relative gap. Other solvers keep their own default.
_GAP_OPTIONS = {
    "cbc": "ratioGap",
    "cplex": "mipgap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
    "scip": "limits/gap",
}


class Limits(NamedTuple):
    gap: float
    seconds: float
    max_nodes: int | None


# Called with a lower bound whenever the variables hold a new solution.
Listener = Callable[[float], None]


def is_available(solver: str) -> bool:
    return bool(pyo.SolverFactory(solver).available(exception_flag=False))


def run(solver: str, model: pyo.ConcreteModel, limits: Limits, listener: Listener) -> bool:
    """Minimise the active objective, and say whether the gap was reached."""
    if solver == "highs":
        return _run_highs(model, limits, listener)
    engine = pyo.SolverFactory(solver)
    if solver in _GAP_OPTIONS:
        engine.options[_GAP_OPTIONS[solver]] = limits.gap
    warm = {"warmstart": True} if engine.warm_start_capable() else {}
    # It answers only at the end, so it must end before its process is ended.
    seconds = max(math.floor(0.8 * min(limits.seconds, 1e6)), 1)
    results = engine.solve(model, timelimit=seconds, load_solutions=False, **warm)
    solved = results.solver.termination_condition == pyo.TerminationCondition.optimal
    if len(results.solution):
        model.solutions.load_from(results, default_variable_value=0.0)
        # What solvers report as a bound varies, so rely only on the gap that was asked for.
        objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
        gap = limits.gap if solver in _GAP_OPTIONS else 1e-4
        listener(objective * (1 - gap) if solved else 0.0)
    return bool(solved)


def _run_highs(model: pyo.ConcreteModel, limits: Limits, listener: Listener) -> bool:
    """Pyomo's own interfaces to HiGHS report nothing before the end, which may never come."""
    import highspy

    form = LinearStandardFormCompiler().write(model, mixed_form=True)
    variables, side = form.columns, np.array([row.bound_type for row in form.rows])
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = form.A.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], form.c_offset[0]
    lp.col_lower_ = [variable.lb for variable in variables]
    lp.col_upper_ = [math.inf if variable.ub is None else variable.ub for variable in variables]
    lp.row_lower_ = np.where(side <= 0, form.rhs, -math.inf)
    lp.row_upper_ = np.where(side >= 0, form.rhs, math.inf)
    matrix = lp.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = form.A.indptr, form.A.indices, form.A.data
    whole = [variable.is_integer() for variable in variables]
    lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in whole]

    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "time_limit": limits.seconds,
        "mip_rel_gap": limits.gap,
        "mip_abs_gap": 1e-8,
        "mip_feasibility_tolerance": 1e-7,
    }
    if limits.max_nodes is not None:
        options["mip_max_nodes"] = limits.max_nodes
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(lp)
    start = highspy.HighsSolution()
    start.col_value = [variable.value for variable in variables]
    highs.setSolution(start)

    def tell(bound: float, values: Iterable[float]) -> None:
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(float(value), skip_validation=True)
        listener(bound if math.isfinite(bound) else 0.0)

    highs.cbMipImprovingSolution.subscribe(lambda event: tell(0.0, event.data_out.mip_solution))
    highs.resetGlobalScheduler(True)  # or it refuses another thread count than the last job's
    if highs.run() == highspy.HighsStatus.kError:
        raise RuntimeError(highs.modelStatusToString(highs.getModelStatus()))
    info, status = highs.getInfo(), highs.getModelStatus()
    solved = status == highspy.HighsModelStatus.kOptimal
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        bound = info.mip_dual_bound if any(whole) else info.objective_function_value * solved
        tell(bound, highs.getSolution().col_value)
    return bool(solved)
