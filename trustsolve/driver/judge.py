"""Follows the iterates of a run: which is the best, and whether one settles the outcome."""

import math
from collections import deque
from dataclasses import dataclass

from trustsolve.arrays import largest, max_norm
from trustsolve.driver.iterate import Footprint, Iterate
from trustsolve.driver.optimality import StoppingTest
from trustsolve.driver.runaway import Runaway
from trustsolve.model.model import Model
from trustsolve.result import Outcome

NEAR = 100
"""A point within this many tolerances counts as feasible, or as acceptable."""
_NOISE_CAP = 1e-6
_ACCEPTABLE_NOISE_CAP = 5e-5
_ACCEPTABLE_PATIENCE = 20
_REAL_DECREASE = 1e-6
_CLEAR_DECREASE = 1e-3
_TRAIL = 100
_TRAIL_ENTRIES = 2_000_000
_STATIONARY = 1e-6
_STATIONARY_AT_THE_END = 1e-4
_STATIONARY_PATIENCE = 10


@dataclass(frozen=True, slots=True)
class Judged:
    iterate: Iterate
    objective: float
    violation: float
    optimality: float

    @property
    def error(self) -> float:
        return max(self.violation, self.optimality)

    def is_below(self, other: "Judged", share: float) -> bool:
        return self.objective < other.objective - share * max(1.0, abs(other.objective))


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    point: Judged

    @property
    def is_final(self) -> bool:
        """Whether starting afresh would be pointless."""
        return self.outcome in ("optimal", "unbounded")


class Judge:
    def __init__(self, model: Model, tolerance: float, first: Judged | None = None) -> None:
        self.test = StoppingTest(model)
        self._tolerance = tolerance
        self._has_objective = model.has_objective
        self.best: Judged | None = None
        self.first = first
        self.least_squares_point: Judged | None = None
        """Where the first attempt's last restoration ended."""
        self.trail: deque[Footprint] = deque(
            maxlen=max(2, min(_TRAIL, _TRAIL_ENTRIES // (1 + model.size)))
        )
        self._model = model
        self._acceptable: Judged | None = None
        self._acceptable_streak = 0
        self._stationary_streak = 0

    def measure(self, iterate: Iterate) -> Judged:
        point = iterate.slopes.point
        optimality = self.test.optimality(iterate, _NOISE_CAP)
        if math.isnan(optimality):
            optimality = math.inf
        return Judged(iterate, point.objective, self.test.violation(point), optimality)

    def consider(self, judged: Judged) -> Verdict | None:
        """Take note of an iterate. Returns a verdict if the run can stop."""
        self._latest, self.first = judged, self.first or judged
        if self.best is None:
            self._runaway = Runaway(self._model, self.first.iterate.slopes.point)
        self.trail.append(
            Footprint(judged.iterate.slopes.point.x, max_norm(judged.iterate.multipliers))
        )
        if judged.iterate.is_restoring and judged.iterate.attempt == 1:
            self.least_squares_point = judged
        if self.best is None or self._rank(judged) <= self._rank(self.best):
            self.best = judged
        may_be_optimal = not (judged.iterate.is_saddle and self._has_objective)
        if may_be_optimal and judged.error <= self._tolerance:
            return Verdict("optimal", judged)
        if self._is_feasible(judged):
            self._track_acceptable(judged, may_be_optimal)
        if self._acceptable and self._acceptable_streak >= _ACCEPTABLE_PATIENCE:
            return Verdict("optimal", self._acceptable)
        is_stationary = self._is_stationary_violation(judged, _STATIONARY)
        is_stuck = is_stationary and not judged.iterate.is_still_moving
        self._stationary_streak = self._stationary_streak + 1 if is_stuck else 0
        if self._stationary_streak >= _STATIONARY_PATIENCE:
            return self.conclude("infeasible")
        return Verdict("unbounded", judged) if self._runs_away(judged, False) else None

    def conclude(self, outcome: Outcome) -> Verdict | None:
        """The verdict on a run that was ended for this reason; None if it had no iterate."""
        if self.best is None:
            return None
        if outcome == "cancelled":
            return Verdict(outcome, self.best)
        if self._acceptable:
            return Verdict("optimal", self._acceptable)
        if outcome == "iteration_limit" and self._runs_away(self._latest, True):
            return Verdict("unbounded", self._latest)
        if not self._is_feasible(self.best):
            is_stuck = self._is_stationary_violation(self._latest, _STATIONARY_AT_THE_END)
            outcome = "infeasible" if is_stuck and outcome == "stalled" else outcome
        elif self._has_objective and self._runaway.is_likely(self.best.iterate.slopes.point):
            outcome = "unbounded"
        elif outcome == "infeasible":
            outcome = "stalled"  # a feasible iterate disproves it
        return Verdict(outcome, self.best)

    def is_worth_escaping(self, verdict: Verdict) -> bool:
        has_settled = verdict.outcome in ("optimal", "stalled") and self._is_feasible(verdict.point)
        return has_settled and self._has_objective

    def beats(self, verdict: Verdict, rival: Judged) -> bool:
        """A point that has not converged must be clearly lower, and not thanks to its violation."""
        if verdict.is_final:
            return verdict.point.is_below(rival, _REAL_DECREASE)
        is_feasible = verdict.point.violation <= self._tolerance
        return is_feasible and verdict.point.is_below(rival, _CLEAR_DECREASE)

    def _is_stationary_violation(self, judged: Judged, slope: float) -> bool:
        return not self._is_feasible(judged) and self.test.violation_slope(judged.iterate) <= slope

    def _is_feasible(self, judged: Judged) -> bool:
        return judged.violation <= NEAR * self._tolerance

    def _rank(self, judged: Judged) -> tuple[float, float]:
        return (0.0 if self._is_feasible(judged) else judged.violation), judged.objective

    def _track_acceptable(self, judged: Judged, may_be_optimal: bool) -> None:
        """Keep the best nearly optimal point, for when rounding prevents an optimal one."""
        kept = self._acceptable
        if kept and judged.is_below(kept, _REAL_DECREASE):
            kept = self._acceptable = None
        if not (may_be_optimal and self._is_nearly_stationary(judged)):
            return
        has_halved = kept is None or judged.error <= kept.error / 2
        self._acceptable_streak = 0 if has_halved else self._acceptable_streak + 1
        if kept is None or judged.error < kept.error:
            self._acceptable = judged

    def _is_nearly_stationary(self, judged: Judged) -> bool:
        bar, noise = NEAR * self._tolerance, judged.iterate.gradient_noise
        if judged.optimality <= bar:
            return True
        if noise is None or largest(noise) <= _NOISE_CAP:
            return False
        return self.test.optimality(judged.iterate, _ACCEPTABLE_NOISE_CAP) <= bar

    def _runs_away(self, judged: Judged, at_the_limit: bool) -> bool:
        if not (self._has_objective and self.best and self._is_feasible(self.best)):
            return False
        return self._runaway.is_seen(judged.iterate.slopes.point, judged.violation, at_the_limit)
