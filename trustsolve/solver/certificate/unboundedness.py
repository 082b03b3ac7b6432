"""A problem is unbounded if its objective keeps falling, feasibly, as far as doubles reach.

Far out, a way down mostly follows powers, as a ray or y = x^2 does. So it is straight in the
logarithms of the variables, and can be followed in long steps. The same holds towards a pole at 0.
"""

from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import Vector, any_true, finite_part, largest, max_norm
from trustsolve.solver.certificate.descent import projected
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import LowerPoint
from trustsolve.solver.nlp.violation import violation

_STEPS = 1.25 ** np.arange(15)  # in decades of the fastest variable, 110 in all
_SLOW = 0.1  # a variable with a lower rate would hardly move, and is taken for settled
_FAR = 1e10  # a nearer bound would have stopped the search
_SHOWN = 20  # decades: the point that is reported lies no further out than the step beyond these


@dataclass(frozen=True)
class Unbounded:
    point: KKTPoint


@np.errstate(all="ignore")
def certify_unbounded(
    earlier: Vector, latest: KKTPoint, effort: Effort
) -> Unbounded | LowerPoint | None:
    """Goes on along the way that led from the earlier point to the latest."""
    nlp, tolerance = latest.nlp, effort.tolerance
    before, first = projected(latest.moved_to(earlier)), projected(latest)
    if not (before and first and min(before.violation, first.violation) <= tolerance):
        return None
    here = shown = first
    is_endless, lowest = False, first.value
    rates, x, least_fall = _rates(before.x, here.x), here.x, 0.0
    for decades, step in zip(_STEPS.cumsum(), _STEPS, strict=True):
        if effort.is_out_of_time or not rates.any():
            break
        wanted = x * 10 ** (step * rates)
        x, there = nlp.within_bounds(wanted), projected(here.moved_to(wanted))
        if there is None:
            values = nlp.evaluate(x)
            is_blocked = any_true(nlp.excess(values) != 0) or any_true((x != wanted) & (rates > 0))
            if values.objective == -np.inf and not is_blocked:
                lowest = -np.inf
                continue  # it has overflowed, which leaves no slope to correct the course with
            break
        fall = (here.value - there.value) / step
        if not violation(there.excess, there.magnitudes.rows) <= tolerance:
            break
        if not fall > max(least_fall, there.noise):
            if there.noise > abs(there.value - here.value) and decades > _SHOWN:
                is_endless = True  # in a valley, rounding ends the search sooner
            break
        least_fall = least_fall or fall / 2  # else the objective may have a limit
        rates, here, x = _rates(here.x, there.x), there, there.x
        lowest = here.value
        shown = here if decades - step < _SHOWN else shown
    else:
        is_endless = True
    has_fallen_far = first.value - lowest > first.magnitudes.objective_terms
    if not has_fallen_far:
        return None
    if is_endless and not _heads_for_a_bound(first, here):
        return Unbounded(shown)
    return LowerPoint(here)


def _heads_for_a_bound(first: KKTPoint, last: KKTPoint) -> bool:
    """Whether a variable or a row has grown towards a bound, however far off that is."""
    nlp = first.nlp
    before, after = (np.append(p.x, p.derivatives.point.constraints) for p in (first, last))
    lower, upper = np.append(nlp.lower, nlp.row_lower), np.append(nlp.upper, nlp.row_upper)
    ahead = np.abs(np.where(after > 0, upper, lower))
    return any_true((np.abs(after) > 2 * np.abs(before)) & (ahead > _FAR) & (ahead < np.inf))


def _rates(before: Vector, after: Vector) -> Vector:
    """Of the logarithms: 1 for the variable that grows fastest or, if none grows much, shrinks."""
    rates = finite_part(np.log10(after / before))
    growth = largest(rates)
    rates = finite_part(rates / (growth if growth > _SLOW * max_norm(rates) else max_norm(rates)))
    return rates * (np.abs(rates) > _SLOW)
