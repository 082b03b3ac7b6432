"""One method on one problem, from the first iterate to the result."""

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.driver.attempt import Attempt
from trustsolve.driver.escapes import escapes
from trustsolve.driver.messages import RunSummary, explain
from trustsolve.driver.report import describe_point, finite, plotted
from trustsolve.driver.retries import retries
from trustsolve.driver.task import Task
from trustsolve.methods.iterate import Failure, Iterate, Iterates
from trustsolve.nlp.nlp import NLP
from trustsolve.options import ACCEPTABLE
from trustsolve.presolve.kinks import without_kinks
from trustsolve.presolve.singleton_rows import fix_singletons_on_bounds
from trustsolve.problem.problem import ProblemClass
from trustsolve.result import Evaluations, Iteration, Outcome, Result, Seconds
from trustsolve.termination.convergence import Termination
from trustsolve.termination.optimality import MeasuredIterate, StoppingTest

_SLOW_AFTER = 500  # iterations; few runs that go beyond this ever converge
_AFTER_A_FAILURE = 400  # iterations for each retry
_WHILE_SLOW = 100  # the crawl may yet succeed, so most of the budget stays with it
_MOST_ESCAPES = 10
_ESCAPE_ITERATIONS = 60  # unless it has by then found something better
_REAL_DECREASE = 1e-6  # of the objective's terms: more than the tolerance can explain
_SLIGHT_DECREASE = 1e-12  # enough for a point that is also more exact
_CLEAR_DECREASE = 1e-3  # the same, for a point that may owe something to a slight violation
_FAR_LESS_VIOLATED = 0.5  # a point this much closer casts doubt on `infeasible`


