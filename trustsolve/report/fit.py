"""Standard errors, from the curvature of the objective along the constraints that bind."""

import math
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, Vector, finite_part
from trustsolve.options import Options
from trustsolve.problem.problem import Problem
from trustsolve.report.directions import null_space
from trustsolve.report.kinks import is_on_a_kink
from trustsolve.report.residuals import Residuals, changes_of_slots
from trustsolve.report.shapes import by_name, finite, listed
from trustsolve.result import Fit
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.postsolve import all_sizes
from trustsolve.solver.presolve.collinearity import without_collinearity

_CHEAP = 100, 2e7  # variables, and variables times the size of the graph
_POSSIBLE = 2000, 2e8
# Of the largest singular value. Sums of a Hessian lose the digits that a Jacobian keeps.
_FLAT_JACOBIAN, _FLAT_HESSIAN = 1e-11, 1e-6
_INVOLVED = 1e-5  # a variable's least fraction in a direction that the data cannot see
_TOO_LARGE = "The problem is too large for standard errors."
_ON_A_KINK = (
    "The optimum lies on a kink of a formula. The standard errors assume a smooth one, so they may "
    "be wrong or null."
)
_NO_SQUARES = (
    "There are no standard errors, since the objective is no sum of squares with more terms than "
    "variables. For a log-likelihood, set options.likelihood."
)


class Optimum(NamedTuple):
    """In the variables and rows of the problem as it was written."""

    x: Vector
    multipliers: Vector
    is_held: Mask
    """By a bound."""


class _Spread(NamedTuple):
    covariance: Matrix
    is_undetermined: Mask
    rank: int


def is_small_enough(problem: Problem, options: Options) -> bool:
    most, most_work = _POSSIBLE if options.fit or options.likelihood else _CHEAP
    return len(problem.free) <= most and len(problem.free) * problem.graph.size <= most_work


def has_errors(problem: Problem, options: Options) -> bool:
    """Whether an optimum of it gets a Fit."""
    return is_small_enough(problem, options) and bool(options.likelihood or _squares(problem))


def _squares(problem: Problem) -> Residuals | None:
    found = Residuals.find(problem)
    return (
        found if found and found.are_squared and len(found.weights) > problem.free.sum() else None
    )


def describe_fit(
    problem: Problem, optimum: Optimum, options: Options
) -> tuple[Fit | None, list[str]]:
    """And warnings."""
    if not is_small_enough(problem, options):
        return None, [_TOO_LARGE] * (options.fit or options.likelihood)
    fit, warnings = _describe_smooth_fit(problem, optimum, options)
    if fit and warnings and (sheared := without_collinearity(problem, ~optimum.is_held)).shears:
        # Nearly parallel columns of data can pass for a direction that the data cannot see.
        there = optimum._replace(x=sheared.shears[0].applied(optimum.x))
        if not (sharper := _describe_smooth_fit(sheared, there, options))[1]:
            fit, warnings = sharper
    return fit, [_ON_A_KINK] if fit and _is_on_a_kink(problem, optimum) else warnings


def _is_on_a_kink(problem: Problem, optimum: Optimum) -> bool:
    if not (problem.graph.has_kinks or problem.graph.has_gates):
        return False
    nlp = NLP.exact(problem)
    sizes = all_sizes(nlp, nlp.differentiate(nlp.evaluate(optimum.x[nlp.free])))
    return is_on_a_kink(problem.graph, optimum.x, sizes * ~optimum.is_held)


def _describe_smooth_fit(
    problem: Problem, optimum: Optimum, options: Options
) -> tuple[Fit | None, list[str]]:
    moving = (problem.free & ~optimum.is_held).nonzero()[0]
    binds = (optimum.multipliers != 0) | (problem.row_lower == problem.row_upper)
    if options.likelihood:
        return _fit(problem, moving, _of_a_likelihood(problem, optimum, binds), None, None)
    if not (residuals := _squares(problem)):
        return None, [_NO_SQUARES] * options.fit
    slots = problem.graph.evaluate(optimum.x)
    changes = changes_of_slots(problem.graph, slots, moving)
    # A factor that all terms share, as in a mean, is no part of the residuals.
    weights = np.sqrt(residuals.weights) if np.ptp(residuals.weights) else np.ones(1)
    jacobian = (
        weights[:, None] * residuals.jacobian(slots, changes) if changes else np.zeros((1, 0))
    )
    rows = np.array([each[problem.graph.outputs.span][1:][binds] for each in changes])
    spread = _spread(
        jacobian, rows.T.reshape(binds.sum(), len(moving)), optimum.x[moving], _FLAT_JACOBIAN
    )
    freedom = len(residuals.weights) - spread.rank
    variance = np.sum((weights * residuals.values(slots)) ** 2) / freedom
    spread = spread._replace(covariance=variance * spread.covariance)
    return _fit(problem, moving, spread, freedom, math.sqrt(variance))


