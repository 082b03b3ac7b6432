"""Tells an objective that improves without limit from one that is only large."""

import numpy as np

from trustsolve.arrays import max_norm
from trustsolve.model.model import Model, Point

_HUGE = 1e20
_HUGE_AT_THE_END = 1e15
_HUGE_IN_A_BOX = 1e100  # there, only a pole is unbounded
_FAR_AT_THE_LIMIT = 1e12  # a method whose radius is capped gets no further in 3000 steps
_FAR = 1e10
_LEAST_MOVE = 1e3
_GROWTH = 1e10
_STILL_FALLING = 1e-3


class Runaway:
    def __init__(self, model: Model, start: Point) -> None:
        self._is_boxed = bool(np.isfinite(model.upper - model.lower).all())
        self._ordinary = _HUGE_IN_A_BOX if self._is_boxed else _GROWTH * abs(start.objective)
        """The size that the objective may well have, going by the start."""
        self._start_size = max_norm(start.x)
        self._first_far: Point | None = None

    def is_seen(self, point: Point, violation: float, at_the_limit: bool = False) -> bool:
        """To be asked of each iterate in turn, once one has been feasible."""
        size = max_norm(point.x)
        has_grown = size > max(_FAR, _LEAST_MOVE * self._start_size)
        if has_grown:
            self._first_far = self._first_far or point
        is_far = (
            has_grown
            and not self._is_boxed
            and size > (_FAR_AT_THE_LIMIT if at_the_limit else _HUGE)
        )
        is_deep = point.objective < -max(_HUGE, self._ordinary)
        return (
            is_deep or (is_far and self._still_falls(point))
        ) and violation < 1e-6 + 1e-12 * size

    def is_likely(self, best: Point) -> bool:
        """For a run that has ended without an answer."""
        return best.objective < -max(_HUGE_AT_THE_END, self._ordinary)

    def _still_falls(self, point: Point) -> bool:
        """Along a level valley a variable can run away too, while the objective stays bounded."""
        earlier = (self._first_far or point).objective
        fall = earlier - point.objective
        return self._first_far is point or fall > _STILL_FALLING * max(1.0, abs(earlier))
