"""The verdict on a point of a problem without kinks."""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector, any_true, dot, largest, max_norm, ratios
from trustsolve.options import ACCEPTABLE
from trustsolve.solver.certificate.active_set import NEAR, ActiveSet, active_set, held_in_place
from trustsolve.solver.certificate.descent import lower_along, projected
from trustsolve.solver.certificate.flatness import is_lost_in_rounding, verdict_on_stationary
from trustsolve.solver.certificate.linear_program import from_linear_program
from trustsolve.solver.certificate.newton import (
    Effort,
    Stage,
    advanced,
    is_level,
    negligible_gain,
    rounding_of_gain,
    stages,
)
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.step import Step
from trustsolve.solver.certificate.verdicts import Certified, LowerPoint, Reason, Undecided, Verdict
from trustsolve.solver.nlp.violation import ROUNDING

_GROWTH = 1.3  # of the multipliers in one step: a sign that the rows' slopes become dependent
_MOST_ROUNDING = (
    1e-6  # of the objective's slopes: the most that rounding in the rows' slopes may excuse
)


def certify_smooth(given: KKTPoint, effort: Effort) -> Verdict:
    tolerance = effort.tolerance
    if not (given.nlp.has_objective and given.nlp.size):
        point = projected(given.with_multipliers(0 * given.y)) or given
        return Certified(point) if point.violation <= tolerance else Undecided(Reason.INFEASIBLE)
    search = _Search(given, effort)
    if not given.derivatives.is_finite():
        return search.verdict_without_convergence()
    last = search.converge(given, active_set(given))
    is_near = given.y.size and given.violation <= ACCEPTABLE * tolerance
    if not last and is_near and given.nlp.has_inequalities and effort.is_full:
        last = search.converge(*from_linear_program(given, effort))
    if not last and (anchor := search.anchor):
        # Degenerate constraints cannot all be met exactly, or have no multipliers when they are.
        last = search.converge(anchor, held_in_place(anchor, tolerance))
    if effort.is_out_of_time:
        return Undecided(Reason.OUT_OF_TIME)
    if not last:
        return search.verdict_without_convergence()

    step, point = last.step, _finished(last.step, tolerance)
    if given.is_below(point, tolerance):  # the steps have climbed to another stationary point
        return search.verdict_without_convergence()
    is_far = step.model.length(point.x - given.x) > NEAR
    if is_far and point.is_below(given, tolerance) and not point.derivatives.errors:
        return LowerPoint(point)
    if not isinstance(verdict := verdict_on_stationary(point, last, effort), Certified):
        return verdict
    left = max(0.0, step.gain + _gain_from_gaps(step) - point.noise - rounding_of_gain(step))
    return replace(verdict, optimality=ratios(left, abs(point.value)))


class _Search:
    """Newton's steps from a point, and what they have shown on the way."""

    def __init__(self, given: KKTPoint, effort: Effort) -> None:
        self._given, self._effort = given, effort
        self._lowest: KKTPoint | None = None
        self._directions: list[Vector] = []
        self._is_singular = False
        is_feasible = given.violation <= effort.tolerance
        self.anchor = given if is_feasible and (given.y.size or given.nlp.has_bounds) else None
        """A feasible point whose multipliers are still bounded."""

    def converge(self, start: KKTPoint, active: ActiveSet) -> Stage | None:
        """The last stage, if the steps have converged."""
        tolerance, last, growths = self._effort.tolerance, None, 0
        for stage in stages(start, active, self._effort):
            step, point = stage.step, stage.step.model.point
            is_feasible = point.violation <= tolerance
            if is_feasible and not (self._lowest and self._lowest.value <= point.value):
                self._lowest = point
            if not self._directions:
                downward = step.model.downward_direction()
                self._directions = [
                    step.change,
                    *([downward.vector, -downward.vector] if downward else []),
                ]
            growths = growths + 1 if max_norm(step.y) > _GROWTH * max_norm(point.y) else 0
            if growths > 1:
                self._is_singular = True
                if not self._has_bounded_multipliers(step):
                    return None
                self.anchor = point if is_feasible else self.anchor
                if step.gain <= point.negligible(tolerance):
                    return None
            last = stage if stage.is_settled or stage.has_converged else None
            if last and _is_off_an_active_bound(step) and is_lost_in_rounding(point, tolerance):
                last = None  # the rounding of other variables would excuse any gap
            if last and stage.is_settled:
                break
            del stage, step, point  # a large point makes room for the next
        if not (last and self._has_bounded_multipliers(last.step)):
            return None
        return last if _gain_from_gaps(last.step) <= negligible_gain(last.step, tolerance) else None

    def verdict_without_convergence(self) -> Verdict:
        given, lowest, tolerance = self._given, self._lowest, self._effort.tolerance
        if lowest and lowest.is_a_root(tolerance):
            return Certified(lowest.with_multipliers(0 * lowest.y), is_isolated=False)
        if lowest and lowest.is_below(given, tolerance):
            return LowerPoint(lowest)
        for direction in self._directions if given.violation <= tolerance else ():
            if lower := lower_along(given, direction, tolerance):
                return LowerPoint(lower)
        if given.violation <= tolerance and given.is_a_root(tolerance):
            return Certified(given.with_multipliers(0 * given.y), is_isolated=False)
        return Undecided(Reason.UNSETTLED if lowest or self.anchor else Reason.INFEASIBLE)

    def _has_bounded_multipliers(self, step: Step) -> bool:
        """With huge multipliers, the rounding of the rows' slopes would excuse any slope."""
        point = step.model.point
        if not point.y.size:
            return True
        lagrangian, magnitudes = point.lagrangian, point.magnitudes
        terms = lagrangian.slope_magnitudes if self._is_singular else lagrangian.slope_terms
        least = ROUNDING / _MOST_ROUNDING * largest(terms * magnitudes.scales)
        # The gradient is never steeper than its terms, and is known already.
        slope = max_norm(point.derivatives.gradient * magnitudes.scales)
        return least <= slope or least <= magnitudes.steepest


def _is_off_an_active_bound(step: Step) -> bool:
    x, nlp = step.model.point.x, step.model.point.nlp
    is_off = step.model.active.variables & (nlp.lower < x) & (x < nlp.upper)
    return bool(any_true(is_off) or _gain_from_gaps(step))


def _gain_from_gaps(step: Step) -> float:
    """What is left to gain from the active bounds and rows that are held short of their bounds."""
    nlp, active = step.model.point.nlp, step.model.active
    if not active.is_held_in_place:
        return 0.0
    gain = 0.0
    for is_held, at, prices, lower, upper in (
        (active.variables, active.variable_bounds, step.slopes, nlp.lower, nlp.upper),
        (active.rows, active.row_bounds, step.y, nlp.row_lower, nlp.row_upper),
    ):
        gaps = np.minimum(at - lower, upper - at)[is_held]
        gain += dot(np.abs(prices[is_held]), np.maximum(gaps, 0.0))
    return gain


def _finished(step: Step, tolerance: float) -> KKTPoint:
    """The point before the last step, or the one after it if the step still has something to do."""
    before, active = step.model.point.with_multipliers(step.y), step.model.active
    is_on_bounds = not any_true(active.variables & (before.x != active.variable_bounds))
    if is_on_bounds and not step.model.point.violation and not any_true(~is_level(step)):
        return before
    after = advanced(step)
    is_sound = after and after.violation <= tolerance and not before.is_below(after, tolerance)
    return after if after and is_sound else before
