"""One run of a method on one form of the problem, and when its iterates are worth judging."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import BREAKDOWNS, Vector, dot, largest, max_norm, ratios
from trustsolve.options import ACCEPTABLE, Options
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.methods.iterate import Iterate, Iterates
from trustsolve.solver.nlp.nlp import NLP

_EARLY = 1e-4  # from this error on, Newton's steps on the active set may spare a barrier's tail
_PROGRESS = 1e-3  # after a verdict that ends nothing, the error must fall by this factor
_PATIENCE = 3, 20  # iterations without progress: of a Newton method, and of any other
_HEADWAY, _STUCK_AFTER = 0.9, 100  # of the violation; iterations without such a fall
_NEARLY, _WANDERING_AFTER = 1e-4, 8  # of a violation and of a value; iterates that differ by less
_RUNAWAY = 1e4  # growth of the extent, after which it may have no end


@dataclass(frozen=True)
class Candidate:
    """What an attempt is to do."""

    nlp: NLP
    """A form of the problem, with its start."""
    method: Callable[[NLP], Iterates]
    budget: float
    """The iterations after which it pauses."""


class Measured(NamedTuple):
    """A row of the log."""

    point: KKTPoint
    optimality: float
    iterate: Iterate
    attempt: int

    @property
    def error(self) -> float:
        return max(self.point.violation, self.optimality)


class Signal(Enum):
    """Why a point is worth judging."""

    CLOSE = auto()
    CONVERGED = auto()
    IDLE = auto()
    WANDERING = auto()
    STUCK = auto()
    RUNNING_AWAY = auto()


class Attempt:
    def __init__(self, number: int, candidate: Candidate, options: Options) -> None:
        self.number, self.nlp, self.budget = number, candidate.nlp, candidate.budget
        self._iterates, self._tolerance = candidate.method(candidate.nlp), options.tolerance
        self.count, self.has_ended = 0, False
        self.breakdown: Exception | None = None
        """What the method raised, when its numbers went beyond what a double can hold."""
        self.start: Vector | None = None
        self.latest: Measured | None = None
        self.best: Measured | None = None
        self._asks_below, self._idle, self._patience = max(_EARLY, options.tolerance), 0, 1
        self._first_size = 0.0
        self._value, self._returns, self._wanders_at = math.inf, 0, _WANDERING_AFTER
        """The value of a nearly feasible iterate, and how many have had about the same since."""
        self._violation, self._stuck_at = math.inf, 0
        """The violation at the last headway, and the count from which on the attempt is stuck."""
        self._milestones: list[tuple[float, Vector]] = []
        """The last two points at which the extent has doubled."""
        self._asks_beyond = math.inf

    @np.errstate(all="ignore")
    def advance(self) -> bool:
        """To the next iterate, unless the method gives up."""
        try:
            iterate = next(self._iterates, None)
        except BREAKDOWNS as error:
            iterate, self.breakdown = None, error.with_traceback(None)
        if iterate is None:
            self.has_ended = True
            return False
        point = KKTPoint(self.nlp, iterate.derivatives, iterate.multipliers)
        if not self.count:
            self.start, self._first_size = point.x, point.magnitudes.objective_terms
            self._asks_beyond = _RUNAWAY * self._extent(point)
        self.latest = Measured(point, self._optimality(point), iterate, self.number)
        self._idle = self._idle + 1 if self._is_level(point) else 0
        tolerance, self.count = self._tolerance, self.count + 1
        if not self.best or rank(point, tolerance) <= rank(self.best.point, tolerance):
            self.best = self.latest
        if point.violation <= max(_HEADWAY * self._violation, ACCEPTABLE * tolerance):
            self._violation, self._stuck_at = point.violation, 2 * self.count + _STUCK_AFTER
        return True

    def close(self) -> None:
        """Frees the method's own arrays."""
        self._iterates.close()
        self.has_ended, self.latest, self.best, self._milestones = True, None, None, []

    def milestone(self) -> KKTPoint | None:
        """An earlier point, which shows the way that the iterates are going."""
        if not self.latest or len(self._milestones) < 2:
            return None
        return self.latest.point.moved_to(self._milestones[0][1])

    def signal(self) -> Signal | None:
        """It only triggers the certificate, so it may use the run's history."""
        assert self.latest
        point, error, tolerance = self.latest.point, self.latest.error, self._tolerance
        is_newton, has_objective = self.latest.iterate.is_newton, self.nlp.has_objective
        if not has_objective:
            error = math.inf if point.violation else 0.0
        if error <= min(self._asks_below, tolerance):
            self._asks_below = _PROGRESS * error or -1.0
            return Signal.CONVERGED
        if error <= self._asks_below and is_newton:
            self._asks_below = max(_PROGRESS * error, tolerance)
            return Signal.CLOSE
        if self._idle >= self._patience * _PATIENCE[has_objective and not is_newton]:
            self._idle, self._patience = 0, 2 * self._patience
            return Signal.IDLE
        if self._is_wandering(point):
            return Signal.WANDERING
        if self.count == self._stuck_at:
            self._stuck_at *= 2
            return Signal.STUCK
        extent = self._extent(point) if has_objective else 0.0
        if not self._milestones or extent > 2 * self._milestones[-1][0]:
            self._milestones = [*self._milestones[-1:], (extent, point.x)]
        if extent > self._asks_beyond:
            self._asks_beyond = _RUNAWAY * extent
            return Signal.RUNNING_AWAY
        return None

    def _is_wandering(self, point: KKTPoint) -> bool:
        """With dependent rows, the multipliers may never settle though the objective has."""
        if not (point.y.size and self.nlp.evaluator.is_dense and point.violation <= _NEARLY):
            return False
        if not abs(point.value - self._value) <= _NEARLY * abs(point.value):
            self._value, self._returns = point.value, 0
        self._returns += 1
        if self._returns < self._wanders_at:
            return False
        self._returns, self._wanders_at = 0, self._wanders_at + _WANDERING_AFTER // 2
        return True

    def _is_level(self, point: KKTPoint) -> bool:
        """Whether it is about as feasible as need be, and no different from the best so far."""
        best, tolerance = self.best and self.best.point, self._tolerance
        if not (best and max(best.violation, point.violation) <= ACCEPTABLE * tolerance):
            return False
        allowed = tolerance**1.5 * point.magnitudes.objective_terms + point.noise
        return abs(point.value - best.value) <= allowed

    def _extent(self, point: KKTPoint) -> float:
        """How far out the point lies, or how deep, compared with the start."""
        depth = ratios(max(-point.value, 0.0), self._first_size or 1.0)
        return max(1.0, max_norm(point.x / self.nlp.scaling.sizes)) + math.sqrt(depth)

    def _optimality(self, point: KKTPoint) -> float:
        """max(largest |slope|*scale, sum of multiplier*gap), over the objective's size U.

        Where U tends to 0 this ratio does not, so the result is at most sqrt(U/U at the start).
        """
        nlp, magnitudes, slopes = self.nlp, point.magnitudes, point.slopes
        if not nlp.has_objective:
            return 0.0
        scales, gaps = magnitudes.scales, 0.0
        if nlp.has_bounds:
            room = nlp.room_downhill(point.x, slopes)
            is_gap = (room < scales) & (room > _PROGRESS * self._tolerance * scales)
            gaps, scales = (
                dot(np.abs(slopes), np.where(is_gap, room, 0.0)),
                scales * (room >= scales),
            )
        if nlp.row_count:
            values = point.derivatives.point.constraints
            room = np.where(point.y < 0, values - nlp.row_lower, nlp.row_upper - values)
            gaps += dot(np.abs(point.y) * nlp.is_inequality, room.clip(0, magnitudes.rows))
        size = magnitudes.objective_terms
        fraction = ratios(max(gaps, largest(np.abs(slopes) * scales)), size)
        error = (
            min(fraction, math.sqrt(ratios(size, self._first_size)))
            if self._first_size
            else fraction
        )
        return math.inf if math.isnan(error) else error


def rank(point: KKTPoint, tolerance: float) -> tuple[float, float]:
    """Orders points from the best: the feasible ones by objective, then the others."""
    if not point.derivatives.point.is_finite():
        return math.inf, math.inf
    return (0.0 if point.violation <= tolerance else point.violation), point.objective
