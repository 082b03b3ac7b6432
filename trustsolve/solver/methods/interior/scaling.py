"""The factors that bring the objective and each row to a size near 1."""

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.solver.analysis.complementarity import complementarity_rows
from trustsolve.solver.methods.scaling import objective_slope, row_slopes
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.nlp import NLP

_OBJECTIVE_SLOPE = 10.0  # once scaled; each row's largest is 1
# Such a row is met as μ falls. At full weight it drives both factors onto their bounds first,
# and the run jams at a corner that breaks the other rows.
_COMPLEMENTARITY_WEIGHT = 1e-3


def objective_scale(nlp: NLP, start: Derivatives, scales: Vector) -> float:
    slope = objective_slope(nlp, start, scales)
    return _OBJECTIVE_SLOPE / slope if slope else 1.0


def row_scales(nlp: NLP, start: Derivatives, scales: Vector) -> Vector:
    if not nlp.row_count:
        return np.zeros(0)
    weights = np.where(complementarity_rows(nlp), _COMPLEMENTARITY_WEIGHT, 1.0)
    return weights / row_slopes(nlp, start, scales)
