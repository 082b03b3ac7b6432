"""How well a point meets the constraints, each on the scale of its own terms."""

import math

import numpy as np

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


def violation_slope(nlp: NLP, iterate: Iterate) -> float:
    """The share of the equalities' weighted sum of squares that moving one variable removes."""
    if iterate.row_weights is None:
        return math.inf
    derivatives, weights = iterate.derivatives, iterate.row_weights
    residual = weights * (derivatives.point.constraints - nlp.row_lower)
    gradient = np.abs((weights * residual) @ derivatives.jacobian)
    return 2 * largest(gradient * nlp.magnitudes(derivatives).moves) / dot(residual, residual)
