"""The barrier's weight μ, and the multipliers z of the bounds.

The adaptive rule and its monotone safeguard follow Nocedal, Wächter & Waltz (2009).
"""

import math
from collections import deque

import numpy as np

from trustsolve.arrays import EPSILON, Vector, dot, largest, max_norm
from trustsolve.methods.interior.bounds import Bounds, longest_step
from trustsolve.methods.interior.kkt import KKTSystem
from trustsolve.methods.interior.phases import LocalModel
from trustsolve.methods.interior.progress import Progress

FIRST_WEIGHT = 0.1
_LARGEST_WEIGHT = 1000.0
_FLOOR = 1e-6  # of the tolerance, times the Lagrangian's magnitude: the least sum of z*gap
_LEAST_GAP = 100 * EPSILON  # of its bound
_TINIEST = 1e-200
_SHARE_OF_SQUARES = 0.1  # a heavier barrier would outweigh all that a fit can still gain
_CENTRED = 10.0  # κ_ε of Wächter & Biegler (2006)
_LARGEST_DRIFT = 1e10  # their κ_Σ
_KEPT_ERRORS = 4
_ERROR_DECREASE = 0.9999
_FLAT_STEPS = 3
_OLD_AGE = 30


class Barrier:
    """Holds μ until the point is centred, then cuts it. This is the rule of restoration."""

    def __init__(self, bounds: Bounds, weight: float, floor: float, multipliers: Vector) -> None:
        self.weight, self.multipliers = weight, multipliers
        self._bounds, self._floor = bounds, floor

    @property
    def boundary_fraction(self) -> float:
        """τ: how much of a gap one step may use."""
        return max(0.99, 1 - self.weight)

    @property
    def can_fall(self) -> bool:
        return self.weight > self._floor

    def curvature(self, gaps: Vector) -> Vector:
        """Σ"""
        return self._bounds.total(self.multipliers / gaps)

    def choose_weight(
        self, local: LocalModel, system: KKTSystem, progress: Progress, last_shift: float
    ) -> None:
        self._cut_while_centred(_Errors(local, self, with_residual=False), progress, is_old=False)
        self._set(min(self.weight, 0.1 * local.value / self._bounds.count))

    def follow(self, old_gaps: Vector, step: Vector, new_gaps: Vector) -> None:
        """Move z along its Newton step, and keep it within reach of μ/gap."""
        z = self.multipliers
        change = (self.weight - z * self._bounds.gap_changes(step)) / old_gaps - z
        z = z + longest_step(z, change, self.boundary_fraction) * change
        centre = self.weight / new_gaps
        self.multipliers = np.minimum(
            np.maximum(z, centre / _LARGEST_DRIFT), centre * _LARGEST_DRIFT
        )

    def _set(self, weight: float) -> None:
        self.weight = max(self._floor, weight)

    def _cut_while_centred(self, errors: "_Errors", progress: Progress, is_old: bool) -> bool:
        before = self.weight
        while self.weight > self._floor and (
            is_old or progress.flat >= _FLAT_STEPS or errors.is_centred(self.weight)
        ):
            self._set(self.weight * min(0.2, math.sqrt(self.weight)))
            progress.flat, is_old = 0, False
        return self.weight < before


