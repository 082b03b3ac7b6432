"""Follows the iterates of one attempt: which is the best, and whether one settles the outcome."""

from collections import deque
from dataclasses import dataclass

from trustsolve.arrays import max_norm
from trustsolve.methods.iterate import Footprint
from trustsolve.nlp.nlp import NLP
from trustsolve.options import NEAR
from trustsolve.result import Outcome
from trustsolve.termination.acceptable import Candidate
from trustsolve.termination.feasibility import violation_slope
from trustsolve.termination.optimality import Judged
from trustsolve.termination.unboundedness import Runaway

_SLOPE_MARGIN = 1e3  # slopes are pursued this far below the tolerance, for the answer's digits
_FAST = 0.1  # an error that falls to this share in one step is worth another step
_TRAIL = 100
_TRAIL_ENTRIES = 2_000_000
_STATIONARY = 1e-6
_STATIONARY_AT_THE_END = 1e-4
_STATIONARY_PATIENCE = 10


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    point: Judged
    plateau: int | None = None
    """If a saturated function kept the point from being a verified answer: its slot."""

    @property
    def is_final(self) -> bool:
        """Whether starting afresh would be pointless."""
        return self.outcome in ("optimal", "unbounded")


def rank(judged: Judged, tolerance: float) -> tuple[float, float]:
    """Orders points from the best: the feasible ones by objective, then the others."""
    return (0.0 if judged.violation <= NEAR * tolerance else judged.violation), judged.objective


class Judge:
    def __init__(self, nlp: NLP, tolerance: float, first: Judged) -> None:
        """`first` is the attempt's first iterate, which is to be considered like the others."""
        self._nlp, self._tolerance = nlp, tolerance
        self.first = self.best = self.latest = first
        self.least_squares_point: Judged | None = None
        """Where the last restoration ended."""
        self.trail: deque[Footprint] = deque(
            maxlen=max(2, min(_TRAIL, _TRAIL_ENTRIES // (1 + nlp.size)))
        )
        self.candidate = Candidate(tolerance)
        self._runaway = Runaway(nlp, first) if nlp.has_objective else None
        self._stationary_streak = 0

    def consider(self, judged: Judged) -> Verdict | None:
        """Take note of an iterate. Returns a verdict if the attempt can stop."""
        iterate, previous, self.latest = judged.iterate, self.latest, judged
        self.trail.append(Footprint(iterate.derivatives.point.x, max_norm(iterate.multipliers)))
        if iterate.is_restoring:
            self.least_squares_point = judged
        if rank(judged, self._tolerance) <= rank(self.best, self._tolerance):
            self.best = judged

        error = _strict_error(judged, previous)
        may_be_optimal = not (iterate.may_be_saddle and self._nlp.has_objective)
        if error <= self._tolerance and may_be_optimal:
            return Verdict("optimal", judged)
        if self._is_feasible(judged):
            self.candidate.follow(judged, error, may_be_optimal)
        if self.candidate.point and self.candidate.is_unbeaten:
            return Verdict("optimal", self.candidate.point)

        is_stuck = self._is_stuck_outside(judged, previous)
        self._stationary_streak = self._stationary_streak + 1 if is_stuck else 0
        if self._stationary_streak >= _STATIONARY_PATIENCE:
            return self.conclude("infeasible")
        return Verdict("unbounded", judged) if self._runs_away(judged, False) else None

    def is_exact(self, judged: Judged) -> bool:
        """Whether nothing is to be had from going beyond this point."""
        return _strict_error(judged, judged) <= self._tolerance

    def conclude(self, outcome: Outcome) -> Verdict:
        """The verdict on an attempt that was ended for this reason."""
        was_cut_short, kept = outcome in ("iteration_limit", "time_limit"), self.candidate.point
        if kept and (kept.error <= self._tolerance or not was_cut_short):
            return Verdict("optimal", kept)
        if outcome == "iteration_limit" and self._runs_away(self.latest, True):
            return Verdict("unbounded", self.latest)
        if not self._is_feasible(self.best):
            is_stuck = self._is_stationary_violation(self.latest, _STATIONARY_AT_THE_END)
            outcome = "infeasible" if is_stuck and outcome == "stalled" else outcome
        elif self._runaway and self._runaway.is_likely(self.best):
            outcome = "unbounded"
        elif outcome == "infeasible":
            outcome = "stalled"  # a feasible iterate disproves it
        return Verdict(outcome, self.best)

    def _is_stuck_outside(self, judged: Judged, previous: Judged) -> bool:
        if not self._is_stationary_violation(judged, _STATIONARY):
            return False
        derivatives = judged.iterate.derivatives
        step = derivatives.point.x - previous.iterate.derivatives.point.x
        return not self._nlp.magnitudes(derivatives).is_long(step)

    def _is_stationary_violation(self, judged: Judged, slope: float) -> bool:
        if self._is_feasible(judged):
            return False
        return violation_slope(self._nlp, judged.iterate) <= slope

    def _is_feasible(self, judged: Judged) -> bool:
        return judged.violation <= NEAR * self._tolerance

    def _runs_away(self, judged: Judged, at_the_limit: bool) -> bool:
        if not (self._runaway and self._is_feasible(self.best)):
            return False
        return self._runaway.is_seen(judged, at_the_limit)


def _strict_error(judged: Judged, previous: Judged) -> float:
    """Within the tolerance only if nothing is to be had from going on."""
    if not judged.iterate.next_step:  # without Newton's steps, each further digit is dear
        return max(judged.error, judged.looseness, judged.unfinished)
    is_falling_fast = previous is judged or judged.bare_slope <= _FAST * previous.bare_slope
    slope = judged.bare_slope if is_falling_fast or not judged.is_vanishing else 0.0
    return max(judged.error, judged.looseness, judged.unfinished, _SLOPE_MARGIN * slope)
