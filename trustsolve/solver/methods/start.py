"""A first point strictly inside the bounds, where everything has a value and a slope."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.solver.analysis.saturation import plateau_of_violation
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.nlp import NLP

PUSH = 0.01  # Wächter & Biegler (2006), section 3.6
_CLEAR = 1e-4  # of the push: a start this far inside its bounds was meant, and is left alone
_DISTANCES = (0.01, 1, 10, 100, 1e4, 1e6)
_FACTORS = (10, 0.1, 100, 0.01, 1e3, 1e-3, 1e4, 1e-4)
_RANDOM_TRIES = 16


def push_inside(
    values: Vector, lower: Vector, upper: Vector, sizes: Vector | float, push: float
) -> Vector:
    room = upper - lower
    # An infinite bound gives NaN here, which fmax and fmin pass over.
    least = lower + push * np.minimum(np.maximum(sizes, np.abs(lower)), room)
    most = upper - push * np.minimum(np.maximum(sizes, np.abs(upper)), room)
    pushed: Vector = np.fmin(np.fmax(values, least), most)
    return pushed


def find_start(
    nlp: NLP, wanted: Vector, push: float = PUSH, sizes: Vector | None = None
) -> Derivatives | None:
    """The first candidate that is defined and on no plateau; failing that, the first defined."""
    sizes = nlp.scaling.sizes if sizes is None else sizes
    defined = filter(None, (_defined_at(nlp, x, push, sizes) for x in _candidates(nlp, wanted)))
    first = next(defined, None)
    has_known_sizes = any(block.size for block in nlp.problem.variables.blocks)
    if first is None or has_known_sizes or plateau_of_violation(nlp, first) is None:
        return first
    # A start on a plateau mostly has the wrong size, and a change of sign may cross a pole.
    resized = (_defined_at(nlp, factor * wanted, push, sizes) for factor in _FACTORS)
    others = chain(filter(None, resized), defined)
    return next((each for each in others if plateau_of_violation(nlp, each) is None), first)


def _candidates(nlp: NLP, wanted: Vector) -> Iterator[Vector]:
    """The wanted point, then ever further ones: first with all variables moved one way."""
    yield wanted
    random, sizes = np.random.default_rng(0), np.maximum(nlp.scaling.sizes, np.abs(wanted))
    together = random.uniform(0.5, 1, nlp.size) * sizes
    ranked = np.linspace(1, 0.5, nlp.size) * sizes
    is_boxed = np.isfinite(nlp.upper - nlp.lower)
    for distance in _DISTANCES:
        for direction in (together, ranked, ranked[::-1]):
            yield wanted + distance * direction
            yield wanted - distance * direction
    for distance in _DISTANCES:
        for _ in range(_RANDOM_TRIES):
            in_box = nlp.lower + random.random(nlp.size) * (nlp.upper - nlp.lower)
            nearby = wanted + distance * sizes * random.standard_normal(nlp.size)
            yield np.where(is_boxed, in_box, nearby)


def _defined_at(nlp: NLP, x: Vector, push: float, sizes: Vector) -> Derivatives | None:
    if nlp.has_bounds:
        is_clear = push_inside(x, nlp.lower, nlp.upper, sizes, _CLEAR * push) == x
        x = np.where(is_clear, x, push_inside(x, nlp.lower, nlp.upper, sizes, push))
    return nlp.derivatives_at(x)
