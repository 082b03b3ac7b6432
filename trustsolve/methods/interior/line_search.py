"""Finds an acceptable point along a step, with no new factorization (Nocedal & Yuan, 1998)."""

from dataclasses import dataclass

from trustsolve.arrays import Vector, all_finite, dot, max_norm
from trustsolve.methods.interior.bounds import fraction_to_boundary
from trustsolve.methods.interior.filter import Acceptance, Filter
from trustsolve.methods.interior.kkt import KKTSystem
from trustsolve.methods.interior.merit import Merit
from trustsolve.methods.interior.normal import CompositeStep
from trustsolve.methods.interior.scaled import ScaledIterate, ScaledPoint

_MOST_HALVINGS = 40
_MOST_HALVINGS_IF_INFEASIBLE = 9  # beyond a thousandth of the step, restoration does better
_TINY = 1e-8  # of each variable
_GOOD_SHARE = 0.75  # of the predicted decrease: a step that achieves this needs no bending
_MOST_ACCELERATIONS = 3


@dataclass(frozen=True, slots=True)
class AcceptedStep:
    """An accepted part of a step."""

    iterate: ScaledIterate
    reason: Acceptance
    length: float
    """α"""
    was_halved: bool
    full_step: Vector
    """d, with its correction if it had one"""


class LineSearch:
    def __init__(
        self, merit: Merit, system: KKTSystem, step: CompositeStep, filter_: Filter
    ) -> None:
        self.merit, self.step = merit, step
        self._system, self._filter = system, filter_
        self._iterate, self._problem = system.iterate, system.iterate.problem
        self._direction = direction = step.direction.primal
        self.slope = dot(merit.gradient, direction)
        self.curvature = system.curvature(direction)
        self._is_tiny = step.tangential.shift == 0 and _is_tiny(direction, self._iterate)

    def run(self, boundary_fraction: float, may_relax: bool) -> AcceptedStep | None:
        start = self._iterate.point
        is_infeasible = start.infeasibility > self._filter.nearly_feasible / 1000
        gives_up_early = self.merit.phase.has_constraints and is_infeasible
        length = self._longest_step(self._direction, boundary_fraction)
        most_halvings = _MOST_HALVINGS_IF_INFEASIBLE if gives_up_early else _MOST_HALVINGS
        accepted = self._try_full_step(length, boundary_fraction, may_relax) if length > 0 else None
        for _ in range(most_halvings):
            length /= 2
            if accepted or not length > 0:
                break
            trial = self._problem.evaluate(start.w + length * self._direction)
            accepted = self._accept(
                trial, self._acceptance(trial, length), length, self._direction, True
            )
        return accepted

    def _try_full_step(
        self, length: float, boundary_fraction: float, may_relax: bool
    ) -> AcceptedStep | None:
        """The longest step; if that is rejected, the same with a correction, or on credit."""
        w, full_step = self._iterate.point.w, self._direction
        trial = self._problem.evaluate(w + length * full_step)
        if self._problem.squares:
            trial, full_step = self._accelerate(trial, length, boundary_fraction)
        reason = self._acceptance(trial, length)
        if not reason and (correction := self._second_order_correction(trial, length)) is not None:
            corrected = length * full_step + correction
            room, full_step = self._longest_step(corrected, boundary_fraction), corrected / length
            trial = self._problem.evaluate(w + room * corrected)
            reason = self._acceptance(trial, length)
        if not reason and may_relax and trial.is_finite():
            reason = Acceptance.RELAXED
        return self._accept(trial, reason, length, full_step, False)

    def _accelerate(
        self, trial: ScaledPoint, length: float, boundary_fraction: float
    ) -> tuple[ScaledPoint, Vector]:
        """Correct a poor step of a fit for the curvature of its residuals.

        This is geodesic acceleration (Transtrum & Sethna, 2012), with the trial point in place
        of a second derivative.
        """
        iterate, problem, merit, derivatives = (
            self._iterate,
            self._problem,
            self.merit,
            self._iterate.unscaled,
        )
        assert problem.squares
        full_step, step = self._direction, length * self._direction
        predicted = -length * (self.slope + length * self.curvature / 2)
        good = merit.value - _GOOD_SHARE * predicted + merit.noise
        for _ in range(_MOST_ACCELERATIONS):
            if not trial.is_finite() or merit.at(trial) <= good:
                break
            taken = trial.unscaled.x - derivatives.point.x
            gradient = problem.squares.second_order_gradient(
                derivatives.point.slots, derivatives.partials, taken, trial.unscaled.slots
            )
            correction = self._system.solve(-problem.gradient_scales * gradient).primal
            if not iterate.length(correction) <= iterate.length(step):
                break
            corrected = step + correction
            other = problem.evaluate(
                iterate.point.w + self._longest_step(corrected, boundary_fraction) * corrected
            )
            if not merit.at(other) < merit.at(trial):
                break
            trial, full_step = other, corrected / length
        return trial, full_step

    def _accept(
        self,
        trial: ScaledPoint,
        reason: Acceptance | None,
        length: float,
        step: Vector,
        was_halved: bool,
    ) -> AcceptedStep | None:
        iterate = self._problem.differentiate(trial) if reason else None
        return (
            AcceptedStep(iterate, reason, length, was_halved, step) if iterate and reason else None
        )

    def _acceptance(self, trial: ScaledPoint, length: float) -> Acceptance | None:
        predicted = -length * (self.slope + length * min(self.curvature, 0.0) / 2)
        return self._filter.accepts(self.merit, trial, length, predicted, self._is_tiny)

    def _longest_step(self, step: Vector, boundary_fraction: float) -> float:
        bounds = self._problem.bounds
        if not bounds.count:
            return 1.0
        return fraction_to_boundary(
            self._iterate.point.gaps, bounds.gap_changes(step), boundary_fraction
        )

    def _second_order_correction(self, trial: ScaledPoint, length: float) -> Vector | None:
        """A second-order correction for the curvature of the constraints."""
        if not (self._problem.rows and all_finite(trial.residual)):
            return None
        iterate = self._iterate
        expected = iterate.point.residual + length * iterate.residual_change(self._direction)
        correction = self._system.solve(None, expected - trial.residual).primal
        is_small = iterate.length(correction) <= length * iterate.length(self._direction)
        return correction if is_small else None


def _is_tiny(step: Vector, iterate: ScaledIterate) -> bool:
    change = step[: iterate.problem.variables] * iterate.problem.sizes
    return max_norm(change / iterate.magnitudes.variables) < _TINY
