"""The problem as the method works on it: scaled, with a slack for each inequality.

With w = (x/σ, s) it reads: minimize f subject to h(w) = 0 and bounds on w.
"""

from dataclasses import dataclass
from math import isfinite, sqrt

import numpy as np

from trustsolve.arrays import Vector, dot, largest, norm, ratios
from trustsolve.memory import cached_property
from trustsolve.solver.linalg.hessian import Hessian, is_finite, scale_hessian
from trustsolve.solver.linalg.jacobian import Jacobian, scale_jacobian
from trustsolve.solver.methods.interior.bounds import Bounds
from trustsolve.solver.methods.interior.scaling import objective_scale, row_scales
from trustsolve.solver.methods.interior.strategy import Strategy
from trustsolve.solver.methods.start import push_inside
from trustsolve.solver.nlp.evaluation import Derivatives, Point
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.violation import ROUNDING

_WIDENING = 1e-6  # of the tolerance, times a slack's bound
_NO_ROWS = np.zeros(0)


@dataclass(slots=True)
class ScaledPoint:
    """A w with its scaled values."""

    w: Vector
    unscaled: Point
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
    def __init__(
        self, nlp: NLP, start: Derivatives, tolerance: float, strategy: Strategy, sizes: Vector
    ) -> None:
        self.nlp, self.tolerance, self.strategy = nlp, tolerance, strategy
        self.variable_count, self.row_count, self.sizes = nlp.size, nlp.row_count, sizes
        scales = np.maximum(sizes, np.abs(start.point.x))
        self.objective_scale = strategy.objective_weight * objective_scale(nlp, start, scales)
        self.gradient_scales = self.objective_scale * sizes
        self.row_scales = row_scales(nlp, start, scales)
        self.squares = None if self.row_count else nlp.evaluator.squares
        """Set if this is a least-squares problem, with bounds at most."""
        self.row_lower = nlp.row_lower * self.row_scales
        self.row_upper = nlp.row_upper * self.row_scales
        self.slack_rows = rows = nlp.is_inequality.nonzero()[0]
        self.slack_count = len(rows)
        self.size = self.variable_count + self.slack_count
        # Widened, so that rows which together force an equality still leave an interior.
        lower, upper, margin = self.row_lower[rows], self.row_upper[rows], _WIDENING * tolerance
        extra = strategy.relaxation * tolerance * np.minimum(1, self.row_scales[rows])
        self._slack_lower = lower - margin * np.where(lower == 0, 1.0, np.abs(lower)) - extra
        self._slack_upper = upper + margin * np.where(upper == 0, 1.0, np.abs(upper)) + extra
        self.bounds = Bounds(
            np.concatenate([nlp.lower / self.sizes, self._slack_lower]),
            np.concatenate([nlp.upper / self.sizes, self._slack_upper]),
        )

    def first_iterate(self, start: Derivatives) -> "ScaledIterate":
        values = (start.point.constraints * self.row_scales)[self.slack_rows]
        slacks = push_inside(values, self._slack_lower, self._slack_upper, 1.0, self.strategy.push)
        w = np.concatenate([start.point.x / self.sizes, slacks])
        return ScaledIterate(self, self._point(w, start.point, move_slacks=False), start)

    def evaluate(self, w: Vector) -> ScaledPoint:
        """The point at w, but with each slack moved to its row's value if that is roomier."""
        if self.bounds.count:
            w = self.bounds.clip(w)
        return self._point(
            w, self.nlp.evaluate(w[: self.variable_count] * self.sizes), move_slacks=True
        )

    def differentiate(self, point: ScaledPoint) -> "ScaledIterate | None":
        derivatives = self.nlp.differentiate(point.unscaled)
        return ScaledIterate(self, point, derivatives) if derivatives.is_finite() else None

    def excess(self, point: ScaledPoint) -> Vector:
        """How far each scaled row is beyond its own bounds, whatever its slack."""
        return point.constraints - point.constraints.clip(self.row_lower, self.row_upper)

    def padded(self, in_x: Vector) -> Vector:
        """A vector over w that is 0 on the slacks."""
        if not self.slack_count:
            return in_x
        vector = np.zeros(self.size)
        vector[: self.variable_count] = in_x
        return vector

    def _point(self, w: Vector, unscaled: Point, move_slacks: bool) -> ScaledPoint:
        constraints = residual = _NO_ROWS
        if self.row_count:
            constraints = unscaled.constraints * self.row_scales
            residual = constraints - self.row_lower
        if self.slack_count:
            values, slacks = constraints[self.slack_rows], w[self.variable_count :]
            if move_slacks:
                np.copyto(slacks, values, where=self._room(values) > self._room(slacks))
            residual[self.slack_rows] = values - slacks
        gaps, log_gaps = _NO_ROWS, 0.0
        if self.bounds.count:
            gaps = self.bounds.gaps(w)
            log_gaps = float(np.add.reduce(np.log(gaps)))
        objective = unscaled.objective * self.objective_scale
        return ScaledPoint(
            w, unscaled, objective, constraints, residual, norm(residual), gaps, log_gaps
        )

    def _room(self, slacks: Vector) -> Vector:
        return np.minimum(slacks - self._slack_lower, self._slack_upper - slacks)