class Run:
    """Iterate over it for the log, then ask for the result. Stopping early cancels the run."""

    def __init__(self, task: Task) -> None:
        began = time.perf_counter()
        self._task, self._tolerance = task, task.options.tolerance
        with np.errstate(all="ignore"):
            problem = task.problem
            if task.method.widest_class is ProblemClass.GENERAL:
                problem = without_kinks(fix_singletons_on_bounds(problem))
            self._nlp = NLP(problem, task.method.second_order)
        self._test = StoppingTest(self._nlp, self._tolerance)
        self._attempts: list[Attempt] = []
        self._termination: Termination | None = None
        self._is_over = False
        self._rows = 0
        self._began = time.perf_counter()
        self._deadline = began + task.options.time_limit
        self._compile_seconds = task.reading_seconds + self._began - began

    def __iter__(self) -> Iterator[Iteration]:
        nlp, method, options = self._nlp, self._task.method, self._task.options
        first = self._begin(method.iterates(nlp, options) if nlp.size else self._only_point())
        yield from self._follow(first, _SLOW_AFTER if method.is_retried else math.inf)
        leading = (yield from self._retry(first)) or first
        yield from self._follow(leading)
        termination = self._termination = self._termination_of(leading)
        rows = self._rows
        for _ in range(_MOST_ESCAPES):
            if (lowest := (yield from self._escape(leading, termination))) is leading:
                break
            leading, rows = lowest, self._rows
            termination = self._termination = self._termination_of(leading)
        if self._rows > rows:
            yield self._log_row(termination.point)  # so that the log ends at the answer
        self._is_over = True

    def result(self) -> Result:
        """The result as things stand; the run can go on afterwards."""
        nlp, task = self._nlp, self._task
        counts = Evaluations(**vars(nlp.counts))
        with np.errstate(all="ignore"):
            termination = self._termination or Termination("cancelled", self._best())
            termination = (
                termination if self._is_over else replace(termination, outcome="cancelled")
            )
            return Result(
                outcome=termination.outcome,
                message=explain(RunSummary(task, nlp, self._attempts, termination, self._best())),
                method=task.method.reported_name,
                **describe_point(task.problem, nlp, termination.point),
                iterations=max(0, self._rows - 1),
                attempts=max(1, len(self._attempts)),
                evaluations=counts,
                seconds=Seconds(
                    compile=self._compile_seconds, solve=time.perf_counter() - self._began
                ),
            )

    def _begin(self, iterates: Iterates) -> Attempt:
        attempt = Attempt(len(self._attempts) + 1, iterates, self._test)
        self._attempts.append(attempt)
        return attempt

    def _follow(self, attempt: Attempt, most: float = math.inf) -> Iterator[Iteration]:
        """Log the attempt's iterates until it ends, or has had `most` and no answer in sight."""
        spare_rows = self._termination is not None
        while not attempt.outcome and (attempt.length < most or attempt.has_acceptable_point):
            if self._rows and (limit := self._limit_reached(spare_rows)):
                attempt.end(limit)
            elif measured := attempt.advance():
                yield self._log_row(measured)

    def _retry(self, first: Attempt) -> Generator[Iteration, None, Attempt | None]:
        """Try again in the method's other ways. Returns an attempt that settles the outcome."""
        nlp = self._nlp
        is_proven = first.outcome == "infeasible" and nlp.problem.has_linear_rows
        has_failed = first.outcome in (None, "stalled", "infeasible") and not is_proven
        for iterates in (
            retries(nlp, self._task.options, self._best_feasible)
            if self._task.method.is_retried and has_failed
            else ()
        ):
            if not nlp.size or self._limit_reached(spare_rows=0):
                break
            attempt = self._begin(iterates)
            yield from self._follow(attempt, _AFTER_A_FAILURE if first.outcome else _WHILE_SLOW)
            if self._is_conclusive(attempt):
                return attempt
        return None

    def _is_conclusive(self, attempt: Attempt) -> bool:
        termination = attempt.termination
        return bool(
            termination
            and termination.is_final
            and not self._is_beaten(termination.point, self._best())
        )

    @np.errstate(all="ignore")
    def _termination_of(self, leading: Attempt) -> Termination:
        """Without an answer, the first attempt says why, and the best point of any is given."""
        assert leading.outcome
        termination = leading.termination or Termination(leading.outcome, self._best())
        if termination.is_final:
            return termination
        best = self._best()
        is_disproved = termination.outcome == "infeasible" and self._is_closer_than_any_stop(best)
        return replace(
            termination, outcome="stalled" if is_disproved else termination.outcome, point=best
        )

    def _is_closer_than_any_stop(self, best: MeasuredIterate) -> bool:
        """Then the points where the attempts got stuck say little about the problem."""
        stuck = [each.convergence for each in self._attempts if each.outcome == "infeasible"]
        least = min(
            (convergence.latest.violation for convergence in stuck if convergence), default=0.0
        )
        enough = _FAR_LESS_VIOLATED * least if len(self._attempts) > 1 else 0.0
        return best.violation <= max(ACCEPTABLE * self._tolerance, enough)

    def _escape(
        self, leading: Attempt, termination: Termination
    ) -> Generator[Iteration, None, Attempt]:
        """Try the method's ways out of a doubtful point. Returns the attempt that led lowest."""
        for iterates in self._escapes_from(leading, termination):
            if self._limit_reached(spare_rows=1):
                break
            attempt = self._begin(iterates)
            yield from self._follow(attempt, _ESCAPE_ITERATIONS)
            if attempt.termination and attempt.termination.is_final:
                is_more_exact = attempt.termination.point.error <= termination.point.error
                share = _SLIGHT_DECREASE if is_more_exact else _REAL_DECREASE
                if attempt.termination.point.is_below(termination.point, share):
                    return attempt
            elif attempt.convergence and self._is_beaten(
                termination.point, attempt.convergence.best
            ):
                yield from self._follow(attempt)
                return attempt
        return leading

    @np.errstate(all="ignore")
    def _escapes_from(self, leading: Attempt, termination: Termination) -> list[Iterates]:
        nlp, is_retried = self._nlp, self._task.method.is_retried
        found = leading.unpolished if termination.is_final else termination.point
        is_doubtful = termination.outcome in ("optimal", "stalled") and nlp.has_objective
        if termination.is_final and termination.point.is_vanishing and nlp.squares:
            return []  # a sum of squares cannot fall below 0
        is_feasible = termination.point.is_feasible
        if not (is_retried and is_doubtful and is_feasible and found and leading.convergence):
            return []
        return list(escapes(nlp, self._task.options, found.iterate, leading.convergence.history))

    def _is_beaten(self, found: MeasuredIterate, rival: MeasuredIterate) -> bool:
        """A rival that has not converged must be clearly lower, and not thanks to its violation."""
        return rival.violation <= self._tolerance and rival.is_below(found, _CLEAR_DECREASE)

    @np.errstate(all="ignore")
    def _best(self) -> MeasuredIterate:
        found = [attempt.convergence.best for attempt in self._attempts if attempt.convergence]
        if not found:
            return self._test.measure(self._at_start())
        return min(found, key=lambda measured: measured.rank)

    def _best_feasible(self) -> Vector | None:
        best = self._best()
        return best.iterate.x if best.is_feasible else None

    def _limit_reached(self, spare_rows: int) -> Outcome | None:
        if self._rows + spare_rows > self._task.options.max_iterations:
            return "iteration_limit"
        return "time_limit" if time.perf_counter() >= self._deadline else None

    def _at_start(self) -> Iterate:
        return Iterate(self._nlp.at_start(), np.zeros(self._nlp.row_count), 0.0, None)

    def _only_point(self) -> Iterates:
        """With every variable fixed, there is nothing to do but judge the one point."""
        iterate = self._at_start()
        if not iterate.derivatives.point.is_finite():
            return Failure.UNDEFINED
        yield iterate
        return Failure.INFEASIBLE

    def _log_row(self, measured: MeasuredIterate) -> Iteration:
        trial = measured.iterate.trial
        self._rows += 1
        return Iteration(
            iteration=self._rows - 1,
            objective=finite(self._nlp.problem.sign * measured.objective),
            violation=finite(measured.violation),
            optimality=finite(measured.optimality),
            radius=finite(measured.iterate.radius),
            step=finite(trial.length) if trial else None,
            ratio=finite(trial.ratio) if trial else None,
            accepted=trial.accepted if trial else True,
            phase="restoration" if measured.iterate.is_restoring else "main",
            attempt=measured.iterate.attempt,
            point=plotted(
                measured.iterate.derivatives.point.slots[: self._task.problem.graph.variables]
            ),
            seconds=time.perf_counter() - self._began,
        )