def _of_a_likelihood(problem: Problem, optimum: Optimum, binds: Mask) -> _Spread:
    """The inverse of the observed information, whose root stands in for a Jacobian."""
    nlp, is_moving = NLP.exact(problem), ~optimum.is_held[problem.free]
    here = nlp.differentiate(nlp.evaluate(optimum.x[nlp.free]))
    hessian = nlp.hessian(here, 1.0, optimum.multipliers[nlp.rows])
    hessian = (hessian if isinstance(hessian, np.ndarray) else hessian.toarray())[is_moving][
        :, is_moving
    ]
    rows = here.dense_jacobian[binds[nlp.rows]][:, is_moving]
    units = _units(np.sqrt(np.abs(hessian.diagonal())), here.point.x[is_moving])
    basis = null_space(rows * units)
    reduced = basis.T @ (finite_part(hessian) * units * units[:, None]) @ basis
    curvatures, directions = np.linalg.eigh(reduced)
    return _inverse(np.sqrt(curvatures.clip(0)), basis @ directions, units, _FLAT_HESSIAN)


def _spread(jacobian: Matrix, rows: Matrix, x: Vector, flat: float) -> _Spread:
    """(J'J)⁻¹ along the rows, from the singular values of J, which keep twice the digits."""
    units = _units(np.linalg.norm(jacobian, axis=0), x)
    basis = null_space(rows * units)
    _, values, directions = np.linalg.svd((jacobian * units) @ basis, full_matrices=False)
    return _inverse(values, basis @ directions.T, units, flat)


def _units(effects: Vector, x: Vector) -> Vector:
    """The move of each variable that has an effect of 1."""
    return np.where(np.isfinite(1 / effects), 1 / effects, np.where(x == 0, 1.0, np.abs(x)))


def _inverse(values: Vector, directions: Matrix, units: Vector, flat: float) -> _Spread:
    is_seen = values > flat * max(1.0, values.max(initial=0))
    root = units[:, None] * directions[:, is_seen] / values[is_seen]
    is_undetermined = np.linalg.norm(directions[:, ~is_seen], axis=1) > _INVOLVED
    return _Spread(root @ root.T, is_undetermined, int(is_seen.sum()))


def _as_written(problem: Problem, moving: Indices, covariance: Matrix) -> Matrix:
    if not problem.shears:
        return covariance
    units = np.eye(len(problem.free))[moving]
    changes = np.array([problem.as_written(unit)[moving] for unit in units])
    written: Matrix = changes.T @ covariance @ changes
    return written


def _fit(
    problem: Problem, moving: Indices, spread: _Spread, freedom: int | None, deviation: float | None
) -> tuple[Fit, list[str]]:
    covariance = np.full((len(problem.free),) * 2, np.nan)
    covariance[np.ix_(moving, moving)] = _as_written(problem, moving, spread.covariance)
    unknown = moving[spread.is_undetermined]
    covariance[unknown] = covariance[:, unknown] = np.nan
    fit = Fit(
        standard_errors=by_name(problem.variables.blocks, np.sqrt(covariance.diagonal())),
        covariance=[*map(listed, covariance)],
        degrees_of_freedom=freedom,
        residual_deviation=None if deviation is None else finite(deviation),
    )
    if not unknown.size:
        return fit, []
    names = problem.variable_names(unknown)
    return fit, [
        f"The data cannot determine {names}: other values fit just as "
        "well, so there is no standard error. Fix one of them, or simplify the model."
        if len(unknown) > 1
        else f"The data cannot determine {names}, so it has no standard error."
    ]
