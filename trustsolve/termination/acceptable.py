"""Keeps the best nearly optimal point of an attempt, for when rounding prevents a better one."""

from trustsolve.options import ACCEPTABLE
from trustsolve.termination.optimality import MeasuredIterate

_PATIENCE = 3  # iterations without progress, once a Newton method is within the tolerance
_LONG_PATIENCE = 20  # the same for another method, or while only within NEAR tolerances
_BLURRED = 1e-8  # of the objective: with more noise, it cannot vouch for a near miss
_HALF = 0.5  # of an error that must go, or of a vanishing objective: a fall that counts
_TENTH = 0.1  # the same, of an error that is pursued only for the answer's digits


class AcceptablePoint:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self.point: MeasuredIterate | None = None
        self._previous: MeasuredIterate | None = None
        self._error = 0.0
        self._idle = 0

    def follow(self, measured: MeasuredIterate, strict_error: float, may_be_optimal: bool) -> None:
        """To be told of each feasible iterate."""
        tolerance, kept = self._tolerance, self.point
        if self._is_still_descending(measured):
            self._idle = 0
        self._previous = measured
        if kept and measured.is_below(kept, self._fall_that_counts(kept)):
            kept = self.point = None
        if not (may_be_optimal and measured.error <= ACCEPTABLE * tolerance):
            return
        is_blurred = measured.noise > max(tolerance, _BLURRED) * measured.objective_size
        if measured.error > tolerance and is_blurred and not measured.is_vanishing:
            return
        if kept is None:
            self.point, self._error, self._idle = measured, strict_error, 0
            return
        is_closer = self._remainder(kept) > max(tolerance, self._remainder(measured) / _HALF)
        self._idle = 0 if is_closer or strict_error <= _TENTH * self._error else self._idle + 1
        if (measured.error > tolerance, strict_error) < (kept.error > tolerance, self._error):
            self.point, self._error = measured, strict_error

    def forget(self) -> None:
        self.point = self._previous = None

    @property
    def is_unbeaten(self) -> bool:
        """Whether the method has had long enough to do better."""
        kept = self.point
        is_within = kept and kept.error <= self._tolerance and kept.iterate.next_step
        return self._idle >= (_PATIENCE if is_within else _LONG_PATIENCE)

    def _is_still_descending(self, measured: MeasuredIterate) -> bool:
        """The slopes of a method without Newton steps go up and down, but its objective falls."""
        kept, previous = self.point, self._previous
        if not (kept and previous) or kept.iterate.next_step:
            return False
        return kept.remaining_gain > self._tolerance and measured.is_below(previous, 0.0)

    def _fall_that_counts(self, kept: MeasuredIterate) -> float:
        """The share of the objective by which a lower point shows that this one is no answer."""
        if kept.is_vanishing:
            return _HALF
        is_in_doubt = kept.error > self._tolerance and not kept.iterate.next_step
        return 0.0 if is_in_doubt else self._tolerance

    def _remainder(self, measured: MeasuredIterate) -> float:
        error = measured.error if measured.error > self._tolerance else 0.0
        return max(error, measured.strict_violation, measured.remaining_gain)
