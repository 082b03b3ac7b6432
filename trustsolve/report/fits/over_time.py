"""The `fit` of a problem with functions of time.

The equations determine all unknowns from the constants and the first values of the states. So one
sparse solve leaves a small fit in those alone.
"""

from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from trustsolve.arrays import Indices, Matrix, Vector, all_finite
from trustsolve.dynamics.collocation import Collocation
from trustsolve.options import Options
from trustsolve.problem.problem import Problem, Reported
from trustsolve.problem.slopes import slopes_of
from trustsolve.problem.timeline import AT, INTEGRAL
from trustsolve.problem.variables import Block
from trustsolve.report.fits import covariance
from trustsolve.report.fits.covariance import Optimum, Spread
from trustsolve.report.fits.single import (
    NO_SQUARES,
    TOO_LARGE,
    errors_by_definition,
    is_asked_for,
    undetermined,
    weights_of,
    with_statistics,
)
from trustsolve.report.residuals import Residuals
from trustsolve.report.shapes import by_name, flattened, intervals_by_name, listed, row_multipliers
from trustsolve.result import Fit, Result
from trustsolve.solver.nlp.nlp import NLP

_MOST_NUMBERS = 5e7
_NO_STATES = (
    "There are no standard errors, since the constants and the initial values do not determine "
    "the functions. One of them may lack an equation."
)


def describe_fit_over_time(
    collocation: Collocation,
    result: Result,
    x: Vector,
    blocks: list[Block],
    definitions: Reported | None,
    options: Options,
) -> tuple[Fit | None, list[str]]:
    """And warnings. The result is that on the mesh, and the blocks are those on the grid."""
    problem, roles = collocation.problem, collocation.roles
    is_asked, first = is_asked_for(problem, options), roles.timeline.first
    if roles.controls.size or (problem.choices and problem.choices.disjunctions):
        return None, [_NO_STATES] * is_asked
    residuals = None if options.likelihood else Residuals.of_squares(problem)
    if not (options.likelihood or (residuals and (is_asked or _are_of_data(roles.problem)))):
        return None, [NO_SQUARES] * options.fit
    is_held = flattened(problem.variables.blocks, result.bound_multipliers) != 0
    is_held[first:] = False  # an initial condition on a bound holds it by itself
    optimum = Optimum(x, row_multipliers(problem, result.constraints), is_held)
    leading = np.append(np.arange(first), collocation.layout.initial_states)
    moving = leading[(problem.is_continuous & ~is_held)[leading]]
    if len(moving) * problem.graph.size > _MOST_NUMBERS:
        return None, [TOO_LARGE] * is_asked
    values = problem.graph.evaluate(x)
    if (found := _directions(collocation, values, leading, moving)) is None:
        return None, [_NO_STATES] * is_asked
    directions, unused = found
    rows = np.append(optimum.binds(problem)[: len(roles.problem.row_lower)].nonzero()[0], unused)
    limits = slopes_of(problem.graph, values, problem.graph.outputs.first + 1 + rows) @ directions
    if residuals:
        slopes = residuals.slopes(problem.graph, values) @ directions
        jacobian = weights_of(problem, residuals)[:, None] * slopes
        spread = covariance.of_squares(jacobian, limits, x[moving])
    else:
        spread = covariance.of_curvature(_hessian(problem, optimum, directions), limits, x[moving])
    warnings = undetermined(problem, moving[spread.is_undetermined])
    has_starts = not (roles.problem.variables.unstarted < first).any()
    spread, quantile, figures, more = with_statistics(
        problem, x, residuals, spread, options, has_starts
    )
    on_the_grid = collocation.layout.on_the_grid()
    errors, own = spread.errors(on_the_grid @ directions), on_the_grid @ x
    errors[:first][~np.isin(np.arange(first), moving)] = np.nan
    root = directions[:first] @ spread.root + 0 * errors[:first, None]
    fit = Fit(
        standard_errors=by_name(blocks, errors),
        intervals=intervals_by_name(blocks, own - quantile * errors, own + quantile * errors),
        definition_errors=_definition_errors(definitions, x, directions, spread),
        covariance=[*map(listed, root @ root.T)],
        **figures,
    )
    return fit, warnings + more


def _are_of_data(model: Problem) -> bool:
    """Unlike the squares in an integral, these are taken at given times."""
    is_reached = model.graph.slots_below(np.array([model.graph.outputs.first]))
    counts = {AT: 0, INTEGRAL: 0}
    for group in (group for group in model.graph.groups if group.shape in counts):
        counts[group.shape] += int(is_reached[group.span].sum())
    assert model.timeline
    return counts[AT] > model.timeline.first and not counts[INTEGRAL]


def _directions(
    collocation: Collocation, values: Vector, leading: Indices, moving: Indices
) -> tuple[Matrix, Indices] | None:
    """The change of all unknowns per unit of each moving one, and the equations that are left.

    Those are the ones of the states alone at the very start, which limit their first values.
    """
    problem, rows = collocation.problem, collocation.equations
    is_first = np.zeros(len(problem.row_lower), bool)
    collocation.row_series(is_first)[0][1][:, 0] = True
    left, rows = rows[is_first[rows]], rows[~is_first[rows]]
    following = np.delete(np.arange(collocation.layout.count), leading)
    slopes = slopes_of(problem.graph, values, problem.graph.outputs.first + 1 + rows).tocsc()
    directions = np.zeros((collocation.layout.count, len(moving)))
    directions[moving, np.arange(len(moving))] = 1.0
    if following.size and moving.size:
        try:
            directions[following] = -splu(slopes[:, following]).solve(slopes[:, moving].toarray())
        except (RuntimeError, ValueError):  # it is singular, or not square
            return None
    return (directions, left) if all_finite(directions) else None


def _hessian(problem: Problem, optimum: Optimum, directions: Matrix) -> Matrix:
    nlp = NLP.exact(problem)
    here = nlp.differentiate(nlp.evaluate(optimum.x[nlp.free]))
    hessian, own = nlp.hessian(here, 1.0, optimum.multipliers[nlp.rows]), directions[nlp.free]
    return np.array([hessian @ column for column in own.T]).reshape(own.T.shape) @ own


def _definition_errors(
    definitions: Reported | None, x: Vector, directions: Matrix, spread: Spread
) -> Any:
    if not definitions:
        return {}
    graph = definitions.graph
    outputs = np.arange(graph.outputs.first, graph.size)
    values = graph.evaluate(x)
    errors = spread.errors(slopes_of(graph, values, outputs) @ directions)
    is_moving = np.count_nonzero(directions, axis=1) > 0
    return errors_by_definition(definitions, values, errors, is_moving)
