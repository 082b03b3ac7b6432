"""One method on one problem, from the first iterate to the result."""

import time
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from trustsolve.driver.iterate import Ending, Iterate, Iterates
from trustsolve.driver.judge import Judge, Judged, Verdict
from trustsolve.driver.messages import Story, explain
from trustsolve.driver.report import describe_point, finite, plotted
from trustsolve.model.kinks import without_kinks
from trustsolve.model.model import Model
from trustsolve.model.problem import ProblemClass
from trustsolve.result import Evaluations, Iteration, Outcome, Result, Seconds
from trustsolve.task import Task

_OUTCOMES: dict[Ending, Outcome] = {
    Ending.STALLED: "stalled",
    Ending.INFEASIBLE: "infeasible",
    Ending.UNDEFINED: "undefined",
}
_MOST_ESCAPES = 10
_ESCAPE_ITERATIONS = 60  # unless it has by then found something better


class Run:
    """Iterate over it for the log, then ask for the result. Stopping early cancels the run."""

    def __init__(self, task: Task) -> None:
        began = time.perf_counter()
        self._task = task
        with np.errstate(all="ignore"):
            takes_bounds = task.method.widest_class is ProblemClass.GENERAL
            problem = without_kinks(task.problem) if takes_bounds else task.problem
            self._model = Model(problem, task.method.second_order)
        self._judge = Judge(self._model, task.options.tolerance)
        self._verdict: Verdict | None = None
        self._is_over = False
        self._rows = 0
        self._attempts = 1
        self._began = time.perf_counter()
        self._deadline = began + task.options.time_limit
        self._compile_seconds = task.reading_seconds + self._began - began

    def __iter__(self) -> Iterator[Iteration]:
        model, options = self._model, self._task.options
        iterates = self._task.method.iterates(model, options) if model.size else self._only_point()
        self._verdict = yield from self._follow(iterates, self._judge)
        for _ in range(_MOST_ESCAPES):
            if not (yield from self._escape()):
                break
        self._is_over = True

    def result(self) -> Result:
        """The result as things stand; the run can go on afterwards."""
        model, task = self._model, self._task
        counts = Evaluations(**vars(model.counts))
        with np.errstate(all="ignore"):
            verdict = self._verdict or self._conclude(self._judge, "cancelled")
            verdict = verdict if self._is_over else replace(verdict, outcome="cancelled")
            return Result(
                outcome=verdict.outcome,
                message=explain(Story(task, model, self._judge, verdict, self._attempts)),
                method=task.method.reported_name,
                **describe_point(task.problem, model, verdict.point),
                iterations=max(0, self._rows - 1),
                attempts=self._attempts,
                evaluations=counts,
                seconds=Seconds(
                    compile=self._compile_seconds, solve=time.perf_counter() - self._began
                ),
            )

    def _follow(
        self, iterates: Iterates, judge: Judge, rival: Judged | None = None
    ) -> Generator[Iteration, None, Verdict]:
        """Log and judge iterates until one settles the outcome. An escape has a rival to beat."""
        first_row, attempt = self._rows, self._attempts
        while isinstance(judged := self._advance(iterates, judge), Judged):
            iterate = judged.iterate
            if rival:
                iterate.attempt = attempt
            elif iterate.attempt != attempt:
                if (verdict := judge.conclude("stalled")) and verdict.is_final:
                    return verdict  # the last attempt came close enough
                attempt, self._attempts = iterate.attempt, max(self._attempts, iterate.attempt)
            verdict = judge.consider(judged)
            yield self._log_row(judged)
            if verdict:
                return verdict
            if limit := self._limit_reached(spare_rows=bool(rival)):
                return self._conclude(
                    judge, _OUTCOMES[iterate.first_ending] if iterate.first_ending else limit
                )
            is_overdue = self._rows - first_row >= _ESCAPE_ITERATIONS
            if rival and is_overdue and not judge.beats(self._conclude(judge, "stalled"), rival):
                break
        return self._conclude(judge, judged if isinstance(judged, str) else "stalled")

    def _escape(self) -> Generator[Iteration, None, bool]:
        """Try the method's ways out of a doubtful point. Returns whether one led lower."""
        standing, method, rows = self._verdict, self._task.method, self._rows
        if not (standing and method.escapes and self._judge.is_worth_escaping(standing)):
            return False
        with np.errstate(all="ignore"):
            found = standing.point.iterate
            escapes = list(
                method.escapes(self._model, self._task.options, found, self._judge.trail)
            )
        for iterates in escapes:
            if self._limit_reached(spare_rows=1):
                break
            self._attempts += 1
            judge = Judge(self._model, self._task.options.tolerance, self._judge.first)
            verdict = yield from self._follow(iterates, judge, standing.point)
            if judge.beats(verdict, standing.point):
                self._judge, self._verdict = judge, verdict
                return True
        if self._rows > rows:
            yield self._log_row(standing.point)  # so that the log ends at the answer
        return False

    @np.errstate(all="ignore")
    def _advance(self, iterates: Iterates, judge: Judge) -> Judged | Outcome:
        try:
            return judge.measure(next(iterates))
        except StopIteration as stop:
            return _OUTCOMES[stop.value]
        except (ArithmeticError, np.linalg.LinAlgError):  # numbers beyond what a double can hold
            return "stalled"

    @np.errstate(all="ignore")
    def _conclude(self, judge: Judge, outcome: Outcome) -> Verdict:
        return judge.conclude(outcome) or Verdict(outcome, judge.measure(self._at_start()))

    def _limit_reached(self, spare_rows: int) -> Outcome | None:
        if self._rows + spare_rows > self._task.options.max_iterations:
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
        self._rows += 1
        return Iteration(
            iteration=self._rows - 1,
            objective=finite(self._model.problem.sign * judged.objective),
            violation=finite(judged.violation),
            optimality=finite(judged.optimality),
            radius=finite(judged.iterate.radius),
            step=finite(trial.length) if trial else None,
            ratio=finite(trial.ratio) if trial else None,
            accepted=trial.accepted if trial else True,
            phase="restoration" if judged.iterate.is_restoring else "main",
            attempt=judged.iterate.attempt,
            point=plotted(judged.iterate.slopes.point.slots[: self._task.problem.graph.variables]),
            seconds=time.perf_counter() - self._began,
        )