class ScaledIterate:
    """A point with its scaled first derivatives. A, the Jacobian of h, is J beside -I."""

    def __init__(self, problem: ScaledProblem, point: ScaledPoint, unscaled: Derivatives) -> None:
        self.problem, self.point, self.unscaled = problem, point, unscaled
        self.gradient = problem.padded(unscaled.gradient * problem.gradient_scales)
        self.jacobian: Jacobian = unscaled.jacobian
        if problem.row_count:
            self.jacobian = scale_jacobian(unscaled.jacobian, problem.row_scales, problem.sizes)
        self.magnitudes = problem.nlp.scaling.magnitudes(unscaled)
        """Unscaled."""
        self.row_magnitudes, self.residual_magnitude = _NO_ROWS, 0.0
        if problem.row_count:
            self.row_magnitudes = self.magnitudes.rows * problem.row_scales
            self.residual_magnitude = norm(self.row_magnitudes)
        self.absolute_x: Vector = np.abs(point.w[: problem.variable_count])
        self.metric = problem.padded(np.maximum(self.absolute_x, 1.0) ** -2)
        """D squared: the trust region bounds the relative change of x alone."""

    @cached_property
    def absolute_jacobian(self) -> Jacobian:
        return abs(self.jacobian)

    @property
    def residual_noise(self) -> float:
        """How much of θ rounding alone can explain."""
        return ROUNDING * self.residual_magnitude

    @cached_property
    def relative_residual(self) -> float:
        return largest(ratios(np.abs(self.point.residual), self.row_magnitudes))

    def scaled_norm(self, step: Vector) -> float:
        """The norm in which the trust region is a ball."""
        return sqrt(dot(step * self.metric, step))

    def residual_change(self, step: Vector) -> Vector:
        """The product of A and the step: the linear change of h."""
        problem = self.problem
        change: Vector = self.jacobian @ step[: problem.variable_count]
        if problem.slack_count:
            change[problem.slack_rows] -= step[problem.variable_count :]
        return change

    def constraint_gradient(self, multipliers: Vector) -> Vector:
        """A'y, the gradient of y'h."""
        in_x: Vector = multipliers @ self.jacobian
        if self.problem.slack_count:
            return np.concatenate([in_x, -multipliers[self.problem.slack_rows]])
        return in_x

    def hessian(self, objective_weight: float, multipliers: Vector) -> Hessian | None:
        """W, or None for 0 if it is not finite."""
        problem = self.problem
        hessian = problem.nlp.hessian(
            self.unscaled,
            objective_weight * problem.objective_scale,
            multipliers * problem.row_scales,
        )
        return self._scaled(hessian)

    def gauss_newton(self) -> Hessian | None:
        problem = self.problem
        return self._scaled(problem.nlp.gauss_newton(self.unscaled, problem.objective_scale))

    def _scaled(self, hessian: Hessian) -> Hessian | None:
        hessian = scale_hessian(hessian, self.problem.sizes)
        return hessian if is_finite(hessian) else None
