"""A point in the user's terms: declared shapes, original signs, shadow prices."""

from typing import Any

import numpy as np

from trustsolve.arrays import Vector, any_true, ratios
from trustsolve.options import Options
from trustsolve.problem.calls import calls_of
from trustsolve.problem.problem import ConstraintRows, Problem
from trustsolve.report.fits.single import has_errors
from trustsolve.report.shapes import by_name, finite, listed
from trustsolve.report.uniqueness import uniqueness_warnings
from trustsolve.result import ConstraintResult, Evaluations, Iteration, Outcome, Result, Seconds
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import Certified
from trustsolve.solver.driver.schedule import Ending
from trustsolve.solver.driver.task import Task
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.postsolve import (
    all_variables,
    lagrangian_gradient,
    written_variables,
)
from trustsolve.solver.presolve.chains import is_long_chain

_FAR_FROM_A_BOUND = 1e-2  # of a variable's size
_FITTING, _DRIFT = 1e-8, 1e-5
_AS_IF_NONE = 1e20
_ON_A_HUGE_BOUND = (
    "A bound of 1e20 or more holds the optimum in place. Some solvers take such a number for no "
    "bound; if you meant that, leave it out."
)
_DRIFTED = (
    "The recurrence magnifies rounding errors, so a simulation from this point would drift away. "
    "The values given are those of its exact course."
)


def plotted(variables: Vector, options: Options) -> list[Any] | None:
    """The `point` of a log row."""
    return listed(variables) if options.log_points or len(variables) <= 2 else None


def row_without_a_step(**fields: Any) -> Iteration:
    """For the log of a run that consists of many others."""
    usual: dict[str, Any] = {"accepted": True, "phase": "main", "attempt": 1}
    return Iteration(radius=None, step=None, ratio=None, **usual | fields)


def describe_point(task: Task, end: Ending) -> dict[str, Any]:
    """The fields of a Result that describe its point. That may belong to a larger problem."""
    problem, measured = task.problem, end.measured.point
    nlp, derivatives, y = measured.nlp, measured.derivatives, measured.y
    if not nlp.has_objective:
        y = np.zeros(nlp.row_count)  # no bound can change a constant
    x = written_variables(nlp, derivatives.point, problem)
    declared = problem.variables  # a barrier moves even a variable that nothing depends on
    if any_true(problem.is_idle):
        x = np.where(problem.is_idle, declared.start.clip(declared.lower, declared.upper), x)
    objective, rows = measured.objective, derivatives.point.constraints
    warnings = list(problem.warnings)
    if nlp.problem is not problem or nlp.row_count < len(problem.row_lower):
        outputs = problem.graph.evaluate(x)[problem.graph.outputs.span]
        if is_long_chain(problem.graph) and _has_drifted(problem, nlp, measured, outputs):
            graph, warnings = nlp.problem.graph, [*warnings, _DRIFTED]
            outputs = graph.evaluate(all_variables(nlp, derivatives.point))[graph.outputs.span][
                : len(outputs)
            ]
        objective, rows = outputs.item(0), outputs[1:]
    all_y, residual = np.zeros(len(nlp.problem.row_lower)), _held_slopes(nlp, derivatives, y)
    all_y[nlp.rows] = y
    nlp.problem.restore_multipliers(all_y, residual)
    prices, residual = -problem.sign * all_y, residual[: len(x)]
    values, listed_prices = listed(rows - problem.report_offsets), listed(prices)
    residual[problem.variables.integers] = 0.0  # a whole number cannot move a little
    bound = np.where(residual > 0, problem.variables.lower, problem.variables.upper)
    ends = np.abs(np.concatenate([bound[residual != 0], rows[prices[: len(rows)] != 0]]))
    if end.outcome == "optimal" and any_true((ends >= _AS_IF_NONE) & np.isfinite(ends)):
        warnings.append(_ON_A_HUGE_BOUND)
    is_isolated = isinstance(end.finding, Certified) and end.finding.is_isolated
    is_open = end.outcome == "optimal" and not (is_isolated or calls_of(problem.graph))
    if is_open and not has_errors(problem, task.options):
        warnings += uniqueness_warnings(problem, measured)  # a fit has a warning of its own
    return {
        "objective": finite(problem.sign * objective),
        "variables": by_name(problem.variables.blocks, x),
        "constraints": [_constraint(c, values, listed_prices, prices) for c in problem.constraints],
        "bound_multipliers": by_name(
            problem.variables.blocks, np.where(np.isinf(bound), 0, problem.sign * residual)
        ),
        "violation": finite(measured.violation),
        "optimality": finite(end.measured.optimality),
        "definitions": {} if _DRIFTED in warnings else _definitions(problem, x),
        "warnings": warnings,
    }


