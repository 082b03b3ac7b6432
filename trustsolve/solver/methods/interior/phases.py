"""What the loop minimizes: the objective, or in restoration the violation alone."""

from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import EPSILON, Vector, largest
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.methods.interior.scaled import ScaledIterate, ScaledPoint, ScaledProblem
from trustsolve.solver.nlp.violation import violation

# Below this fraction of the last sum of squares, Gauss-Newton is doing well (Fletcher & Xu, 1987).
_GAUSS_NEWTON_PROGRESS = 0.8
# A fit keeps to it for longer: far from the answer, Newton's steps often lead onto a plateau.
_FIT_PROGRESS = 0.999
_ROW_TOLERANCE = 5e-6  # of the tolerance, times a row's magnitude
_NEWTON_REDUCTION = 0.1  # near a regular row, one step cuts θ to less than this fraction
_FURTHEST_DRIFT = 10.0  # of a gap in restoration, if only the barrier moves it
_WELL_MET = 0.1  # of the tolerance


@dataclass(slots=True)
class QuadraticModel:
    """The quadratic model of what a phase minimizes, at an iterate, before the barrier is added."""

    iterate: ScaledIterate
    value: float
    """F"""
    gradient: Vector
    """∇F"""
    multipliers: Vector
    lagrangian_gradient: Vector
    hessian: Hessian | None
    gradient_noise: Vector | float
    """ν, over w"""
    negligible_infeasibility: float
    """A θ below this counts as 0."""
    value_noise: float
    """What the rounding of h adds to that of F."""


class MainPhase:
    """Minimize f subject to h = 0."""

    dual_regularization = 0.0
    damping: Vector | None = None

    def __init__(self, problem: ScaledProblem) -> None:
        self.enforces_constraints = problem.row_count > 0
        self._may_approximate = problem.strategy.gauss_newton and problem.squares is not None
        self._previous_value = np.inf
        self.is_gauss_newton = False
        self.row_tolerance = 0.0
        """A row within this fraction of its magnitude is met. Meeting it better only inflates y."""
        if problem.row_count and problem.nlp.has_objective:
            self.row_tolerance = problem.tolerance * max(
                _ROW_TOLERANCE, problem.strategy.relaxation
            )

    def value(self, point: ScaledPoint) -> float:
        return point.objective

    def needs_restoration(self, iterate: ScaledIterate) -> bool:
        """Whether the violation is clearly more than rounding. It is asked when no step helps."""
        return iterate.point.infeasibility > 10 * self._negligible_infeasibility(iterate)

    def _negligible_infeasibility(self, iterate: ScaledIterate) -> float:
        return max(iterate.residual_noise, self.row_tolerance * iterate.residual_magnitude)

    def loosen_tolerance_if_degenerate(self, here: ScaledIterate, there: ScaledIterate) -> None:
        """Stop chasing rows that are met, but whose slopes vanish as they are met better.

        At such a row Newton's steps cut θ only by a fixed fraction, and y grows with each of them.
        """
        problem = here.problem
        if there.point.infeasibility > _NEWTON_REDUCTION * here.point.infeasibility:
            excess = np.abs(there.point.residual) / problem.row_scales
            if violation(excess, there.magnitudes.rows) <= _WELL_MET * problem.tolerance:
                enough = max(self.row_tolerance, 2 * there.relative_residual)
                self.row_tolerance = min(enough, problem.tolerance)

    def model_at(self, iterate: ScaledIterate, multipliers: Vector) -> QuadraticModel:
        if self._may_approximate:
            value = iterate.magnitudes.objective_terms
            self.is_gauss_newton = value < _FIT_PROGRESS * self._previous_value
            self._previous_value = value
        hessian = (
            iterate.gauss_newton() if self.is_gauss_newton else iterate.hessian(1.0, multipliers)
        )
        gradient, negligible = iterate.gradient, 0.0
        if self.enforces_constraints:
            gradient = gradient + iterate.constraint_gradient(multipliers)
            negligible = self._negligible_infeasibility(iterate)
        is_barrier = iterate.problem.bounds.count > 0  # only the barrier's rule reads the noise
        noise = _gradient_noise(iterate, hessian, np.abs(multipliers)) if is_barrier else 0.0
        return QuadraticModel(
            iterate=iterate,
            value=iterate.point.objective,
            gradient=iterate.gradient,
            multipliers=multipliers,
            lagrangian_gradient=gradient,
            hessian=hessian,
            gradient_noise=noise,
            negligible_infeasibility=negligible,
            value_noise=EPSILON * iterate.problem.objective_scale * iterate.magnitudes.objective,
        )


class RestorationPhase:
    """Minimize θ²/2e, where e is the θ at entry.

    The same e is the dual regularization, which makes the KKT system that of least squares.
    """

    enforces_constraints = False
    row_tolerance = 0.0

    def __init__(self, entry: ScaledPoint) -> None:
        self.dual_regularization = entry.infeasibility
        self.damping = 1 / (_FURTHEST_DRIFT * np.maximum(entry.gaps, 1.0))
        """Each gap costs μ times this, or the barrier would drive an idle variable to infinity.

        See Wächter & Biegler (2006), section 3.7.
        """
        self._previous_value = np.inf

    def value(self, point: ScaledPoint) -> float:
        return point.infeasibility * point.infeasibility / (2 * self.dual_regularization)

    def needs_restoration(self, iterate: ScaledIterate) -> bool:
        return False

    def model_at(self, iterate: ScaledIterate, multipliers: Vector) -> QuadraticModel:
        point = iterate.point
        value, multipliers = self.value(point), point.residual / self.dual_regularization
        self.is_gauss_newton = value < _GAUSS_NEWTON_PROGRESS * self._previous_value
        self._previous_value = value
        hessian = None if self.is_gauss_newton else iterate.hessian(0.0, multipliers)
        gradient = iterate.constraint_gradient(multipliers)
        return QuadraticModel(
            iterate=iterate,
            value=value,
            gradient=gradient,
            multipliers=multipliers,
            lagrangian_gradient=gradient,
            hessian=hessian,
            gradient_noise=_gradient_noise(
                iterate, hessian, iterate.row_magnitudes / self.dual_regularization
            ),
            negligible_infeasibility=iterate.residual_noise,
            value_noise=iterate.residual_noise * point.infeasibility / self.dual_regularization,
        )


def relative_slope(model: QuadraticModel) -> float:
    """χ: the fraction of F that moving one entry of w downhill could remove."""
    w, bounds = model.iterate.point.w, model.iterate.problem.bounds
    room = np.where(model.gradient > 0, w - bounds.lower, bounds.upper - w)
    steepness = np.maximum(np.abs(model.gradient) - model.gradient_noise, 0.0)
    gain = largest(steepness * np.minimum(room, np.maximum(1.0, np.abs(w))))
    return gain / model.value if model.value else 0.0


def _gradient_noise(
    iterate: ScaledIterate, hessian: Hessian | None, multiplier_sizes: Vector
) -> Vector:
    sizes = np.zeros(len(iterate.absolute_x))
    if hessian is not None:
        sizes = hessian.__abs__() @ iterate.absolute_x
    if iterate.problem.row_count:
        sizes += multiplier_sizes @ iterate.absolute_jacobian
    return iterate.problem.padded(10 * EPSILON * sizes)
