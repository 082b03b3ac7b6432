"""The one stopping test, on the unscaled problem. docs/methods.md gives it in formulas."""

import math

import numpy as np

from trustsolve.arrays import EPSILON, Mask, Vector, dot, largest, max_norm
from trustsolve.driver.iterate import Iterate
from trustsolve.model.model import Model, Point

# Multipliers this much larger than the gradient can make any point look stationary.
_LARGEST_PULL = 1e8
# Weighs a slope by the size of its variable, so that -log(x) does not pass at x = 1e8.
_RELATIVE_MOVE = 1e-3


def relative_excess(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """How far each value is beyond its bounds, over max(1, |bound|)."""
    nearest = np.minimum(np.maximum(values, lower), upper)
    return np.abs(values - nearest) / np.maximum(1.0, np.abs(nearest))


class StoppingTest:
    def __init__(self, model: Model) -> None:
        self._has_objective, self._has_rows = model.has_objective, model.row_count > 0
        self._lower = np.concatenate([model.lower, model.row_lower])
        self._upper = np.concatenate([model.upper, model.row_upper])
        self._has_bounds = bool(np.isfinite(self._lower).any() or np.isfinite(self._upper).any())
        self._is_equation = self._lower == self._upper

    def excess(self, point: Point) -> Vector:
        """Of each variable, then of each row."""
        return relative_excess(self._values(point), self._lower, self._upper)

    def violation(self, point: Point) -> float:
        return largest(self.excess(point)) if self._has_bounds else 0.0

    def optimality(self, iterate: Iterate, noise_cap: float) -> float:
        """The KKT error, forgiving up to `noise_cap` of each slope as rounding.

        Each residual is charged as a free slope or as a duality gap towards the bound that its
        sign selects, whichever is less. The gaps are added up, which keeps the objective accurate
        under thousands of active bounds.
        """
        if not self._has_objective:
            return 0.0
        slopes, y = iterate.slopes, iterate.multipliers
        point, residual = slopes.point, slopes.gradient
        gradient_size, objective_size = max(1.0, max_norm(residual)), max(1.0, abs(point.objective))
        gap_unit = min(gradient_size, objective_size)
        weight: Vector | float = 1.0
        if self._has_rows:
            pull = np.abs(y) @ abs(slopes.jacobian)
            if not largest(pull) <= _LARGEST_PULL * gradient_size:
                return math.inf
            residual = residual + y @ slopes.jacobian
            weight = 1 / np.minimum(np.maximum(pull, 1.0), gradient_size)
        size = np.abs(residual)
        if iterate.gradient_noise is not None:
            size = np.maximum(size - np.minimum(iterate.gradient_noise, noise_cap), 0.0)
        as_slope = size * np.maximum(weight, np.abs(point.x) * (_RELATIVE_MOVE / objective_size))
        if not self._has_bounds:
            return largest(as_slope)
        if self._has_rows:
            size, residual = np.concatenate([size, np.abs(y)]), np.concatenate([residual, -y])
            as_slope = np.concatenate([as_slope, np.abs(y) / gap_unit])
        as_gap = size * self._distances(point, towards_lower=residual > 0) / gap_unit
        is_gap = as_gap < as_slope
        return max(largest(as_slope[~is_gap]), float(np.add.reduce(as_gap[is_gap])))

    def violation_slope(self, iterate: Iterate) -> float:
        """The share of the equalities' weighted sum of squares that moving one variable removes."""
        if iterate.row_weights is None:
            return math.inf
        point, weights = iterate.slopes.point, iterate.row_weights
        residual = weights * (point.constraints - self._lower[len(point.x) :])
        slopes = np.abs((weights * residual) @ iterate.slopes.jacobian)
        return 2 * largest(slopes * np.maximum(1.0, np.abs(point.x))) / dot(residual, residual)

    def _distances(self, point: Point, towards_lower: Mask) -> Vector:
        values = self._values(point)
        distances = np.where(towards_lower, values - self._lower, self._upper - values)
        distances = np.maximum(distances - 4 * EPSILON * np.abs(values), 0.0)
        distances[self._is_equation] = 0.0
        return distances

    def _values(self, point: Point) -> Vector:
        return np.concatenate([point.x, point.constraints]) if self._has_rows else point.x
