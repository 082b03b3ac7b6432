"""The factors that bring the objective and each row to a size near 1."""

from math import isfinite

import numpy as np

from trustsolve.analysis.complementarity import complementarity_rows
from trustsolve.arrays import Vector, largest, norm, random_shares, random_vector
from trustsolve.linalg.jacobian import largest_in_rows, scale_jacobian
from trustsolve.nlp.nlp import NLP, Derivatives
from trustsolve.problem.problem import ProblemClass

_OBJECTIVE_SLOPE = 10.0  # once scaled; each row's largest is 1
# A slope can be small by chance. It counts as no less than these shares of its magnitude,
# or of the way to its row's nearer bound.
_LEAST_OBJECTIVE_SLOPE = 1e-3
_LEAST_ROW_SLOPE = 1e-2
# Such a row is met as μ falls. At full weight it drives both factors onto their bounds first,
# and the run jams at a corner that breaks the other rows.
_COMPLEMENTARITY_WEIGHT = 1e-3
_SMALLEST_SLOPE = 1e-280  # its inverse must not overflow


def objective_scale(nlp: NLP, start: Derivatives, moves: Vector) -> float:
    if not nlp.has_objective:
        return 1.0
    least = _LEAST_OBJECTIVE_SLOPE * nlp.magnitudes(start).gradient
    slopes = np.maximum(np.abs(start.gradient), least) * moves
    slope = largest(slopes)
    if slope > 0 and nlp.problem.kind is ProblemClass.GENERAL:
        # Many slopes together would outweigh the first barrier, and press the iterates against
        # the bounds before the rows are met.
        slope *= norm(slopes / slope)
    if slope == 0:  # the start is quite level, so look a whole move away
        direction = np.copysign(1 - random_shares(nlp.size) / 2, random_vector(nlp.size))
        away = nlp.evaluate((start.point.x + moves * direction).clip(nlp.lower, nlp.upper))
        slope = _OBJECTIVE_SLOPE * abs(away.objective - start.point.objective)
    return _OBJECTIVE_SLOPE / max(slope, _SMALLEST_SLOPE) if slope and isfinite(slope) else 1.0


def row_scales(nlp: NLP, start: Derivatives, moves: Vector) -> Vector:
    if not nlp.row_count:
        return np.zeros(0)
    steepest = largest_in_rows(scale_jacobian(start.jacobian, np.ones(nlp.row_count), moves))
    values = start.point.constraints
    room = np.minimum(values - nlp.row_lower, nlp.row_upper - values)
    sizes = np.maximum(steepest, _LEAST_ROW_SLOPE * nlp.magnitudes(start).rows)
    sizes = np.maximum(sizes, _LEAST_ROW_SLOPE * room * (sizes > 0))
    if not sizes.all():
        sizes = np.where(sizes > 0, sizes, nlp.structure.row_bounds)
        sizes[sizes == 0] = 1.0
    weights = np.where(complementarity_rows(nlp), _COMPLEMENTARITY_WEIGHT, 1.0)
    return weights / np.maximum(sizes, _SMALLEST_SLOPE)