class AdaptiveBarrier(Barrier):
    """Chooses μ afresh in each iteration, for as long as that lowers the KKT error."""

    def __init__(
        self,
        bounds: Bounds,
        weight: float,
        floor: float,
        multipliers: Vector,
        nearly_feasible: float,
        may_adapt: bool,
    ) -> None:
        super().__init__(bounds, weight, floor, multipliers)
        self._nearly_feasible = nearly_feasible
        self._is_adaptive = self._may_adapt = may_adapt
        self._kept_errors: deque[float] = deque(maxlen=_KEPT_ERRORS)
        self._age = 0
        self._ceiling = _LARGEST_WEIGHT

    def choose_weight(
        self, local: LocalModel, system: KKTSystem, progress: Progress, last_shift: float
    ) -> None:
        self._fit_limits(local)
        errors = _Errors(local, self, with_residual=True)
        self._switch_mode(errors, progress)
        if self._is_adaptive:
            self._kept_errors.append(errors.total)
            can_probe = system.factor(0.0) or system.factor(last_shift)
            centring = self._probe(local, system, errors.average) if can_probe else 1.0
            least = 0.01 * min(1.0, math.sqrt(errors.average))
            self._set(min(self._ceiling, errors.average * max(least, centring)))
        else:
            self._age += local.site.position.infeasibility <= self._nearly_feasible
            if self._cut_while_centred(errors, progress, is_old=self._age >= _OLD_AGE):
                self._age = 0

    def _fit_limits(self, local: LocalModel) -> None:
        """μ has the objective's unit, so its floor and ceiling follow the objective's size."""
        site, problem, count = local.site, local.site.problem, self._bounds.count
        if problem.nlp.has_objective:
            size = problem.objective_scale * site.magnitudes.objective
            size += dot(np.abs(local.multipliers), site.row_magnitudes)
            # No gap can be smaller than the last digits of its bound.
            rounding = _LEAST_GAP * max_norm(self.multipliers * self._bounds.values)
            self._floor = max(_TINIEST, _FLOOR * problem.tolerance * size / count, rounding)
        if problem.squares:
            most = _SHARE_OF_SQUARES * problem.objective_scale * site.magnitudes.objective_terms
            self._ceiling = min(_LARGEST_WEIGHT, most / count)

    def _switch_mode(self, errors: "_Errors", progress: Progress) -> None:
        kept = self._kept_errors
        if not self._is_adaptive:
            has_improved = errors.total <= _ERROR_DECREASE * min(kept, default=math.inf)
            self._is_adaptive = self._may_adapt and has_improved and errors.is_centred(self.weight)
        elif progress.flat >= _FLAT_STEPS or (
            len(kept) == _KEPT_ERRORS and errors.total > _ERROR_DECREASE * max(kept)
        ):
            self._is_adaptive, progress.flat = False, 0
            self._set(min(0.8 * errors.average, self._ceiling))

    def _probe(self, local: LocalModel, system: KKTSystem, average: float) -> float:
        """Mehrotra's σ: how little of z'gap a Newton step without the barrier would leave."""
        position, z = local.site.position, self.multipliers
        step = system.solve(-local.lagrangian_gradient, -position.residual).primal
        gap_change = self._bounds.gap_changes(step)
        z_change = z * (-1 - gap_change / position.gaps)
        new_gaps = position.gaps + longest_step(position.gaps, gap_change) * gap_change
        left = dot(new_gaps, z + longest_step(z, z_change) * z_change) / (len(z) * average)
        return min(100.0, left * left * left)


class _Errors:
    """How far the iterate is from the conditions for a barrier problem's solution."""

    def __init__(self, local: LocalModel, barrier: Barrier, with_residual: bool) -> None:
        position, self._y, self._z = local.site.position, local.multipliers, barrier.multipliers
        imbalance = local.lagrangian_gradient - local.site.problem.bounds.gradient(self._z)
        self._dual = max(0.0, largest(np.abs(imbalance) - local.gradient_noise))
        self._primal = max_norm(position.residual) if with_residual else 0.0
        self._gaps = position.gaps
        self.average = dot(self._z, position.gaps) / len(self._z)
        self.total = self._dual + self._primal + self.average

    def is_centred(self, weight: float) -> bool:
        mean_multiplier = (np.abs(self._y).sum() + self._z.sum()) / (len(self._y) + len(self._z))
        scale = max(1.0, float(mean_multiplier) / 100)
        off_centre = max_norm(self._z * self._gaps - weight)
        return max(self._dual / scale, self._primal, off_centre / scale) <= _CENTRED * weight
