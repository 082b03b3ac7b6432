"""The `fit` of a result, for a sum of squares, a robust loss or a likelihood."""

from itertools import islice
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, Vector, all_finite
from trustsolve.options import Options
from trustsolve.problem.losses import LOSSES
from trustsolve.problem.problem import Problem, Reported
from trustsolve.problem.row_form import MOST_VARIABLES, of_slots
from trustsolve.report.fits import covariance
from trustsolve.report.fits.covariance import Optimum, Spread
from trustsolve.report.fits.doubts import ModelKind, doubts
from trustsolve.report.fits.statistics import Sample, Statistics, quantiles, statistics
from trustsolve.report.kinks import is_on_a_kink
from trustsolve.report.residuals import Residuals, changes_of_slots
from trustsolve.report.shapes import by_name, finite, intervals_by_name, listed
from trustsolve.result import Fit
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.postsolve import all_sizes
from trustsolve.solver.presolve.collinearity import without_collinearity

_CHEAP = 100, 2e7  # variables, and variables times the size of the graph
_POSSIBLE = 2000, 2e8
_CHEAP_WITH_STATES, _FEW_DIRECTIONS = (600, 2e7), 20
_MOST_SORTED, _MOST_INPUTS = 50_000, 10  # rows and columns, in the search for a pattern
_MOSTLY = 0.75
TOO_LARGE = "The problem is too large for standard errors."
_ON_A_KINK = (
    "The optimum lies on a kink of a formula. The standard errors assume a smooth one, so they may "
    "be wrong or null."
)
NO_SQUARES = (
    "There are no standard errors, since the objective is no sum of squares with more terms than "
    "variables. For a log-likelihood, set options.likelihood."
)
_NO_FREEDOM = (
    "The model can pass through every row, so nothing shows its errors. It needs more rows."
)


def is_asked_for(problem: Problem, options: Options) -> bool:
    return bool(options.fit or options.likelihood or problem.fitting)


def is_small_enough(problem: Problem, options: Options) -> bool:
    cheap = _CHEAP_WITH_STATES if 0 < _directions(problem) <= _FEW_DIRECTIONS else _CHEAP
    most, most_work = _POSSIBLE if is_asked_for(problem, options) else cheap
    return len(problem.free) <= most and len(problem.free) * problem.graph.size <= most_work


def has_errors(problem: Problem, options: Options) -> bool:
    """Whether an optimum of it gets a Fit."""
    if not is_small_enough(problem, options):
        return False
    return bool(options.likelihood or _squares(problem, options))


def _directions(problem: Problem) -> int:
    """How many its equations leave free, if they are independent."""
    return int(problem.free.sum() - (problem.row_lower == problem.row_upper).sum())


def _squares(problem: Problem, options: Options) -> Residuals | None:
    found = Residuals.of_squares(problem)
    if not found or problem.fitting or len(found.weights) > problem.free.sum():
        return found
    # With states as variables, the squares of a controller's effort look much like those of a fit.
    is_of_data = options.fit or np.mean(found.observed(problem.graph) != 0) > _MOSTLY
    return found if is_of_data and len(found.weights) > _directions(problem) > 0 else None


def describe_fit(
    problem: Problem, optimum: Optimum, options: Options, has_starts: bool
) -> tuple[Fit | None, list[str]]:
    """And warnings."""
    if not is_small_enough(problem, options):
        return None, [TOO_LARGE] * is_asked_for(problem, options)
    residuals = None if options.likelihood else _squares(problem, options)
    if not (residuals or options.likelihood):
        return None, [NO_SQUARES] * options.fit
    moving = (problem.free & ~optimum.is_held).nonzero()[0]
    spread = _sharpest_spread(problem, optimum, residuals, moving)
    warnings = undetermined(problem, moving[spread.is_undetermined])
    warnings = [_ON_A_KINK] if _is_on_a_kink(problem, optimum) else warnings
    spread, quantile, figures, more = with_statistics(
        problem, optimum.x, residuals, spread, options, has_starts
    )
    return _fit(problem, optimum.x, moving, spread, quantile, figures), warnings + more


def with_statistics(
    problem: Problem,
    x: Vector,
    residuals: Residuals | None,
    spread: Spread,
    options: Options,
    has_starts: bool,
) -> tuple[Spread, float, dict[str, Any], list[str]]:
    """The spread at the data's own variance, an interval's quantile, figures and warnings."""
    figures: dict[str, Any] = {"degrees_of_freedom": None, "residual_deviation": None}
    if not residuals:
        return spread, float(quantiles(np.inf, options.confidence)), figures, []
    sample = _sample(problem, residuals, x)
    found = statistics(sample, np.array([spread.root.shape[1]]), options.confidence)
    spread = spread._replace(root=np.sqrt(found.variance[0]) * spread.root)
    figures = {
        "degrees_of_freedom": int(found.freedom[0]),
        "residual_deviation": finite(found.deviation[0]),
    }
    if problem.fitting:
        figures |= {"r_squared": finite(found.r_squared[0]), "aic": finite(found.aic[0])}
    warnings = [_NO_FREEDOM] * bool(np.isnan(found.variance[0]))
    warnings += _doubts(problem, residuals, sample, found, has_starts)
    return spread, found.quantile[0], figures, warnings


def _sharpest_spread(
    problem: Problem, optimum: Optimum, residuals: Residuals | None, moving: Indices
) -> Spread:
    """Nearly parallel columns of data can pass for a direction that the data cannot see."""
    spread = _spread(problem, optimum, residuals, moving)
    if not spread.unseen.size or (problem.fitting and problem.fitting.loss):
        return spread
    sheared = without_collinearity(problem, ~optimum.is_held)
    own = Residuals.find(sheared) if residuals and sheared.shears else None
    if not sheared.shears or (residuals and not own):
        return spread
    there = optimum._replace(x=sheared.shears[0].applied(optimum.x))
    sharper = _spread(sheared, there, own, moving)
    changes = np.array([sheared.as_written(unit)[moving] for unit in np.eye(len(there.x))[moving]])
    return spread if sharper.unseen.size else sharper._replace(root=changes.T @ sharper.root)


