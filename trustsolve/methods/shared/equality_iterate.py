"""A point of an equality-constrained problem, with its least-squares multipliers."""

from typing import Self

import numpy as np

from trustsolve.arrays import EPSILON, Vector, dot, norm
from trustsolve.linalg.jacobian import largest_in_rows
from trustsolve.linalg.row_space import RowSpace
from trustsolve.methods.iterate import Iterate, Trial
from trustsolve.methods.start import find_start
from trustsolve.nlp.nlp import NLP, Derivatives, Point

FAILED_RATIO = -1.0
"""For a step to an undefined point, or one that promised no decrease."""
_SMALLEST_RELATIVE_RADIUS = 1e-15
_SMALLEST_X = 1e-5  # near 0, the radius is compared with this instead


class EqualityIterate:
    """The constraints read c(x) = 0 here, each row times its weight."""

    def __init__(
        self, nlp: NLP, derivatives: Derivatives, weights: Vector, row_space: RowSpace | None = None
    ) -> None:
        self.nlp, self.derivatives, self.weights = nlp, derivatives, weights
        self.x, self.objective, self.gradient = (
            derivatives.point.x,
            derivatives.point.objective,
            derivatives.gradient,
        )
        self.residual = self.residual_at(derivatives.point)
        self.jacobian = derivatives.dense_jacobian * weights[:, None]
        self.row_space = row_space or RowSpace(self.jacobian)
        self.multipliers = self.row_space.multipliers(self.gradient)
        """λ(x), of the Lagrangian f - λ'c"""
        self.lagrangian_gradient: Vector = self.gradient - self.multipliers @ self.jacobian

    @classmethod
    def first(cls, nlp: NLP, scale_down_steep_rows: bool) -> Self | None:
        derivatives = find_start(nlp, nlp.start)
        if derivatives is None:
            return None
        sizes = (
            largest_in_rows(derivatives.jacobian)
            if scale_down_steep_rows
            else np.ones(nlp.row_count)
        )
        return cls(nlp, derivatives, 1 / np.maximum(1.0, sizes))

    def residual_at(self, point: Point) -> Vector:
        return (point.constraints - self.nlp.row_lower) * self.weights

    def moved_to(self, point: Point, row_space: RowSpace | None = None) -> "EqualityIterate | None":
        """None if a value or a slope is not finite there. Give `row_space` if J is constant."""
        if not point.is_finite():
            return None
        derivatives = self.nlp.differentiate(point)
        return (
            EqualityIterate(self.nlp, derivatives, self.weights, row_space)
            if derivatives.is_finite()
            else None
        )

    def for_driver(self, radius: float, trial: Trial | None) -> Iterate:
        y = -self.multipliers * self.weights  # the driver's Lagrangian is f + y'c, unweighted
        return Iterate(self.derivatives, y, radius, trial, row_weights=self.weights)

    def merit(self, penalty: float) -> float:
        """Fletcher's augmented Lagrangian, f - λ(x)'c + penalty ‖c‖²."""
        return self.objective + dot(penalty * self.residual - self.multipliers, self.residual)

    def merit_ratio(
        self, there: "EqualityIterate", penalty: float, predicted: float, reference: float
    ) -> float:
        """How far the merit there is below the reference, over the predicted decrease.

        The reference is the merit here, or for a nonmonotone method a higher value.
        """
        size = max(1.0, abs(self.merit(penalty)), dot(np.abs(self.gradient), np.abs(self.x)))
        noise = 10 * EPSILON * size  # makes the ratio tend to 1 once both parts are only rounding
        actual = reference - there.merit(penalty)
        return (actual + noise) / (predicted + noise) if predicted + noise > 0 else FAILED_RATIO

    def squared_violation_decrease(self, step: Vector) -> float:
        """‖c‖² - ‖c + Js‖², without cancellation."""
        change = self.jacobian @ step
        return -dot(2 * self.residual + change, change)

    def is_stalled(self, step: Vector, radius: float) -> bool:
        is_tiny = radius < _SMALLEST_RELATIVE_RADIUS * max(_SMALLEST_X, norm(self.x))
        return is_tiny or not 0 < norm(step) < np.inf
