"""One problem from many starts, which several processes can share."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.problem import Problem
from trustsolve.report.point import plotted, row_without_a_step
from trustsolve.report.shapes import flattened
from trustsolve.result import Evaluations, Iteration, Optimum, Outcome, Result, Seconds
from trustsolve.search.fits.starts import with_start_found
from trustsolve.search.global_search.run import SearchRun
from trustsolve.search.random_starts import random_start, sizes_of
from trustsolve.search.run import Run
from trustsolve.solver.driver.forms import Forms
from trustsolve.solver.driver.task import Task

_SAME_POINT = 1e-3  # of each variable's size
_POLL_SECONDS = 0.01


class Finished(NamedTuple):
    number: int
    result: Result


Exchange: TypeAlias = Callable[[Finished | None], tuple[int, list[Finished]]]
"""Hands in a start's result. Returns a number not given out before, and the others' new results."""


def from_one_start(task: Task, like: Forms | None = None) -> Run | SearchRun:
    return SearchRun(task) if task.needs_a_search else Run(task, like)


def task_for(task: Task, sizes: Vector, number: int, deadline: float) -> Task:
    """The task from start `number`. 0 is the given one."""
    problem = task.problem
    if number:
        problem = problem.starting_at(random_start(problem, sizes, task.options.seed, number))
    return replace(task.within(max(deadline - time.perf_counter(), 1e-9)), problem=problem)


def help_with(task: Task, exchange: Exchange) -> None:
    """Solve starts for a Multistart in another process, for as long as it hands some out."""
    task = with_start_found(task)
    deadline, finished = time.perf_counter() + task.options.time_limit, None
    sizes, forms = sizes_of(task.problem), None
    while (number := exchange(finished)[0]) < task.options.starts:
        run = from_one_start(task_for(task, sizes, number, deadline), forms)
        for _ in run:
            pass
        finished, forms = Finished(number, run.result()), forms or run.forms


class Multistart:
    """Used like a Run. The log has the given start's iterations, then a row for each other start.

    Helpers only save time: a start that one took and did not finish is solved here again.
    """

    def __init__(self, task: Task, exchange: Exchange) -> None:
        self.task, self._exchange = task, exchange
        self._began = time.perf_counter()
        self._deadline = self._began + task.options.time_limit
        self._sizes = sizes_of(task.problem)
        self._results: dict[int, Result] = {}
        self._run: Run | SearchRun | None = from_one_start(task)
        self._rows = 0
        self.latest_variables = self._run.latest_variables
        """Those of the latest row of the first start."""
        self._is_over = False

    def __iter__(self) -> Iterator[Iteration | None]:
        """None stands for work without a row, so that the caller can stop the run there too."""
        assert self._run is not None
        forms = self._run.forms
        for row in self._run:
            self._rows, self.latest_variables = self._rows + bool(row), self._run.latest_variables
            yield row
        self._results[0], self._run, finished = self._run.result(), None, None
        starts, last_news, patience = self.task.options.starts, time.perf_counter(), 0.0
        while len(self._results) < starts and time.perf_counter() < self._deadline:
            number, news = self._exchange(finished)
            yield from (self._record(*new) for new in news if new.number not in self._results)
            finished, now = None, time.perf_counter()
            last_news = now if news else last_news
            if number >= starts and len(self._results) < starts:
                if now < last_news + patience:
                    time.sleep(_POLL_SECONDS)
                    yield None
                    continue
                number = min(set(range(starts)) - self._results.keys())
            if number < starts:
                self._run = from_one_start(
                    task_for(self.task, self._sizes, number, self._deadline), forms
                )
                yield from (None for _ in self._run)
                finished, self._run = Finished(number, self._run.result()), None
                yield self._record(*finished)
                last_news = time.perf_counter()
                patience = max(patience, 2 * (last_news - now))
        self._is_over = True

    @property
    def has_optimum(self) -> bool:
        outcomes = {result.outcome for result in self._results.values()}
        return "optimal" in outcomes and "unbounded" not in outcomes

    def result(self) -> Result:
        done = [result for _, result in sorted(self._results.items())]
        ranked = sorted([*done, *([self._run.result()] if self._run else [])], key=self._rank)
        converged = [result for result in ranked if result.outcome == "optimal"]
        optima = _distinct(converged, self.task.problem, self._sizes)
        best, starts = ranked[0], self.task.options.starts
        counts = {k: sum(r.evaluations[k] for r in ranked) for k in Evaluations.model_fields}
        outcome: Outcome = best.outcome
        message = (
            f"{best.message} Starts: {starts}; converged: {sum(o.count for o in optima)}; "
            f"distinct optima: {len(optima)}."
        )
        if len(done) < starts:
            outcome = "time_limit" if self._is_over else "cancelled"
            cause = "The time limit passed" if self._is_over else "Cancelled"
            message = (
                f"{cause} after {len(done)} of {starts} starts; this is the best point so far."
            )
        seconds = Seconds(compile=best.seconds.compile, solve=time.perf_counter() - self._began)
        changes = {"outcome": outcome, "message": message, "optima": optima, "seconds": seconds}
        changes["is_global"] = best.is_global and outcome == "optimal"
        return best.model_copy(update=changes | {"evaluations": Evaluations(**counts)})

    def _rank(self, result: Result) -> tuple[int, float, float]:
        """Unbounded beats everything; then optima, then other points by violation and objective."""
        tier = {"unbounded": 0, "optimal": 1}.get(result.outcome, 2)
        violation = math.inf if result.violation is None else result.violation
        is_feasible = tier < 2 or violation <= self.task.options.tolerance
        objective = (
            math.inf if result.objective is None else self.task.problem.sign * result.objective
        )
        return tier, 0.0 if is_feasible else violation, objective

    def _record(self, number: int, result: Result) -> Iteration:
        self._results[number] = result
        self._rows += 1
        return row_without_a_step(
            iteration=self._rows - 1,
            objective=result.objective,
            violation=result.violation,
            optimality=result.optimality,
            accepted=result.outcome == "optimal",
            attempt=result.attempts,
            start=number,
            point=plotted(
                flattened(self.task.problem.variables.blocks, result.variables), self.task.options
            ),
            seconds=time.perf_counter() - self._began,
        )


def _distinct(best_first: list[Result], problem: Problem, sizes: Vector) -> list[Optimum]:
    points = np.array(
        [flattened(problem.variables.blocks, result.variables) for result in best_first]
    )
    is_listed, optima = np.zeros(len(points), bool), []
    for number, (result, point) in enumerate(zip(best_first, points, strict=True)):
        if is_listed[number]:
            continue
        reach = _SAME_POINT * np.maximum(sizes, np.abs(point))
        # One coordinate rules out most of the others, at a fraction of the cost of all.
        near = (~is_listed & (np.abs(points[:, 0] - point[0]) <= reach[0])).nonzero()[0]
        same = near[(np.abs(points[near] - point) <= reach).all(axis=1)]
        is_listed[same] = True
        optima.append(
            Optimum(objective=result.objective, variables=result.variables, count=len(same))
        )
    return optima
