"""Finds an acceptable point along a step, with no new factorization (Nocedal & Yuan, 1998)."""

from dataclasses import dataclass

from trustsolve.arrays import Vector, all_finite, dot, max_norm
from trustsolve.solver.methods.interior.bounds import fraction_to_boundary
from trustsolve.solver.methods.interior.filter import Acceptance, Filter
from trustsolve.solver.methods.interior.kkt import KKTSystem
from trustsolve.solver.methods.interior.merit import Merit
from trustsolve.solver.methods.interior.normal import CompositeStep
from trustsolve.solver.methods.interior.scaled import ScaledIterate, ScaledPoint

_MOST_HALVINGS = 40
_MOST_HALVINGS_IF_INFEASIBLE = 9  # beyond a thousandth of the step, restoration does better
_TINY = 1e-8  # of each variable
_GOOD_FRACTION = 0.75  # of the predicted decrease: a step that achieves this needs no correction
_MOST_ACCELERATIONS = 3


@dataclass(frozen=True, slots=True)
class AcceptedStep:
    """The part of a step that was accepted, and where it led."""

    step: CompositeStep
    merit: Merit
    """Around the iterate that the step left."""
    iterate: ScaledIterate
    """Where it led."""
    reason: Acceptance
    step_size: float
    """α"""
    was_halved: bool
    full_step: Vector
    """d, with its correction if it had one"""
    predicted: float
    """The decrease of the merit that the quadratic model expected."""


class LineSearch:
    def __init__(
        self,
        merit: Merit,
        system: KKTSystem,
        step: CompositeStep,
        filter_: Filter,
        boundary_fraction: float,
    ) -> None:
        self._merit, self._step, self._boundary_fraction = merit, step, boundary_fraction
        self._system, self._filter = system, filter_
        self._iterate, self._problem = system.iterate, system.iterate.problem
        self._direction = direction = step.direction.primal
        self._slope = dot(merit.gradient, direction)
        self._curvature = system.curvature(direction)
        self._is_tiny = step.tangential.shift == 0 and _is_tiny(direction, self._iterate)

    def run(self, may_relax: bool) -> AcceptedStep | None:
        """Try the longest step that the bounds allow, then halve it until a point is accepted."""
        step_size = self._longest_step(self._direction)
        if step_size > 0 and (accepted := self._try_full_step(step_size, may_relax)):
            return accepted
        for _ in range(self._most_halvings()):
            step_size /= 2
            if not step_size > 0:
                break
            trial = self._problem.evaluate(self._iterate.point.w + step_size * self._direction)
            reason = self._acceptance(trial, step_size)
            if accepted := self._accept(trial, reason, step_size, self._direction, was_halved=True):
                return accepted
        return None

    def _most_halvings(self) -> int:
        is_infeasible = self._iterate.point.infeasibility > self._filter.nearly_feasible / 1000
        can_restore = self._merit.phase.enforces_constraints and is_infeasible
        return _MOST_HALVINGS_IF_INFEASIBLE if can_restore else _MOST_HALVINGS

    def _try_full_step(self, step_size: float, may_relax: bool) -> AcceptedStep | None:
        """The step as it is; if that is rejected, with a correction, or as a relaxed step."""
        w, full_step = self._iterate.point.w, self._direction
        trial = self._problem.evaluate(w + step_size * full_step)
        if self._problem.squares:
            trial, full_step = self._accelerate(trial, step_size)
        reason = self._acceptance(trial, step_size)
        if (
            not reason
            and (correction := self._second_order_correction(trial, step_size)) is not None
        ):
            corrected = step_size * full_step + correction
            trial, full_step = self._evaluate_within_bounds(corrected), corrected / step_size
            reason = self._acceptance(trial, step_size)
        if not reason and may_relax and trial.is_finite():
            reason = Acceptance.RELAXED
        return self._accept(trial, reason, step_size, full_step, was_halved=False)

    def _accelerate(self, trial: ScaledPoint, step_size: float) -> tuple[ScaledPoint, Vector]:
        """Correct a poor step of a fit for the curvature of its residuals.

        This is geodesic acceleration (Transtrum & Sethna, 2012), with the trial point in place
        of a second derivative.
        """
        iterate, problem, merit = self._iterate, self._problem, self._merit
        derivatives = iterate.unscaled
        assert problem.squares
        full_step, step = self._direction, step_size * self._direction
        good = merit.value - _GOOD_FRACTION * self._predicted(step_size) + merit.noise
        for _ in range(_MOST_ACCELERATIONS):
            if not trial.is_finite() or merit.at(trial) <= good:
                break
            taken = trial.unscaled.x - derivatives.point.x
            gradient = problem.squares.second_order_gradient(
                derivatives.point.slots, derivatives.partials, taken, trial.unscaled.slots
            )
            correction = self._system.solve(-problem.gradient_scales * gradient).primal
            if not iterate.scaled_norm(correction) <= iterate.scaled_norm(step):
                break
            corrected = step + correction
            other = self._evaluate_within_bounds(corrected)
            if not merit.at(other) < merit.at(trial):
                break
            trial, full_step = other, corrected / step_size
        return trial, full_step

    def _accept(
        self,
        trial: ScaledPoint,
        reason: Acceptance | None,
        step_size: float,
        step: Vector,
        was_halved: bool,
    ) -> AcceptedStep | None:
        if not (reason and (there := self._problem.differentiate(trial))):
            return None
        predicted = self._predicted(step_size)
        return AcceptedStep(
            self._step, self._merit, there, reason, step_size, was_halved, step, predicted
        )

    def _predicted(self, step_size: float) -> float:
        return -step_size * (self._slope + step_size * self._curvature / 2)

    def _acceptance(self, trial: ScaledPoint, step_size: float) -> Acceptance | None:
        """Armijo's test asks for a fraction of the linear decrease, and of negative curvature's."""
        predicted = -step_size * (self._slope + step_size * min(self._curvature, 0.0) / 2)
        return self._filter.accepts(self._merit, trial, step_size, predicted, self._is_tiny)

    def _evaluate_within_bounds(self, step: Vector) -> ScaledPoint:
        return self._problem.evaluate(self._iterate.point.w + self._longest_step(step) * step)

    def _longest_step(self, step: Vector) -> float:
        bounds, gaps = self._problem.bounds, self._iterate.point.gaps
        if not bounds.count:
            return 1.0
        return fraction_to_boundary(gaps, bounds.gap_changes(step), self._boundary_fraction)

    def _second_order_correction(self, trial: ScaledPoint, step_size: float) -> Vector | None:
        """For the curvature of the constraints (Wächter & Biegler, 2006, section 2.4)."""
        if not (self._problem.row_count and all_finite(trial.residual)):
            return None
        iterate = self._iterate
        expected = iterate.point.residual + step_size * iterate.residual_change(self._direction)
        correction = self._system.solve(None, expected - trial.residual).primal
        is_small = iterate.scaled_norm(correction) <= step_size * iterate.scaled_norm(
            self._direction
        )
        return correction if is_small else None


def _is_tiny(step: Vector, iterate: ScaledIterate) -> bool:
    change = step[: iterate.problem.variable_count] * iterate.problem.sizes
    return max_norm(change / iterate.magnitudes.variables) < _TINY
