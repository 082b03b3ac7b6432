"""The best whole point so far, and the roundings that look for a better one."""

import math
from collections.abc import Generator

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.whole_numbers import steps
from trustsolve.search.integers.relaxations import Relaxations, Relaxed
from trustsolve.solver.driver.task import Task

_NEAR_ZERO = 1e-2  # of the objective's scale: below this, the gap is no longer relative
_FRACTION_OF_A_STEP = 0.99
_ROUNDING_STEPS = 40


class Incumbent:
    def __init__(self, task: Task, relaxations: Relaxations) -> None:
        self._relaxations, self._integers = relaxations, task.problem.variables.integers
        self._gap = max(task.options.gap, task.options.tolerance)
        self._step = steps(task.problem).item(0)
        self.scale = 0.0
        """Of the objective, for when it is near 0. The root's relaxation gives it."""
        self.best: Relaxed | None = None

    @property
    def cutoff(self) -> float:
        """Only a point with an objective below this is worth finding."""
        if not self.best:
            return math.inf
        return min(self.proved_bound, self.best.objective - _FRACTION_OF_A_STEP * self._step)

    @property
    def proved_bound(self) -> float:
        """The bound once nothing below the cutoff is left."""
        if not self.best:
            return math.inf
        allowed = self._gap * self._size(self.best.objective)
        return self.best.objective - (
            allowed if allowed > _FRACTION_OF_A_STEP * self._step else 0.0
        )

    def gap_to(self, bound: float) -> float:
        if not self.best:
            return math.inf
        distance = self.best.objective - bound
        return distance / (self._size(self.best.objective) or 1.0)

    def _size(self, objective: float) -> float:
        return max(abs(objective), _NEAR_ZERO * min(1.0, self.scale))

    def try_whole(self, whole: Vector, x: Vector, y: Vector | None) -> Generator[None, None, None]:
        """Solve for the other variables, from this point with these multipliers."""
        relaxations = self._relaxations
        if box := relaxations.narrowed(whole, whole, self.cutoff):
            yield from self.offer(
                (yield from relaxations.solve(relaxations.reduced(box).starting_at(x, y)))
            )

    def offer(self, found: Relaxed) -> Generator[None, None, None]:
        """It has its integers fixed. A better point is solved again as written, for the prices."""
        is_better = not self.best or found.objective < self.best.objective
        if not (is_better and found.outcome in ("optimal", "unbounded")):
            return
        self.best, whole = found, found.x[self._integers]
        if found.outcome == "optimal":
            problem = self._relaxations.within(whole, whole)
            again = yield from self._relaxations.solve(
                problem.starting_at(found.x, found.multipliers)
            )
            allowed = self._gap * found.point.magnitudes.objective_terms + found.point.noise
            if again.outcome == "optimal" and again.objective <= found.objective + allowed:
                self.best = again

    def rounded(self, values: Vector, lower: Vector, upper: Vector) -> Vector | None:
        """Fix a few integers at a time, and propagate. Where the nearest values fail, try others.

        Those that round up come first, since they settle the choices that exclude each other.
        """
        order = np.argsort(-np.where(values > lower + 0.5, 1 + (values - 0.5) % 1, values - lower))
        for part in np.array_split(order, min(len(order), _ROUNDING_STEPS)):
            for rounding in (np.round, np.ceil, np.floor):
                low, high = lower.copy(), upper.copy()
                low[part] = high[part] = rounding(values[part].round(6)).clip(low[part], high[part])
                if np.array_equal(low, lower) and np.array_equal(high, upper):
                    break
                if box := self._relaxations.narrowed(low, high, self.cutoff):
                    lower, upper = box.lower[self._integers], box.upper[self._integers]
                    break
            else:
                return None
        return lower
