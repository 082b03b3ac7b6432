"""What the loop minimizes: the objective, or in restoration the violation alone."""

from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import EPSILON, Vector, largest
from trustsolve.linalg.hessian import Hessian
from trustsolve.methods.interior.scaled import Position, ScaledProblem, Site

# Below this share of the last sum of squares, Gauss-Newton is doing well (Fletcher & Xu, 1987).
_GAUSS_NEWTON_PROGRESS = 0.8
# A fit keeps to it for longer: far from the answer, Newton's steps often lead onto a plateau.
_FIT_PROGRESS = 0.999
_FEASIBLE_ENOUGH = 5e-6  # of the tolerance, times a row's magnitude


@dataclass(slots=True)
class LocalModel:
    """The goal's quadratic model at a site, before the barrier is added."""

    site: Site
    value: float
    """F"""
    gradient: Vector
    """∇F"""
    multipliers: Vector
    lagrangian_gradient: Vector
    hessian: Hessian | None
    gradient_noise: Vector | float
    """ν, over w"""
    residual_noise: float
    """A θ below this counts as 0."""
    value_noise: float
    """What the rounding of h adds to that of F."""


class Optimization:
    """Minimize f subject to h = 0."""

    softness = 0.0

    def __init__(self, problem: ScaledProblem) -> None:
        self.has_constraints = problem.rows > 0
        self._may_approximate = problem.strategy.gauss_newton and problem.squares is not None
        self._previous_value = np.inf
        self.is_gauss_newton = False
        self.feasible_enough = 0.0
        """Chasing the last digits of a degenerate constraint below this only inflates y."""
        if problem.rows and problem.nlp.has_objective:
            self.feasible_enough = problem.tolerance * max(
                _FEASIBLE_ENOUGH, problem.strategy.relaxation
            )

    def value(self, position: Position) -> float:
        return position.objective

    def model_at(self, site: Site, multipliers: Vector) -> LocalModel:
        if self._may_approximate:
            value = site.magnitudes.objective_terms
            self.is_gauss_newton = value < _FIT_PROGRESS * self._previous_value
            self._previous_value = value
        hessian = site.gauss_newton() if self.is_gauss_newton else site.hessian(1.0, multipliers)
        gradient, residual_noise = site.gradient, 0.0
        if self.has_constraints:
            gradient = gradient + site.pull(multipliers)
            residual_noise = max(
                site.residual_noise, self.feasible_enough * site.residual_magnitude
            )
        is_barrier = site.problem.bounds.count > 0  # only the barrier's rule reads the noise
        noise = _gradient_noise(site, hessian, np.abs(multipliers)) if is_barrier else 0.0
        return LocalModel(
            site=site,
            value=site.position.objective,
            gradient=site.gradient,
            multipliers=multipliers,
            lagrangian_gradient=gradient,
            hessian=hessian,
            gradient_noise=noise,
            residual_noise=residual_noise,
            value_noise=EPSILON * site.problem.objective_scale * site.magnitudes.objective,
        )


class Restoration:
    """Minimize θ²/2e, where e is the θ at entry."""

    has_constraints = False
    feasible_enough = 0.0

    def __init__(self, entry: Position) -> None:
        self.softness = entry.infeasibility
        self._previous_value = np.inf

    def value(self, position: Position) -> float:
        return position.infeasibility * position.infeasibility / (2 * self.softness)

    def model_at(self, site: Site, multipliers: Vector) -> LocalModel:
        position = site.position
        value, multipliers = self.value(position), position.residual / self.softness
        self.is_gauss_newton = value < _GAUSS_NEWTON_PROGRESS * self._previous_value
        self._previous_value = value
        hessian = None if self.is_gauss_newton else site.hessian(0.0, multipliers)
        gradient = site.pull(multipliers)
        return LocalModel(
            site=site,
            value=value,
            gradient=gradient,
            multipliers=multipliers,
            lagrangian_gradient=gradient,
            hessian=hessian,
            gradient_noise=_gradient_noise(site, hessian, site.row_magnitudes / self.softness),
            residual_noise=site.residual_noise,
            value_noise=site.residual_noise * position.infeasibility / self.softness,
        )


def relative_slope(local: LocalModel) -> float:
    """χ: the share of the goal's value that moving one entry of w downhill could remove."""
    w, bounds = local.site.position.w, local.site.problem.bounds
    room = np.where(local.gradient > 0, w - bounds.lower, bounds.upper - w)
    steepness = np.maximum(np.abs(local.gradient) - local.gradient_noise, 0.0)
    gain = largest(steepness * np.minimum(room, np.maximum(1.0, np.abs(w))))
    return gain / local.value if local.value else 0.0


def _gradient_noise(site: Site, hessian: Hessian | None, multiplier_sizes: Vector) -> Vector:
    sizes = np.zeros(len(site.absolute_x))
    if hessian is not None:
        sizes = hessian.__abs__() @ site.absolute_x
    if site.problem.rows:
        sizes += multiplier_sizes @ site.jacobian_sizes
    return site.problem.padded(10 * EPSILON * sizes)
