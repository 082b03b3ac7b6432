"""Finds an optimum on a kink that presolve could not remove, by solving smooth pieces.

A relaxed kink may leave its true value. If none does at the optimum, that is an optimum of the true
problem. The others are held on one side, and those that end on their kink are then tried on the
other: the active signature method of Griewank & Walther (Optim. Methods Softw. 34, 2019).
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.driver.attempt import Attempt
from trustsolve.driver.pieces import RELAXED, TIP, UNTOUCHED, Kinks, Sides, has_stand_in
from trustsolve.driver.schedule import FIRST_PAUSE, Schedule
from trustsolve.methods.interior.method import interior_from
from trustsolve.methods.interior.strategy import STAY_NEAR, Strategy
from trustsolve.termination.convergence import Termination
from trustsolve.termination.optimality import MeasuredIterate, StoppingTest

_PAUSES = (FIRST_PAUSE, 200, 500)  # iterations after which a kink is suspected
_PIECE_ITERATIONS = 150
_MOST_PIECES = 40
_RECENT = 10  # iterates: a method that a kink holds up goes to and fro across it
_NEAR, _ON = 1e-3, 1e-6  # of a switch's range
_MOST_COMBINED = 3  # of so many kinks at one point, every combination of sides is tried
_LOWER, _WORSE = 1e-8, 1e-5  # of the objective's terms


@dataclass(frozen=True)
class _Solved:
    attempt: Attempt
    point: MeasuredIterate
    x: Vector
    """Without the stand-ins."""
    sides: Sides
    overlapping: Mask
    is_empty: bool
    """Whether the piece has no point, be it only by less than the tolerance."""

    @property
    def is_optimum(self) -> bool:
        return self.attempt.outcome == "optimal" and not (self.overlapping.any() or self.is_empty)


_Search: TypeAlias = Generator[MeasuredIterate, None, _Solved | None]


class KinkSchedule(Schedule):
    _kinks: Kinks
    _pieces_left: int
    _is_in_doubt = False
    """Whether the latest search found an optimum on a kink, and could not see its other sides."""

    def _go_on_from(self, first: Attempt) -> Iterator[MeasuredIterate]:
        for most in _PAUSES:
            yield from self._advance(first, most)
            if (found := (yield from self._search(first.termination, first))) or first.outcome:
                break
        if not found:
            logged = self.logged
            yield from super()._go_on_from(first)
            if self.logged > logged:
                found = yield from self._search(self.termination, first)
        if found:
            self.nlp, self.termination = found.attempt.nlp, found.attempt.termination
        elif self.termination and self.termination.outcome == "optimal" and self._is_in_doubt:
            self.termination = replace(
                self.termination, outcome=self._limit_reached(1) or "stalled"
            )

    def _search(self, end: Termination | None, first: Attempt) -> _Search:
        """From an end or the best point, if that lies at a kink."""
        self._is_in_doubt = False
        if end and end.outcome not in ("optimal", "stalled", "infeasible"):
            return None
        is_optimal, start = (
            bool(end and end.outcome == "optimal"),
            end.point if end else self.best(),
        )
        x = start.iterate.x
        kinks = self._kinks = Kinks(self.nlp, x)
        if is_optimal:
            suspects = kinks.near(x, _ON) & ~kinks.is_root
        else:
            suspects = kinks.met([x, *_last_points(first, len(x))], _NEAR)
        if not suspects.any():
            return None
        self._pieces_left = _MOST_PIECES
        found = yield from self._solve(x, (RELAXED * kinks.can_relax).astype(np.int8))
        if not (
            found
            and found.is_optimum
            and not self._unexplored(found).any()
            and not _is_worse(found, start)
        ):
            found = yield from self._walk(x, suspects)
        self._is_in_doubt = is_optimal and found is None
        return None if found is None or _is_worse(found, start) else found

    def _walk(self, x: Vector, suspects: Mask) -> _Search:
        """From piece to neighbouring piece, for as long as that leads down."""
        found = yield from self._settle(x, np.zeros(len(suspects), np.int8), suspects)
        while found and (unexplored := self._unexplored(found)).any():
            for sides in _other_sides(found.sides, unexplored):
                other = yield from self._settle(found.x, sides, unexplored, is_probe=True)
                if other is None:
                    return None
                has_more_stand_ins = (unexplored & (found.sides == UNTOUCHED)).any()
                if other.is_optimum and (
                    has_more_stand_ins or other.point.is_below(found.point, _LOWER)
                ):
                    found = other
                    break
            else:
                break
        return found

    def _settle(self, x: Vector, sides: Sides, suspects: Mask, is_probe: bool = False) -> _Search:
        """An optimum of this piece, with further stand-ins wherever the method meets a kink.

        A probe may also find that the piece is empty.
        """
        kinks, shakes = self._kinks, [] if is_probe else [-_NEAR, _NEAR]
        while True:
            own = kinks.sides_at(x)
            fresh = np.where(kinks.can_relax, RELAXED, own)
            sides = np.where(suspects & (sides == UNTOUCHED), fresh, sides).astype(np.int8)
            found = yield from self._solve(x, sides)
            if found is None or found.is_optimum:
                return found
            is_relaxed, is_sound = sides == RELAXED, not found.overlapping.any()
            met = kinks.met([found.x, *_last_points(found.attempt, self.nlp.size)], _NEAR)
            if is_sound and (met & (sides == UNTOUCHED)).any():
                x, suspects = found.x, met
            elif is_relaxed.any():
                is_held = found.overlapping if not is_sound else is_relaxed
                sides = np.where(is_held, own, sides)
            elif shakes and found.is_empty:
                # On a kink, the sides that rounding gives may belong to no piece.
                is_held = suspects & (np.abs(sides) == 1)
                sides = np.where(is_held, kinks.sides_at(x, shakes.pop()), sides)
            else:
                return found if is_probe and found.is_empty else None

    def _solve(self, x: Vector, sides: Sides) -> _Search:
        if not (self._pieces_left and has_stand_in(sides).any()) or self._limit_reached(1):
            return None
        self._pieces_left -= 1
        nlp, tolerance = self._kinks.piece(x, sides), self._options.tolerance
        strategy = Strategy() if (sides == RELAXED).any() else STAY_NEAR
        iterates = interior_from(nlp.start, nlp, tolerance, strategy)
        attempt = self._begin(iterates, StoppingTest(nlp, tolerance))
        yield from self._advance(attempt, _PIECE_ITERATIONS)
        if not attempt.convergence:
            return None
        point = attempt.termination.point if attempt.termination else attempt.convergence.best
        overlapping = self._kinks.overlapping(
            nlp.all_variables(point.iterate.derivatives.point), sides
        )
        x = point.iterate.x[: self.nlp.size]
        is_beside = self._kinks.is_test & (np.abs(sides) == 1) & (self._kinks.sides_at(x) != sides)
        is_empty = attempt.outcome == "infeasible" or (
            attempt.outcome == "optimal" and is_beside.any()
        )
        return _Solved(attempt, point, x, sides, overlapping, bool(is_empty))

    def _unexplored(self, found: _Solved) -> Mask:
        """The kinks that the point lies on, and of which the piece has seen only one side."""
        is_one_sided = (np.abs(found.sides) <= 1) & ~self._kinks.is_root
        return self._kinks.near(found.x, _ON) & is_one_sided


def _last_points(attempt: Attempt, size: int) -> list[Vector]:
    history = list(attempt.convergence.history) if attempt.convergence else []
    return [past.x[:size] for past in history[-_RECENT:]]


def _other_sides(sides: Sides, unexplored: Mask) -> Iterator[Sides]:
    """All turned at once settles it if their switches are independent. A few may not be."""
    places = (unexplored & (sides != UNTOUCHED)).nonzero()[0]
    if len(places) < unexplored.sum():
        yield sides
        return
    is_few = len(places) <= _MOST_COMBINED
    for signs in [*product([-1, 1], repeat=len(places))][:-1] if is_few else [(-1,)]:
        turned = sides.copy()
        turned[places] *= np.array(signs, np.int8)
        yield turned


@np.errstate(all="ignore")
def _is_worse(found: _Solved, start: MeasuredIterate) -> bool:
    """By more than keeping off the tips of norms can explain."""
    steepest = found.attempt.nlp.magnitudes(found.point.iterate.derivatives).steepest
    allowed = replace(found.point, noise=found.point.noise + 10 * TIP * steepest)
    return start.is_feasible and start.is_below(allowed, _WORSE)
