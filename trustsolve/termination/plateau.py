"""Tells a plateau from a minimum.

Far out in the tail of exp, tanh or erf every slope is 0 to rounding, though the objective may be
far lower elsewhere. That is so if a direction along which nothing changes leads deeper into the
tail or out of it. The far tail of a fitted peak does not count: other terms hold the peak in
place. Nor does a redundant parameter, since moving it leaves the function's argument alone.
"""

import numpy as np

from trustsolve.analysis.saturation import Saturation
from trustsolve.arrays import Vector, max_norm, random_vector
from trustsolve.linalg.inverse_iteration import inverse_iteration
from trustsolve.nlp.nlp import NLP, Derivatives
from trustsolve.termination.active_set import ActiveSystem, active_set
from trustsolve.termination.optimality import MeasuredIterate

_FLAT = 1e-9  # a curvature below this share of the objective's magnitude
_SHIFTS = (1.0, 1e2, 1e4)  # times that, in case rounding makes the flat directions curve down
_LEAST_RATE = 1e-2  # a depth that changes more slowly is only touched by rounding in the direction


def plateau_at_minimum(nlp: NLP, found: MeasuredIterate) -> int | None:
    """The slot of a saturated term that makes the objective level here, if there is one."""
    derivatives = found.iterate.derivatives
    if found.objective_size <= found.noise and nlp.squares:
        return None  # a sum of squares cannot fall below 0
    if not (saturation := Saturation(nlp, derivatives.point)):
        return None
    if not nlp.is_second_order:
        nlp = nlp.with_second_order()
        derivatives = nlp.differentiate(nlp.evaluate(derivatives.point.x))
    direction = _flat_direction(nlp, derivatives, found.iterate.multipliers)
    return None if direction is None else saturation.term_moved_by(direction, _LEAST_RATE)


def _flat_direction(nlp: NLP, derivatives: Derivatives, y: Vector) -> Vector | None:
    """A random blend of the flat directions, by inverse iteration; None if there are none."""
    unit = nlp.magnitudes(derivatives).objective or 1.0
    hessian = nlp.hessian(derivatives, 1.0, y)
    system = ActiveSystem(nlp, derivatives, hessian, active_set(nlp, derivatives, y), unit)
    if system.factor(-_FLAT) or not any(system.factor(_FLAT * shift) for shift in _SHIFTS):
        return None
    sizes = np.where(system.moves > 0, system.moves, 1.0)
    no_change = np.zeros(nlp.row_count)
    return inverse_iteration(
        lambda vector: system.solve(unit * vector / sizes**2, no_change)[0],
        lambda vector: max_norm(vector / sizes),
        random_vector(nlp.size) * sizes,
    )
