"""The barrier parameter μ, and the multipliers z of the bounds.

The adaptive rule and its monotone safeguard follow Nocedal, Wächter & Waltz (2009).
"""

import math
from collections import deque

import numpy as np

from trustsolve.arrays import EPSILON, Vector, dot, largest, max_norm
from trustsolve.solver.linalg.kkt_matrix import ROUGH
from trustsolve.solver.methods.interior.bounds import (
    LEAST_FRACTION,
    Bounds,
    fraction_to_boundary,
    step_to_boundary,
)
from trustsolve.solver.methods.interior.kkt import KKTSystem
from trustsolve.solver.methods.interior.line_search import AcceptedStep
from trustsolve.solver.methods.interior.phases import QuadraticModel
from trustsolve.solver.methods.interior.progress import Progress
from trustsolve.solver.methods.interior.scaled import ScaledProblem

FIRST_MU = 0.1
_LARGEST_MU = 1000.0
_FIRST_FLOOR = 1e-7  # of the tolerance: the least μ, until an objective gives a better measure
_FLOOR = 1e-6  # of the tolerance, times the Lagrangian's magnitude: the least sum of z*gap
_LEAST_GAP = 10 * EPSILON  # of its bound: the least widening of a slack, or μ could keep growing
_TINIEST = 1e-200
_FRACTION_OF_SQUARES = 0.1  # a heavier barrier would outweigh all that a fit can still gain
_CENTRED = 10.0  # κ_ε of Wächter & Biegler (2006)
_LARGEST_DRIFT = 1e10  # their κ_Σ
_REFERENCE_ERRORS = 10  # far from the rows, the error often rises for several steps
_ERROR_DECREASE = 0.9999
_FLAT_STEPS = 3
_MOST_ITERATIONS_AT_ONE_MU = 30  # counting only the nearly feasible ones
_LINEAR_CUT = 0.2  # κ_μ of Wächter & Biegler, equation (7), in which θ_μ is 1.5
_MONOTONE_START = 0.8  # of the mean complementarity, as in Nocedal, Wächter & Waltz
_FRACTION_OF_VIOLATION = 0.1  # in restoration, the barrier must not outweigh F
_FRACTION_OF_INFEASIBILITY = 0.1  # of y'h, which is as much a part of the duality gap as z'gap
_LEAST_CENTRING = 0.01  # and less near a solution, so that μ falls superlinearly


class Barrier:
    """Holds μ until the point is centred, then cuts it. This is the rule of restoration."""

    def __init__(self, bounds: Bounds, mu: float, floor: float, multipliers: Vector) -> None:
        self.mu, self.multipliers = mu, multipliers
        self._bounds, self._floor = bounds, floor
        self.corrector: Vector | None = None
        """-Δz*Δgap, which Newton's step leaves out (Mehrotra, SIAM J. Optim. 2, 1992)."""

    @property
    def boundary_fraction(self) -> float:
        """τ: how much of a gap one step may use."""
        return max(LEAST_FRACTION, 1 - self.mu)

    @property
    def can_fall(self) -> bool:
        return self.mu > self._floor

    def curvature(self, gaps: Vector) -> Vector:
        """Σ"""
        return self._bounds.total(self.multipliers / gaps)

    def update_mu(
        self, model: QuadraticModel, system: KKTSystem, progress: Progress, last_shift: float
    ) -> None:
        self._cut_while_centred(
            _BarrierErrors(model, self, with_residual=False), progress, is_overdue=False
        )
        self._set(min(self.mu, _FRACTION_OF_VIOLATION * model.value / self._bounds.count))

    def update_multipliers(self, accepted: AcceptedStep) -> None:
        """Move z along its Newton step, and keep it within reach of μ/gap."""
        z, corrector = self.multipliers, accepted.step.corrector
        old_gaps, new_gaps = accepted.merit.model.iterate.point.gaps, accepted.iterate.point.gaps
        aim = self.mu if corrector is None else self.mu + corrector
        change = (aim - z * self._bounds.gap_changes(accepted.full_step)) / old_gaps - z
        z = z + fraction_to_boundary(z, change, self.boundary_fraction) * change
        centre = self.mu / new_gaps
        self.multipliers = np.minimum(
            np.maximum(z, centre / _LARGEST_DRIFT), centre * _LARGEST_DRIFT
        )

    def _set(self, mu: float) -> None:
        self.mu = max(self._floor, mu)

    def _cut_while_centred(
        self, errors: "_BarrierErrors", progress: Progress, is_overdue: bool
    ) -> bool:
        before = self.mu
        while self.mu > self._floor and (
            is_overdue or progress.flat_steps >= _FLAT_STEPS or errors.is_centred(self.mu)
        ):
            self._set(self.mu * min(_LINEAR_CUT, math.sqrt(self.mu)))
            progress.flat_steps, is_overdue = 0, False
        return self.mu < before


