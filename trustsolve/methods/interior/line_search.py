"""Finds an acceptable point along a step, with no new factorization (Nocedal & Yuan, 1998)."""

from dataclasses import dataclass

from trustsolve.arrays import Vector, all_finite, dot, max_norm
from trustsolve.methods.interior.bounds import longest_step
from trustsolve.methods.interior.filter import Accepted, Filter
from trustsolve.methods.interior.kkt import KKTSystem
from trustsolve.methods.interior.merit import Merit
from trustsolve.methods.interior.normal import Step
from trustsolve.methods.interior.scaled import Position, Site

_MOST_HALVINGS = 40
_MOST_HALVINGS_IF_INFEASIBLE = 9  # beyond a thousandth of the step, restoration does better
_TINY = 1e-8  # of each variable
_GOOD_SHARE = 0.75  # of the predicted decrease: a step that achieves this needs no bending
_MOST_BENDS = 3


@dataclass(frozen=True, slots=True)
class Move:
    """An accepted part of a step."""

    site: Site
    reason: Accepted
    length: float
    """α"""
    was_halved: bool
    full_step: Vector
    """d, with its correction if it had one"""


class LineSearch:
    def __init__(self, merit: Merit, system: KKTSystem, step: Step, filter_: Filter) -> None:
        self.merit, self.step = merit, step
        self._system, self._filter = system, filter_
        self._site, self._problem = system.site, system.site.problem
        self._direction = direction = step.direction.primal
        self.slope = dot(merit.gradient, direction)
        self.curvature = system.curvature(direction)
        self._is_tiny = step.tangent.shift == 0 and _is_tiny(direction, self._site)

    def run(self, boundary_fraction: float, on_credit: bool) -> Move | None:
        start = self._site.position
        is_infeasible = start.infeasibility > self._filter.nearly_feasible / 1000
        gives_up_early = self.merit.goal.has_constraints and is_infeasible
        length = self._room_for(self._direction, boundary_fraction)
        most_halvings = _MOST_HALVINGS_IF_INFEASIBLE if gives_up_early else _MOST_HALVINGS
        move = self._first_move(length, boundary_fraction, on_credit) if length > 0 else None
        for _ in range(most_halvings):
            length /= 2
            if move or not length > 0:
                break
            trial = self._problem.evaluate(start.w + length * self._direction)
            move = self._move(trial, self._judge(trial, length), length, self._direction, True)
        return move

    def _first_move(self, length: float, boundary_fraction: float, on_credit: bool) -> Move | None:
        """The longest step; if that is rejected, the same with a correction, or on credit."""
        w, full_step = self._site.position.w, self._direction
        trial = self._problem.evaluate(w + length * full_step)
        if self._problem.squares:
            trial, full_step = self._follow_valley(trial, length, boundary_fraction)
        reason = self._judge(trial, length)
        if not reason and (correction := self._correction(trial, length)) is not None:
            corrected = length * full_step + correction
            room, full_step = self._room_for(corrected, boundary_fraction), corrected / length
            trial = self._problem.evaluate(w + room * corrected)
            reason = self._judge(trial, length)
        if not reason and on_credit and trial.is_finite():
            reason = Accepted.ON_CREDIT
        return self._move(trial, reason, length, full_step, False)

    def _follow_valley(
        self, trial: Position, length: float, boundary_fraction: float
    ) -> tuple[Position, Vector]:
        """Correct a poor step of a fit for the curvature of its residuals.

        This is geodesic acceleration (Transtrum & Sethna, 2012), with the trial point in place
        of a second derivative.
        """
        site, problem, merit, derivatives = (
            self._site,
            self._problem,
            self.merit,
            self._site.derivatives,
        )
        assert problem.squares
        full_step, step = self._direction, length * self._direction
        predicted = -length * (self.slope + length * self.curvature / 2)
        good = merit.value - _GOOD_SHARE * predicted + merit.noise
        for _ in range(_MOST_BENDS):
            if not trial.is_finite() or merit.at(trial) <= good:
                break
            taken = trial.point.x - derivatives.point.x
            bend = problem.squares.second_order_gradient(
                derivatives.point.slots, derivatives.partials, taken, trial.point.slots
            )
            correction = self._system.solve(-problem.gradient_scales * bend).primal
            if not site.length(correction) <= site.length(step):
                break
            bent = step + correction
            other = problem.evaluate(
                site.position.w + self._room_for(bent, boundary_fraction) * bent
            )
            if not merit.at(other) < merit.at(trial):
                break
            trial, full_step = other, bent / length
        return trial, full_step

    def _move(
        self,
        trial: Position,
        reason: Accepted | None,
        length: float,
        step: Vector,
        was_halved: bool,
    ) -> Move | None:
        site = self._problem.differentiate(trial) if reason else None
        return Move(site, reason, length, was_halved, step) if site and reason else None

    def _judge(self, trial: Position, length: float) -> Accepted | None:
        predicted = -length * (self.slope + length * min(self.curvature, 0.0) / 2)
        return self._filter.judge(self.merit, trial, length, predicted, self._is_tiny)

    def _room_for(self, step: Vector, boundary_fraction: float) -> float:
        bounds = self._problem.bounds
        if not bounds.count:
            return 1.0
        return longest_step(self._site.position.gaps, bounds.gap_changes(step), boundary_fraction)

    def _correction(self, trial: Position, length: float) -> Vector | None:
        """A second-order correction for the curvature of the constraints."""
        if not (self._problem.rows and all_finite(trial.residual)):
            return None
        site = self._site
        expected = site.position.residual + length * site.residual_change(self._direction)
        correction = self._system.solve(None, expected - trial.residual).primal
        is_small = site.length(correction) <= length * site.length(self._direction)
        return correction if is_small else None


def _is_tiny(step: Vector, site: Site) -> bool:
    change = step[: site.problem.variables] * site.problem.sizes
    return max_norm(change / site.magnitudes.variables) < _TINY
