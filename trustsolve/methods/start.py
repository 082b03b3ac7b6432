"""A first point strictly inside the bounds, where everything has a value and a slope."""

from collections.abc import Iterator

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.model.model import Model, Slopes

PUSH = 0.01  # Wächter & Biegler (2006), section 3.6
_DISTANCES = (0.01, 1, 10, 100, 1e4, 1e6)
_RANDOM_TRIES = 16


def push_inside(values: Vector, lower: Vector, upper: Vector, push: float) -> Vector:
    room = upper - lower
    # An infinite bound gives NaN here, which fmax and fmin pass over.
    least = lower + push * np.minimum(np.maximum(1.0, np.abs(lower)), room)
    most = upper - push * np.minimum(np.maximum(1.0, np.abs(upper)), room)
    pushed: Vector = np.fmin(np.fmax(values, least), most)
    return pushed


def find_start(model: Model, wanted: Vector, push: float = PUSH) -> Slopes | None:
    found = (_defined_at(model, x, push) for x in _candidates(model, wanted))
    return next(filter(None, found), None)


def _candidates(model: Model, wanted: Vector) -> Iterator[Vector]:
    """The wanted point, then ever further ones: first with all variables moved one way."""
    yield wanted
    random, sizes = np.random.default_rng(0), np.maximum(1, np.abs(wanted))
    together = random.uniform(0.5, 1, model.size) * sizes
    ranked = np.linspace(1, 0.5, model.size) * sizes
    is_boxed = np.isfinite(model.upper - model.lower)
    for distance in _DISTANCES:
        for direction in (together, ranked, ranked[::-1]):
            yield wanted + distance * direction
            yield wanted - distance * direction
    for distance in _DISTANCES:
        for _ in range(_RANDOM_TRIES):
            in_box = model.lower + random.random(model.size) * (model.upper - model.lower)
            nearby = wanted + distance * sizes * random.standard_normal(model.size)
            yield np.where(is_boxed, in_box, nearby)


def _defined_at(model: Model, x: Vector, push: float) -> Slopes | None:
    point = model.evaluate(push_inside(x, model.lower, model.upper, push))
    if not point.is_finite():
        return None
    slopes = model.differentiate(point)
    return slopes if slopes.is_finite() else None