class AdaptiveBarrier(Barrier):
    """Chooses μ afresh in each iteration, for as long as that lowers the KKT error."""

    def __init__(
        self, problem: ScaledProblem, mu: float, multipliers: Vector, nearly_feasible: float
    ) -> None:
        floor = problem.tolerance * _FIRST_FLOOR / max(1, problem.bounds.count)
        super().__init__(problem.bounds, mu, floor, multipliers)
        self._nearly_feasible = nearly_feasible
        self._is_adaptive = self._may_adapt = problem.strategy.adaptive_barrier
        self._reference_errors: deque[float] = deque(maxlen=_REFERENCE_ERRORS)
        self._iterations_at_this_mu = 0
        self._ceiling = _LARGEST_MU

    def update_mu(
        self, model: QuadraticModel, system: KKTSystem, progress: Progress, last_shift: float
    ) -> None:
        self._fit_limits(model)
        self.corrector = None
        errors = _BarrierErrors(model, self, with_residual=True)
        self._switch_mode(errors, progress)
        if self._is_adaptive:
            self._reference_errors.append(errors.total)
            can_probe = system.factor(0.0) or system.factor(last_shift)
            centring = self._probe(model, system, errors.complementarity) if can_probe else 1.0
            least = _LEAST_CENTRING * min(1.0, math.sqrt(errors.complementarity))
            owed = abs(dot(model.multipliers, model.iterate.point.residual)) / self._bounds.count
            mu = max(
                errors.complementarity * max(least, centring), _FRACTION_OF_INFEASIBILITY * owed
            )
            self._set(min(self._ceiling, mu))
        else:
            self._iterations_at_this_mu += (
                model.iterate.point.infeasibility <= self._nearly_feasible
            )
            if self._cut_while_centred(
                errors,
                progress,
                is_overdue=self._iterations_at_this_mu >= _MOST_ITERATIONS_AT_ONE_MU,
            ):
                self._iterations_at_this_mu = 0

    def _fit_limits(self, model: QuadraticModel) -> None:
        """μ has the objective's unit, so its floor and ceiling follow the objective's size."""
        iterate, problem, count = model.iterate, model.iterate.problem, self._bounds.count
        if problem.nlp.has_objective:
            size = problem.objective_scale * iterate.magnitudes.objective
            size += dot(np.abs(model.multipliers), iterate.row_magnitudes)
            # No gap can be smaller than the last digits of its bound.
            rounding = _LEAST_GAP * max_norm(self.multipliers * self._bounds.values)
            self._floor = max(_TINIEST, _FLOOR * problem.tolerance * size / count, rounding)
        if problem.squares:
            most = (
                _FRACTION_OF_SQUARES * problem.objective_scale * iterate.magnitudes.objective_terms
            )
            self._ceiling = min(_LARGEST_MU, most / count)

    def _switch_mode(self, errors: "_BarrierErrors", progress: Progress) -> None:
        references = self._reference_errors
        if not self._is_adaptive:
            has_improved = errors.total <= _ERROR_DECREASE * min(references, default=math.inf)
            self._is_adaptive = self._may_adapt and has_improved and errors.is_centred(self.mu)
        elif progress.flat_steps >= _FLAT_STEPS or (
            len(references) == _REFERENCE_ERRORS
            and errors.total > _ERROR_DECREASE * max(references)
        ):
            self._is_adaptive, progress.flat_steps = False, 0
            self._set(min(_MONOTONE_START * errors.complementarity, self._ceiling))

    def _probe(self, model: QuadraticModel, system: KKTSystem, complementarity: float) -> float:
        """Mehrotra's σ: how little of z'gap a Newton step without the barrier would leave.

        That step also gives the corrector.
        """
        point, z = model.iterate.point, self.multipliers
        step = system.solve(-model.lagrangian_gradient, -point.residual, ROUGH).primal
        gap_change = self._bounds.gap_changes(step)
        z_change = z * (-1 - gap_change / point.gaps)
        self.corrector = -gap_change * z_change
        new_gaps = point.gaps + step_to_boundary(point.gaps, gap_change) * gap_change
        left = dot(new_gaps, z + step_to_boundary(z, z_change) * z_change) / (
            len(z) * complementarity
        )
        return min(100.0, left * left * left)


class _BarrierErrors:
    """How far the iterate is from the conditions for a barrier problem's solution."""

    def __init__(self, model: QuadraticModel, barrier: Barrier, with_residual: bool) -> None:
        point, self._y, self._z = model.iterate.point, model.multipliers, barrier.multipliers
        imbalance = model.lagrangian_gradient - model.iterate.problem.bounds.gradient(self._z)
        self._dual = max(0.0, largest(np.abs(imbalance) - model.gradient_noise))
        self._primal = max_norm(point.residual) if with_residual else 0.0
        self._gaps = point.gaps
        self.complementarity = dot(self._z, point.gaps) / len(self._z)
        self.total = self._dual + self._primal + self.complementarity

    def is_centred(self, mu: float) -> bool:
        mean_multiplier = (np.abs(self._y).sum() + self._z.sum()) / (len(self._y) + len(self._z))
        scale = max(1.0, float(mean_multiplier) / 100)
        off_centre = max_norm(self._z * self._gaps - mu)
        return max(self._dual / scale, self._primal, off_centre / scale) <= _CENTRED * mu
