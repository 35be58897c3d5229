"""Run a solver on a Pyomo model, from the values that its variables hold."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins import standard_form


class _Options(NamedTuple):
    """A solver's own names for its limits, for which Pyomo has no common ones."""

    gap: str
    seconds: str
    nodes: str | None = None


# Pyomo's `timelimit` ends some of these from outside, which loses all that they have found.
_OPTIONS = {
    "cbc": _Options("ratioGap", "sec", "maxNodes"),
    "cplex": _Options("mipgap", "timelimit"),
    "glpk": _Options("mipgap", "tmlim"),
    "gurobi": _Options("MIPGap", "TimeLimit", "NodeLimit"),
    "scip": _Options("limits/gap", "limits/time", "limits/nodes"),
}
_USUAL_GAP = 1e-4  # which other solvers are taken to keep
_SOLVING_SHARE = 0.9  # of the time; solvers look at the clock only now and then
_FILE_BUILDS = 4  # writing a model out and reading the answer take as long as this many builds
_LONGEST = 1e6  # seconds
# Pyomo 6.11 replaced the option that keeps equalities whole.
_MIXED_FORM = (
    {"format": standard_form.StandardFormFormat.MIXED_STANDARD_FORM}
    if hasattr(standard_form, "StandardFormFormat")
    else {"mixed_form": True}
)


class Limits(NamedTuple):
    """Whichever is reached first ends a solver's run."""

    gap: float
    seconds: float
    max_nodes: int | None
    building: float = 0.0  # seconds that the model took, as a measure of its size and the machine


# Called with a lower bound whenever the variables hold a new solution.
Listener = Callable[[float], None]


def is_available(solver: str) -> bool:
    """Whether Pyomo finds this solver."""
    return bool(pyo.SolverFactory(solver).available(exception_flag=False))


def run(solver: str, model: pyo.ConcreteModel, limits: Limits, listener: Listener) -> bool:
    """Minimise the active objective, and say whether the gap was reached."""
    if solver == "highs":
        return _run_highs(model, limits, listener)
    engine, names = pyo.SolverFactory(solver), _OPTIONS.get(solver)
    arguments: dict[str, object] = {"warmstart": True} if engine.warm_start_capable() else {}
    # It answers only at the end, so it must end before its process is ended.
    left = min(limits.seconds, _LONGEST) - _FILE_BUILDS * limits.building
    seconds = max(math.floor(_SOLVING_SHARE * left), 1)
    if names is None:
        arguments["timelimit"] = seconds
    else:
        engine.options.update({names.gap: limits.gap, names.seconds: seconds})
        if names.nodes and limits.max_nodes is not None:
            engine.options[names.nodes] = limits.max_nodes
    if solver == "cbc":
        engine.options["timeMode"] = "elapsed"  # and not CPU time, which a busy machine stretches
    results = engine.solve(model, load_solutions=False, **arguments)
    solved = results.solver.termination_condition == pyo.TerminationCondition.optimal
    if len(results.solution):
        model.solutions.load_from(results, default_variable_value=0.0)
        # What solvers report as a bound varies, so rely only on the gap that was asked for.
        objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
        gap = limits.gap if names else _USUAL_GAP
        listener(objective * (1 - gap) if solved else 0.0)
    return bool(solved)


def _run_highs(model: pyo.ConcreteModel, limits: Limits, listener: Listener) -> bool:
    """Pyomo's own interfaces to HiGHS report nothing before the end, which may never come."""
    import highspy

    form = standard_form.LinearStandardFormCompiler().write(model, **_MIXED_FORM)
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
