"""Which attempts a run makes, how long each may go on, and which of them gives the answer.

Every method has a first attempt. Only `auto` makes retries and escapes. A retry starts afresh with
other settings, after a failure. An escape starts near an answer, to see if a lower point lies
beyond it. A release solves the problem in better variables, without the bounds in their way.
The incumbent is the attempt whose end is the answer so far.
"""

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.driver.attempt import Attempt
from trustsolve.driver.escapes import escapes
from trustsolve.driver.release import Release
from trustsolve.driver.retries import retries
from trustsolve.methods.interior.method import interior_from
from trustsolve.methods.interior.strategy import Strategy
from trustsolve.methods.iterate import Failure, Iterate, Iterates
from trustsolve.methods.method import Method
from trustsolve.nlp.nlp import NLP
from trustsolve.options import Options
from trustsolve.problem.problem import ProblemClass
from trustsolve.result import Outcome
from trustsolve.termination.convergence import Termination
from trustsolve.termination.optimality import MeasuredIterate, StoppingTest

FIRST_PAUSE = 60  # iterations, after which another form of the problem may be tried
_SLOW_AFTER = 500  # iterations; few runs that go beyond this ever converge
_RETRY_ITERATIONS = 400  # iterations for each retry
_RETRY_ITERATIONS_WHILE_SLOW = (
    100  # the first attempt may yet succeed, so most of the budget stays with it
)
_MOST_ESCAPES = 10
_ESCAPE_ITERATIONS = 60  # unless it has by then found something better
# The share of the objective's terms by which a point must be lower to beat the answer, if it
_DECREASE_IF_MORE_EXACT = 1e-12  # has converged with a smaller error,
_DECREASE_IF_CONVERGED = 1e-6  # has converged: this is more than the tolerance can explain,
_DECREASE_IF_NOT_CONVERGED = 1e-3  # has not, and may owe something to a slight violation.
_FAR_LESS_VIOLATED = 0.5  # a point this much closer casts doubt on `infeasible`

_Winner: TypeAlias = Generator[MeasuredIterate, None, Attempt | None]
"""Yields points for the log, then returns the attempt that becomes the incumbent, if one does."""


