"""One method on one problem, from the first iterate to the result."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trustsolve.analysis import convexity
from trustsolve.answer.shapes import finite
from trustsolve.driver.kink_schedule import KinkSchedule
from trustsolve.driver.messages import RunSummary, explain
from trustsolve.driver.pieces import kink_groups
from trustsolve.driver.report import describe_point, plotted
from trustsolve.driver.schedule import Schedule
from trustsolve.driver.task import Task
from trustsolve.methods.method import Method
from trustsolve.nlp.nlp import NLP
from trustsolve.presolve.collinearity import without_collinearity
from trustsolve.presolve.kinks import without_kinks
from trustsolve.presolve.presolve import presolve, without_needless_rows
from trustsolve.problem.problem import Problem, ProblemClass
from trustsolve.result import Evaluations, Iteration, Result, Seconds
from trustsolve.termination.convergence import Termination
from trustsolve.termination.optimality import MeasuredIterate


class Run:
    """Iterate over it for the log, then ask for the result. Stopping early cancels the run."""

    def __init__(self, task: Task, like: NLP | None = None, is_convex: bool | None = None) -> None:
        """`like` is the `nlp` of a run of the same task from another start.

        A caller who knows already whether the problem `is_convex` spares the proof.
        """
        began = time.perf_counter()
        self._task = task
        with np.errstate(all="ignore"):
            problem = _presolved(task.problem, task.method)
            # The proof comes first, so that its memory is free again for the derivatives.
            self.is_convex = _is_convex(task.problem, problem) if is_convex is None else is_convex
            self.nlp = like.restarted(problem) if like else NLP(problem, task.method.second_order)
        deadline = began + task.options.time_limit
        may_walk = task.method.own_class is ProblemClass.GENERAL and kink_groups(
            self.nlp.problem.graph
        )
        self._schedule = (KinkSchedule if may_walk else Schedule)(
            self.nlp, task.method, task.options, deadline, self.is_convex
        )
        self._is_over = False
        self.latest_variables = task.problem.variables.start
        """Those of the log's latest row."""
        self._began = time.perf_counter()
        self._compile_seconds = task.reading_seconds + self._began - began

    def __iter__(self) -> Iterator[Iteration]:
        yield from map(self._log_row, itertools.count(), self._schedule)
        self._is_over = True

    def end(self) -> tuple[NLP, Termination]:
        """How it ends if it stops now, and the NLP that the point belongs to."""
        schedule = self._schedule
        termination = schedule.termination or Termination("cancelled", schedule.best())
        if not self._is_over:
            termination = replace(termination, outcome="cancelled")
        elif termination.outcome == "optimal" and _may_hide_more(schedule.nlp, termination.point):
            termination = replace(termination, outcome="stalled")
        return schedule.nlp, termination

    @np.errstate(all="ignore")
    def result(self) -> Result:
        """The result as things stand; the run can go on afterwards."""
        task, schedule = self._task, self._schedule
        counts, best = Evaluations(**vars(schedule.nlp.counts)), schedule.best()
        nlp, termination = self.end()
        return Result(
            outcome=termination.outcome,
            message=explain(
                RunSummary(task, nlp, schedule.attempts, termination, best, self.is_convex)
            ),
            is_global=self.is_convex and termination.outcome == "optimal",
            method=task.method.reported_name,
            **describe_point(task, nlp, termination),
            iterations=max(0, schedule.logged - 1),
            attempts=max(1, len(schedule.attempts)),
            evaluations=counts,
            seconds=Seconds(compile=self._compile_seconds, solve=time.perf_counter() - self._began),
        )

    def _log_row(self, number: int, measured: MeasuredIterate) -> Iteration:
        problem, iterate, trial = self._task.problem, measured.iterate, measured.iterate.trial
        nlp = self._schedule.attempts[iterate.attempt - 1].nlp
        self.latest_variables = nlp.written_variables(iterate.derivatives.point, problem).copy()
        return Iteration(
            iteration=number,
            objective=finite(problem.sign * measured.objective),
            violation=finite(measured.violation),
            optimality=finite(measured.optimality),
            radius=finite(iterate.radius),
            step=finite(trial.length) if trial else None,
            ratio=finite(trial.ratio) if trial else None,
            accepted=trial.accepted if trial else True,
            phase="restoration" if iterate.is_restoring else "main",
            attempt=iterate.attempt,
            round=iterate.round.number if iterate.round else None,
            penalty=iterate.round.penalty if iterate.round else None,
            point=plotted(self.latest_variables, self._task.options),
            seconds=time.perf_counter() - self._began,
        )


def _may_hide_more(nlp: NLP, found: MeasuredIterate) -> bool:
    """Whether a better point may lie in a direction that rounding has taken from the data."""
    has_lost = any(shear.lost.size for shear in nlp.problem.shears)
    return has_lost and nlp.has_objective and not found.is_vanishing


def _is_convex(problem: Problem, presolved: Problem) -> bool:
    """As it was written, but within the bounds that presolve has found."""
    found, count = presolved.variables, len(problem.free)
    return convexity.is_convex(problem.with_bounds(found.lower[:count], found.upper[:count]))


def _presolved(problem: Problem, method: Method) -> Problem:
    """A paper's method gets a smooth problem of its own class as it is."""
    if method.own_class is ProblemClass.GENERAL:
        return presolve(problem)
    if problem.kind is ProblemClass.GENERAL:
        problem = without_needless_rows(problem)
    problem = without_collinearity(problem)
    smooth = without_kinks(problem)
    return problem if method.refusal(smooth) else smooth
