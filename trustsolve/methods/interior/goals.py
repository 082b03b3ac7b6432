"""What the loop minimizes: the objective, or in restoration the violation alone."""

from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import EPSILON, Vector, largest
from trustsolve.methods.interior.scaled import Position, ScaledProblem, Site
from trustsolve.model.hessian import Hessian

# Below this share of the last sum of squares, Gauss-Newton is doing well (Fletcher & Xu, 1987).
_GAUSS_NEWTON_PROGRESS = 0.8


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
    gradient_noise: Vector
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
        self.feasible_enough = 0.0
        """Chasing the last digits of a degenerate constraint below this only inflates y."""
        if problem.rows and problem.model.has_objective:
            self.feasible_enough = problem.tolerance / 2 * float(problem.row_scales.min())

    def value(self, position: Position) -> float:
        return position.objective

    def model_at(self, site: Site, multipliers: Vector) -> LocalModel:
        hessian = site.hessian(1.0, multipliers)
        gradient, residual_noise = site.gradient, 0.0
        if self.has_constraints:
            gradient = gradient + site.pull(multipliers)
            residual_noise = max(site.residual_noise, self.feasible_enough)
        return LocalModel(
            site=site,
            value=site.position.objective,
            gradient=site.gradient,
            multipliers=multipliers,
            lagrangian_gradient=gradient,
            hessian=hessian,
            gradient_noise=_gradient_noise(site, hessian, np.abs(multipliers)),
            residual_noise=residual_noise,
            value_noise=0.0,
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
    slopes = np.maximum(np.abs(local.gradient) - local.gradient_noise, 0.0)
    gain = largest(slopes * np.minimum(room, np.maximum(1.0, np.abs(w))))
    return gain / local.value if local.value else 0.0


def _gradient_noise(site: Site, hessian: Hessian | None, multiplier_sizes: Vector) -> Vector:
    sizes = np.zeros(len(site.magnitudes))
    if hessian is not None:
        sizes = hessian.__abs__() @ site.magnitudes
    if site.problem.rows:
        sizes += multiplier_sizes @ site.jacobian_sizes
    return site.problem.padded(10 * EPSILON * sizes)