class Schedule:
    """Iterating over it runs the attempts, and gives a point for each row of the log."""

    def __init__(
        self, nlp: NLP, method: Method, options: Options, deadline: float, is_convex: bool
    ) -> None:
        self.nlp, self._method, self._options, self._deadline = nlp, method, options, deadline
        self._is_convex = is_convex
        self._test = StoppingTest(nlp, options.tolerance)
        self.attempts: list[Attempt] = []
        self.termination: Termination | None = None
        """The answer so far. It is None until an attempt has given one."""
        self.logged = 0
        """How many points it has given."""

    def __iter__(self) -> Iterator[MeasuredIterate]:
        first = self._begin(_first_iterates(self.nlp, self._method, self._options))
        yield from self._advance(first, most=FIRST_PAUSE)
        if not (yield from self._go_on_without_bounds(first)):
            yield from self._go_on_from(first)
        is_elsewhere = self.attempts[-1].nlp is not self.nlp
        if self.termination and is_elsewhere and not self._limit_reached(reserved=0):
            self.logged += 1
            yield self.termination.point  # so that the log ends at the answer

    def _go_on_from(self, first: Attempt) -> Iterator[MeasuredIterate]:
        is_retried, incumbent = self._method.is_retried, first
        yield from self._advance(incumbent, most=_SLOW_AFTER if is_retried else math.inf)
        if is_retried and self._deserves_retries(incumbent):
            incumbent = (yield from self._retry(incumbent)) or incumbent
        yield from self._advance(incumbent)  # a slow first attempt goes on if no retry has won
        self.termination = self._termination_of(incumbent)
        if is_retried:
            yield from self._escape_while_it_helps(incumbent, self.termination)

    @np.errstate(all="ignore")
    def best(self) -> MeasuredIterate:
        """The best point of all attempts."""
        found = [attempt.convergence.best for attempt in self.own_attempts if attempt.convergence]
        if not found:
            return self._test.measure(_at_start(self.nlp))
        return min(found, key=lambda measured: measured.rank)

    @property
    def own_attempts(self) -> list[Attempt]:
        """Those on `nlp`, whose points can be compared."""
        return [attempt for attempt in self.attempts if attempt.nlp is self.nlp]

    # One attempt

    def _begin(self, iterates: Iterates, test: StoppingTest | None = None) -> Attempt:
        self.attempts.append(Attempt(len(self.attempts) + 1, iterates, test or self._test))
        return self.attempts[-1]

    def _advance(self, attempt: Attempt, most: float = math.inf) -> Iterator[MeasuredIterate]:
        """Until the attempt ends, or has had `most` iterates with no answer in sight."""
        # With an answer in hand, one iteration is kept free to repeat it at the end of the log.
        reserved = 1 if self.termination else 0
        while not attempt.outcome and (
            attempt.iterate_count < most or attempt.has_acceptable_point
        ):
            if self.logged and (limit := self._limit_reached(reserved)):
                attempt.end(limit)
            elif measured := attempt.advance():
                self.logged += 1
                yield measured
                del measured  # or it would stay in memory while the next one is polished

    def _limit_reached(self, reserved: int) -> Outcome | None:
        if self.logged + reserved > self._options.max_iterations:
            return "iteration_limit"
        return "time_limit" if time.perf_counter() >= self._deadline else None

    # Nearly parallel columns of data

    def _go_on_without_bounds(self, first: Attempt) -> Generator[MeasuredIterate, None, bool]:
        """Bounds keep presolve from changing a variable. Says whether there is an answer now."""
        release = Release.after(first) if self._method.own_class is ProblemClass.GENERAL else None
        if not (release and release.nlp):
            return False
        if winner := (yield from self._release(release)):
            self.nlp, self._test, self.termination = winner.nlp, winner.test, winner.termination
            yield from self._go_on_from(winner)
            if self.termination and release.breaks_bounds(self.nlp, self.termination.point):
                self.nlp = winner.nlp  # a way down exists, but it was followed too far
                self.termination = replace(self._termination_of(winner), outcome="stalled")
        elif release.nlp and (limit := self._limit_reached(reserved=0)):
            self.termination = Termination(limit, self.best())
        return self.termination is not None

    def _release(self, release: Release) -> _Winner:
        while (nlp := release.nlp) and not self._limit_reached(reserved=0):
            tolerance = self._options.tolerance
            iterates = interior_from(nlp.start, nlp, tolerance, Strategy())
            attempt = self._begin(iterates, StoppingTest(nlp, tolerance))
            yield from self._advance(attempt, _RETRY_ITERATIONS_WHILE_SLOW)
            end = attempt.termination
            if not end or end.outcome in ("iteration_limit", "time_limit"):
                break
            if release.breaks_bounds(nlp, end.point):
                release.restore_bounds(end.point)
            elif end.outcome != "optimal":
                break
            elif release.is_optimal:
                return (
                    attempt if end.point.is_below(release.start, _DECREASE_IF_MORE_EXACT) else None
                )
            else:
                return None if self._is_beaten(end.point, release.start) else attempt
        return None

    # Retries

    def _deserves_retries(self, first: Attempt) -> bool:
        has_convex_rows = self._is_convex or self.nlp.problem.has_linear_rows
        is_proven = first.outcome == "infeasible" and has_convex_rows
        has_failed_or_is_slow = first.outcome in (None, "stalled", "infeasible")
        return has_failed_or_is_slow and not is_proven and self.nlp.size > 0

    def _retry(self, first: Attempt) -> _Winner:
        most = _RETRY_ITERATIONS if first.outcome else _RETRY_ITERATIONS_WHILE_SLOW
        history = first.convergence.history if first.convergence else ()
        for iterates in retries(self.nlp, self._options, self._best_feasible, history):
            if self._limit_reached(reserved=0):
                break
            attempt = self._begin(iterates)
            yield from self._advance(attempt, most)
            end = attempt.termination
            if end and end.is_conclusive and not self._is_beaten(end.point, self.best()):
                return attempt
        return None

    def _best_feasible(self) -> Vector | None:
        best = self.best()
        return best.iterate.x if best.is_feasible else None

    def _is_beaten(self, found: MeasuredIterate, rival: MeasuredIterate) -> bool:
        """A rival that has not converged must be clearly lower, and not thanks to its violation."""
        return rival.violation <= self._test.tolerance and rival.is_below(
            found, _DECREASE_IF_NOT_CONVERGED
        )

    # Escapes

    def _escape_while_it_helps(
        self, incumbent: Attempt, answer: Termination
    ) -> Iterator[MeasuredIterate]:
        logged_at_answer = self.logged
        for _ in range(_MOST_ESCAPES):
            lower = yield from self._escape(incumbent, answer)
            if lower is None:
                break
            incumbent, logged_at_answer = lower, self.logged
            answer = self.termination = self._termination_of(incumbent)
        else:  # every optimum so far was beaten, so the last one deserves no trust
            if answer.outcome == "optimal":
                self.termination = replace(answer, outcome="stalled")
        if self.logged > logged_at_answer:
            self.logged += 1
            yield answer.point  # so that the log ends at the answer

    def _escape(self, incumbent: Attempt, answer: Termination) -> _Winner:
        for iterates in self._escapes_from(incumbent, answer):
            if self._limit_reached(reserved=1):
                break
            attempt = self._begin(iterates)
            yield from self._advance(attempt, _ESCAPE_ITERATIONS)
            end, convergence = attempt.termination, attempt.convergence
            if end and end.is_conclusive:
                if _is_lower_optimum(end.point, answer.point):
                    return attempt
            elif convergence and self._is_beaten(answer.point, convergence.best):
                # The answer is no minimum, so this attempt replaces it however it ends.
                yield from self._advance(attempt)
                return attempt
        return None

    @np.errstate(all="ignore")
    def _escapes_from(self, incumbent: Attempt, answer: Termination) -> list[Iterates]:
        nlp, point = self.nlp, answer.point
        is_fitted = bool(answer.is_conclusive and point.is_vanishing and nlp.squares)
        if is_fitted and point.objective <= point.noise / _DECREASE_IF_NOT_CONVERGED:
            return []  # a sum of squares cannot fall below 0
        # The probes need the method's own last iterate, with its model and its multipliers.
        found = incumbent.unpolished if answer.is_conclusive else point
        may_be_beaten = answer.outcome in ("optimal", "stalled") and nlp.has_objective
        if not (may_be_beaten and point.is_feasible and found and incumbent.convergence):
            return []
        is_least = is_fitted or (self._is_convex and answer.is_conclusive)
        return list(
            escapes(nlp, self._options, found.iterate, incumbent.convergence.history, is_least)
        )

    # The answer

    @np.errstate(all="ignore")
    def _termination_of(self, incumbent: Attempt) -> Termination:
        """Without an answer, the incumbent says why, and the best point of any attempt is given."""
        assert incumbent.outcome
        termination = incumbent.termination or Termination(incumbent.outcome, self.best())
        if termination.is_conclusive:
            return termination
        best, outcome = self.best(), termination.outcome
        if outcome == "infeasible" and self._disproves_infeasibility(best):
            outcome = "stalled"
        return replace(termination, outcome=outcome, point=best)

    def _disproves_infeasibility(self, best: MeasuredIterate) -> bool:
        """Beside a point that is far less violated, those where attempts got stuck say little."""
        stuck = [each.convergence for each in self.own_attempts if each.outcome == "infeasible"]
        ends = [each.latest for each in stuck if each]
        is_far_closer = (
            len(self.own_attempts) > 1
            and bool(ends)
            and all(self._is_far_closer(best, end) for end in ends)
        )
        return best.is_feasible or is_far_closer

    def _is_far_closer(self, point: MeasuredIterate, other: MeasuredIterate) -> bool:
        """Not merely on the scale of larger terms, as x = 1 is beside x = 0 for x^2 == -1."""
        own, others = (self.nlp.excess(each.iterate.derivatives.point) for each in (point, other))
        return point.violation <= _FAR_LESS_VIOLATED * other.violation and bool(
            (own < others).any()
        )


def _first_iterates(nlp: NLP, method: Method, options: Options) -> Iterates:
    if nlp.size:
        return (yield from method.iterates(nlp, options))
    only_point = _at_start(nlp)  # every variable is fixed
    if not only_point.derivatives.point.is_finite():
        return Failure.UNDEFINED
    yield only_point
    return Failure.INFEASIBLE


def _at_start(nlp: NLP) -> Iterate:
    return Iterate(nlp.at_start(), np.zeros(nlp.row_count), 0.0, None)


def _is_lower_optimum(found: MeasuredIterate, answer: MeasuredIterate) -> bool:
    is_more_exact = found.error <= answer.error
    return found.is_below(
        answer, _DECREASE_IF_MORE_EXACT if is_more_exact else _DECREASE_IF_CONVERGED
    )
