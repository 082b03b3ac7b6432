"""A point of an equality-constrained problem, with its least-squares multipliers."""

import numpy as np

from trustsolve.arrays import EPSILON, Vector, dot, norm
from trustsolve.solver.linalg.jacobian import largest_in_rows
from trustsolve.solver.linalg.row_space import RowSpace
from trustsolve.solver.methods.shared.equality_problem import EqualityProblem, Slopes, Values
from trustsolve.solver.nlp.evaluation import Derivatives

FAILED_RATIO = -1.0
"""For a step to an undefined point, or one that promised no decrease."""
_SMALLEST_RELATIVE_RADIUS = 1e-15
_SMALLEST_X = 1e-5  # near 0, the radius is compared with this instead


class EqualityIterate:
    """The constraints read c(x) = 0 here, each row times its weight."""

    def __init__(
        self,
        problem: EqualityProblem,
        values: Values,
        slopes: Slopes,
        weights: Vector,
        row_space: RowSpace | None = None,
    ) -> None:
        self.problem, self.values, self.slopes, self.weights = problem, values, slopes, weights
        self.x, self.objective, self.gradient = values.z, values.objective, slopes.gradient
        self.residual = self.residual_at(values)
        self.jacobian = slopes.jacobian * weights[:, None]
        self.row_space = row_space or RowSpace(self.jacobian)
        self.multipliers = self.row_space.multipliers(self.gradient)
        """λ(x), of the Lagrangian f - λ'c"""
        self.lagrangian_gradient: Vector = self.gradient - self.multipliers @ self.jacobian

    @classmethod
    def first(cls, problem: EqualityProblem, source: Derivatives, z: Vector) -> "EqualityIterate":
        values = problem.values_from(source, z)
        return cls(problem, values, problem.differentiate(values), np.ones(len(values.residual)))

    def with_steep_rows_scaled_down(self) -> "EqualityIterate":
        weights = 1 / np.maximum(1.0, largest_in_rows(self.slopes.jacobian))
        return EqualityIterate(self.problem, self.values, self.slopes, weights)

    @property
    def y(self) -> Vector:
        """The multipliers of f + y'c, without the weights."""
        return -self.multipliers * self.weights

    def residual_at(self, values: Values) -> Vector:
        return values.residual * self.weights

    def moved_to(
        self, values: Values, row_space: RowSpace | None = None
    ) -> "EqualityIterate | None":
        """None if a value or a slope is not finite there. Give `row_space` if J is constant."""
        if not (values.is_finite() and (slopes := self.problem.differentiate(values)).is_finite()):
            return None
        return EqualityIterate(self.problem, values, slopes, self.weights, row_space)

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
