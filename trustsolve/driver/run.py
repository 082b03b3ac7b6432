"""One method on one problem, from the first iterate to the result."""

import time
from collections.abc import Iterator

import numpy as np

from trustsolve.driver.iterate import Ending, Iterate, Iterates
from trustsolve.driver.judge import Judge, Judged, Verdict
from trustsolve.driver.messages import about_attempts, explain
from trustsolve.driver.report import describe_point, finite
from trustsolve.model.model import Model
from trustsolve.result import Evaluations, Iteration, Outcome, Result, Seconds
from trustsolve.task import Task

_OUTCOMES: dict[Ending, Outcome] = {
    Ending.STALLED: "stalled",
    Ending.INFEASIBLE: "infeasible",
    Ending.UNDEFINED: "undefined",
}


class Run:
    """Iterate over it for the log, then ask for the result. Stopping early cancels the run."""

    def __init__(self, task: Task) -> None:
        began = time.perf_counter()
        self._task = task
        with np.errstate(all="ignore"):
            self._model = Model(task.problem, task.method.second_order)
        self._judge = Judge(self._model, task.options.tolerance)
        self._verdict: Verdict | None = None
        self._ending: Outcome | None = None
        self._iteration = 0
        self._attempt = self._attempts = 1
        self._began = time.perf_counter()
        self._deadline = began + task.options.time_limit
        self._compile_seconds = task.reading_seconds + self._began - began

    def __iter__(self) -> Iterator[Iteration]:
        model, options = self._model, self._task.options
        iterates = self._task.method.iterates(model, options) if model.size else self._only_point()
        while (judged := self._advance(iterates)) is not None:
            yield self._log_row(judged)
            if self._verdict:
                return
            if limit := self._limit_reached():
                first_ending = judged.iterate.first_ending
                self._ending = _OUTCOMES[first_ending] if first_ending else limit
                return
            self._iteration += 1
        self._iteration = max(0, self._iteration - 1)

    def result(self, if_unfinished: Outcome = "cancelled") -> Result:
        """The result as things stand; the run can go on afterwards."""
        model, options = self._model, self._task.options
        with np.errstate(all="ignore"):
            outcome = self._ending or if_unfinished
            verdict = self._verdict or self._judge.conclude(outcome)
            verdict = verdict or Verdict(outcome, self._judge.measure(self._at_start()))
            return Result(
                outcome=verdict.outcome,
                message=explain(verdict, model, self._judge.test, options)
                + about_attempts(verdict, self._attempts, self._judge.best, model.problem.sign),
                method=self._task.method.reported_name,
                **describe_point(model, verdict.point),
                iterations=self._iteration,
                attempts=self._attempts,
                evaluations=Evaluations(**vars(model.counts)),
                seconds=Seconds(
                    compile=self._compile_seconds, solve=time.perf_counter() - self._began
                ),
            )

    @np.errstate(all="ignore")
    def _advance(self, iterates: Iterates) -> Judged | None:
        try:
            judged = self._judge.measure(next(iterates))
        except StopIteration as stop:
            self._ending = _OUTCOMES[stop.value]
            return None
        except (ArithmeticError, np.linalg.LinAlgError):  # numbers beyond what a double can hold
            self._ending = "stalled"
            return None
        if judged.iterate.attempt != self._attempt:
            verdict = self._judge.conclude("stalled")
            if verdict and verdict.outcome in ("optimal", "unbounded"):
                self._verdict = verdict  # the last attempt came close enough
                return None
            self._attempt = judged.iterate.attempt
            self._attempts = max(self._attempts, self._attempt)
        self._verdict = self._judge.consider(judged)
        return judged

    def _limit_reached(self) -> Outcome | None:
        if self._iteration >= self._task.options.max_iterations:
            return "iteration_limit"
        return "time_limit" if time.perf_counter() >= self._deadline else None

    def _at_start(self) -> Iterate:
        model = self._model
        point = model.evaluate(model.start.clip(model.lower, model.upper))
        return Iterate(model.differentiate(point), np.zeros(model.row_count), 0.0, None)

    def _only_point(self) -> Iterates:
        """With every variable fixed, there is nothing to do but judge the one point."""
        iterate = self._at_start()
        if not iterate.slopes.point.is_finite():
            return Ending.UNDEFINED
        yield iterate
        return Ending.INFEASIBLE

    def _log_row(self, judged: Judged) -> Iteration:
        trial = judged.iterate.trial
        return Iteration(
            iteration=self._iteration,
            objective=finite(self._model.problem.sign * judged.objective),
            violation=finite(judged.violation),
            optimality=finite(judged.optimality),
            radius=finite(judged.iterate.radius),
            step=finite(trial.length) if trial else None,
            ratio=finite(trial.ratio) if trial else None,
            accepted=trial.accepted if trial else True,
            phase="restoration" if judged.iterate.is_restoring else "main",
            attempt=judged.iterate.attempt,
            seconds=time.perf_counter() - self._began,
        )
