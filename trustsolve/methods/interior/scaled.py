"""The problem as the method works on it: scaled, with a slack for each inequality.

With w = (x, s) it reads: minimize f subject to h(w) = 0 and bounds on w.
"""

from dataclasses import dataclass
from functools import cached_property
from math import isfinite

import numpy as np

from trustsolve.arrays import EPSILON, Vector, max_norm, norm
from trustsolve.linalg.matrices import largest_in_rows, scale_rows
from trustsolve.methods.interior.bounds import Bounds
from trustsolve.methods.interior.strategy import Strategy
from trustsolve.methods.start import push_inside
from trustsolve.model.hessian import Hessian, is_finite
from trustsolve.model.model import Jacobian, Model, Point, Slopes

_LARGEST_SLOPE = 100.0  # Wächter & Biegler (2006), section 3.8
_SMALLEST_SCALE = 1e-8
_NO_ROWS = np.zeros(0)


@dataclass(slots=True)
class Position:
    """A w with its scaled values."""

    w: Vector
    point: Point
    objective: float
    constraints: Vector
    residual: Vector
    """h"""
    infeasibility: float
    """θ, the 2-norm of h"""
    gaps: Vector
    log_gaps: float

    def is_finite(self) -> bool:
        return isfinite(self.objective) and isfinite(self.infeasibility)


class ScaledProblem:
    def __init__(self, model: Model, start: Slopes, tolerance: float, strategy: Strategy) -> None:
        self.model, self.tolerance, self.strategy = model, tolerance, strategy
        self.least_sizes: Vector | float = 1.0
        if strategy.sizes_from_start:
            sizes = np.abs(start.point.x)
            self.least_sizes = np.where(sizes > 0, sizes.clip(_SMALLEST_SCALE, 1), 1.0)
        self.variables, self.rows = model.size, model.row_count
        self.objective_scale = float(_scale_for(max_norm(start.gradient)))
        self.starts_level = 0 < max_norm(start.gradient) < 10 * tolerance
        self.row_scales: Vector = _scale_for(largest_in_rows(start.jacobian))
        self.has_scaled_rows = bool((self.row_scales < 1).any())
        self.row_lower = model.row_lower * self.row_scales
        self.row_upper = model.row_upper * self.row_scales
        self.slack_rows = rows = (model.row_lower < model.row_upper).nonzero()[0]
        self.slacks = len(rows)
        self.size = self.variables + self.slacks
        # Widened, so that rows which together force an equality still leave an interior.
        unit = self.row_scales[rows] * tolerance / 10
        self._slack_lower = self.row_lower[rows] - unit * np.abs(model.row_lower[rows]).clip(
            1, 1000
        )
        self._slack_upper = self.row_upper[rows] + unit * np.abs(model.row_upper[rows]).clip(
            1, 1000
        )
        self.bounds = Bounds(
            np.concatenate([model.lower, self._slack_lower]),
            np.concatenate([model.upper, self._slack_upper]),
        )

    def first_site(self, start: Slopes) -> "Site":
        values = (start.point.constraints * self.row_scales)[self.slack_rows]
        slacks = push_inside(values, self._slack_lower, self._slack_upper, self.strategy.push)
        w = np.concatenate([start.point.x, slacks])
        return Site(self, self._position(w, start.point, move_slacks=False), start)

    def evaluate(self, w: Vector) -> Position:
        """The position at w, but with each slack moved to its row's value if that is roomier."""
        if self.bounds.count:
            w = self.bounds.clip(w)
        return self._position(w, self.model.evaluate(w[: self.variables]), move_slacks=True)

    def differentiate(self, position: Position) -> "Site | None":
        slopes = self.model.differentiate(position.point)
        return Site(self, position, slopes) if slopes.is_finite() else None

    def excess(self, position: Position) -> Vector:
        """How far each scaled row is beyond its own bounds, whatever its slack."""
        return position.constraints - position.constraints.clip(self.row_lower, self.row_upper)

    def padded(self, in_x: Vector) -> Vector:
        """A vector over w that is 0 on the slacks."""
        return np.concatenate([in_x, np.zeros(self.slacks)]) if self.slacks else in_x

    def _position(self, w: Vector, point: Point, move_slacks: bool) -> Position:
        constraints = residual = _NO_ROWS
        if self.rows:
            constraints = point.constraints * self.row_scales
            residual = constraints - self.row_lower
        if self.slacks:
            values, slacks = constraints[self.slack_rows], w[self.variables :]
            if move_slacks:
                np.copyto(slacks, values, where=self._room(values) > self._room(slacks))
            residual[self.slack_rows] = values - slacks
        gaps, log_gaps = _NO_ROWS, 0.0
        if self.bounds.count:
            gaps = self.bounds.gaps(w)
            log_gaps = float(np.add.reduce(np.log(gaps)))
        objective = point.objective * self.objective_scale
        return Position(w, point, objective, constraints, residual, norm(residual), gaps, log_gaps)

    def _room(self, slacks: Vector) -> Vector:
        return np.minimum(slacks - self._slack_lower, self._slack_upper - slacks)


class Site:
    """A position with its scaled first derivatives. A, the Jacobian of h, is J beside -I."""

    def __init__(self, problem: ScaledProblem, position: Position, slopes: Slopes) -> None:
        self.problem, self.position, self.slopes = problem, position, slopes
        self.gradient = problem.padded(slopes.gradient * problem.objective_scale)
        self.jacobian: Jacobian = slopes.jacobian
        if problem.has_scaled_rows:
            self.jacobian = scale_rows(slopes.jacobian, problem.row_scales)
        self.magnitudes: Vector = np.abs(slopes.point.x)
        self.metric = problem.padded(np.maximum(self.magnitudes, problem.least_sizes) ** -2)
        """D squared: the trust region bounds the relative change of x alone."""

    @cached_property
    def jacobian_sizes(self) -> Jacobian:
        return abs(self.jacobian)

    @cached_property
    def row_magnitudes(self) -> Vector:
        """|J||x|"""
        return self.jacobian_sizes @ self.magnitudes

    @cached_property
    def residual_noise(self) -> float:
        """How much of θ rounding alone can explain."""
        return 10 * EPSILON * norm(self.row_magnitudes + np.abs(self.position.constraints))

    def length(self, step: Vector) -> float:
        """The norm in which the trust region is a ball."""
        return float((step * self.metric).dot(step) ** 0.5)

    def residual_change(self, step: Vector) -> Vector:
        """A step"""
        problem = self.problem
        change: Vector = self.jacobian @ step[: problem.variables]
        if problem.slacks:
            change[problem.slack_rows] -= step[problem.variables :]
        return change

    def pull(self, multipliers: Vector) -> Vector:
        """A' multipliers"""
        in_x: Vector = multipliers @ self.jacobian
        if self.problem.slacks:
            return np.concatenate([in_x, -multipliers[self.problem.slack_rows]])
        return in_x

    def hessian(self, objective_weight: float, multipliers: Vector) -> Hessian | None:
        """W, or None for 0 if it is not finite."""
        problem = self.problem
        hessian = problem.model.hessian(
            self.slopes,
            objective_weight * problem.objective_scale,
            multipliers * problem.row_scales,
        )
        return hessian if is_finite(hessian) else None


def _scale_for(slope: Vector | float) -> Vector:
    scale: Vector = np.maximum(_LARGEST_SLOPE / np.maximum(slope, _LARGEST_SLOPE), _SMALLEST_SCALE)
    return scale
