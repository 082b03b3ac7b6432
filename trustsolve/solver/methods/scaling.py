"""How steep the objective and each row are, over one scale of each variable."""

from math import isfinite

import numpy as np

from trustsolve.arrays import Vector, largest, norm, random_fractions, random_vector
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.linalg.jacobian import largest_in_rows, scale_jacobian
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.nlp import NLP

# A slope can be small by chance. It counts as no less than these fractions of its magnitude,
# or of the way to its row's nearer bound.
_LEAST_OBJECTIVE_SLOPE = 1e-3
_LEAST_ROW_SLOPE = 1e-2
_LEVEL_START = 10.0  # times the change over one scale, if the start has no slope at all
_SMALLEST_SLOPE = 1e-280  # its inverse must not overflow


def objective_slope(nlp: NLP, start: Derivatives, scales: Vector) -> float | None:
    """None if nothing can be said."""
    if not nlp.has_objective:
        return None
    least = _LEAST_OBJECTIVE_SLOPE * nlp.scaling.magnitudes(start).gradient
    slopes = np.maximum(np.abs(start.gradient), least) * scales
    slope = largest(slopes)
    if slope > 0 and nlp.problem.kind is ProblemClass.GENERAL:
        # Many slopes together would outweigh the first barrier or penalty, and press the iterates
        # against the bounds before the rows are met.
        slope *= norm(slopes / slope)
    if slope == 0:  # the start is level, so look one scale away
        direction = np.copysign(1 - random_fractions(nlp.size) / 2, random_vector(nlp.size))
        away = nlp.evaluate((start.point.x + scales * direction).clip(nlp.lower, nlp.upper))
        slope = _LEVEL_START * abs(away.objective - start.point.objective)
    return max(slope, _SMALLEST_SLOPE) if slope and isfinite(slope) else None


def row_slopes(nlp: NLP, start: Derivatives, scales: Vector) -> Vector:
    if not nlp.row_count:
        return np.zeros(0)
    steepest = largest_in_rows(scale_jacobian(start.jacobian, np.ones(nlp.row_count), scales))
    values = start.point.constraints
    room = np.minimum(values - nlp.row_lower, nlp.row_upper - values)
    sizes = np.maximum(steepest, _LEAST_ROW_SLOPE * nlp.scaling.magnitudes(start).rows)
    sizes = np.maximum(sizes, _LEAST_ROW_SLOPE * room * (sizes > 0))
    if not sizes.all():
        sizes = np.where(sizes > 0, sizes, nlp.structure.row_bounds)
        sizes[sizes == 0] = 1.0
    return np.maximum(sizes, _SMALLEST_SLOPE)
