"""The best whole point so far, and the roundings that look for a better one."""

import math
from collections.abc import Generator

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.whole_numbers import steps
from trustsolve.search.global_search.relaxations import Relaxations, Relaxed
from trustsolve.solver.driver.task import Task

WHOLE = 1e-6
_NEAR_ZERO = 1e-2  # of the objective's scale: below this, the gap is no longer relative
_FRACTION_OF_A_STEP = 0.99
_ROUNDING_STEPS = 40
_CLEARLY = 1e-3
_NEAR = 1e-3  # of a variable's size


class Incumbent:
    def __init__(self, task: Task, relaxations: Relaxations) -> None:
        self._relaxations, self._integers = relaxations, relaxations.problem.variables.integers
        self._tolerance = task.options.tolerance
        self._gap = max(task.options.gap, task.options.tolerance)
        self._step = steps(relaxations.problem).item(0)
        self.scale = 0.0
        """Of the objective, for when it is near 0. The root's relaxation gives it."""
        self.best: Relaxed | None = None
        self._unverified: Relaxed | None = None

    @property
    def unverified(self) -> Relaxed | None:
        """A feasible point that is clearly better than any that the certificate has accepted."""
        found, best = self._unverified, self.best
        if found and best:
            is_better = found.objective < best.objective - _CLEARLY * self._size(best.objective)
            return found if is_better else None
        return found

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
        size = self._relaxations.problem.size_of_objective(objective)
        return max(size, _NEAR_ZERO * min(1.0, self.scale))

    def try_whole(self, whole: Vector, x: Vector, y: Vector | None) -> Generator[None, None, None]:
        """Solve for the other variables, from this point with these multipliers."""
        relaxations = self._relaxations
        if box := relaxations.narrowed(whole, whole, self.cutoff):
            yield from self.offer(
                (yield from relaxations.solve(relaxations.reduced(box).starting_at(x, y)))
            )

    def try_near(self, x: Vector) -> Generator[None, None, None]:
        """Round the integers of a point, and set its switches as it suggests."""
        relaxations, root = self._relaxations, self._relaxations.root
        assert root
        x, ends = relaxations.switches.extended(x), [each[self._integers] for each in root]
        whole: Vector | None = x[self._integers].round().clip(*ends)
        if whole is not None and (np.abs(whole - x[self._integers]) > WHOLE).any():
            whole = self.rounded(x[self._integers].clip(*ends), *ends)
        if whole is not None:
            yield from self.try_whole(whole, x, None)

    def polish(self, x: Vector, sizes: Vector, goal: float) -> Generator[None, None, bool]:
        """Solve from the engine's point, with its integers fixed. Whether that reaches the goal."""
        relaxations, whole = self._relaxations, x[self._integers]
        if not relaxations.narrowed(whole, whole, math.inf):
            return False
        problem = relaxations.within(whole, whole)
        problem = problem.starting_at(x, np.zeros(len(problem.row_lower)))
        yield from self._keep((yield from relaxations.solve(problem)))
        if not self._has_reached(goal):  # the run may have left the valley that x lies in
            declared = problem.variables
            ends = (np.clip(x + k * _NEAR * sizes, declared.lower, declared.upper) for k in (-1, 1))
            near = yield from relaxations.solve(problem.with_bounds(*ends).starting_at(x))
            again = problem.starting_at(near.x, near.multipliers)
            yield from self._keep((yield from relaxations.solve(again)))
            self._note(near)
        if not self._has_reached(goal):
            yield from self._keep((yield from relaxations.solve(problem.starting_at(x), True)))
        return self._has_reached(goal)

    def offer(self, found: Relaxed) -> Generator[None, None, None]:
        """It has its integers fixed. A better point is solved again as written, for the prices."""
        if found.outcome == "optimal" and self._is_better(found) and self._integers.size:
            whole = found.x[self._integers]
            problem = self._relaxations.within(whole, whole).starting_at(found.x, found.multipliers)
            again = yield from self._relaxations.solve(problem)
            if again.outcome == "infeasible":  # a row was met only on the scale of its fixed terms
                return
            allowed = self._gap * found.point.magnitudes.objective_terms + found.point.noise
            if again.outcome == "optimal" and again.objective <= found.objective + allowed:
                found = again
        yield from self._keep(found)

    def move_to_a_vertex(self) -> None:
        """A test could change there, so a problem with switches for tests keeps its point."""
        if self.best and not self._relaxations.switches.written.graph.has_gates:
            self.best.run.move_to_a_vertex()
            self.best = Relaxed(self.best.run, self._relaxations.problem)

    def _keep(self, found: Relaxed) -> Generator[None, None, None]:
        """Rounding may have put a point on the wrong side of a test that it touches."""
        relaxations, whole = self._relaxations, found.x[self._integers]
        if found.outcome not in ("optimal", "unbounded"):
            return self._note(found)
        if self._is_better(found) and (untrue := relaxations.switches.untrue(found.x)).any():
            problem = relaxations.within(whole, whole, untrue)
            found = yield from relaxations.solve(problem.starting_at(found.x, found.multipliers))
            if found.outcome != "optimal" or relaxations.switches.untrue(found.x).any():
                return None
        self.best = found if self._is_better(found) else self.best
        return None

    def _note(self, found: Relaxed) -> None:
        is_feasible = found.point.violation <= self._tolerance and math.isfinite(found.objective)
        is_better = not self._unverified or found.objective < self._unverified.objective
        if is_feasible and is_better and not self._relaxations.switches.untrue(found.x).any():
            self._unverified = found

    def _is_better(self, found: Relaxed) -> bool:
        return (
            not self.best or found.outcome == "unbounded" or found.objective < self.best.objective
        )

    def _has_reached(self, goal: float) -> bool:
        return bool(self.best and (self.best.objective <= goal or self.best.outcome == "unbounded"))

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
