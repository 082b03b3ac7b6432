"""Newton's method from a given point, until only rounding is left or the steps stop contracting."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Mask, any_true, max_norm
from trustsolve.options import ACCEPTABLE
from trustsolve.solver.certificate.active_set import NEAR, ActiveSet
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.step import Step, newton_step, revised, with_soft_directions
from trustsolve.solver.nlp.violation import ROUNDING

_MOST_STEPS, _MOST_FAILURES = 60, 12
_CONTRACTION = 0.95  # towards the minimum of x^p, each step is 1 - 1/p of the one before
_STEADY = 0.02  # two ratios that differ by less show linear convergence
_SLOW = 0.3  # a step over the one before
_FAR_BELOW = 1e-3  # of a negligible gain
_SHORT = 1e-7  # of a variable's size; a longer step must come from a slope that is rounding


class Effort(NamedTuple):
    """How far to go. Less effort can turn a verdict into Undecided, and never into Certified."""

    tolerance: float
    failures: int = _MOST_FAILURES
    """How many steps may fail to contract, or call for another active set."""
    deadline: float = np.inf

    @property
    def is_out_of_time(self) -> bool:
        return time.perf_counter() >= self.deadline

    @property
    def is_full(self) -> bool:
        return self.failures == _MOST_FAILURES


class Stage(NamedTuple):
    step: Step
    is_settled: bool
    """Whether only rounding is left of the step."""
    has_converged: bool
    """Whether the steps shrink steadily, and all that they can still gain is negligible."""


def stages(point: KKTPoint, active: ActiveSet, effort: Effort) -> Iterator[Stage]:
    """Each has the step from one point. The caller stops asking when it has seen enough."""
    is_open = np.zeros(len(point.x), bool)
    if any_true(point.y * ~active.rows != 0):
        point = point.with_multipliers(point.y * active.rows)
    failures, scale, lengths = effort.failures, point.magnitudes.scales, [np.inf]
    floor, tried = 0.0, set[bytes]()
    for _ in range(_MOST_STEPS):
        if failures < 0 or effort.is_out_of_time:
            return
        if not (step := newton_step(point, active, is_open)) or step.is_contradictory:
            return
        is_small = step.length <= NEAR or step.gain <= negligible_gain(step, effort.tolerance)
        if not (other := revised(step, is_open)) and is_small:
            step = with_soft_directions(step)
            other = revised(step, is_open) if step.soft else None
        if other:
            # At one point, rounding can make a bound block the step and have a wrong sign too.
            is_cycle = other.size < active.size and other.members in tried
            if is_cycle and (there := advanced(step, is_open)):
                point, tried = there, set()
            else:
                active, tried = other, tried | {active.members}
            failures, lengths = failures - 1, [np.inf]
            continue
        length = max_norm(step.change / scale)
        contracts = length <= _CONTRACTION * lengths[-1]
        lengths, failures = (
            [*lengths[-2:], length] if contracts else [length],
            failures - (not contracts),
        )
        is_sound = point.violation <= effort.tolerance and _keeps_its_multipliers(step)
        is_sound &= not step.hidden_gain or step.hidden_gain <= ACCEPTABLE * point.negligible(
            effort.tolerance
        )
        negligible = max(negligible_gain(step, effort.tolerance), floor)
        is_steady = len(lengths) == 3 and lengths[0] < np.inf
        is_settled = _is_rounding(step)
        if point.derivatives.errors:  # each step then takes many calls
            is_slow = (
                is_steady and length and min(length / lengths[1], lengths[1] / lengths[0]) > _SLOW
            )
            is_settled |= bool(is_slow) and step.gain <= _FAR_BELOW * negligible
            failures -= 2 * (not contracts) + _MOST_FAILURES * (step.length > 1)
        yield Stage(
            step, is_sound and is_settled, is_sound and is_steady and step.gain <= negligible
        )
        if there := _extrapolated(step, lengths) or advanced(step, is_open):
            point = there
        elif any_true(singular := active.variables & point.nlp.structure.is_in_a_term):
            # As at p = 0 in p*log(p), a formula has no value or no slope on some bound.
            on_bounds = np.where(singular, active.variable_bounds, point.x)
            if point.nlp.evaluate(on_bounds).is_finite():  # it is no pole, as that of log(p) is
                floor = ROUNDING * step.gain
            active, is_open = active.without(singular), is_open | singular
        else:
            return
        del step, there  # a large point makes room for the next


def rounding_of_gain(step: Step) -> float:
    point = step.model.point
    terms = point.magnitudes.objective_terms + ROUNDING * point.lagrangian.curvature_magnitude
    return ROUNDING * terms + point.noise_from_rows + point.noise_from_calls + step.hidden_gain


def negligible_gain(step: Step, tolerance: float) -> float:
    """A predicted gain is more exact than a difference of values, which has their noise."""
    return tolerance * abs(step.model.point.value) + rounding_of_gain(step)


def is_level(step: Step) -> Mask:
    """For each variable, whether rounding explains its slope."""
    point = step.model.point
    is_explained = np.abs(step.slopes) <= ROUNDING * point.lagrangian.slope_magnitudes
    return is_explained | step.model.active.variables


def advanced(step: Step, is_open: Mask | None = None, multiple: float = 1.0) -> KKTPoint | None:
    point, active = step.model.point, step.model.active
    nlp, x = point.nlp, point.x + multiple * step.change
    x[np.abs(x) <= _SHORT * np.abs(point.x)] = 0.0  # no step would ever cancel x exactly
    if is_open is not None and any_true(is_open):
        least, most = (bound + _SHORT * (point.x - bound) for bound in (nlp.lower, nlp.upper))
        x = np.where(is_open, np.fmin(np.fmax(x, least), most), x)
    return point.moved_to(np.where(active.variables, active.variable_bounds, x), step.y)


def _is_rounding(step: Step) -> bool:
    """The step must be short too: far out on 1/x the gain is small, but the step is x/2."""
    if not step.gain <= rounding_of_gain(step):
        return False
    model = step.model
    is_short = np.abs(step.change) <= _SHORT * model.point.magnitudes.scales
    if any_true(model.active.variables & ~is_short):
        return False
    if not any_true(~is_short) or model.point.derivatives.errors:
        return True
    return bool((is_short | is_level(step)).all() and not any(d.slope for d in step.soft))


def _keeps_its_multipliers(step: Step) -> bool:
    """If y changes much, the step's Hessian was not that of the final Lagrangian."""
    point = step.model.point
    if not point.y.size or point.nlp.problem.has_linear_rows:
        return True
    rows = point.magnitudes.rows
    allowed = _STEADY * max_norm(step.y * rows) + _SHORT * step.model.unit
    return max_norm((step.y - point.y) * rows) <= allowed


def _extrapolated(step: Step, lengths: list[float]) -> KKTPoint | None:
    """The limit of steps that shrink by a steady ratio, as they do towards the minimum of x^4."""
    if len(lengths) < 3 or not lengths[1]:
        return None
    earlier, ratio = lengths[1] / lengths[0], lengths[2] / lengths[1]
    if not (ratio > _STEADY and abs(ratio - earlier) <= _STEADY * (1 - ratio)):
        return None
    point, there = step.model.point, advanced(step, multiple=1 / (1 - ratio))
    is_lower = there and there.value + there.noise <= point.value + point.noise
    return there if there and is_lower and there.violation <= point.violation else None
