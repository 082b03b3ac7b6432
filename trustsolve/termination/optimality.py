"""The one stopping test. docs/termination.md explains it.

Every error is a residual over the magnitudes of the terms that form it, so it has no unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import EPSILON, Vector, any_true, dot, largest, max_norm, ratios
from trustsolve.methods.iterate import Iterate
from trustsolve.nlp.magnitudes import Magnitudes
from trustsolve.nlp.nlp import NLP
from trustsolve.nlp.violation import row_errors
from trustsolve.options import ACCEPTABLE
from trustsolve.termination.feasibility import FeasibilityTest

_VALUE_ROUNDING = 1e-14  # of the objective's magnitude: a smaller change cannot be measured
NEGLIGIBLE_STEP = (
    1e-6  # a Newton step this short, in every variable, shows that only rounding is left
)
_AT_STAKE = 1e-2  # of the objective: the most that the rounding of one row may be worth
_EXACT_FIT = 10  # residuals that can all reach 0 are pursued this much further than rows are

# Shares of L, the largest magnitude of a slope. They serve a minimum such as that of x^4, where
# all terms of the objective vanish and are no yardstick any more.
_SMALL = 1e-6  # above this, L adds too little to any yardstick to be worth finding
_FITTED = 1e-8  # a sum of squares this small may be judged by its residuals
_VANISHING = 1e-12
_NOTHING = 1e-28


@dataclass(slots=True)
class MeasuredIterate:
    """An iterate with its errors."""

    iterate: Iterate
    objective: float
    violation: float
    strict_violation: float
    """The violation on the strictest scale."""
    is_feasible: bool
    """Whether the violation is at least acceptable."""
    optimality: float = 0.0
    stationarity: float = 0.0
    """The slopes' error without the allowance for a settled point."""
    remaining_gain: float = 0.0
    """What further steps could still gain. It is worth pursuing while above the tolerance."""
    objective_size: float = 0.0
    """U, the size of the objective's terms."""
    noise: float = 0.0
    """The least change of the objective that means anything."""
    is_vanishing: bool = False
    """Whether all terms of the objective are on their way to 0."""

    @property
    def error(self) -> float:
        return max(self.violation, self.optimality)

    @property
    def rank(self) -> tuple[float, float]:
        """Orders points from the best: the feasible ones by objective, then the others."""
        return (0.0 if self.is_feasible else self.violation), self.objective

    def is_below(self, other: "MeasuredIterate", share: float) -> bool:
        """Whether the objective is lower by this share of its size, and by more than rounding."""
        margin = share * min(self.objective_size, other.objective_size) + max(
            self.noise, other.noise
        )
        return self.objective < other.objective - margin