def _spread(
    problem: Problem, optimum: Optimum, residuals: Residuals | None, moving: Indices
) -> Spread:
    if not residuals:
        return covariance.of_a_likelihood(problem, optimum)
    slots, binds = problem.graph.evaluate(optimum.x), optimum.binds(problem)
    changes = changes_of_slots(problem.graph, slots, moving)
    jacobian = np.zeros((1, 0))
    if moving.size:
        jacobian = weights_of(problem, residuals)[:, None] * residuals.jacobian(slots, changes)
    rows = changes[problem.graph.outputs.span][1:][binds]
    return covariance.of_squares(jacobian, rows, optimum.x[moving])


def weights_of(problem: Problem, residuals: Residuals) -> Vector:
    """A factor that all terms share, as in a mean, is no part of the residuals."""
    is_kept = problem.fitting or np.ptp(residuals.weights)
    return np.sqrt(residuals.weights) if is_kept else np.ones(len(residuals.weights))


def _sample(problem: Problem, residuals: Residuals, x: Vector) -> Sample:
    weights = weights_of(problem, residuals)[None]
    values = weights * residuals.values(problem.graph.evaluate(x))
    if not (fitting := problem.fitting):
        observed = residuals.observed(problem.graph)[None]
        return Sample(values, weights, observed, np.zeros(weights.shape, np.intp))
    models = np.arange(len(fitting.lengths)).repeat(fitting.lengths)[None]
    sample = Sample(values, weights, fitting.observed[None], models, fitting.has_sigma)
    if fitting.loss and fitting.scale:
        return sample._replace(loss=LOSSES[fitting.loss], scales=np.array([fitting.scale]))
    return sample


def _doubts(
    problem: Problem, residuals: Residuals, sample: Sample, found: Statistics, has_starts: bool
) -> list[str]:
    is_linear = problem.graph.is_quadratic
    inputs: list[Matrix] = []
    if fitting := problem.fitting:  # a robust loss is not quadratic
        is_linear = bool(problem.graph.degrees(problem.free, fitting.differences).max() < 2)
        is_short = len(fitting.differences) <= _MOST_SORTED and len(problem.free) <= MOST_VARIABLES
        if is_short and (model := of_slots(problem.graph, fitting.differences)):
            inputs = [*islice(model.inputs(), _MOST_INPUTS)]
    kind = ModelKind(is_linear and problem.has_linear_rows, has_starts)
    warnings = [warning for warning, gets_it in doubts(sample, found, kind, inputs) if gets_it[0]]
    if warnings and not problem.fitting:
        is_long = found.freedom[0] > sample.counts[0] / 2 + 2
        return warnings * bool(is_long and residuals.are_of_a_curve(problem))
    return warnings


def _is_on_a_kink(problem: Problem, optimum: Optimum) -> bool:
    if not (problem.graph.has_kinks or problem.graph.has_gates):
        return False
    nlp = NLP.exact(problem)
    sizes = all_sizes(nlp, nlp.differentiate(nlp.evaluate(optimum.x[nlp.free])))
    return is_on_a_kink(problem.graph, optimum.x, sizes * ~optimum.is_held)


def undetermined(problem: Problem, variables: Indices) -> list[str]:
    if not (names := problem.variable_names(variables)):
        return []
    if len(variables) == 1:
        return [f"The data cannot determine {names}, so it has no standard error."]
    return [
        f"The data cannot determine {names}: other values fit just as "
        "well, so there is no standard error. Fix one of them, or simplify the model."
    ]


def _fit(
    problem: Problem, x: Vector, moving: Indices, spread: Spread, quantile: float, figures: Any
) -> Fit:
    matrix, blocks = np.full((len(x),) * 2, np.nan), problem.variables.blocks
    matrix[moving[:, None], moving] = spread.root @ spread.root.T
    unknown = moving[spread.is_undetermined]
    matrix[unknown] = matrix[:, unknown] = np.nan
    errors = np.sqrt(matrix.diagonal())
    return Fit(
        standard_errors=by_name(blocks, errors),
        intervals=intervals_by_name(blocks, x - quantile * errors, x + quantile * errors),
        definition_errors=_definition_errors(problem, x, moving, spread),
        covariance=(matrix + 0.0).tolist() if all_finite(matrix) else [*map(listed, matrix)],
        **figures,
    )


def _definition_errors(problem: Problem, x: Vector, moving: Indices, spread: Spread) -> Any:
    """To first order."""
    if not problem.definitions or len(moving) * problem.definitions.graph.size > _POSSIBLE[1]:
        return {}
    graph = problem.definitions.graph
    slots = graph.evaluate(x)
    errors = spread.errors(changes_of_slots(graph, slots, moving)[graph.outputs.span])
    is_moving = np.isin(np.arange(len(x)), moving)
    return errors_by_definition(problem.definitions, slots, errors, is_moving)


def errors_by_definition(
    definitions: Reported, slots: Vector, errors: Vector, is_moving: Mask
) -> Any:
    """Those that depend only on variables without an error have none. Constants are left out."""
    blocks, graph = definitions
    varies = graph.degrees(np.ones(len(is_moving), bool)) > 0
    moves = graph.degrees(is_moving) > 0
    errors = np.where(np.isfinite(slots[graph.outputs.span]) & (moves | ~varies), errors, np.nan)
    return by_name([block for block in blocks if varies[block.span].any()], errors)
