"""One method on one problem, from the first iterate to the result."""

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.driver.attempt import Attempt
from trustsolve.driver.escapes import escapes
from trustsolve.driver.messages import Story, explain
from trustsolve.driver.report import describe_point, finite, plotted
from trustsolve.driver.retries import retries
from trustsolve.driver.task import Task
from trustsolve.methods.iterate import Ending, Iterate, Iterates
from trustsolve.nlp.nlp import NLP
from trustsolve.options import NEAR
from trustsolve.presolve.kinks import without_kinks
from trustsolve.presolve.singleton_rows import fix_singletons_on_bounds
from trustsolve.problem.problem import ProblemClass
from trustsolve.result import Evaluations, Iteration, Outcome, Result, Seconds
from trustsolve.termination.convergence import Verdict, rank
from trustsolve.termination.optimality import Judged, StoppingTest

_CRAWLING = 500  # iterations; few runs that go beyond this ever converge
_AFTER_A_FAILURE = 400  # iterations for each retry
_DURING_A_CRAWL = 100  # the crawl may yet succeed, so most of the budget stays with it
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
        self._verdict: Verdict | None = None
        self._is_over = False
        self._rows = 0
        self._began = time.perf_counter()
        self._deadline = began + task.options.time_limit
        self._compile_seconds = task.reading_seconds + self._began - began

    def __iter__(self) -> Iterator[Iteration]:
        nlp, method, options = self._nlp, self._task.method, self._task.options
        first = self._begin(method.iterates(nlp, options) if nlp.size else self._only_point())
        yield from self._follow(first, _CRAWLING if method.is_retried else math.inf)
        standing = (yield from self._retry(first)) or first
        yield from self._follow(standing)
        verdict = self._verdict = self._verdict_of(standing)
        rows = self._rows
        for _ in range(_MOST_ESCAPES):
            if (lowest := (yield from self._escape(standing, verdict))) is standing:
                break
            standing, rows = lowest, self._rows
            verdict = self._verdict = self._verdict_of(standing)
        if self._rows > rows:
            yield self._log_row(verdict.point)  # so that the log ends at the answer
        self._is_over = True

    def result(self) -> Result:
        """The result as things stand; the run can go on afterwards."""
        nlp, task = self._nlp, self._task
        counts = Evaluations(**vars(nlp.counts))
        with np.errstate(all="ignore"):
            verdict = self._verdict or Verdict("cancelled", self._best())
            verdict = verdict if self._is_over else replace(verdict, outcome="cancelled")
            return Result(
                outcome=verdict.outcome,
                message=explain(Story(task, nlp, self._attempts, verdict, self._best())),
                method=task.method.reported_name,
                **describe_point(task.problem, nlp, verdict.point),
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
        spare_rows = self._verdict is not None
        while not attempt.ending and (attempt.length < most or attempt.is_nearly_there):
            if self._rows and (limit := self._limit_reached(spare_rows)):
                attempt.end(limit)
            elif judged := attempt.advance():
                yield self._log_row(judged)

    def _retry(self, first: Attempt) -> Generator[Iteration, None, Attempt | None]:
        """Try again in the method's other ways. Returns an attempt that settles the outcome."""
        nlp = self._nlp
        is_proven = first.ending == "infeasible" and nlp.problem.has_linear_rows
        has_failed = first.ending in (None, "stalled", "infeasible") and not is_proven
        for iterates in (
            retries(nlp, self._task.options, self._best_feasible)
            if self._task.method.is_retried and has_failed
            else ()
        ):
            if not nlp.size or self._limit_reached(spare_rows=0):
                break
            attempt = self._begin(iterates)
            yield from self._follow(attempt, _AFTER_A_FAILURE if first.ending else _DURING_A_CRAWL)
            if self._settles_the_outcome(attempt):
                return attempt
        return None

    def _settles_the_outcome(self, attempt: Attempt) -> bool:
        verdict = attempt.verdict
        return bool(
            verdict and verdict.is_final and not self._is_beaten(verdict.point, self._best())
        )

    @np.errstate(all="ignore")
    def _verdict_of(self, standing: Attempt) -> Verdict:
        """Without an answer, the first attempt says why, and the best point of any is given."""
        assert standing.ending
        verdict = standing.verdict or Verdict(standing.ending, self._best())
        if verdict.is_final:
            return verdict
        best = self._best()
        is_disproved = verdict.outcome == "infeasible" and self._is_closer_than_any_stop(best)
        return replace(verdict, outcome="stalled" if is_disproved else verdict.outcome, point=best)

    def _is_closer_than_any_stop(self, best: Judged) -> bool:
        """Then the points where the attempts got stuck say little about the problem."""
        stuck = [each.judge for each in self._attempts if each.ending == "infeasible"]
        least = min((judge.latest.violation for judge in stuck if judge), default=0.0)
        enough = _FAR_LESS_VIOLATED * least if len(self._attempts) > 1 else 0.0
        return best.violation <= max(NEAR * self._tolerance, enough)

    def _escape(self, standing: Attempt, verdict: Verdict) -> Generator[Iteration, None, Attempt]:
        """Try the method's ways out of a doubtful point. Returns the attempt that led lowest."""
        for iterates in self._escapes_from(standing, verdict):
            if self._limit_reached(spare_rows=1):
                break
            attempt = self._begin(iterates)
            yield from self._follow(attempt, _ESCAPE_ITERATIONS)
            if attempt.verdict and attempt.verdict.is_final:
                is_more_exact = attempt.verdict.point.error <= verdict.point.error
                share = _SLIGHT_DECREASE if is_more_exact else _REAL_DECREASE
                if attempt.verdict.point.is_below(verdict.point, share):
                    return attempt
            elif attempt.judge and self._is_beaten(verdict.point, attempt.judge.best):
                yield from self._follow(attempt)
                return attempt
        return standing

    @np.errstate(all="ignore")
    def _escapes_from(self, standing: Attempt, verdict: Verdict) -> list[Iterates]:
        nlp, is_retried = self._nlp, self._task.method.is_retried
        found = standing.before_finish if verdict.is_final else verdict.point
        is_doubtful = verdict.outcome in ("optimal", "stalled") and nlp.has_objective
        if verdict.is_final and verdict.point.is_vanishing and nlp.squares:
            return []  # a sum of squares cannot fall below 0
        is_feasible = verdict.point.violation <= NEAR * self._tolerance
        if not (is_retried and is_doubtful and is_feasible and found and standing.judge):
            return []
        return list(escapes(nlp, self._task.options, found.iterate, standing.judge.trail))

    def _is_beaten(self, found: Judged, rival: Judged) -> bool:
        """A rival that has not converged must be clearly lower, and not thanks to its violation."""
        return rival.violation <= self._tolerance and rival.is_below(found, _CLEAR_DECREASE)

    @np.errstate(all="ignore")
    def _best(self) -> Judged:
        found = [attempt.judge.best for attempt in self._attempts if attempt.judge]
        if not found:
            return self._test.measure(self._at_start())
        return min(found, key=lambda judged: rank(judged, self._tolerance))

    def _best_feasible(self) -> Vector | None:
        best = self._best()
        return (
            best.iterate.derivatives.point.x if best.violation <= NEAR * self._tolerance else None
        )

    def _limit_reached(self, spare_rows: int) -> Outcome | None:
        if self._rows + spare_rows > self._task.options.max_iterations:
            return "iteration_limit"
        return "time_limit" if time.perf_counter() >= self._deadline else None

    def _at_start(self) -> Iterate:
        nlp = self._nlp
        point = nlp.evaluate(nlp.start.clip(nlp.lower, nlp.upper))
        return Iterate(nlp.differentiate(point), np.zeros(nlp.row_count), 0.0, None)

    def _only_point(self) -> Iterates:
        """With every variable fixed, there is nothing to do but judge the one point."""
        iterate = self._at_start()
        if not iterate.derivatives.point.is_finite():
            return Ending.UNDEFINED
        yield iterate
        return Ending.INFEASIBLE

    def _log_row(self, judged: Judged) -> Iteration:
        trial = judged.iterate.trial
        self._rows += 1
        return Iteration(
            iteration=self._rows - 1,
            objective=finite(self._nlp.problem.sign * judged.objective),
            violation=finite(judged.violation),
            optimality=finite(judged.optimality),
            radius=finite(judged.iterate.radius),
            step=finite(trial.length) if trial else None,
            ratio=finite(trial.ratio) if trial else None,
            accepted=trial.accepted if trial else True,
            phase="restoration" if judged.iterate.is_restoring else "main",
            attempt=judged.iterate.attempt,
            point=plotted(
                judged.iterate.derivatives.point.slots[: self._task.problem.graph.variables]
            ),
            seconds=time.perf_counter() - self._began,
        )
