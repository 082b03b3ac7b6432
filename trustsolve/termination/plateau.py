"""Tells a plateau from a minimum.

Far out in the tail of exp, tanh or erf every slope is 0 to rounding, though the objective may be
far lower elsewhere. That is so if a direction along which nothing changes leads deeper into the
tail or out of it. The far tail of a fitted peak does not count: other terms hold the peak in
place. Nor does a redundant parameter, since moving it leaves the function's argument alone.
"""

import numpy as np

from trustsolve.analysis.saturation import Saturation
from trustsolve.arrays import Vector, max_norm, random_vector
from trustsolve.nlp.nlp import Model, Slopes
from trustsolve.termination.active_set import ActiveSystem, active_set
from trustsolve.termination.optimality import Judged

_FLAT = 1e-9  # a curvature below this share of the objective's magnitude
_SHIFTS = (1.0, 1e2, 1e4)  # times that, in case rounding makes the flat directions curve down
_INVERSE_ITERATIONS = 3
_LEAST_RATE = 1e-2  # a depth that changes more slowly is only touched by rounding in the direction


def plateau_at_minimum(model: Model, found: Judged) -> int | None:
    """The slot of a saturated term that makes the objective level here, if there is one."""
    slopes = found.iterate.slopes
    if found.unit <= found.noise and model.squares:
        return None  # a sum of squares cannot fall below 0
    if not (saturation := Saturation(model, slopes.point)):
        return None
    if not model.is_second_order:
        model = model.with_second_order()
        slopes = model.differentiate(model.evaluate(slopes.point.x))
    direction = _flat_direction(model, slopes, found.iterate.multipliers)
    return None if direction is None else saturation.term_moved_by(direction, _LEAST_RATE)


def _flat_direction(model: Model, slopes: Slopes, y: Vector) -> Vector | None:
    """A random blend of the flat directions, by inverse iteration; None if there are none."""
    unit = model.magnitudes(slopes).objective or 1.0
    hessian = model.hessian(slopes, 1.0, y)
    system = ActiveSystem(model, slopes, hessian, active_set(model, slopes, y), unit)
    if system.factor(-_FLAT) or not any(system.factor(_FLAT * shift) for shift in _SHIFTS):
        return None
    sizes = np.where(system.moves > 0, system.moves, 1.0)
    direction, no_change = random_vector(model.size) * sizes, np.zeros(model.row_count)
    for _ in range(_INVERSE_ITERATIONS):
        direction, _change = system.solve(unit * direction / sizes**2, no_change)
        direction /= max_norm(direction / sizes)
    return direction
