"""Follows the iterates of one attempt: which is the best, and whether one settles the outcome."""

from collections import deque
from dataclasses import dataclass

from trustsolve.arrays import max_norm
from trustsolve.methods.iterate import PastIterate
from trustsolve.nlp.nlp import NLP
from trustsolve.options import ACCEPTABLE
from trustsolve.result import Outcome
from trustsolve.termination.acceptable import AcceptablePoint
from trustsolve.termination.feasibility import is_violation_stationary
from trustsolve.termination.optimality import MeasuredIterate
from trustsolve.termination.unboundedness import UnboundednessTest

_SLOPE_MARGIN = 1e3  # slopes are pursued this far below the tolerance, for the answer's digits
_FAST = 0.1  # an error that falls to this share in one step is worth another step
_HISTORY = 100
_HISTORY_ENTRIES = 2_000_000
_STATIONARY = 1e-6
_STATIONARY_AT_THE_END = 1e-4
_STATIONARY_PATIENCE = 10


@dataclass(frozen=True)
class Termination:
    outcome: Outcome
    point: MeasuredIterate
    plateau: int | None = None
    """If a saturated function kept the point from being a verified answer: its slot."""

    @property
    def is_conclusive(self) -> bool:
        """Whether it needs no retry."""
        return self.outcome in ("optimal", "unbounded")


class ConvergenceCheck:
    def __init__(self, nlp: NLP, tolerance: float, first: MeasuredIterate) -> None:
        """`first` is the attempt's first iterate, which is to be considered like the others."""
        self._nlp, self._tolerance = nlp, tolerance
        self.start = first.iterate.x
        self.best = self.latest = first
        self.least_squares_point: MeasuredIterate | None = None
        """Where the last restoration ended."""
        self.history: deque[PastIterate] = deque(
            maxlen=max(2, min(_HISTORY, _HISTORY_ENTRIES // (1 + nlp.size)))
        )
        self.acceptable = AcceptablePoint(tolerance)
        self._unboundedness = UnboundednessTest(nlp, first) if nlp.has_objective else None
        self._stationary_streak = 0

    def observe(self, measured: MeasuredIterate) -> Termination | None:
        """Take note of an iterate. Returns how the attempt ends, if it can stop here."""
        iterate, previous, self.latest = measured.iterate, self.latest, measured
        self.history.append(PastIterate(iterate.x, max_norm(iterate.multipliers)))
        if iterate.is_restoring:
            self.least_squares_point = measured
        if measured.rank <= self.best.rank:
            self.best = measured

        error = _strict_error(measured, previous)
        may_be_optimal = not (iterate.may_be_saddle and self._nlp.has_objective)
        if error <= self._tolerance and may_be_optimal:
            return Termination("optimal", measured)
        if measured.is_feasible:
            self.acceptable.follow(measured, error, may_be_optimal)
        if self.acceptable.point and self.acceptable.is_unbeaten:
            return Termination("optimal", self.acceptable.point)

        is_stuck = self._is_stuck_outside(measured, previous)
        self._stationary_streak = self._stationary_streak + 1 if is_stuck else 0
        if self._stationary_streak >= _STATIONARY_PATIENCE:
            return self.conclude("infeasible")
        return Termination("unbounded", measured) if self._is_unbounded(measured, False) else None

    def is_exact(self, measured: MeasuredIterate) -> bool:
        """Whether nothing is to be had from going beyond this point."""
        return _strict_error(measured, measured) <= self._tolerance

    def conclude(self, outcome: Outcome) -> Termination:
        """How an attempt ends that was stopped for this reason."""
        was_cut_short, kept = outcome in ("iteration_limit", "time_limit"), self.acceptable.point
        if kept and (self._needs_no_more_steps(kept) or not was_cut_short):
            return Termination("optimal", kept)
        if outcome == "iteration_limit" and self._is_unbounded(self.latest, True):
            return Termination("unbounded", self.latest)
        if not self.best.is_feasible:
            is_stuck = self._is_stationary_violation(self.latest, _STATIONARY_AT_THE_END)
            outcome = "infeasible" if is_stuck and outcome == "stalled" else outcome
        elif self._unboundedness and self._unboundedness.is_likely(self.best):
            outcome = "unbounded"
        elif outcome == "infeasible":
            outcome = "stalled"  # a feasible iterate disproves it
        return Termination(outcome, self.best)

    def _needs_no_more_steps(self, kept: MeasuredIterate) -> bool:
        """Without a next step to vouch for it, a point may be a lull in a long valley."""
        is_level = kept.iterate.next_step or kept.remaining_gain <= ACCEPTABLE * self._tolerance
        return kept.error <= self._tolerance and bool(is_level)

    def _is_stuck_outside(self, measured: MeasuredIterate, previous: MeasuredIterate) -> bool:
        if not self._is_stationary_violation(measured, _STATIONARY):
            return False
        derivatives = measured.iterate.derivatives
        step = derivatives.point.x - previous.iterate.x
        return not self._nlp.magnitudes(derivatives).is_long(step)

    def _is_stationary_violation(self, measured: MeasuredIterate, slope: float) -> bool:
        if measured.is_feasible:
            return False
        return is_violation_stationary(self._nlp, measured.iterate, slope)

    def _is_unbounded(self, measured: MeasuredIterate, at_the_limit: bool) -> bool:
        if not (self._unboundedness and self.best.is_feasible):
            return False
        return self._unboundedness.is_seen(measured, at_the_limit)


def _strict_error(measured: MeasuredIterate, previous: MeasuredIterate) -> float:
    """Within the tolerance only if nothing is to be had from going on."""
    if not measured.iterate.next_step:  # without Newton's steps, each further digit is dear
        return max(measured.error, measured.strict_violation, measured.remaining_gain)
    is_falling_fast = previous is measured or measured.stationarity <= _FAST * previous.stationarity
    slope = measured.stationarity if is_falling_fast or not measured.is_vanishing else 0.0
    return max(
        measured.error, measured.strict_violation, measured.remaining_gain, _SLOPE_MARGIN * slope
    )