def _has_drifted(problem: Problem, nlp: NLP, measured: KKTPoint, simulated: Vector) -> bool:
    """Whether the chain, run from end to end, misses what its pieces have reached."""
    if measured.violation > _FITTING:
        return False
    magnitudes, own = (
        measured.magnitudes,
        nlp.rows < len(problem.row_lower),
    )
    rows = nlp.rows[own]
    excess = simulated[1 + rows] - simulated[1 + rows].clip(
        problem.row_lower[rows], problem.row_upper[rows]
    )
    gaps = np.append(simulated[0] - measured.objective, excess)
    sizes = np.append(magnitudes.objective + _DRIFT * magnitudes.steepest, magnitudes.rows[own])
    return not (np.abs(gaps) <= _DRIFT * sizes).all()


def _held_slopes(nlp: NLP, derivatives: Derivatives, y: Vector) -> Vector:
    """The Lagrangian's slope in each variable that a bound holds; 0 in the others."""
    residual = lagrangian_gradient(nlp, derivatives, 1.0, y)
    x, magnitudes, in_free = (
        derivatives.point.x,
        nlp.scaling.magnitudes(derivatives),
        residual[nlp.free],
    )
    gaps = nlp.room_downhill(x, in_free) / magnitudes.scales
    prices = ratios(np.abs(in_free) * magnitudes.scales, magnitudes.objective_terms)
    residual[nlp.free] = np.where(gaps > np.minimum(prices, _FAR_FROM_A_BOUND), 0.0, in_free)
    return residual


def result_without_iterate(task: Task, outcome: Outcome, seconds: float) -> Result:
    """For a run that was stopped from outside before it had reported a point: the start."""
    problem, variables = task.problem, task.problem.variables
    unknown = np.full(len(problem.row_lower), np.nan)
    start = variables.start.clip(variables.lower, variables.upper)
    start[variables.integers] = start[variables.integers].round()
    nulls = listed(unknown)
    cause = "Cancelled" if outcome == "cancelled" else "The time limit passed"
    return Result(
        outcome=outcome,
        message=f"{cause} before any point was reported, so this is the start.",
        method=task.method.reported_name,
        objective=None,
        variables=by_name(variables.blocks, start),
        constraints=[
            _constraint(own, nulls, nulls, unknown) for own in problem.written_constraints
        ],
        bound_multipliers=by_name(variables.blocks, np.full(len(variables.start), np.nan)),
        violation=None,
        optimality=None,
        iterations=0,
        attempts=1,
        evaluations=Evaluations(functions=0, gradients=0, hessians=0),
        seconds=Seconds(compile=task.reading_seconds, solve=seconds),
        warnings=list(problem.warnings),
    )


def _definitions(problem: Problem, x: Vector) -> dict[str, Any]:
    if not problem.definitions:
        return {}
    blocks, graph = problem.definitions
    return by_name(blocks, graph.evaluate(x[: graph.variables])[graph.outputs.span])


def _constraint(
    rows: ConstraintRows, values: list[Any], listed_prices: list[Any], prices: Vector
) -> ConstraintResult:
    span = slice(rows.first, rows.first + rows.size)
    value, price = values[span], listed_prices[span]
    if rows.blocks > 1:
        blocks = prices[rows.first : rows.first + rows.size * rows.blocks]
        price = listed(blocks.reshape(rows.blocks, rows.size).sum(axis=0))
    if rows.is_family:
        places: dict[str, Any] = {"labels": rows.labels, "indices": rows.indices}
        return ConstraintResult(name=rows.name, value=value, multiplier=price, **places)
    return ConstraintResult(name=rows.name, value=value[0], multiplier=price[0])
