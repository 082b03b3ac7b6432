"""Where a function may be called, and how large its variables are."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from trustsolve.arrays import Vector, norm

Function: TypeAlias = Callable[[Vector], Vector]
"""It gives NaN where it has no value."""

_TINY_START = 1e-4  # a smaller one may stand for 0
_LEAST_EFFECT, _MOST_EFFECT = 1e-5, 1e3  # of a move by one size, as fractions of the values
_SMALLEST = 1e-15  # size that is tried
_MOST_PROBED = 100  # variables
_NO_BOUND = 1e19
_VANISHED = 1e-5  # of its size


class Box(NamedTuple):
    lower: Vector
    upper: Vector
    sizes: Vector

    def scales(self, x: Vector) -> Vector:
        return np.maximum(np.abs(x), self.sizes)

    def fine_scales(self, x: Vector) -> Vector:
        """A variable may well belong far below the size of its start."""
        return np.maximum(np.abs(x), _VANISHED * self.sizes)

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def room(self, x: Vector, step: Vector) -> float:
        """How many such steps fit within the bounds."""
        moves = step.nonzero()[0]
        ends = np.where(step[moves] > 0, self.upper[moves], self.lower[moves])
        return float(np.min((ends - x[moves]) / step[moves], initial=np.inf))

    def inward(self, x: Vector, step: Vector) -> Vector:
        """With each entry turned or shortened, if it would leave the bounds."""
        above, below = self.upper - x, x - self.lower
        fits = (step <= above) & (-step <= below)
        turned = np.where(
            above > below, np.minimum(abs(step), above), -np.minimum(abs(step), below)
        )
        return np.where(fits, step, turned)


def box_for(functions: Sequence[Function], start: Vector, lower: Vector, upper: Vector) -> Box:
    """A start gives its variable's size. For one of 0, that is a move with a moderate effect."""
    box, values = Box(lower, upper, np.abs(start)), [function(start) for function in functions]
    known = [(f, own) for f, own in zip(functions, values, strict=True) if 0 < norm(own) < np.inf]

    unknown = ((box.sizes < _TINY_START) & (lower < upper)).nonzero()[0]
    if len(unknown) > _MOST_PROBED:
        known = []

    def effect(variable: int, size: float) -> float:
        x = start + box.inward(start, size * (np.arange(len(start)) == variable))
        return float(np.max([norm(f(box.clip(x)) - own) / norm(own) for f, own in known]))

    for k in unknown.tolist():
        if known and start[k] and not effect(k, box.sizes[k]) < _LEAST_EFFECT:
            continue
        widest = max(abs(lower[k]), abs(upper[k]))
        size = _moderate(partial(effect, k), widest) if known else min(1.0, widest)
        box.sizes[k] = max(box.sizes[k], size)
    box.sizes[box.sizes == 0] = 1.0
    return box


def _moderate(effect: Callable[[float], float], widest: float) -> float:
    size = first = min(1.0, widest)
    if (found := effect(size)) < _LEAST_EFFECT:
        while found < _LEAST_EFFECT and size < widest < _NO_BOUND:
            found = effect(size := min(100 * size, widest))
        return size if 0 < found <= _MOST_EFFECT else first
    while not found <= _MOST_EFFECT and size > _SMALLEST:
        found = effect(size := size / 10)
    return size if _LEAST_EFFECT < found <= _MOST_EFFECT else first
