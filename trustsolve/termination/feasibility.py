"""How well a point meets the constraints, each on the scale of its own terms."""

import numpy as np

from trustsolve.analysis.distance import is_only_distant
from trustsolve.arrays import Vector, any_true, dot, largest
from trustsolve.methods.iterate import Iterate
from trustsolve.nlp.magnitudes import Magnitudes
from trustsolve.nlp.nlp import NLP, Derivatives
from trustsolve.nlp.violation import RowErrors, row_errors

_CREDIBLE_GROWTH = 1e4  # of a row's magnitude, over its first and over the sum of its terms


class FeasibilityTest:
    def __init__(self, nlp: NLP) -> None:
        self._nlp = nlp
        self._first_limits: Vector | None = None

    def measure(self, derivatives: Derivatives) -> RowErrors:
        nlp = self._nlp
        if not nlp.row_count:
            return RowErrors(0.0, 0.0)
        magnitudes = nlp.magnitudes(derivatives)
        return row_errors(
            nlp.excess(derivatives.point), magnitudes.rows, self._credible(magnitudes)
        )

    def _credible(self, magnitudes: Magnitudes) -> Vector:
        """Else a run could pass by going where a row is all rounding, as (x - y)/z is at z = 0."""
        if self._first_limits is None:
            self._first_limits = _CREDIBLE_GROWTH * magnitudes.rows
        if not any_true(magnitudes.rows > self._first_limits):
            return magnitudes.rows
        limits = np.maximum(self._first_limits, _CREDIBLE_GROWTH * magnitudes.row_terms())
        return np.minimum(magnitudes.rows, limits)


def is_violation_stationary(nlp: NLP, iterate: Iterate, share: float) -> bool:
    """Whether no variable's move removes more than this share of a weighted sum of the violations.

    If none removes any, the weights prove the linearized rows infeasible, as in Farkas's lemma.
    """
    weights, derivatives = iterate.conflict, iterate.derivatives
    if weights is None:
        return False
    bounds = np.where(weights > 0, nlp.row_upper, nlp.row_lower)
    violation = dot(weights, np.where(weights == 0, 0.0, derivatives.point.constraints - bounds))
    if not violation > 0:
        return False
    gradient = weights @ derivatives.jacobian
    room = nlp.room_downhill(iterate.x, gradient)
    moves = np.minimum(room, nlp.magnitudes(derivatives).moves)
    is_level = 2 * largest(np.abs(gradient) * moves) <= share * violation
    return is_level and not is_only_distant(nlp, derivatives, weights)
