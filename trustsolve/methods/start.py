"""A first point strictly inside the bounds, where everything has a value and a slope."""

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.model.model import Model, Slopes

_PUSH = 0.01  # Wächter & Biegler (2006), section 3.6
_NUDGES = (0.01, -0.01, 1, -1, 100, -100)


def push_inside(values: Vector, lower: Vector, upper: Vector) -> Vector:
    room = upper - lower
    # An infinite bound gives NaN here, which fmax and fmin pass over.
    least = lower + _PUSH * np.minimum(np.maximum(1.0, np.abs(lower)), room)
    most = upper - _PUSH * np.minimum(np.maximum(1.0, np.abs(upper)), room)
    pushed: Vector = np.fmin(np.fmax(values, least), most)
    return pushed


def find_start(model: Model, wanted: Vector) -> Slopes | None:
    if found := _defined_at(model, wanted):
        return found
    direction = np.random.default_rng(0).uniform(0.5, 1, model.size) * np.maximum(1, np.abs(wanted))
    for nudge in _NUDGES:
        if found := _defined_at(model, wanted + nudge * direction):
            return found
    return None


def _defined_at(model: Model, x: Vector) -> Slopes | None:
    point = model.evaluate(push_inside(x, model.lower, model.upper))
    if not point.is_finite():
        return None
    slopes = model.differentiate(point)
    return slopes if slopes.is_finite() else None