class StoppingTest:
    def __init__(self, nlp: NLP, tolerance: float) -> None:
        self.nlp, self.tolerance = nlp, tolerance
        self._feasibility = FeasibilityTest(nlp)
        self._has_inequalities = any_true(nlp.is_inequality)
        self._steepest_at_first = math.inf

    def measure(self, iterate: Iterate) -> MeasuredIterate:
        derivatives = iterate.derivatives
        errors = self._feasibility.measure(derivatives)
        is_feasible = errors.violation <= ACCEPTABLE * self.tolerance
        measured = MeasuredIterate(iterate, derivatives.point.objective, *errors, is_feasible)
        if self.nlp.has_objective:
            self._add_optimality(measured, self.nlp.magnitudes(derivatives))
        return measured

    def _add_optimality(self, measured: MeasuredIterate, magnitudes: Magnitudes) -> None:
        iterate, step, unit = (
            measured.iterate,
            measured.iterate.next_step,
            magnitudes.objective_terms,
        )
        reach = max_norm(step.change / magnitudes.variables) if step else math.inf
        is_settled = bool(
            step and step.is_newton and max(reach, step.last_length) <= NEGLIGIBLE_STEP
        )
        is_small = not unit > _SMALL * self._steepest_at_first
        steepest = self._steepest(magnitudes) if is_small or is_settled else 0.0
        measured.objective_size, measured.is_vanishing = unit, unit < _VANISHING * steepest
        measured.noise = _VALUE_ROUNDING * magnitudes.objective + _NOTHING * steepest

        error = measured.stationarity = self._slope_error(
            iterate, steepest, EPSILON / self.tolerance
        )
        # A method that shows no next step gets no further than the tolerance, in the variables.
        nothing = _NOTHING if step or self.nlp.squares else min(_VANISHING, self.tolerance**2)
        if is_settled or unit < nothing * steepest:
            error = min(error, self._slope_error(iterate, steepest, 1.0))
        if step:  # a slope can be small in every variable, and yet lead far along a valley
            share = ratios(step.gain, unit + measured.noise / self.tolerance)
            error = max(error, min(reach, share))
            measured.remaining_gain = min(reach, self.tolerance * ratios(step.gain, measured.noise))
        else:
            measured.remaining_gain = self._plain_slope(iterate)
        if unit < _FITTED * steepest and (squares := self.nlp.squares):
            misfit = row_errors(
                *squares.residuals(iterate.derivatives.point.slots, magnitudes.slots)
            )
            if misfit.violation < error:  # a sum of squares is least where all of them are 0
                error = misfit.violation
                measured.strict_violation = max(
                    measured.strict_violation, _EXACT_FIT * misfit.strict_violation
                )
        if error <= ACCEPTABLE * self.tolerance and self._rests_on_rounding(iterate, magnitudes):
            error = 1.0
        measured.optimality = math.inf if math.isnan(error) else error

    def _rests_on_rounding(self, iterate: Iterate, magnitudes: Magnitudes) -> bool:
        """A row such as `0.1*x + 0.2*x == 0.3*x` balances any slope, with a multiplier of 1e17."""
        if not self.nlp.row_count:
            return False
        at_stake = EPSILON * largest(np.abs(iterate.multipliers) * magnitudes.rows)
        return at_stake > _AT_STAKE * (magnitudes.objective + self._steepest_at_first)

    def _plain_slope(self, iterate: Iterate) -> float:
        """In the units as given, in which users check an answer. It is pursued, not required."""
        nlp, derivatives, y = self.nlp, iterate.derivatives, iterate.multipliers
        is_bounded = nlp.has_bounds or self._has_inequalities
        if is_bounded and not iterate.round:
            return 0.0
        residual, gradient = derivatives.gradient + y @ derivatives.jacobian, derivatives.gradient
        if is_bounded:
            x, c = iterate.x, derivatives.point.constraints
            of_rows = (-y).clip(c - nlp.row_upper, c - nlp.row_lower) * nlp.is_inequality
            projected = residual.clip(x - nlp.upper, x - nlp.lower)
            gradient, residual = gradient[projected == residual], np.append(projected, of_rows)
        return max_norm(residual) / max(1.0, max_norm(gradient))

    def _steepest(self, magnitudes: Magnitudes) -> float:
        """L is held to what the start had, or a run could pass by going where all is rounding."""
        steepest = largest(magnitudes.gradient * magnitudes.variables)
        if self._steepest_at_first == math.inf and steepest > 0:
            self._steepest_at_first = steepest + magnitudes.objective
        return min(steepest, self._steepest_at_first)

    def _slope_error(self, iterate: Iterate, steepest: float, allowance: float) -> float:
        """The share of the objective that the slope in one variable, or one row, offers to remove.

        Each may move by its size, or as far as the bound in the way. One that is within the
        tolerance of that bound is on it. The `allowance` is the share of a slope's magnitude that
        counts as part of the objective.
        """
        nlp, derivatives, y = self.nlp, iterate.derivatives, iterate.multipliers
        magnitudes, point = nlp.magnitudes(derivatives), derivatives.point
        unit, moves = magnitudes.objective_terms + allowance * steepest, magnitudes.moves
        if magnitudes.stand_ins is not None:
            # The slope of a square root near 0 says nothing of the size of its term.
            standing_in = dot(np.abs(derivatives.gradient), magnitudes.stand_ins)
            unit += min(standing_in, nlp.size * self._steepest_at_first)
        units: Vector | float = unit
        if steepest:
            own = np.minimum(magnitudes.gradient * moves, self._steepest_at_first)
            units = unit + allowance * own

        residual = (
            derivatives.gradient + y @ derivatives.jacobian
            if nlp.row_count
            else derivatives.gradient
        )
        if nlp.has_bounds:
            room = nlp.room_downhill(point.x, residual)
            gains = ratios(np.abs(residual) * np.minimum(room, moves), units)
            gains = np.minimum(gains, room / np.minimum(magnitudes.variables, nlp.box_sizes))
            error, duality_gap = largest(gains), dot(gains, (room < moves).astype(float))
        else:
            error, duality_gap = largest(ratios(np.abs(residual) * moves, units)), 0.0
        if self._has_inequalities:
            values, rows = point.constraints, magnitudes.rows
            room = np.where(y < 0, values - nlp.row_lower, nlp.row_upper - values)
            room = np.maximum(room, 0.0) * nlp.is_inequality
            gains = ratios(np.abs(y) * np.minimum(room, rows), unit)
            duality_gap += np.add.reduce(np.minimum(gains, ratios(room, rows)))
        return max(error, duality_gap)
