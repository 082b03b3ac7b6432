"""Looks for a lower feasible point along a given direction."""

import numpy as np

from trustsolve.arrays import Vector, dot, max_norm
from trustsolve.solver.certificate.active_set import NEAR, ActiveSet, ActiveSystem, active_set
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.nlp.evaluation import Point
from trustsolve.solver.nlp.violation import violation

_BACKTRACK = 4.0  # the ratio of two lengths that are tried
_MOST_BACKTRACKS = 48
_MOST_FAILED_PROJECTIONS = 6  # points that looked lower until they were made feasible
_MOST_PROJECTIONS = 12
_PROJECTION_SHIFT = 1e-6  # the less, the more of an ill-conditioned Jacobian is heeded


def lower_along(point: KKTPoint, direction: Vector, tolerance: float) -> KKTPoint | None:
    """Tries ever shorter steps, until the objective no longer tells them from no step.

    So the size of the variables need not be known. The longest is the direction itself, or a
    quarter of the variables' scales if that is longer.
    """
    length = max_norm(direction / point.magnitudes.scales)
    if not length > 0:
        return None
    step = direction / min(1.0, _BACKTRACK * length)
    failed_projections, rise = 0, np.inf
    for _ in range(_MOST_BACKTRACKS):
        longer, rise = rise, _rise(point, step)  # one alone may be 0 by chance
        if (
            max(abs(longer), abs(rise)) <= point.noise
            or failed_projections > _MOST_FAILED_PROJECTIONS
        ):
            break
        if rise < -point.noise:
            for trial in _as_far_as_it_falls(point, step, rise), step:
                if _rise(point, trial) < -point.negligible(tolerance):
                    there = point.moved_to(point.x + trial)
                    # The gain may lie in the room that the step has made in the active rows.
                    is_lower = there and there.value < point.value - point.negligible(tolerance)
                    there = projected(there, None if is_lower else active_set(point))
                    if there and there.is_below(point, tolerance):
                        return there
                    failed_projections += 1
        step = step / _BACKTRACK
    return None


def projected(point: KKTPoint | None, onto: ActiveSet | None = None) -> KKTPoint | None:
    """The best of the points that Newton's steps of least length reach on the violated rows.

    The rows of `onto` count as violated until they are on their bounds.
    """
    if not point:
        return None
    nlp, best, least, failures = point.nlp, point, np.inf, 0
    is_held, is_active = np.zeros(nlp.size, bool), onto.rows if onto else ~nlp.is_inequality
    for _ in range(_MOST_PROJECTIONS):
        values, magnitudes = point.derivatives.point.constraints, point.magnitudes.rows
        targets = values.clip(nlp.row_lower, nlp.row_upper)
        targets = np.where(onto.rows, onto.row_bounds, targets) if onto else targets
        distance = max(point.violation, violation(np.abs(targets - values), magnitudes))
        best, failures = point if distance <= least else best, failures + (distance > least / 2)
        if not (least := min(least, distance)) or failures > 1:
            break
        is_active = is_active | (point.excess > 0)
        active = ActiveSet(is_held, point.x, is_active, targets)
        system = ActiveSystem(nlp, point.derivatives.jacobian, point.magnitudes, None, active, 1.0)
        if not system.factor(_PROJECTION_SHIFT):
            break
        x = point.x + system.solve(0 * point.x, targets - values)[0]
        is_held = is_held | (x < nlp.lower) | (x > nlp.upper)
        if not (point := point.moved_to(x)):
            break
    return best


def _rise(point: KKTPoint, step: Vector) -> float:
    """Of the Lagrangian, which makes up for a slight departure from the active rows."""
    nlp = point.nlp
    there: Point = nlp.evaluate(nlp.within_bounds(point.x + step))
    departure = there.constraints - point.derivatives.point.constraints
    return nlp.structure.objective.value(there.slots) - point.value + dot(point.y, departure)


def _as_far_as_it_falls(point: KKTPoint, step: Vector, rise: float) -> Vector:
    for _ in range(_MOST_BACKTRACKS // 4):
        is_enough = -rise > NEAR * point.magnitudes.objective_terms > 0
        if is_enough or not -np.inf < (further := _rise(point, _BACKTRACK * step)) < rise:
            break
        step, rise = _BACKTRACK * step, further
    return step
